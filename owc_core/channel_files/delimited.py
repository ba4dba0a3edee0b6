"""Lines of text into cells."""

import csv
import re

from owc_core.channel_files.cells import Row, is_integer, is_number, is_word
from owc_core.channel_files.options import Options

Line = tuple[int, str]
_SPACES = " "
_LINES_SAMPLED = 200
_RULE = r"(?=.*[-=_]{3})[-=_|:+\s]+"


def _cells(text: str, delimiter: str) -> list[str]:
    text = re.sub(r'^"(\d+)"(?=[\s,;][^"]*$)', r'"row \1"', text)  # R quotes only its row names.
    label = re.match(r"\s*([^\W\d][^:,;|\t]*):\s+(?=[-+.]?\d)", text)
    if label:
        return [label[1], *_cells(text[label.end() :], delimiter)]
    if delimiter == _SPACES:
        cells = re.findall(r'"[^"]*"|\S+', text.strip().rstrip(";"))
        words = next((n for n, cell in enumerate(cells) if not is_word(cell.strip('"'))), 0)
        cells = [cell.strip('"') for cell in cells]
        return [" ".join(cells[:words]), *cells[words:]] if words else cells
    cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip().strip("'") for cell in cells]


def _clean_lines(lines: list[Line], delimiter: str) -> dict[int, list[str]]:
    """The numbers of each line that `delimiter` splits into labels followed by numbers."""
    found = {}
    for line, text in lines[-_LINES_SAMPLED:]:
        cells = _cells(text, delimiter) if delimiter in text else []
        values = [cell for cell in cells if cell and not is_word(cell)]
        if len(cells) > 1 and values and all(map(is_number, values)):
            found[line] = values
    return found


def _check_commas(lines: list[Line]) -> None:
    """4,9e-6 is one number or two."""
    rows = list(_clean_lines(lines, ",").items())
    pairs = [pair for _, cells in rows for pair in zip(cells[::2], cells[1::2], strict=False)]
    even = all(len(cells) % 2 == 0 and "." not in "".join(cells) for _, cells in rows)
    if pairs and even and all(is_integer(whole) for whole, _ in pairs):
        exponents = all(re.fullmatch(r"\d+[eE]-\d+", part) and a != "0" for a, part in pairs)
        zeros = all(whole == "0" and is_integer(part) for whole, part in pairs)
        zeros = zeros and not any(re.search(r"[^\W\d]", text) for _, text in lines)
        if exponents or zeros or any(re.match(r"0\d", part) for _, part in pairs):
            raise ValueError(
                f"line {rows[0][0]}: the commas may mark decimals or part the columns; pass "
                "decimal=',' or decimal='.'. One comma cannot do both: save with semicolons."
            )


def _delimiter(lines: list[Line], options: Options) -> str:
    if any("[,1]" in text for _, text in lines):  # R's print-out
        return _SPACES
    clean = {each: _clean_lines(lines, each) for each in ("\t", ";", "|", ",", _SPACES)}
    if options.decimal == "," and not any('"' in text for _, text in lines):
        clean[","] = {}
    digits = {each: sum(len(v) for row in clean[each].values() for v in row) for each in clean}
    for each in "\t;|":
        if digits[each] and digits[each] >= max(digits.values()) / 2:
            return each
    for line in clean[","].keys() & clean[_SPACES].keys():
        if any("," in cell for cell in clean[_SPACES][line]):
            raise ValueError(
                f"line {line} may be parted by its comma or its spaces; pass delimiter=',' or ' '."
            )
    if digits[","] and digits[","] >= digits[_SPACES] / 2:
        if options.decimal is None:
            _check_commas(lines)
        return ","
    # No line is clean. The commonest mark then puts the error at the right cell.
    marks = {each: sum(text.count(each) for _, text in lines) for each in "\t;|"}
    spaced = any(len(text.split()) > 1 and is_number(text.split()[0]) for _, text in lines)
    if digits[_SPACES] > 2 * len(clean[_SPACES]) or spaced or len(clean[_SPACES]) == len(lines):
        return _SPACES
    if any(marks.values()) or options.decimal == ",":
        return max(marks, key=lambda each: marks[each])
    return "," if any("," in text for _, text in lines) or not digits[_SPACES] else _SPACES


def split_lines(lines: list[Line], options: Options) -> list[Row]:
    """The cells of each line, by the delimiter that is given, declared or found."""
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1]) if lines else None
    # Rules drawn between the rows of a table say nothing.
    lines = [each for each in lines[bool(declared) :] if not re.fullmatch(_RULE, each[1])]
    if not any(";" in text.strip().removesuffix(";") for _, text in lines):  # MATLAB's row ends
        lines = [(line, text.removesuffix(";")) for line, text in lines]
    delimiter = options.delimiter or (declared[1] if declared else _delimiter(lines, options))
    return [Row(line, _cells(text, delimiter)) for line, text in lines]
