"""Notebook parameters: which exist, and how their values are typed on a command line."""

import ast
import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from papermill import inspect_notebook

OUTPUT_PARAMETER, FILE_PARAMETER = _SET_BY_THE_RUNNER = "output_dir", "channel_file"
_WORDS = {"true": True, "false": False, "none": None, "null": None}


def check_parameters(notebooks: Iterable[Path], changed: Iterable[str]) -> dict[Path, list[str]]:
    """What the user may set in each notebook. A name that none knows is an error."""
    known = {
        path: [name for name in inspect_notebook(path) if name not in _SET_BY_THE_RUNNER]
        for path in notebooks
    }
    for name in changed:
        if not any(name in each for each in known.values()):
            lines = (f"\n  {path.stem}: {', '.join(each)}" for path, each in known.items() if each)
            raise ValueError(f"Unknown parameter {name!r}. The known ones are:{''.join(lines)}")
    return known


def parse_value(text: str) -> Any:
    """A number, list or matrix in Python's or MATLAB's notation. Anything else stays text.

    >>> parse_value("1e-6"), parse_value("[40, 90]"), parse_value("[1 2; 3 4]"), parse_value("bit")
    (1e-06, [40, 90], [[1, 2], [3, 4]], 'bit')
    """
    stripped = text.strip()
    if stripped.lower() in _WORDS:
        return _WORDS[stripped.lower()]
    literal = stripped
    if re.fullmatch(r"\[[\d\s.,;eE+-]*\]", stripped):
        literal = re.sub(r"(?<=[\d.])\s+(?=[\d.+-])", ",", stripped)
        if ";" in literal:  # Between the rows, and perhaps after the last.
            literal = "[" + re.sub(r";(?!\s*\])", "],[", literal).replace(";", "") + "]"
    try:
        # JSON turns tuples into lists. papermill would turn them into text.
        return json.loads(json.dumps(ast.literal_eval(literal)))
    except (ValueError, SyntaxError, TypeError):
        if stripped.startswith("["):
            raise ValueError(
                f"Cannot read the value {text!r}; write a list as '[40, 90]' "
                "and a matrix as '[1 2; 3 4]', in quotes."
            ) from None
        return text
