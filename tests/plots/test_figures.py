import csv
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core import paper, plots
from owc_core._support.export import write_csv
from owc_core.notebook import CHECK_VARIABLE, publish
from owc_core.plots.style import BLUE

SNRS = np.arange(40, 90, 5)
BOUNDS, EARLIER = owc.capacity_bounds(paper.H_A, SNRS), owc.prior_bounds(paper.H_A, SNRS)
COMMITTED = sorted((Path(__file__).parents[2] / "figures").glob("*.pdf"))


def test_the_csv_holds_the_plotted_bounds(tmp_path):
    plots.save_figure(owc.plot(BOUNDS, EARLIER), tmp_path / "new" / "a.b")
    table = np.loadtxt(tmp_path / "new" / "a.b.csv", delimiter=",", skiprows=1)
    expected = [SNRS, BOUNDS.upper_delta_beta, BOUNDS.upper_nu, BOUNDS.lower]
    assert_allclose(table.T, [*expected, EARLIER.upper, EARLIER.lower], rtol=1e-5)


def test_the_files_repeat_whatever_the_users_settings(tmp_path):
    plots.save_figure(owc.plot(BOUNDS), tmp_path / "first")
    with matplotlib.rc_context({"font.size": 20, "text.usetex": True, "savefig.bbox": "tight"}):
        plots.save_figure(owc.plot(BOUNDS), tmp_path / "second")
    for ending in "pdf", "png", "csv":
        first, second = tmp_path.glob(f"*.{ending}")
        assert first.read_bytes() == second.read_bytes()


def test_every_figure_of_the_paper_is_committed_without_type_3_fonts():
    numbers = "01 02 03a 03b 04 05a 05b 06a 06b 07 08 09 10 11"
    assert {f"fig{n}" for n in numbers.split()} <= {p.stem.split("_")[0] for p in COMMITTED}
    for path in COMMITTED:
        assert b"/Type3" not in path.read_bytes()
        assert b"/FontFile2" in path.read_bytes()


@pytest.mark.parametrize("draw", [owc.plot, plots.plot_asymptotes, plots.plot_gaps])
def test_the_legend_is_inside_the_figure_and_off_the_axes(draw):
    figure = draw(BOUNDS, EARLIER)
    figure.draw_without_rendering()
    legend = figure.axes[0].get_legend().get_window_extent()
    assert not legend.overlaps(figure.axes[0].bbox)
    assert all(figure.bbox.contains(*corner) for corner in legend.corners())


@pytest.mark.parametrize(
    "channel", [paper.H_A, paper.H_A.T, [[1, 2], [2, 4]], np.zeros((2, 2)), [[0]], [[1, 0]]]
)
def test_any_partition_or_single_point_can_be_drawn(channel):
    for result in owc.partition_cone(channel), owc.capacity_bounds(channel, 60):
        assert owc.plot(result)._repr_png_().startswith(b"\x89PNG")


def test_the_users_axes_are_used():
    axes = Figure().add_subplot()
    assert owc.plot(BOUNDS, axes=axes) is axes.figure
    assert len(axes.lines) == 3


@pytest.mark.parametrize(
    ("results", "message"),
    [
        ([BOUNDS, owc.prior_bounds(paper.H_A, 0, unit="bit")], "nats and bits"),
        ([owc.capacity_bounds([paper.H_A] * 2, 0)], "one channel at a time"),
        ([paper.H_A], "Cannot plot"),
    ],
)
def test_what_cannot_be_drawn_is_refused(results, message):
    with pytest.raises(ValueError, match=message):
        owc.plot(*results)


def test_a_csv_cell_is_never_a_formula(tmp_path):
    write_csv(tmp_path / "a.csv", [["=1+1", '-a,"b', "-1.5e-3"]])
    assert list(csv.reader([(tmp_path / "a.csv").read_text()])) == [["'=1+1", "'-a,\"b", "-1.5e-3"]]


def test_lower_bounds_are_blue_in_every_plot():
    outage = owc.outage_bounds(owc.FsoLink(), (1, 1), SNRS, rate=1, realizations=50, seed=0)
    for result in BOUNDS, outage:
        colours = {line.get_label(): line.get_color() for line in owc.plot(result).axes[0].lines}
        assert [label for label, colour in colours.items() if colour == BLUE] == ["Lower bound"]


def test_a_published_figure_is_compared_with_its_csv(tmp_path, monkeypatch):
    def draw(x, y, label="a"):
        return plots.plot_curves(x, {label: y}, "y")

    publish(draw([0, 1], [1, 2]), "drawn", tmp_path)
    monkeypatch.setenv(CHECK_VARIABLE, str(tmp_path))
    publish(draw([0, 1], [1, 2.0002]), "drawn", None)
    publish(draw([0, 1], [1, 2.02]), "drawn", None, slack=0.03)
    for line, figure in [
        (1, draw([0, 1], [1, 2], "b")),
        (3, draw([0, 1], [1, 2.002])),
        (3, draw([0, 1], [1, np.nan])),
        (3, draw([0], [1])),
        (4, draw([0, 1, 2], [1, 2, 3])),
    ]:
        with pytest.raises(ValueError, match=rf"differs from drawn\.csv, line {line}"):
            publish(figure, "drawn", None)


def test_thousands_of_mass_points_are_pooled_and_the_walls_stay_apart():
    best = owc.capacity(owc.paper.H_A, 70).input
    lines = owc.plot(best).axes[0].lines
    along, across = np.hstack([line.get_data() for line in lines if line.get_marker() == "o"])
    assert len(best.probabilities) > 2000
    assert 100 < len(along) < 500
    # LED 1's wall keeps its dots, and the strip beside it stays empty.
    assert (across[along > 100] == 0).sum() > 10
    assert not ((along > 100) & (across > 0) & (across < 1.5)).any()
