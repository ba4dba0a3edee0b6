"""The package as a user installs it: with no extras, and away from the clone."""

import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*command, cwd=None):
    subprocess.run(list(map(str, command)), cwd=cwd, check=True)


def lowest_versions():
    """Constraints that hold each requirement at its lower limit. pip takes 2.0 for 2.0.0."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert all(">=" in each for each in project["dependencies"])
    return "\n".join(project["dependencies"]).replace(">=", "==")


@pytest.mark.parametrize("route", ["wheel", "git", "lowest"])
def test_both_commands_run_outside_the_clone(tmp_path, route):
    source, constraints = f"git+{ROOT.as_uri()}", ROOT / "constraints.txt"
    if route == "lowest":
        (constraints := tmp_path / "lowest.txt").write_text(lowest_versions())
    if route != "git":
        run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", tmp_path, ROOT)
        (source,) = tmp_path.glob("*.whl")
        notebooks = {f"owc_core/notebooks/{path.name}" for path in ROOT.glob("notebooks/*.ipynb")}
        assert {"owc_core/py.typed", *notebooks} <= set(zipfile.ZipFile(source).namelist())
    run(sys.executable, "-m", "venv", tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    run(python, "-m", "pip", "install", "-q", "--constraint", constraints, source)

    (tmp_path / "h.csv").write_text("2e-6,1e-6\n1e-6,1e-6\n")
    names = [] if route == "wheel" else ["02"]
    run(python, "-m", "owc_core", "figures", *names, "--out", "drawn", cwd=tmp_path)
    run(python, "-m", "owc_core", "report", "h.csv", "--out", "report", cwd=tmp_path)
    expected = {path.name for path in ROOT.glob("figures/fig04*" if names else "figures/*")}
    assert expected <= {path.name for path in (tmp_path / "drawn").iterdir()}
    assert "h.csv: 2x2, rank 2" in (tmp_path / "report" / "report.html").read_text()

    if route == "lowest":  # The examples in the docstrings reach what the two commands do not.
        run(python, "-m", "pip", "install", "-q", "-c", constraints, "pytest", "ipywidgets")
        examples = "--doctest-modules", "-o", "doctest_optionflags=NORMALIZE_WHITESPACE ELLIPSIS"
        run(python, "-m", "pytest", "-q", *examples, "--pyargs", "owc_core", cwd=tmp_path)
