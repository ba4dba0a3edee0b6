import csv
import html
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from openpyxl import Workbook

import owc_core as owc
from owc_core import summary
from owc_core.__main__ import main
from owc_core.cli.execution import executed
from owc_core.cli.parameters import check_parameters, parse_value
from owc_core.summary import ChannelSummary, snr_step_db

ROOT = Path(__file__).parents[2]
ODD_NAME = 'it\'s "my" <b>room $(echo) `x` \\n.csv'


def test_a_report_keeps_odd_names_as_text_and_earlier_results(tmp_path, capsys):
    file, out = tmp_path / ODD_NAME, tmp_path / "out"
    file.write_text(',<script>a</script>,=SUM(A1),$a$\nnear,2e-3,1e-3,0\n"</td>",4e-3,2e-3,0\n')
    command = ["report", str(file), "--out", str(out)]
    assert main([*command, "-p", "unit", "bit"]) == 0
    page = (out / "report.html").read_text()
    for text in f"{ODD_NAME}: 2x3, rank 1", "<script>a</script>", "(</td>)", "never helps: no det":
        assert html.escape(text) in page
    assert not re.search(r'<script|<link|href=|src="(?!data:)|<pre>', page)
    assert page.count("<img") == 3
    assert {"08_your_channel.ipynb", "bounds.pdf", "gaps.png"} <= {p.name for p in out.iterdir()}

    with (out / "results.csv").open() as results:
        rows = np.array([row[:5] for row in csv.reader(results)][1:], dtype=float)
    scalar = owc.capacity([[np.hypot(2e-3, 4e-3)]], rows[:, 0], unit="bit")
    np.testing.assert_allclose(rows[:, 2], scalar.lower, atol=0.01)
    plain = np.genfromtxt(out / "results_plain.csv", delimiter=",", names=True)
    names = "snr_db", "paper_lower_bits", "lower_bits", "upper_bits", "paper_upper_bits"
    assert (np.column_stack([plain[name] for name in names]) == rows).all()
    assert page.index("0.01 bits, reached at") < page.index("<img") < page.index("matrix as read")
    assert rows[0, 3] < 0.2
    assert rows[-1, 4] - rows[-1, 1] < 0.1

    assert main(command) == 1
    assert "--force" in capsys.readouterr().err
    assert (out / "report.html").read_text() == page
    assert main([*command, "--force"]) == 0
    page = (out / "report.html").read_text()
    assert all(text in page for text in ("In nats per", ">width<", f"owc-core {owc.__version__}"))


@pytest.mark.long
def test_an_ambiguous_file_writes_nothing_until_a_parameter_settles_it(tmp_path, capsys):
    (tmp_path / "h.m").write_text("A = [0 0; 0 0];\nB = [1 2];")
    command = ["report", str(tmp_path / "h.m"), "--out", str(tmp_path / "out")]
    assert main(command) == 1
    assert "several matrices" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert main([*command, "-p", "variable", "A"]) == 0
    assert "rank 0" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.long
def test_even_force_never_replaces_the_channel_file(tmp_path):
    (tmp_path / "results.csv").write_text("1,2")
    assert main(["report", str(tmp_path / "results.csv"), "--out", str(tmp_path), "--force"]) == 1
    assert (tmp_path / "results.csv").read_text() == "1,2"


def test_make_passes_a_file_name_on_as_text():
    command = ["make", "-s", "-o", ".venv/has-base", "report", f"CHANNEL={ODD_NAME}"]
    command.append(f"BIN={Path(sys.executable).parent}")
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert f"There is no file {ODD_NAME!r}" in run.stderr


@pytest.mark.parametrize("decades", [-30, 0, 6])
def test_the_snr_range_follows_the_scale(decades):
    channel = ChannelSummary("", owc.paper.H_A * 10.0**decades, [], [])
    assert channel.snr_range_db() == [35 - 10 * decades, 90 - 10 * decades]


