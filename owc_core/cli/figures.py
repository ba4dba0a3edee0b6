"""The `figures` command."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

from owc_core._support.files import copy_together
from owc_core.cli.execution import RunError, executed, isolated_kernels, kill_kernels
from owc_core.cli.folders import (
    is_checkout,
    new_run_folder,
    notebook_folder,
    refuse_committed,
)
from owc_core.cli.parameters import check_parameters

_NEED_A_USER = "your_channel", "explorer"
_MOST_AT_ONCE = 8  # A kernel may take 0.7 GB.
_KERNEL_SETTINGS = {
    # The cores are taken by other notebooks, so threads of BLAS would only wait for them.
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
    "VECLIB_MAXIMUM_THREADS": "1",
    # Without the pad, glibc spends a fifth of the time returning memory and asking for it again.
    "MALLOC_TOP_PAD_": str(2**27),
}


def figure_notebooks() -> list[Path]:
    """The index and the notebooks that draw the committed figures, in the order to run them.

    The paper's come first. Of the rest the later are slower, and should not be left to run alone.
    """
    numbered = sorted(notebook_folder().glob("[0-9][0-9]_*.ipynb"))
    paths = [path for path in numbered if not any(name in path.stem for name in _NEED_A_USER)]
    papers = [path for path in paths if re.search(rb'"fig\d', path.read_bytes())]
    return list(dict.fromkeys(papers + paths[::-1]))


def _select(names: Sequence[str]) -> list[Path]:
    every = figure_notebooks()
    chosen = []
    for name in names:
        stem = Path(name).stem
        found = [path for path in every if stem in (path.stem, *path.stem.split("_", 1))]
        if not found:
            known = ", ".join(path.stem for path in sorted(every))
            raise ValueError(f"There is no notebook {name!r}. Give a number or a name of: {known}.")
        chosen += found
    return chosen or every


def _side_by_side(draw: Callable[[Path], None], paths: list[Path]) -> None:
    """Run a notebook on each core. One that fails stops no other, but an interrupt stops all."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with isolated_kernels(), ThreadPoolExecutor(min(cores or 1, _MOST_AT_ONCE)) as pool:
        os.environ.update(_KERNEL_SETTINGS)
        runs = [pool.submit(draw, path) for path in paths]
        try:
            while wait(runs, timeout=1).not_done:  # On Windows, Ctrl-C cannot end a longer wait.
                pass
        except KeyboardInterrupt:
            started = [run for run in runs if not run.cancel()]
            while wait(started, timeout=0.1).not_done:
                kill_kernels()
    failures = [
        f"{path.stem} was not started." if run.cancelled() else str(run.exception())
        for path, run in zip(paths, runs, strict=True)
        if run.cancelled() or run.exception()
    ]
    if failures:
        raise RunError("\n".join([*failures, "Their earlier files stay; all others are renewed."]))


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

    def draw(path: Path) -> None:
        print(f"Running {path.stem}\n", end="", flush=True)  # One write, so that lines do not mix.
        with executed(path, {n: v for n, v in changed.items() if n in known[path]}) as folder:
            files = sorted(folder.iterdir())
            copy_together(
                {(notebooks if f.suffix == ".ipynb" else figures) / f.name: f for f in files}
            )

    _side_by_side(draw, list(known))
    print(f"The figures are in {figures}")
