"""Giving each column of a table its heading.

That is plain where a mark parts the cells. Where spaces do, they also tear headings such as
"LED 1", which must be mended.
"""

import itertools
import re
from collections.abc import Sequence

from owc_core.extras.channel_files.tables.cells import Cell, Row, is_number
from owc_core.extras.channel_files.tables.names import (
    LED_WORD,
    NOTES_HEADING,
    is_corner,
    names_no_gain,
    sure_leds,
)

_UNIT = re.compile(r"-?|[(\[].*[)\]]|[cm]?m|m?s|deg|rad|[mu]?W(?:/W)?|a\.u\.")
_LINKING_WORDS = {"at", "by", "for", "from", "in", "of", "the", "to", "with"}
_LINKING_WORDS |= {"and", "on", "over", "per", "versus", "vs", "vs.", "without"}
_WORD = r'(?:"[^"]*+"|\S++)'
# One heading: the words that the next word continues, and then the last. One space follows each.
_HEADING = re.compile(
    rf"""(?:
        (?![-+.]?\d) {_WORD} [ ] (?= \d++[ ] (?! \d++[ ] | nm[ ] ) )  # LED 1; not PD 1 2, PD 450 nm
      | (?i:{LED_WORD}) [ ] (?= [A-WY][ ] )                           # LED A
      | dark [ ] (?= [^\W\d_]++[ ] )                                  # dark red
      | at [ ] (?= (?:\S++[ ])? \S*= ) | {_WORD} [ ] (?= at[ ]\S*= )  # LED at x=1
      | {_WORD} [ ] (?= [(\[](?!,) | \#\d | nm[ ] )                   # x (m), Lamp #1, 450 nm
    )*+ {_WORD}""",
    re.VERBOSE,
)


def _is_no_led(word: str) -> bool:
    return is_corner(word) or names_no_gain(word) or bool(NOTES_HEADING.fullmatch(word))


def _mended(text: str, width: int, is_labelled: bool = False) -> list[str]:
    """The headings of `width` columns in a line that spaces part."""
    mended = [each.strip('"') for each in _HEADING.findall(" ".join(text.split()) + " ")]
    if len(mended) <= width:
        return mended
    if width - 1 <= len(aligned := re.split(r"\s\s++", text.strip())) <= width and aligned[1:]:
        return aligned
    # The words cannot be shared out, but those at either end still head the outer columns.
    first, last = (list(itertools.takewhile(_is_no_led, words)) for words in (mended, mended[::-1]))
    first = [""] * (is_labelled and not (first and is_corner(first[0]))) + first
    unknown = width - len(first) - len(last)
    return [*first, *[""] * unknown, *last[::-1]] if unknown > 0 and not is_title(mended) else []


def is_title(cells: Sequence[str]) -> bool:
    """Whether a row is a sentence or a setting, however well its cells fit the columns."""
    filled = [cell for cell in cells if cell]
    is_pair = len(filled) == 2 and Cell(cells[0]).is_word and is_number(filled[1])
    is_setting = is_pair and not (filled[1].isdigit() and cells == filled)  # Unlike "PD,1".
    states_a_size = re.search(r"\d x \d", " ".join(cells))  # Room 5 x 5 x 3
    return bool(is_setting or states_a_size) or not _LINKING_WORDS.isdisjoint(cells[1:-1])


def heading_cells(above: list[Row], width: int, is_labelled: bool) -> list[str]:
    """The cells of the row that names the `width` columns, among the rows `above` the gains."""
    if not above:
        return []
    # A row of units may follow the headings, and so may pandas' row with the name of the index.
    last = [cell for cell in above[-1].cells if cell]
    names_the_index = len(last) == 1 < width - 1 and is_corner(last[0])
    is_second = len(above) > 1 and (names_the_index or all(map(_UNIT.fullmatch, last)))
    row = above[-2 if is_second else -1]
    cells = _mended(row.spaced, width, is_labelled) if row.spaced else list(row.cells)
    is_padded_title = len(row.cells) > 1 and not any(row.cells[1:])  # As spreadsheets save it.
    return [] if is_padded_title or is_title(cells) else cells


def headings_at(places: list[int], cells: list[str], width: int, is_labelled: bool) -> list[str]:
    """The headings of the columns at `places`. Further right, up to `width`, there are notes."""
    if 0 < len(cells) < width and places[-1] < width - 1:
        if NOTES_HEADING.fullmatch(cells[-1]):
            return cells[:-1]
        if is_labelled and cells[0] in sure_leds(cells):  # Nothing stands over the labels.
            cells = ["", *cells]
    if len(cells) > places[-1]:
        return [cells[place] for place in places]
    return cells if any(cells[: places[0]]) else cells[places[0] :]


def headings_in_comment(comment: str, width: int) -> list[str]:
    """The headings of `width` columns in a comment, where numpy.savetxt puts its header.

    A sentence can have `width` words by chance, so some must name LEDs or be lone letters.
    """
    text = comment.lstrip("#%/ \t")
    cells = [each.strip() for each in re.split(r"[,;\t]", text)]
    if len(cells) == 1:
        cells = _mended(text, width)
        is_sure = sure_leds(cells) - {"LED"} or sum(len(cell) == 1 for cell in cells) > 1
        cells = cells if is_sure and not is_title(cells) else []
    return cells if len(cells) == width else []
