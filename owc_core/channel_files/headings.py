"""What the headings and labels of a table say about its numbers.

A column whose heading sets it apart from the LEDs, such as x, y or time, is neither dropped nor
read without asking: `skip_columns` settles it.
"""

import itertools
import re
from collections import Counter

from owc_core.channel_files.cells import is_whole, is_word, stem
from owc_core.channel_files.options import Options, Refusal

_LED_WORD = r"(?:led|tx|laser|lamp)"
NUMBERED_LED = re.compile(rf"{_LED_WORD}[\s_]*+\d", re.I)
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|summe|mean|average|max|min)", re.I)
_UNIT = re.compile(r"|[(\[].*[)\]]|[cm]?m|m?s|deg|rad|[mu]?W(?:/W)?|a\.u\.")
_LINKING_WORDS = {"at", "by", "for", "from", "in", "of", "the", "to", "with"}
_NOTES = re.compile(r"(?:note|comment|remark)s?", re.I)
INDEX_HEADING = re.compile(
    r"|#|index|idx?|n[or]\.?|name|label|row( ?names?)?|unnamed.*"
    r"|pd|rx|detector|photodiode|receiver|user",
    re.I,
)
# The corner of a table may name both its edges, as in "PD/LED".
TWO_WAY_CORNER = re.compile(r"[^\d\\/(]++[\\/][^\d\\/]++")
# Among numbered LEDs these words set a column apart. Other words, such as "IR", name an LED.
_NO_LED = re.compile(
    r"\b(?:total|sum|mean|avg|average|std|noise|sigma|snr|ambient"
    r"|background|offset|bias|dark(?! red))\b"
)
_QUANTITY = re.compile(
    r"[xyz](?:pos|coord)?|pos[xyz]?|dist(?:ance)?|time(?:stamp)?|angle|height|position"
    r"|theta|phi|azimuth|elevation|radius|temp(?:erature)?"
)


def is_title(cells: list[str]) -> bool:
    """Whether a row is a sentence or a setting, however well its cells fit the columns."""
    is_setting = len(cells) == 2 and is_word(cells[0]) and re.fullmatch(r"\d*+[.,]\d++", cells[1])
    states_a_size = re.search(r"\d x \d", " ".join(cells))  # Room 5 x 5 x 3
    return bool(is_setting or states_a_size) or not _LINKING_WORDS.isdisjoint(cells[1:-1])


def _continues(heading: list[str], word: str) -> bool:
    """Whether `word` belongs to the words before it, as in "LED 1", "LED A", "450 nm", "x (m)"."""
    if is_whole(heading[-1]):
        return word == "nm"
    is_led_letter = len(word) == 1 and re.fullmatch(_LED_WORD, heading[-1], re.I)
    return is_word(heading[-1]) and bool(is_whole(word) or word[0] in "([" or is_led_letter)


def _mended(cells: list[str], width: int) -> list[str]:
    """The headings again, if spaces as the delimiter have torn them and the words fit the width."""
    words = " ".join(cells).split()
    mended: list[list[str]] = []
    for word, following in itertools.zip_longest(words, words[1:]):
        if mended and following != "nm" and _continues(mended[-1], word):
            mended[-1].append(word)
        else:
            mended.append([word])
    # Words joined before a number can leave as many cells as columns, by chance.
    is_joined = len(mended) == width and any(map(is_whole, cells))
    has_loose_unit = any(cell.startswith("(") for cell in cells[1:]) and len(cells) < width
    is_torn = all(cells) and (len(cells) > width >= len(mended) or is_joined or has_loose_unit)
    return [" ".join(heading) for heading in mended] if is_torn else cells


def heading_cells(above: list[list[str]], width: int) -> list[str]:
    """The cells of the row that names the `width` columns, among the rows `above` the gains."""
    ends_in_units = len(above) > 1 and all(map(_UNIT.fullmatch, above[-1]))
    cells = above[-2 if ends_in_units else -1] if above else []
    return [] if is_title(cells) else _mended(cells, width)


def headings_at(places: list[int], cells: list[str], width: int, is_labelled: bool) -> list[str]:
    """The headings of the columns at `places`. Further right, up to `width`, there are notes."""
    if 0 < len(cells) < width and places[-1] < width - 1:
        if _NOTES.fullmatch(cells[-1]) and len(cells) < width - 1:
            return cells[:-1]
        starts_with_an_led = stem(cells[0]) == _series_stem(cells) and cells[0][-1:].isdigit()
        lacks_a_corner = _NOTES.fullmatch(cells[-1]) or (is_labelled and starts_with_an_led)
        cells = ["", *cells] if lacks_a_corner and len(cells) == width - 1 else cells
    return [cells[place] for place in places] if len(cells) > places[-1] else cells


