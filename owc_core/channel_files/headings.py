"""What the headings and labels of a table say about its numbers.

A column whose heading sets it apart from the LEDs, such as x, y or time, is neither dropped nor
read without asking: `skip_columns` settles it.
"""

import re
from collections import Counter

from owc_core.channel_files.cells import is_whole, is_word, stem
from owc_core.channel_files.options import Options

_LED_WORD = r"(?:led|tx|laser|lamp)"
NUMBERED_LED = re.compile(rf"{_LED_WORD}[\s_]*+\d", re.I)
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|summe|mean|average|max|min)", re.I)
_UNIT = re.compile(r"|[(\[].*[)\]]|[cm]?m|m?s|deg|rad|[mu]?W(?:/W)?|a\.u\.")
_QUANTITY = re.compile(
    r"[xyz](?:pos|coord)?|pos[xyz]?|dist(?:ance)?|time(?:stamp)?|angle|height|position"
    r"|theta|phi|azimuth|elevation|radius|temp(?:erature)?"
)


def heading_cells(above: list[list[str]], width: int) -> list[str]:
    """The cells of the row that names the `width` columns, among the rows `above` the gains."""
    ends_in_units = len(above) > 1 and all(map(_UNIT.fullmatch, above[-1]))
    cells = above[-2 if ends_in_units else -1] if above else []
    # Spaces as the delimiter tear "LED 1" and "x (m)" in two, and join the words before a number.
    mended: list[list[str]] = []
    for word in " ".join(cells).split():
        if mended and is_word(mended[-1][-1]) and (is_whole(word) or word.startswith(("(", "["))):
            mended[-1].append(word)
        else:
            mended.append([word])
    if len(cells) > width:
        is_torn = len(mended) in (width, width - 1)
    else:
        is_torn = len(mended) == width and any(map(is_whole, cells)) and all(cells)
    return [" ".join(words) for words in mended] if is_torn else cells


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
    found = re.search(r"(?:^|[ _])([a-z])$", heading.lower())
    return found[1] if found and not re.search(r"\d", heading) else ""


def _set_apart(headings: list[str]) -> list[int]:
    """The columns whose headings say that they are no LEDs."""
    series = _series_stem(headings)
    # Among LEDs A, B, C or R, G, B, a "D" is the fourth and a "Y" is the yellow one.
    are_lettered = any(_letter(each) and not names_a_quantity(each) for each in headings)
    has_x = any(_letter(heading) == "x" for heading in headings)
    led_letters = ("d", "t", "" if has_x else "y") if are_lettered else ()

    def is_apart(column: int, heading: str) -> bool:
        if not heading or stem(heading) == series:
            return False
        if names_a_quantity(heading):
            is_led_letter = _letter(heading) and _letter(heading) in led_letters
            return column == 0 or not is_led_letter
        if column > 0 and _SUMMARY.fullmatch(heading):
            return True
        breaks_the_series = series is not None and not re.search(r"\d", heading)
        return breaks_the_series and not re.search(_LED_WORD, heading, re.I)

    return [column for column, heading in enumerate(headings) if is_apart(column, heading)]


def led_columns(headings: list[str], options: Options, labels: int | None = None) -> list[int]:
    """Which of the columns under `headings` are LEDs. In doubt it asks.

    `labels` is the number of label columns to their left, where `label_columns` could raise it.
    """
    if options.skip_columns is not None:
        skipped = set(options.skip_columns)
        kept = [column for column, heading in enumerate(headings) if heading not in skipped]
        if not kept:
            raise ValueError("every column is skipped; keep at least one LED.")
        return kept
    apart = _set_apart(headings)
    are_leading = apart == list(range(len(apart)))
    # label_columns=0 says outright that the first columns hold gains.
    if not apart or (are_leading and options.label_columns == 0):
        return list(range(len(headings)))
    names = list(dict.fromkeys(headings[column] for column in apart))
    if len(apart) == len(headings):
        advice = "save the gains, or pass skip_columns=[] if these are they"
    else:
        by_count = are_leading and labels is not None and options.label_columns is None
        keyword = (
            f"label_columns={(labels or 0) + len(apart)}" if by_count else f"skip_columns={names}"
        )
        advice = f"pass {keyword} to leave out what is named, or skip_columns=[] if all are LEDs"
    raise ValueError(
        f"from column {(labels or 0) + apart[0] + 1} on, the headings name what seems to be no LED "
        f"({', '.join(map(repr, names)):.200}); {advice}."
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


def check_row_labels(labels: list[str]) -> None:
    """Refuse a row of totals, or one of positions among numbered detectors."""
    series = _series_stem(labels)
    for index, label in enumerate(labels):
        is_position = series not in (None, stem(label)) and names_a_quantity(label)
        if is_position or (index > 0 and _SUMMARY.fullmatch(label)):
            raise ValueError(f"the row {label!r:.60} seems to hold no gains; delete or rename it.")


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
        raise ValueError(
            "column 1 and column 2 list pairs of a detector and an LED; pivot the table, so that "
            "it has a row for each detector and a column for each LED."
        )
