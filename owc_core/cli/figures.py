"""The `figures` command."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from owc_core._support.files import copy_together
from owc_core.cli.execution import executed
from owc_core.cli.folders import (
    is_checkout,
    new_run_folder,
    notebook_folder,
    refuse_committed,
)
from owc_core.cli.parameters import check_parameters


def figure_notebooks() -> list[Path]:
    """The index and the notebooks that draw the committed figures."""
    return sorted(
        path
        for name in ("0[0-7]_*.ipynb", "1[0-2]_*.ipynb")
        for path in notebook_folder().glob(name)
    )


def _select(names: Sequence[str]) -> list[Path]:
    every = figure_notebooks()
    chosen = []
    for name in names:
        stem = Path(name).stem
        found = [path for path in every if stem in (path.stem, *path.stem.split("_", 1))]
        if not found:
            known = ", ".join(path.stem for path in every)
            raise ValueError(f"There is no notebook {name!r}. Give a number or a name of: {known}.")
        chosen += found
    return chosen or every


def draw_figures(names: Sequence[str], out: Path | None, changed: Mapping[str, Any]) -> None:
    """Run the named notebooks, or all. Each takes those of the parameters that it knows."""
    known, root = check_parameters(_select(names), changed), notebook_folder().parent
    if not out and not changed and is_checkout(root):
        figures, notebooks = root / "figures", root / "notebooks"
    else:
        figures = notebooks = out or new_run_folder()
        if changed:
            refuse_committed(figures)
        figures.mkdir(parents=True, exist_ok=True)  # A bad path should fail before the run.
    for path, parameters in known.items():
        print(f"Running {path.stem}", flush=True)
        with executed(path, {n: v for n, v in changed.items() if n in parameters}) as folder:
            files = sorted(folder.iterdir())
            copy_together(
                {(notebooks if f.suffix == ".ipynb" else figures) / f.name: f for f in files}
            )
    print(f"The figures are in {figures}")
