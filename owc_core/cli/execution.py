"""Running one notebook through papermill, with results that do not depend on time or place."""

import logging
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar
from unittest.mock import patch

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

from owc_core.cli.folders import is_checkout, notebook_folder
from owc_core.cli.parameters import OUTPUT_PARAMETER

_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}


class RunError(Exception):
    """A notebook failed or was interrupted. The message names it and the cause."""


class _OwnPython(AsyncKernelManager):
    """This interpreter, whichever kernel the user has registered as python3."""

    started: ClassVar[list[AsyncKernelManager]] = []

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        await super().start_kernel(**options)
        self.started.append(self)

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = ["-m", "ipykernel_launcher", "-f", "{connection_file}", "--log-level=CRITICAL"]
        return KernelSpec(argv=[sys.executable, *launch], language="python")


def kill_kernels() -> None:
    """End the kernels that we started, so that the runs in other threads fail at once."""
    while _OwnPython.started:
        if process := getattr(_OwnPython.started.pop().provisioner, "process", None):
            process.kill()


@contextmanager
def isolated_kernels() -> Iterator[None]:
    """Kernels that start in here skip the user's start-up files, and import this very package.

    The environment is restored at the end, whoever has changed it.
    """
    root = notebook_folder().parent
    with tempfile.TemporaryDirectory(prefix="owc-core-") as empty, patch.dict(os.environ):
        Path(empty, "matplotlibrc").touch()
        os.environ.update(IPYTHONDIR=empty, MATPLOTLIBRC=empty)
        for name in "PYTHONSTARTUP", "MPLBACKEND":
            os.environ.pop(name, None)
        if is_checkout(root):  # It may not be installed.
            paths = filter(None, [str(root), os.getenv("PYTHONPATH")])
            os.environ["PYTHONPATH"] = os.pathsep.join(paths)
        yield


def _tidy(notebook: Any, changed: Mapping[str, Any]) -> None:
    """Remove times, paths and random ids. The injected cell keeps only the user's values."""
    notebook.metadata = nbformat.from_dict(_METADATA)
    count = 0
    for cell in list(notebook.cells):
        tags = cell.metadata.get("tags", [])
        cell.metadata = nbformat.from_dict({"tags": tags} if tags else {})
        if "injected-parameters" in tags:
            cell.id = "injected-parameters"
            cell.source = "\n".join(f"{name} = {value!r}" for name, value in changed.items())
            if not changed:
                notebook.cells.remove(cell)
                continue
        if cell.cell_type == "code":
            cell.execution_count = count = count + 1
            for output in list(cell.outputs):
                if output.get("name") == "stderr":  # Warnings hold paths, so they are not kept.
                    cell.outputs.remove(output)
                if "execution_count" in output:
                    output.execution_count = count


@contextmanager
def executed(source: Path, changed: Mapping[str, Any]) -> Iterator[Path]:
    """A temporary folder that holds the executed notebook and all that it wrote.

    Threads share one environment, so it is the caller that enters `isolated_kernels`.
    """
    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # Its errors arrive as exceptions.
    with tempfile.TemporaryDirectory(prefix="owc-core-") as folder:
        saving = (
            {OUTPUT_PARAMETER: folder}
            if OUTPUT_PARAMETER in papermill.inspect_notebook(source)
            else {}
        )
        try:
            notebook = papermill.execute_notebook(
                nbformat.read(source, as_version=4),
                None,
                parameters={**changed, **saving},
                kernel_name="python3",
                kernel_manager_class=_OwnPython,
                resources={"metadata": {"path": folder}},  # The kernel's working directory.
                progress_bar=False,
                stderr_file=sys.stderr,  # Warnings and progress bars show while it runs.
            )
            # papermill returns quietly from an interrupt.
            if any(c.metadata.papermill["status"] != "completed" for c in notebook.cells):
                raise KeyboardInterrupt
        except papermill.PapermillExecutionError as error:
            raise RunError(f"{source.stem} failed: {error.ename}: {error.evalue}") from error
        except (KeyboardInterrupt, RuntimeError) as error:
            raise RunError(f"{source.stem} was interrupted, or its kernel died. {error}") from error
        _tidy(notebook, changed)
        nbformat.write(notebook, Path(folder, source.name))
        yield Path(folder)
