"""JSON: a list of rows or of records, at the top or under any key, and pandas' orient="split"."""

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import mode
from typing import Any

from owc_core.extras.channel_files.options import MOST_CELLS, Labelled, Options, Refusal, check_size
from owc_core.extras.channel_files.tables.cells import Row, is_number
from owc_core.extras.channel_files.tables.factors import check_no_factor
from owc_core.extras.channel_files.tables.table import read_table, without_other_columns
from owc_core.extras.channel_files.variables import (
    Variable,
    member_name,
    read_chosen,
)

_FACTOR_KEY = re.compile(r'"(?:scale|factor)"\s*+:\s*+\d[-+.\deE]*+')


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        raise Refusal(f"the key {mode(key for key, _ in pairs)!r:.60} stands twice; rename one.")
    return members


def _read_records(records: list[dict[str, Any]], options: Options) -> Labelled:
    """One record for each detector. The keys are the headings."""
    keys = list(dict.fromkeys(itertools.chain(*records)))
    check_size(len(keys) * len(records), MOST_CELLS)
    table = [keys, *([str(record.get(key, "")) for key in keys] for record in records)]
    return read_table([Row(*each) for each in enumerate(table)], replace(options, header_rows=1))


def _variables(value: Any, name: str, options: Options) -> Iterator[Variable]:
    """The lists in `value` that may hold gains."""
    match value:
        case {"columns": list(headings), "data": list(rows)} if all(
            isinstance(row, list) and len(row) == len(headings) for row in rows
        ):
            read = partial(without_other_columns, list(map(str, headings)), rows, options)
            yield Variable(member_name(name, "data"), read)
        case dict():
            for key, member in value.items():
                yield from _variables(member, member_name(name, key), options)
        case list() if all(isinstance(item, dict) for item in value):
            if any(is_number(str(entry)) for record in value for entry in record.values()):
                yield Variable(name or "unnamed", partial(_read_records, value, options))
        case [first, *_] if not all(isinstance(item, str) for item in value):
            is_flat = not isinstance(first, list)
            yield Variable(name or "unnamed", partial(Labelled, value), is_flat=is_flat)


def read_json(text: str, options: Options) -> Labelled | None:
    """The chosen matrix, or None if the text is not JSON."""
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        if re.match(r'\s*+(?:\{["\n]|\[\s*+\{\s*+")', text):
            raise Refusal(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
        return None
    if not isinstance(document, dict | list):
        return None
    check_no_factor(" ".join(_FACTOR_KEY.findall(text)), options)
    variables = list(_variables(document, "", options))
    # Flat lists side by side are probably the rows or the columns of one matrix.
    is_in_pieces = len(variables) > 1 and all(each.is_flat for each in variables)
    if not variables or (is_in_pieces and options.variable is None):
        raise Refusal("it holds no list of rows; from pandas, save it with the 'split' orient.")
    return read_chosen(variables, options.variable)
