import csv
import html
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from openpyxl import Workbook

import owc_core as owc
from owc_core.__main__ import main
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
    summary = ChannelSummary("", owc.paper.H_A * 10.0**decades, [], [])
    assert summary.snr_range_db() == [35 - 10 * decades, 90 - 10 * decades]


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


def test_make_knows_every_parameter_of_the_report():
    listed = re.search(r"PARAMETERS := (.*?)\nGIVEN", (ROOT / "Makefile").read_text(), re.S)[1]
    (known,) = check_parameters([ROOT / "notebooks" / "08_your_channel.ipynb"], []).values()
    assert sorted(re.findall(r"\w+", listed.lower())) == sorted(known)


@pytest.mark.parametrize("typed", ["40:5:90", "{[1]: 2}"])
def test_a_range_that_is_no_list_gets_advice(typed):
    with pytest.raises(ValueError, match=r"snr_range_db=\[40, 90\]"):
        snr_step_db(parse_value(typed))
