"""The package as a user installs it: with no extras, and away from the clone."""

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd=None):
    subprocess.run(list(map(str, command)), cwd=cwd, check=True)


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_both_commands_run_outside_the_clone(tmp_path, route):
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT)
        (source,) = tmp_path.glob("*.whl")
        notebooks = {f"owc_core/notebooks/{path.name}" for path in ROOT.glob("notebooks/*.ipynb")}
        assert {"owc_core/py.typed", *notebooks} <= set(zipfile.ZipFile(source).namelist())
    run(sys.executable, "-m", "venv", tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    run(python, "-m", "pip", "install", "-q", "--constraint", ROOT / "constraints.txt", source)

    (tmp_path / "h.csv").write_text("2e-6,1e-6\n1e-6,1e-6\n")
    names = [] if route == "wheel" else ["02"]
    run(python, "-m", "owc_core", "figures", *names, "--out", "drawn", cwd=tmp_path)
    run(python, "-m", "owc_core", "report", "h.csv", "--out", "report", cwd=tmp_path)
    expected = {path.name for path in ROOT.glob("figures/fig04*" if names else "figures/*")}
    assert expected <= {path.name for path in (tmp_path / "drawn").iterdir()}
    assert "h.csv: 2x2, rank 2" in (tmp_path / "report" / "report.html").read_text()
