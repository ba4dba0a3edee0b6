"""The `report` command."""

from __future__ import annotations

import html
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import mistune
import nbformat

from owc_core._support.files import copy_together
from owc_core.cli.advice import in_command_words
from owc_core.cli.execution import RunError, executed, isolated_kernels
from owc_core.cli.folders import new_run_folder, notebook_folder, refuse_committed
from owc_core.cli.parameters import FILE_PARAMETER, check_parameters

_PAGE = "report.html"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56em; margin: 2em auto; padding: 0 1em }
table { border-collapse: collapse; display: block; overflow-x: auto; margin: 1em 0 }
th, td { padding: 0.15em 0.5em; text-align: right; font-variant-numeric: tabular-nums }
th { border-bottom: 1px solid } tbody tr:nth-child(even) { background: #f3f3f3 }
td { white-space: nowrap } td[style] { white-space: normal } img { max-width: 100% }
p { overflow-wrap: anywhere } table { font-size: 14px }
@media (max-width: 40em) { table { font-size: 12px } th, td { padding: 0.15em 0.35em } }
"""


def _pieces(notebook: Any) -> Iterator[str]:
    """The prose and the outputs, without the code. The tables have escaped their own text."""
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield str(mistune.markdown(cell.source, escape=True))
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                yield f'<img alt="Figure" src="data:image/png;base64,{data["image/png"].strip()}">'
            elif "text/html" in data:
                yield data["text/html"]
            else:
                yield f"<pre>{html.escape(output.get('text') or data.get('text/plain', ''))}</pre>"


def _page(notebook: Path, title: str) -> str:
    """One file that loads nothing else. nbconvert's pages fetch scripts from the web."""
    body = "\n".join(_pieces(nbformat.read(notebook, as_version=4)))
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(title)}</title>\n<style>{_STYLE}</style></head>\n<body>\n{body}\n</body></html>\n"
    )


def _refuse_existing(target: Path, force: bool) -> None:
    if target.exists() and not force:
        raise ValueError(f"{target} exists; choose another --out, or pass --force.")


def write_report(file: Path, out: Path | None, changed: Mapping[str, Any], *, force: bool) -> None:
    """Run the notebook on `file`, and deliver the page, the notebook, the figures and the data."""
    source = notebook_folder() / "08_your_channel.ipynb"
    known = check_parameters([source], changed)[source]
    try:
        if not file.is_file():
            raise ValueError(f"There is no file {str(file)!r}.")
        if out:  # Better now than after the run.
            refuse_committed(out)
            _refuse_existing(out / _PAGE, force)
        parameters = {FILE_PARAMETER: str(file.absolute()), **changed}
        with isolated_kernels(), executed(source, parameters) as folder:
            page = _page(folder / source.name, file.name)
            (folder / _PAGE).write_text(page, encoding="utf-8", errors="replace")
            out = out or new_run_folder()
            copies = {out / result.name: result for result in sorted(folder.iterdir())}
            for target in copies:
                if target.resolve() == file.resolve():
                    raise ValueError(f"The report would replace {file}; choose another --out.")
                _refuse_existing(target, force)
            copy_together(copies)
    except (RunError, ValueError) as error:
        raise RunError(in_command_words(str(error), known)) from error
    print(f"The report is {out / _PAGE}")
