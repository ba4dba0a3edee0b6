import csv
import html
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import owc_core as owc
from owc_core.__main__ import main
from owc_core.summary import ChannelSummary

ROOT = Path(__file__).parents[2]
ODD_NAME = 'it\'s "my" <b>room $(echo) `x` \\n.csv'


def test_a_report_keeps_odd_names_as_text_and_earlier_results(tmp_path, capsys):
    file, out = tmp_path / ODD_NAME, tmp_path / "out"
    file.write_text(',<script>a</script>,=SUM(A1),$x$\nnear,2e-3,1e-3,0\n"</td>",4e-3,2e-3,0\n')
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
    assert "(nats)" in (out / "report.html").read_text()


def test_an_ambiguous_file_writes_nothing_until_a_parameter_settles_it(tmp_path, capsys):
    (tmp_path / "h.m").write_text("A = [0 0; 0 0];\nB = [1 2];")
    command = ["report", str(tmp_path / "h.m"), "--out", str(tmp_path / "out")]
    assert main(command) == 1
    assert "several matrices" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
    assert main([*command, "-p", "variable", "A"]) == 0
    assert "rank 0" in (tmp_path / "out" / "report.html").read_text()


def test_even_force_never_replaces_the_channel_file(tmp_path):
    (tmp_path / "results.csv").write_text("1,2")
    assert main(["report", str(tmp_path / "results.csv"), "--out", str(tmp_path), "--force"]) == 1
    assert (tmp_path / "results.csv").read_text() == "1,2"


def test_make_passes_a_file_name_on_as_text():
    command = ["make", "-s", "-o", ".venv/has-base", "report", f"CHANNEL={ODD_NAME}"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert f"There is no file {ODD_NAME!r}" in run.stderr


@pytest.mark.parametrize("decades", [-30, 0, 6])
def test_the_snr_range_follows_the_scale(decades):
    summary = ChannelSummary("", owc.paper.H_A * 10.0**decades, [], [])
    assert summary.snr_range_db() == [35 - 10 * decades, 90 - 10 * decades]