def _words(heading: str) -> list[str]:
    """The words of "pos_x", "posX" or "x (m)", in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading).lower())


def names_a_quantity(heading: str) -> bool:
    """Whether `heading` speaks of a position, a distance, an angle, a time or a temperature."""
    words = _words(heading)
    if NUMBERED_LED.match(heading) or {"gain", "gains"}.intersection(words):
        return False
    return words[:1] in (["d"], ["t"]) or any(map(_QUANTITY.fullmatch, words))


def _series_stem(headings: list[str]) -> str | None:
    """What two or more numbered headings share, as "LED 1" and "LED 2" share "LED"."""
    stems = Counter(stem(heading) for heading in headings if re.search(r"\d", heading))
    return next((shared for shared, count in stems.most_common(1) if count > 1), None)


def _letter(heading: str) -> str:
    """The lone letter that ends a heading such as "B" or "LED B", if there is one."""
    found = re.search(r"(?:^|[ _])([A-Za-z])$", heading)
    return found[1] if found and not re.search(r"\d", heading) else ""


def _set_apart(headings: list[str]) -> list[int]:
    """The columns whose headings say that they are no LEDs."""
    series = _series_stem(headings)
    # Among LEDs A, B, C or R, G, B, a "D" is the fourth and a "Y" is the yellow one.
    are_lettered = any(_letter(each) and not names_a_quantity(each) for each in headings)
    letters = set(map(_letter, headings))
    axes = {y for x, y in ("xy", "XY") if x in letters}
    led_letters = set("dtyDTY") - axes if are_lettered else set()

    def is_apart(column: int, heading: str) -> bool:
        is_numbered = re.search(r"\d", heading)
        if not heading or (is_numbered and stem(heading) == series):
            return False
        if names_a_quantity(heading):
            return column == 0 or _letter(heading) not in led_letters
        if column > 0 and (_SUMMARY.fullmatch(heading) or re.fullmatch(r"(?i)idx?|index", heading)):
            return True
        if series is None or is_numbered or re.search(_LED_WORD, heading, re.I):
            return False
        return bool(_NO_LED.search(" ".join(_words(heading))))

    return [column for column, heading in enumerate(headings) if is_apart(column, heading)]


def led_columns(every: list[str], options: Options, label_count: int | None = None) -> list[int]:
    """Which columns are LEDs, given `every` heading. In doubt it asks.

    They are counted from behind the `label_count` labels. None means a format without labels.
    """
    headings = every[label_count:]
    if options.skip_columns is not None:
        skipped = set(options.skip_columns)
        if unknown := skipped.difference(every):
            raise Refusal(f"no column is headed {min(unknown)!r}; it has {every!r:.200}.")
        kept = [column for column, heading in enumerate(headings) if heading not in skipped]
        if not kept:
            raise Refusal("every column is skipped; keep at least one LED.")
        return kept
    apart = _set_apart(headings)
    are_leading = apart == list(range(len(apart)))
    # label_columns=0 says outright that the first columns hold gains.
    if not apart or (are_leading and options.label_columns == 0):
        return list(range(len(headings)))
    names = list(dict.fromkeys(headings[column] for column in apart))
    if len(apart) == len(headings):
        cure = "save the gains instead"
    elif are_leading and label_count is not None and options.label_columns is None:
        cure = f"pass label_columns={label_count + len(apart)}"
    else:
        cure = f"pass skip_columns={names}"
    raise Refusal(
        f"{', '.join(map(repr, names)):.200} (from column {(label_count or 0) + apart[0] + 1}) "
        f"may not hold gains; if so, {cure}, or pass skip_columns=[] if every column is an LED."
    )


def headings_in_comment(comment: str, count: int) -> list[str]:
    """The headings of `count` columns in a comment, where numpy.savetxt puts its header.

    A sentence can have `count` words by chance, so they must be numbered or include x and y.
    """
    text = comment.lstrip("#%/ \t")
    words = [each.strip() for each in re.split(r"[,;\t]", text)]
    words = words if len(words) > 1 else text.split()
    are_headings = _series_stem(words) is not None or {"x", "y"} <= set(words)
    return words if len(words) == count and are_headings and all(map(is_word, words)) else []


def check_row_labels(labels: list[str], gains: list[list[float]]) -> None:
    """Refuse a row of totals, or of positions that dwarf the gains of numbered detectors."""
    series = _series_stem(labels)
    numbered = [row for label, row in zip(labels, gains, strict=False) if stem(label) == series]
    largest = max(map(max, numbered), default=0)
    for index, label in enumerate(labels):
        is_position = names_a_quantity(label) and max(gains[index]) > 100 * largest > 0
        if is_position or (index > 0 and _SUMMARY.fullmatch(label)):
            raise Refusal(f"the row {label!r:.60} seems to hold no gains; delete or rename it.")


def check_not_pairs(headings: list[str], columns: list[list[str]]) -> None:
    """Refuse a table in which each row is a detector, an LED and their gain."""
    if len(columns) != 3:
        return
    left, middle, gains = columns
    sizes, pairs = (len(set(left)), len(set(middle))), set(zip(left, middle, strict=True))
    has_every_pair = min(sizes) > 1 and len(left) == len(pairs) == sizes[0] * sizes[1]
    led_headings = [each for each in headings[:2] if re.match(_LED_WORD, each, re.I)]
    one_names_leds = len(led_headings) == 1 or any(map(NUMBERED_LED.match, [left[0], middle[0]]))
    are_counts = all(map(is_whole, left + middle)) and any("e" in gain.lower() for gain in gains)
    if has_every_pair and (one_names_leds or (are_counts and not headings)):
        raise Refusal(
            "column 1 and column 2 list pairs of a detector and an LED; pivot the table, so that "
            "it has a row for each detector and a column for each LED."
        )
