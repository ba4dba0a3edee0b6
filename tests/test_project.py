import tomllib
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def versions(lines):
    return {canonicalize_name(r.name): r.specifier for r in map(Requirement, lines)}


def test_environment_yml_agrees_with_pyproject_toml():
    *packages, pip, editable = yaml.safe_load((ROOT / "environment.yml").read_text())[
        "dependencies"
    ]
    expected = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["lab"]]
    assert versions(packages) == versions([f"python{PROJECT['requires-python']}", *expected])
    assert (pip, editable) == ("pip", {"pip": ["-e ."]})


def test_every_dependency_has_a_lower_bound_and_a_pin_above_it():
    pins = versions((ROOT / "constraints.txt").read_text().splitlines()[1:])
    for group in PROJECT["dependencies"], *PROJECT["optional-dependencies"].values():
        for name, allowed in versions(group).items():
            assert str(allowed).startswith(">=")
            assert str(pins[name]).removeprefix("==") in allowed


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/0[0-8]*.ipynb")), ids=lambda p: p.stem)
def test_a_notebook_is_saved_executed_with_one_parameters_cell(path):
    # nbval skips the comparison for a cell that was saved unexecuted.
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert [cell.metadata.tags for cell in code if cell.metadata] == [["parameters"]]
