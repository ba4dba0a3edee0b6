"""JSON: a list of rows or of records, at the top or under any key, and pandas' orient="split"."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from owc_core.channel_files.cells import Row, is_number
from owc_core.channel_files.factors import check_no_factor
from owc_core.channel_files.headings import check_skipped, led_columns
from owc_core.channel_files.layout import read_table
from owc_core.channel_files.options import MOST_CELLS, Labelled, Options, check_size
from owc_core.channel_files.variables import Kind, Variable, field_name, read_chosen

_FACTOR_KEY = re.compile(r'"(?:scale|factor)"\s*+:\s*+\d[-+.\deE]*+')
# Every whole number of up to 18 digits fits numpy's int64.
_MOST_DIGITS = 18


def _whole_number(digits: str) -> float:
    return int(digits) if len(digits) <= _MOST_DIGITS else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"the key {key!r:.60} stands twice; rename one.")
        members[key] = value
    return members


def _read_rows(rows: list[Any]) -> Labelled:
    """A list of numbers, or of lists of numbers."""
    for row_number, row in enumerate(rows, start=1):
        for column, entry in enumerate(row if isinstance(row, list) else [row], start=1):
            if isinstance(entry, list):
                raise ValueError("its lists have more than two dimensions; save one matrix.")
            if not isinstance(entry, int | float):
                raise ValueError(
                    f"row {row_number}, column {column} is {json.dumps(entry):.60}, not a number. "
                    "Write a gain there, 0 for no light."
                )
    return Labelled(rows)


def _read_split(headings: Any, rows: list[Any], options: Options) -> Labelled:
    """Rows whose headings stand apart from them."""
    if not isinstance(headings, list) or not all(
        isinstance(row, list) and len(row) == len(headings) for row in rows
    ):
        return _read_rows(rows)
    headings = [*map(str, headings)]
    check_skipped(headings, options)
    kept = led_columns(headings, options)
    return _read_rows([[row[column] for column in kept] for row in rows])


def _read_records(records: list[dict[str, Any]], options: Options) -> Labelled:
    """One record for each detector. The keys are the headings."""
    keys = list({key: None for record in records for key in record})
    if len(keys) * len(records) > MOST_CELLS:
        check_size(sum(map(len, records)), MOST_CELLS)
        raise ValueError(
            f"its {len(records):,} records have {len(keys):,} different keys; "
            "give every record the same keys, one for each LED."
        )
    table = [keys, *([str(record.get(key, "")) for key in keys] for record in records)]
    return read_table([Row(*each) for each in enumerate(table)], replace(options, header_rows=1))


def _variables(value: Any, name: str, options: Options) -> Iterator[Variable]:
    """The lists in `value` that may hold gains."""
    if isinstance(value, dict) and "columns" in value and isinstance(value.get("data"), list):
        read = partial(_read_split, value["columns"], value["data"], options)
        yield Variable(field_name(name, "data"), Kind.MATRIX, read)
    elif isinstance(value, dict):
        for key, member in value.items():
            yield from _variables(member, field_name(name, key), options)
    elif isinstance(value, list) and all(isinstance(item, dict) for item in value):
        if any(is_number(str(entry)) for record in value for entry in record.values()):
            yield Variable(name or "unnamed", Kind.MATRIX, partial(_read_records, value, options))
    elif isinstance(value, list) and not all(isinstance(item, str) for item in value):
        is_flat = not isinstance(value[0], list)
        yield Variable(name or "unnamed", Kind.MATRIX, partial(_read_rows, value), is_flat=is_flat)


def read_json(text: str, options: Options) -> Labelled | None:
    """The chosen matrix, or None if the text is not JSON."""
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole_number)
    except json.JSONDecodeError as error:
        if re.match(r'\s*+(?:\{["\n]|\[\s*+\{\s*+")', text):
            raise ValueError(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
        return None
    except RecursionError:
        raise ValueError("its brackets are nested too deeply; save one matrix.") from None
    if not isinstance(document, dict | list):
        return None
    if factor := _FACTOR_KEY.search(text):
        check_no_factor(text.count("\n", 0, factor.start()) + 1, factor[0], options)
    variables = list(_variables(document, "", options))
    # Flat lists side by side are probably the rows or the columns of one matrix.
    is_in_pieces = len(variables) > 1 and all(each.is_flat for each in variables)
    if not variables or (is_in_pieces and options.variable is None):
        raise ValueError(
            "it holds no list of rows; save one, from pandas with to_json and the 'split' orient."
        )
    return read_chosen(variables, options.variable)
