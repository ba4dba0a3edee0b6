"""The commands on a machine that is not set up as ours is."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

import owc_core as owc
from owc_core.__main__ import main
from owc_core.cli.execution import executed
from owc_core.plots import save_figure

ROOT = Path(__file__).parents[2]
BOUNDS = owc.capacity_bounds([[1]], [0, 10])


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A home whose start-up files change the folder, and whose matplotlibrc is out of date."""
    startup = tmp_path / ".ipython" / "profile_default" / "startup"
    startup.mkdir(parents=True)
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "results.csv").write_text("precious")
    (startup / "go.py").write_text(f"import os; os.chdir({str(tmp_path / 'elsewhere')!r})")
    (tmp_path / "matplotlibrc").write_text("text.latex.unicode: True")
    for name in "HOME", "USERPROFILE", "MATPLOTLIBRC":
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / ".ipython"))
    monkeypatch.setenv("PYTHONSTARTUP", str(startup / "go.py"))
    return tmp_path


def test_a_report_from_an_uninstalled_clone_on_a_windows_console(home):
    clone, folder = home / "clone", "\u0141\u00f3d\u017a"
    for part in "owc_core", "notebooks":
        shutil.copytree(ROOT / part, clone / part)
    # The mark tells this copy from the installed one.
    summary = clone / "owc_core" / "summary.py"
    summary.write_text(summary.read_text().replace('"Detector"', '"Cloned"'))
    (home / "h.csv").write_text("2e-6,1e-6")
    command = [sys.executable, "-m", "owc_core", "report", "~/h.csv", f"--out=~/{folder}"]
    subprocess.run(command, cwd=clone, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True)
    page = (home / folder / "report.html").read_text(encoding="utf-8")
    assert "Cloned 1" in page
    assert str(home) not in page
    assert {"results.csv", "bounds.pdf"} <= {path.name for path in (home / folder).iterdir()}
    assert [path.read_text() for path in (home / "elsewhere").iterdir()] == ["precious"]


def test_a_kernels_warning_goes_to_the_console_and_not_into_the_notebook(tmp_path, capsys):
    cell = nbformat.v4.new_code_cell("import sys; print('Bad key in', sys.prefix, file=sys.stderr)")
    notebook = nbformat.read(ROOT / "notebooks" / "09_explorer.ipynb", 4)
    notebook.cells = [cell]
    nbformat.write(notebook, tmp_path / "noisy.ipynb")
    with executed(tmp_path / "noisy.ipynb", {}) as folder:
        assert nbformat.read(folder / "noisy.ipynb", 4).cells[0].outputs == []
    assert "Bad key" in capsys.readouterr().err


@pytest.mark.long
def test_nbval_passes_whatever_the_users_set_up(home):
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
    run = subprocess.run([*command, "notebooks/04_vlc_1x4.ipynb"], cwd=ROOT, capture_output=True)
    assert run.returncode == 0, run.stdout.decode()


def test_saving_expands_a_tilde(home):
    BOUNDS.table().save("~/rates.csv")
    save_figure(owc.plot(BOUNDS), "~/drawn")
    assert all((home / name).is_file() for name in ("rates.csv", "drawn.pdf"))


@pytest.mark.parametrize("by_command", [True, False])
def test_a_locked_file_leaves_every_old_file_as_it_was(tmp_path, monkeypatch, capsys, by_command):
    old = {f"fig06b_vlc_1x4_detector_2.{end}": "old" for end in ("csv", "pdf", "png")}
    for name, text in old.items():
        (tmp_path / name).write_text(text)
    replace, locked = Path.replace, tmp_path / "fig06b_vlc_1x4_detector_2.png"

    def as_on_windows(source, target):
        if locked in (source, target):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    if by_command:
        assert main(["figures", "04", "--out", str(tmp_path)]) == 1
        assert f"Cannot write {locked}" in capsys.readouterr().err
    else:
        with pytest.raises(PermissionError, match="close it"):
            save_figure(owc.plot(BOUNDS), locked)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == old
