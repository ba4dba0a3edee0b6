import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import numpy as np
import pytest

from owc_core.__main__ import main
from owc_core.cli import figures
from owc_core.cli.parameters import parse_value

ROOT = Path(__file__).parents[2]


def contents(*folders):
    return {p.name: p.read_bytes() for folder in folders for p in folder.iterdir() if p.is_file()}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-6", 1e-6),
        (" -3", -3),
        ("[1, 2]", [1, 2]),
        ("[1 -2]", [1, -2]),
        ("(1, 2)", [1, 2]),
        ("[[1, 2], [3, 4e-6]]", [[1, 2], [3, 4e-6]]),
        ("[1, 2; 3, 4]", [[1, 2], [3, 4]]),
        ("[1; 2]", [[1], [2]]),
        ("[ 1e-6  .5 ; 3 , 4. ; ]", [[1e-6, 0.5], [3, 4]]),
        ("[]", []),
        ("true", True),
        ("__import__('os')", "__import__('os')"),
        ("", ""),
    ],
)
def test_values_arrive_as_what_they_are(text, value):
    assert parse_value(text) == value


@pytest.mark.long
def test_a_second_run_writes_the_same_bytes(tmp_path):
    for folder in "ab":
        assert main(["figures", "04", "--out", str(tmp_path / folder)]) == 0
    assert len(contents(tmp_path / "a")) == 7
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_changed_parameters_go_to_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = contents(ROOT / "figures", ROOT / "notebooks")
    changes = ["-p", "channel", "[1 0; 0 1]", "-p", "snr_range_db", "[-10, 20]"]
    assert main(["figures", "vlc_2x4", *changes]) == 0
    assert contents(ROOT / "figures", ROOT / "notebooks") == before
    (folder,) = (tmp_path / "runs").iterdir()
    last = np.loadtxt(folder / "fig04_vlc_2x4.csv", delimiter=",", skiprows=1)[-1]
    assert last[[0, 3]] == pytest.approx([20, np.log1p(np.e * 1e4 / (8 * np.pi))], rel=1e-5)
    sources = [cell.source for cell in nbformat.read(folder / "02_vlc_2x4.ipynb", 4).cells]
    assert "channel = [[1, 0], [0, 1]]\nsnr_range_db = [-10, 20]" in sources


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["02", "-p", "snr", "1"], "02_vlc_2x4: channel, snr_range_db, snr_step_db, unit\n"),
        (["-p", "output_dir", "figures"], "Unknown parameter 'output_dir'"),
        (["-p", "unit", "bit", "--out", str(ROOT / "docs" / ".." / "figures")], "committed files"),
        (["-p", "unit", "bit", "--out", str(ROOT / "notebooks")], "committed files"),
        (["-p", "channel", "[[1, 2"], "Cannot read the value"),
        (["99"], "01_cone_partitions"),
    ],
)
def test_a_wrong_command_runs_nothing(arguments, message, capsys):
    assert main(["figures", *arguments]) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out


def test_a_failed_run_names_the_cause_and_keeps_earlier_figures(tmp_path, capsys):
    (tmp_path / "fig01_example_1.png").write_text("earlier")
    text = '"; raise SystemExit #'
    assert main(["figures", "01", "--out", str(tmp_path), "-p", "image", text]) == 1
    assert f"01_cone_partitions failed: ValueError: images is {text!r}" in capsys.readouterr().err
    assert contents(tmp_path) == {"fig01_example_1.png": b"earlier"}


@pytest.fixture
def own_notebooks(tmp_path, monkeypatch):
    """Writes notebooks of one cell, which the command then finds in place of the project's."""
    (folder := tmp_path / "notebooks").mkdir()
    monkeypatch.setattr(figures, "notebook_folder", lambda: folder)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)

    def write(name, source):
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
        notebook.metadata.kernelspec = {"name": "python3", "language": "python", "display_name": ""}
        nbformat.write(notebook, folder / f"{name}.ipynb")

    return write


def test_the_papers_notebooks_run_first_and_a_new_one_is_found(own_notebooks):
    for name in "07_old", "27_new", "08_your_channel", "09_explorer", "Untitled":
        own_notebooks(name, "")
    own_notebooks("02_paper", 'publish(figure, "fig04_vlc_2x4", output_dir)')
    assert [path.stem for path in figures.figure_notebooks()] == ["02_paper", "27_new", "07_old"]


def test_notebooks_run_side_by_side_and_a_failure_stops_no_other(own_notebooks, tmp_path, capsys):
    # Each of the two ends only once the other has begun.
    meet = """import os, pathlib, time
pathlib.Path({here!r}).touch()
for _ in range(1200):
    if os.path.exists({there!r}):
        pathlib.Path({name!r}).write_text(os.environ["OPENBLAS_NUM_THREADS"])
        break
    time.sleep(0.1)
"""
    one, other, out = str(tmp_path / "one"), str(tmp_path / "other"), tmp_path / "out"
    own_notebooks("04_broken", "open('half.csv', 'w').close(); 1 / 0")
    own_notebooks("02_one", meet.format(here=one, there=other, name="one.csv"))
    own_notebooks("03_other", meet.format(here=other, there=one, name="other.csv"))
    before = dict(os.environ), os.getcwd()
    assert main(["figures", "--out", str(out)]) == 1
    assert "04_broken failed: ZeroDivisionError" in capsys.readouterr().err
    written = contents(out)
    assert sorted(written) == ["02_one.ipynb", "03_other.ipynb", "one.csv", "other.csv"]
    assert written["one.csv"] == written["other.csv"] == b"1"
    assert (dict(os.environ), os.getcwd()) == before


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.long
def test_an_interrupted_run_fails_and_keeps_earlier_figures(tmp_path, interrupt):
    (tmp_path / "fig09_fso_2x4.png").write_text("earlier")
    command = ["figures", "06", "--out", tmp_path, "-p", "realizations", "1e8"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    # A test run in the background would pass on its own deafness to Ctrl-C.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([sys.executable, "-m", "owc_core", *command], **options) as run:
        try:
            assert "Running" in run.stdout.readline()
            time.sleep(3)
            run.send_signal(interrupt)
            errors = run.communicate(timeout=120)[1]
        finally:
            run.kill()
    assert run.returncode == 1
    assert "06_fso_ergodic was interrupted" in errors
    assert contents(tmp_path) == {"fig09_fso_2x4.png": b"earlier"}
