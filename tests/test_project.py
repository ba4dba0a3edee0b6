import inspect
import pydoc
import re
import tomllib
from importlib import metadata
from pathlib import Path

import nbformat
import papermill
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import owc_core as owc
from owc_core import plots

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


@pytest.mark.parametrize(
    "path",
    [p for p in sorted(ROOT.glob("notebooks/*.ipynb")) if "explorer" not in p.stem],
    ids=lambda p: p.stem,
)
def test_a_notebook_is_saved_executed_with_one_parameters_cell(path):
    # nbval skips the comparison for a cell that was saved unexecuted.
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert [cell.metadata.tags for cell in code if cell.metadata] == [["parameters"]]
    # papermill passes over a line with a second "=", and -p could then not set that name.
    (source,) = (cell.source for cell in code if cell.metadata)
    assert list(papermill.inspect_notebook(path)) == re.findall(r"^(\w+) =", source, re.M)


# Imports may only point to an earlier entry, or within one.
CORE = "as_printed _support paper cone bounds channels"
LAYERS = f"{CORE} extras plots notebook summary explorer cli"


def test_imports_point_backwards_so_that_the_core_never_imports_extras():
    order = LAYERS.split()
    for path in ROOT.glob("owc_core/**/*.py"):
        layer = path.relative_to(ROOT / "owc_core").parts[0].removesuffix(".py")
        imported = set(
            re.findall(
                r"^ *(?:from|import) owc_core(?:\.| import )([a-z_]+)", path.read_text(), re.M
            )
        )
        if not layer.startswith("__"):
            assert imported <= {*order[: order.index(layer) + 1], "__version__"}, path


def test_every_public_function_names_its_arguments_and_has_an_example():
    for module in owc, plots:
        for name in module.__all__:
            if inspect.isfunction(inspect.unwrap(function := getattr(module, name))):
                assert ">>>" in function.__doc__, name
                missing = [
                    p for p in inspect.signature(function).parameters if p not in function.__doc__
                ]
                assert not missing, name
                assert "numpy._typing" not in pydoc.render_doc(function), name


def test_the_version_is_stated_once_and_the_citation_names_the_paper():
    assert metadata.version("owc-core") == owc.__version__
    assert (
        "2606.29332" in yaml.safe_load((ROOT / "CITATION.cff").read_text())["references"][0]["url"]
    )


def prose(path):
    if path.suffix == ".ipynb":
        cells = nbformat.read(path, 4).cells
        return "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return path.read_text(encoding="utf-8")


def anchors(path):
    """Those that GitHub gives the headings, and those that are set by hand."""
    headings = re.findall(r"^#+ (.*?)(?: <a .*)?$", prose(path), re.M)
    names = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    return names + re.findall(r'<a id="(.*?)"', prose(path))


def test_every_link_in_the_notebooks_and_the_manual_leads_somewhere():
    pages = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("docs/*.md"), *ROOT.glob("*.md")]
    for page in pages:
        for file, anchor in re.findall(r"\]\(([\w./-]+\.\w+|(?=#))(?:#([\w-]+))?\)", prose(page)):
            target = page.parent / (file or page.name)
            assert target.exists(), (page.name, file)
            assert not anchor or anchor in anchors(target), (page.name, file, anchor)


def test_the_index_lists_every_notebook():
    index, *others = sorted(ROOT.glob("notebooks/[0-9][0-9]_*.ipynb"))
    assert [path.name for path in others if f"({path.name})" not in prose(index)] == []