@pytest.mark.parametrize("by_make", [True, False])
@pytest.mark.long
def test_the_advice_can_be_pasted_after_the_command_that_was_typed(tmp_path, by_make):
    book, file, out = Workbook(), tmp_path / "h.xlsx", tmp_path / "out"
    book.active.title = "it's $(my) room"
    for row in ["L1", "L2", "x"], [2.123456789012345e-6, 1e-6, 1.5]:
        book.active.append(row)
    book.create_sheet("other").append([1, 2])
    book.save(file)
    bin_folder = Path(sys.executable).parent
    if by_make:
        words = [
            "make",
            "-s",
            "-o",
            ".venv/has-base",
            "report",
            f"BIN={bin_folder}",
            f"CHANNEL={file}",
            f"OUT={out}",
        ]
        words += ["PEAK_RATIO=0.5", "SNR_RANGE_DB=[60 70]"]
    else:
        words = [sys.executable, "-m", "owc_core", "report", str(file), "--out", str(out)]
        words += ["-p", "peak_ratio", "0.5", "-p", "snr_range_db", "[60 70]"]
    command = shlex.join(words)
    for name in "variable", "skip_columns":
        run = subprocess.run(command, shell=True, cwd=ROOT, capture_output=True, text=True)
        start = f"{name.upper()}=" if by_make else f"-p {name} "
        command += " " + re.search(rf"""{start}(?:'[^']*'|"[^"]*"|\w)+""", run.stderr)[0]
    subprocess.run(command, shell=True, cwd=ROOT, check=True)
    page = (out / "report.html").read_text()
    assert all(
        text in page for text in ("1x2, rank 1", ">2.12346e-06<", "may help, because of the limits")
    )
    # With a peak alone, the two LEDs act as one.
    rows = np.loadtxt(out / "results.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3))
    one = owc.capacity([[3.123456789e-6]], rows[:, 0], peak_ratio=0.5)
    assert (
        (rows[:, 1] <= one.upper) & (one.lower <= rows[:, 2]) & (rows[:, 2] < one.upper + 0.1)
    ).all()


def _random_channel(tmp_path, shape):
    gains = 10 ** np.random.default_rng(0).uniform(-7, 1, shape)
    gains[0, 0] = 0
    np.save(tmp_path / "h.npy", gains)
    return ChannelSummary.read(tmp_path / "h.npy")


@pytest.mark.parametrize(("shape", "blocks"), [((8, 9), 1), ((2, 20), 3)])
def test_the_matrix_is_shown_whole_and_in_one_format(tmp_path, shape, blocks):
    channel = _random_channel(tmp_path, shape)
    parts = [re.findall(r"<td>(.*?)</td>", block._repr_html_()) for block in channel.blocks()]
    assert len(parts) == blocks
    assert all(re.fullmatch(r"\d\.\d{3}e[-+]\d\d", cell) for cells in parts for cell in cells)
    shown = np.hstack([np.array(cells, float).reshape(shape[0], -1) for cells in parts])
    np.testing.assert_allclose(shown, channel.gains, rtol=5e-4)


def test_a_large_matrix_shows_a_corner_and_gets_few_snrs(tmp_path):
    channel = _random_channel(tmp_path, (40, 40))
    (corner,) = channel.blocks()
    assert "40x40, rank 40" in corner.title
    assert corner._repr_html_().count("<td>") == 81
    ends = channel.snr_range_db()
    assert 4 <= np.ptp(ends) / snr_step_db(ends, channel.is_large) <= 6


def test_the_report_goes_on_without_a_partition(tmp_path, monkeypatch):
    def refuse(gains):
        raise ValueError("too many subcones")

    monkeypatch.setattr(summary, "partition_cone", refuse)
    channel, snr_db = ChannelSummary.read(None), np.array([50.0, 55.0])
    bounds, bracket = channel.bounds(snr_db), channel.bracket(snr_db, 0.1, "nat")
    assert channel.snr_range_db()[1] > 70
    assert re.search("rank 2.*left out", repr(channel.answer(bracket, 0.1)), re.S)
    assert "too many subcones" in repr(channel.roles())
    assert "paper" not in repr(summary.widths(bounds, bracket))
    assert len(owc.plot(bounds, bracket).axes[0].lines) == 2
    summary.save_results(bounds, bracket, tmp_path)
    saved = np.genfromtxt(tmp_path / "results_plain.csv", delimiter=",", names=True)
    assert np.isnan(saved["paper_upper_nats"]).all()
    assert (saved["upper_nats"] == bracket.upper).all()


@pytest.mark.long
def test_the_notebook_runs_to_its_end_without_a_partition(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "08_your_channel.ipynb", as_version=4)
    notebook.cells[1].source += "\nsummary.ChannelSummary.partition = None"
    nbformat.write(notebook, tmp_path / "large.ipynb")
    with executed(tmp_path / "large.ipynb", {"tolerance": 0.5}) as folder:
        written = {path.stem for path in folder.glob("*.csv")}
    assert written == {"bounds", "gaps", "results", "results_plain"}


@pytest.mark.long
def test_a_progress_bar_reaches_the_terminal_while_its_cell_runs(tmp_path, monkeypatch):
    # The cell ends well only if its text has arrived in this file by then.
    terminal = tmp_path / "terminal"
    source = f"""import pathlib, sys, time
print("50%", end="", file=sys.stderr, flush=True)
for _ in range(600):
    if seen := "50%" in pathlib.Path({str(terminal)!r}).read_text():
        break
    time.sleep(0.1)
assert seen"""
    notebook = nbformat.read(ROOT / "notebooks" / "08_your_channel.ipynb", as_version=4)
    notebook.cells[3:] = [nbformat.v4.new_code_cell(source)]
    nbformat.write(notebook, tmp_path / "slow.ipynb")
    with terminal.open("w") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", file)
        with executed(tmp_path / "slow.ipynb", {}) as folder:
            assert not nbformat.read(folder / "slow.ipynb", as_version=4).cells[-1].outputs


def test_make_knows_every_parameter_of_the_report():
    listed = re.search(r"PARAMETERS := (.*?)\nGIVEN", (ROOT / "Makefile").read_text(), re.S)[1]
    (known,) = check_parameters([ROOT / "notebooks" / "08_your_channel.ipynb"], []).values()
    assert sorted(re.findall(r"\w+", listed.lower())) == sorted(known)


@pytest.mark.parametrize("typed", ["40:5:90", "{[1]: 2}"])
def test_a_range_that_is_no_list_gets_advice(typed):
    with pytest.raises(ValueError, match=r"snr_range_db=\[40, 90\]"):
        snr_step_db(parse_value(typed))
