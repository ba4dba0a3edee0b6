"""What users wrote or stored with the first release, commit cabbad4, keeps working.

The numbered files here are the code cells of its notebooks, and headings.json has the first line
of each of its CSV files. They must never be brought up to date.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import owc_core as owc
from owc_core.cli.execution import executed

HERE = Path(__file__).parent
HEADINGS = json.loads((HERE / "headings.json").read_text())


def first_line(path):
    return path.read_text().partition("\n")[0]


def test_a_program_written_against_it(tmp_path):
    from owc_core import paper, plots
    from owc_core.explorer import explorer
    from owc_core.notebook import Table, claims, publish, snr_sweep

    (tmp_path / "h.csv").write_text("2e-6;1e-6\n1e-6;3e-6")
    channel, snrs = owc.read_channel(tmp_path / "h.csv", delimiter=";"), snr_sweep([50, 60], 10)
    partition = owc.partition_cone(channel, tie_tolerance=1e-9, priority=(1, 0))
    assert owc.nn_bp(channel, [3e-6, 4e-6], partition=partition) == pytest.approx([1, 1])
    assert owc.sample_compound_exponential(channel, 1, 3, seed=0).shape == (3, 2)
    bounds = owc.capacity_bounds(channel, snrs, partition=partition, unit="bit")
    bracket = owc.capacity(channel, snrs, tolerance=0.01, unit="bit", progress=False)
    # The release printed these.
    assert bounds.lower == pytest.approx([0.0078, 0.6237], abs=1e-4)
    assert bracket.lower == pytest.approx([0.3853, 1.9805], abs=0.005)

    best = bracket.input[0]
    parts = best.intensities, best.exponential_means, best.normal_deviations
    copy = owc.InputDistribution(best.probabilities, *parts, best.streams, best.channel)
    assert (copy.sample(9, seed=0) == best.sample(9, seed=0)).all()
    assert not owc.InputDistribution.dark(channel, [1]).intensities.any()
    bracket.table().save(tmp_path / "rates.txt")
    assert (
        first_line(tmp_path / "rates.txt") == "SNR (dB),lower,upper,converged,lower from,upper from"
    )

    room = owc.room_channel(
        paper.LEDS_M, paper.DETECTORS_M, size_m=paper.ROOM_SIZE_M, reflections=0
    )
    assert (room == owc.los_channel(paper.LEDS_M, paper.DETECTORS_M)).all()
    snr = owc.link_snr_db(1, responsivity_a_per_w=0.5, bandwidth_hz=2e7, background_power_w=3e-3)
    run = {"realizations": 500, "seed": 1, "executor": None}
    average = owc.ergodic_bounds(owc.FsoLink(), (2, 2), snr, bounds=owc.prior_bounds, **run)
    outage = owc.outage_bounds(owc.FsoLink(), (2, 2), 55, rate=2, **run)
    assert (average.mean.lower, outage.upper) == pytest.approx((6.3929, 0.314), abs=1e-4)

    for figure in (
        owc.plot(bounds, bracket),
        owc.plot(outage),
        plots.plot_gaps(bounds),
        plots.plot_asymptotes(bounds),
        plots.plot_curves(snr_db=snrs, curves={"mine": [1, 2]}, y_label="y", logarithmic=True),
        plots.plot_unit_cones(channel, [(0, 1)]),
    ):
        plots.save_figure(publish(figure, "drawn", None), tmp_path / "drawn")
    assert isinstance(claims({"true": np.True_}), Table)
    assert explorer(unit="bit").children


def test_the_committed_csv_files_keep_their_names_and_headings():
    figures = HERE.parents[1] / "figures"
    assert {name: first_line(figures / name) for name in HEADINGS} == HEADINGS


@pytest.mark.parametrize(
    "name",
    [
        "01_cone_partitions",
        "05_vlc_4x2",
        "07_true_capacity",
        "08_your_channel",
    ],
)
@pytest.mark.long
def test_its_notebooks_still_run_and_write_the_same_headings(name, tmp_path):
    source = shutil.copy(HERE / f"{name}.json", tmp_path / f"{name}.ipynb")
    short = {} if name < "05" else {"snr_range_db": [50, 60], "snr_step_db": 5}
    with executed(source, short) as folder:
        written = {path.name: first_line(path) for path in folder.glob("*.csv")}
    if name.startswith("08"):
        assert written["results.csv"] == (
            'SNR (dB),paper\'s lower (nats),"capacity, lower (nats)","capacity, upper (nats)",'
            "paper's upper (nats),converged"
        )
    else:
        assert written
        assert written.items() <= HEADINGS.items()
