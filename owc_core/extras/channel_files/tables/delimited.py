"""Lines of text into cells: finding the delimiter, and splitting at it.

Each usual delimiter is tried on the last lines. A line is "clean" if it splits into labels and
well-formed numbers, and a delimiter scores the characters of the numbers in its clean lines.
"""

import csv
import re

from owc_core.extras.channel_files.options import Options, Refusal
from owc_core.extras.channel_files.tables.cells import Cell, Line, Row, is_number

_SPACES = " "
# These never occur within a number or a usual label, unlike a comma or a space.
_SURE_DELIMITERS = "\t;|"
# A choice: enough to outweigh any notes below the gains, and few enough to try five times.
_LINES_SAMPLED = 200
_DRAWN_RULE = re.compile(r"(?=.*[-=_]{3})[-=_|:+\s]++")
_LABEL_WITH_COLON = re.compile(r"\s*+([^\W\d][^:,;|\t]*+):\s++(?=[-+.]?\d)")
_FIRST_OF_SEVERAL_WORDS = re.compile(r"^[ \t]*+(\S++)[ \t]++\S", re.MULTILINE)
# R quotes its row names and no other number.
_QUOTED_ROW_NUMBER = re.compile(r'^"(\d++)"(?=[\s,;][^"]*+$)')


def _cells(text: str, delimiter: str) -> list[str]:
    text = _QUOTED_ROW_NUMBER.sub(r'"row \1"', text)
    if found := _LABEL_WITH_COLON.match(text):
        return [found[1], *_cells(text[found.end() :], delimiter)]
    if delimiter == _SPACES:
        cells = [each.strip('"') for each in re.findall(r'"[^"]*+"|\S+', text.strip().rstrip(";"))]
        if not (places := [place for place, cell in enumerate(cells) if not Cell(cell).is_word]):
            return cells
        # The words before the numbers are one label, as "front left" is, and those after one note.
        start, stop = places[0], places[-1] + 1
        label, note = " ".join(cells[:start]), " ".join(cells[stop:])
        return [*filter(None, [label]), *cells[start:stop], *filter(None, [note])]
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:  # A cell is longer than the csv module allows.
        cells = text.split(delimiter)
    return [cell.strip().strip("'") for cell in cells]


def _clean_lines(lines: list[Line], delimiter: str) -> dict[int, list[str]]:
    """The numbers of each clean line, by line number."""
    clean = {}
    for number, text in lines[-_LINES_SAMPLED:]:
        cells = _cells(text, delimiter) if delimiter in text else []
        values = [cell for cell in cells if Cell(cell).is_value]
        if len(cells) > 1 and values and all(map(is_number, values)):
            clean[number] = values
    return clean


def _commas_may_be_decimal(text: str, clean: dict[int, list[str]]) -> bool:
    """Whether the cells between commas pair up into numbers, as 4 and 9e-6 do into 4,9e-6."""
    cells = "".join(" ".join(row) + "\n" for row in clean.values())

    def are_all(pair: str) -> bool:
        return bool(re.fullmatch(rf"(?:{pair}\s)++", cells))

    are_scientific = are_all(r"(?!0 )\d++ (?:\d++[eE]-|\d\d++[eE]\+)\d++")
    has_words = re.search(r"(?m)^(?=.*,).*[^\W\d]", text)
    has_leading_zero = are_all(r"\d++ [^.\s]++") and not are_all(r"\d++ (?!0\d)\S++")
    return are_scientific or (are_all(r"0 \d++") and not has_words) or has_leading_zero


def _likeliest_delimiter(text: str, options: Options, spaces_score: int, spaced: int) -> str:
    """For one column or a faulty table: the delimiter that puts an error at the right cell.

    `spaced` lines are clean with spaces as the delimiter, and give it `spaces_score`.
    """
    starts_with_a_number = any(map(is_number, _FIRST_OF_SEVERAL_WORDS.findall(text)))
    # Labels such as "PD 12" are clean lines too, but score at most 2 each.
    if spaces_score > 2 * spaced or starts_with_a_number or spaced > text.count("\n"):
        return _SPACES
    commonest = max(_SURE_DELIMITERS, key=text.count)
    if commonest in text or options.decimal == ",":
        return commonest
    return "," if "," in text or not spaces_score else _SPACES


def _find_delimiter(lines: list[Line], options: Options) -> str:
    text = "\n".join(line.text for line in lines)
    if "[,1]" in text:  # R's print-out
        return _SPACES
    clean = {each: _clean_lines(lines, each) for each in _SURE_DELIMITERS + "," + _SPACES}
    if options.decimal == "," and '"' not in text:
        clean[","] = {}
    commas = clean[","]
    spaced = clean[_SPACES] = {n: row for n, row in clean[_SPACES].items() if n not in clean["|"]}
    score = {each: sum(len("".join(row)) for row in clean[each].values()) for each in clean}
    # Half the best score is enough, because spaces also score on tabs and on labels.
    for each in _SURE_DELIMITERS:
        has_most_lines = len(clean[each]) > max(len(commas), len(spaced))
        if has_most_lines or 0 < score[each] >= max(score.values()) / 2:
            return each
    for number, row in spaced.items():
        if number in commas and "," in "".join(row):
            raise Refusal(
                f"line {number} may be parted by its comma or its spaces; "
                "pass delimiter=',' or delimiter=' '."
            )
    if not commas or score[","] < score[_SPACES] / 2:
        return _likeliest_delimiter(text, options, score[_SPACES], len(spaced))
    if options.decimal is None and _commas_may_be_decimal(text, commas):
        raise Refusal(
            f"line {min(commas)}: if the commas mark decimals, pass decimal=',' for one column, or "
            "save it with semicolons between the cells; if they part the columns, pass decimal='.'."
        )
    return ","


def split_lines(lines: list[Line], options: Options) -> list[Row]:
    """The cells of each line, by the delimiter that is given, declared or found."""
    declared = re.fullmatch(r'"?sep=([^"])"?', lines[0].text) if lines else None  # For Excel.
    lines = [line for line in lines[bool(declared) :] if not _DRAWN_RULE.fullmatch(line.text)]
    if not any(";" in line.text.strip().removesuffix(";") for line in lines):  # MATLAB's row ends
        lines = [Line(number, text.removesuffix(";")) for number, text in lines]
    delimiter = options.delimiter or (declared[1] if declared else _find_delimiter(lines, options))
    is_spaced = delimiter == _SPACES
    return [Row(number, _cells(text, delimiter), text * is_spaced) for number, text in lines]
