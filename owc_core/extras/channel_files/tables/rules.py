"""What a row or a column holds. The first of `RULES` that applies decides; if none does, gains.

The margins are judged first, from the outside inwards, until a strip may hold gains. Then every row
and column that is left is judged by its name. Examples show a table's lines parted by " / ".
"""

import itertools
import re
from enum import Enum, Flag, auto

from owc_core.extras.channel_files.tables.names import (
    INDEX_HEADING,
    NOISE,
    SUMMARY,
    names_a_quantity,
    names_no_gain,
    stem,
)
from owc_core.extras.channel_files.tables.strips import SMALL_GAIN, Strip, are_whole, counts_up

# No LED or detector is taken to be this much stronger than the others.
_DWARFING_RATIO = 100
_ENDS_IN_A_NUMBER = re.compile(r"(?:[=\t] *+|\d\s++|\s(?=\d*+[.eE]))[\d.]++(?:[eE][-+]?\d++)?$")


class Verdict(Enum):
    """What becomes of a strip."""

    GAINS = auto()
    LABELS = auto()  # It is dropped.
    DOUBT = auto()  # The user is asked: at a margin for its size, and within for what to skip.


class Place(Flag):
    """Where a strip lies: in the top or left margin, or within the matrix."""

    TOP = auto()
    LEFT = auto()
    ROW = auto()
    COLUMN = auto()


def _skipped(strip: Strip) -> bool:
    """The user names it in `skip_columns`."""
    return strip.is_skipped


def _in_series_with_the_last(strip: Strip) -> bool:
    """PD1,1,2 / PD2,5,3"""
    return stem(strip.name) == stem(strip.last_name) != ""


def _words(strip: Strip) -> bool:
    """near,5 / far,3. Only the first column may have gaps, as merged cells leave them."""
    return all(cell.is_word if cell else strip.index == 0 for cell in strip.cells)


def _words_ending_in_numbers(strip: Strip) -> bool:
    """d = 1.5,5,3"""
    return _words(strip) and any(map(_ENDS_IN_A_NUMBER.search, strip.cells))


def _is_no_detector(strip: Strip) -> bool:
    is_numbered = strip.name[-1:].isdigit()
    return names_no_gain(strip.name) and not is_numbered and not names_no_gain(strip.last_name)


def _setting_over_text(strip: Strip) -> bool:
    """room,5,5 / a,b,c / 5,3,1"""
    return strip.is_over_text and bool(strip.name) and strip.is_brief


def _setting_over_a_gap(strip: Strip) -> bool:
    """height,0.85 / / near,5"""
    is_unlike = strip.has_fewer_cells or (bool(strip.last_name) and _is_no_detector(strip))
    return strip.is_named_number and strip.is_over_a_gap and is_unlike


def _setting_over_unlabelled_rows(strip: Strip) -> bool:
    """height,0.85 / 5,3,1, or Room 3 / 0.5 0.3"""
    is_no_gain = strip.is_whole and (strip.peak > 0 or strip.rest.have_point_zero)
    is_unlike = strip.has_fewer_cells or (is_no_gain and not are_whole(strip.peers.last))
    return strip.is_named_number and not strip.last_name and is_unlike


def _over_text(strip: Strip) -> bool:
    """2,2 / a,b / 5,3, or ,1,2 / near,abc,abc / far,5,3. The text may be a faulty row of gains."""
    may_head = strip.is_sequence or strip.is_at_corner or strip.is_shorter
    return strip.is_over_text and (may_head or _count_beside_point_zero(strip))


def _dashes(strip: Strip) -> bool:
    """a,b / -,- / 5,3. They may say that gains have no unit, or that they are missing."""
    return set(strip.cells) == {"-"}


def _count_at_the_corner(strip: Strip) -> bool:
    """id,1,2 / near,5,3. Beside a name such as "id", 1.0 is a count too."""
    return strip.is_at_corner and (counts_up(strip.cells) if strip.name else strip.counts)


def _count_torn_from_its_label(strip: Strip) -> bool:
    """PD 1 5 3 / PD 2 1 2"""
    # A single row shows no counting. There, the headings must leave the cell over.
    is_telling = strip.length > 1 or (strip.peers.known and not strip.name)
    return bool(strip.label_before and strip.counts and is_telling)


def _value_torn_from_its_label(strip: Strip) -> bool:
    """d = 1.5 5 3 / d = 2.5 1 2"""
    return strip.label_before.endswith("=") and names_a_quantity(strip.label_before)


def _index_at_the_corner(strip: Strip) -> bool:
    """id,a / 17,5 / 12,3"""
    is_named_so = bool(INDEX_HEADING.fullmatch(strip.name)) and not strip.lacks_heading
    return is_named_so and _whole_at_the_corner(strip) and strip.is_distinct


def _whole_at_an_empty_corner(strip: Strip) -> bool:
    """,450,520 / near,0.5,0.3"""
    is_unlike = bool(strip.last_name) or not strip.rest.are_whole
    return _whole_at_the_corner(strip) and not strip.name and is_unlike


def _whole_at_the_corner(strip: Strip) -> bool:
    """Rx/Tx,12,17 / near,5,3"""
    return strip.is_at_corner and strip.is_whole


def _float_count_at_an_empty_corner(strip: Strip) -> bool:
    """,0,1 / 1.0,0.5,0.3 / 2.0,0.1,0.2, as pandas writes an index of floats."""
    return strip.is_at_corner and counts_up(strip.cells)


def _like_a_setting(strip: Strip) -> bool:
    """height,0.85 / near,5,3"""
    is_no_detector = _is_no_detector(strip) and len(strip.name) > 1
    return strip.is_named_number and (strip.is_shorter or is_no_detector)


def _quantity(strip: Strip) -> bool:
    """x,a,b / 1,5,3. It is asked about later, together with its like."""
    return names_a_quantity(strip.name)


def _serial_numbers(strip: Strip) -> bool:
    """440.5,0.2 / 450.2,0.9, as wavelengths: rising from 100 or more, and ten times the rest."""
    is_telling = strip.length > 2 or not strip.rest.are_whole
    is_large = strip.cells[0].number >= max(10 * strip.rest.peak, 100)
    return is_telling and is_large and strip.rises and (strip.is_whole or strip.length > 1)


def _count_beside_small_gains(strip: Strip) -> bool:
    """1,5e-6 / 2,3e-6"""
    return strip.length > 1 and counts_up(strip.cells) and strip.rest.are_small


def _count_under_headings(strip: Strip) -> bool:
    """Lab gains / 1 2 / 5e-6 3e-6. The headings may be a title that fits by chance."""
    return strip.follows_labels and _count_beside_small_gains(strip)


def _under_headings(strip: Strip) -> bool:
    """a,b / 1,2 / 0.5,0.3"""
    return strip.follows_labels


def _count_beside_point_zero(strip: Strip) -> bool:
    """1,3.0 / 2,1.0. A program that writes the gain 3 as 3.0 would not write a gain as 1."""
    return strip.counts and strip.rest.have_point_zero and strip.cells != ["1"]


def _whole_beside_small_gains(strip: Strip) -> bool:
    """17,5e-6 / 12,3e-6"""
    are_integers = all(cell.is_number and cell.number.is_integer() for cell in strip.cells)
    return strip.rest.are_small and are_integers and strip.is_distinct and strip.peak > 0


def _count_beside_fractions(strip: Strip) -> bool:
    """1,0.5 / 2,0.3"""
    return strip.is_sequence and not strip.rest.are_whole


def _count_among_headed_columns(strip: Strip) -> bool:
    """a b / 1 3 1 / 2 1 2"""
    return strip.is_sequence and bool(strip.last_name)


def _like_the_headings_of_pandas(strip: Strip) -> bool:
    """0,1,2 / 5,3,1. But "0,1" is also how the exchange matrix starts."""
    is_from_zero = strip.counts and "0" in strip.cells and strip.length != 2
    may_be_dark = strip.length == 1 and (strip.rest.have_zero or strip.has_note)
    return is_from_zero and not strip.name and not may_be_dark


def _like_the_shape(strip: Strip) -> bool:
    """1 3 / 0.5 0.3 0.1"""
    shape = [str(strip.height_below), str(len(strip.peers.last))]
    is_shape = set(strip.cells) <= set(shape) if strip.is_shorter else strip.cells == shape
    return is_shape and not strip.name and not strip.rest.are_whole


def _summary(strip: Strip) -> bool:
    """a,b,Total / 5,3,8"""
    return strip.index > 0 and bool(SUMMARY.fullmatch(strip.name))


def _noise(strip: Strip) -> bool:
    """PD 1,4e-6 / PD 2,2e-6 / Noise,5e-7"""
    return bool(NOISE.search(strip.name) and (strip.peers.known or strip.peers.free))


def _unnamed_or_known(strip: Strip) -> bool:
    """LED 1,LED 2,red / 5,3,1"""
    return not strip.name or strip.name in strip.peers.known


def _total_below_its_parts(strip: Strip) -> bool:
    """door,sum A,desk / 5,3,1. A total would be the last, or at least the largest."""
    peers = strip.peers
    is_total = re.search("(?i)sum|total", strip.name) and strip.name != strip.last_name
    return bool(is_total) and not peers.known and strip.peak < max(peers.free_peaks, default=0)


def _named_as_no_gain(strip: Strip) -> bool:
    """a,b,x / 5,3,1, or a,b,noise / 5,3,1. Among free names, a T may mean top."""
    peers = strip.peers
    if strip.name in peers.letters or (strip.name == "T" and peers.free and not peers.series):
        return False
    # "mean A" and "mean B" alone may well be two LEDs.
    return names_no_gain(strip.name) if peers.known or peers.free else names_a_quantity(strip.name)


def _first_before_a_series(strip: Strip) -> bool:
    """r,L1,L2 / 0.2,0.5,0.3"""
    return strip.index == 0 and strip.peers.series.issuperset(strip.peers.names[-2:])


def _word_unlike_the_leds(strip: Strip) -> bool:
    """L1,L2,r / 0.5,0.3,2.5. A lone word beside a series must be the more alike."""
    peers = strip.peers
    if re.search(r"\d", strip.name):
        return False
    if peers.series and peers.free == {strip.name}:
        return strip.peak > min(max(2 * peers.known_peak, SMALL_GAIN), 1)
    return 0 < peers.known_peak < 1 and strip.peak > 2


def _dwarfs_the_others(strip: Strip) -> bool:
    """a,b,r / 5e-6,3e-6,2.5"""
    return strip.peak > max(_DWARFING_RATIO * strip.peers.usual_peak, SMALL_GAIN)


def _quantity_that_dwarfs(strip: Strip) -> bool:
    """PD1,5e-6 / PD2,3e-6 / x,2.5. Detectors are often named by their position."""
    return (
        names_a_quantity(strip.name) and strip.peak > _DWARFING_RATIO * strip.peers.known_peak > 0
    )


TOP, LEFT, ROW, COLUMN = Place
MARGIN = TOP | LEFT
WITHIN = ROW | COLUMN
GAINS, LABELS, DOUBT = Verdict

RULES = (
    # A margin, by its words and its name.
    (LEFT, _skipped, LABELS),
    (LEFT, _words_ending_in_numbers, DOUBT),
    (LEFT, _words, LABELS),
    (MARGIN, _in_series_with_the_last, GAINS),
    (TOP, _setting_over_text, LABELS),
    (TOP, _setting_over_a_gap, LABELS),
    (TOP, _setting_over_unlabelled_rows, LABELS),
    (TOP, _over_text, DOUBT),
    (TOP, _dashes, DOUBT),
    (MARGIN, _count_at_the_corner, LABELS),
    (LEFT, _count_torn_from_its_label, LABELS),
    (LEFT, _value_torn_from_its_label, DOUBT),
    (LEFT, _index_at_the_corner, LABELS),
    (TOP, _whole_at_an_empty_corner, LABELS),
    (MARGIN, _whole_at_the_corner, DOUBT),
    (TOP, _like_a_setting, DOUBT),
    (TOP, _count_under_headings, DOUBT),
    # A margin, by its numbers.
    (MARGIN, _serial_numbers, DOUBT),
    (TOP, _under_headings, GAINS),
    (MARGIN, _count_beside_point_zero, LABELS),
    (MARGIN, _count_beside_small_gains, LABELS),
    (LEFT, _float_count_at_an_empty_corner, DOUBT),
    (LEFT, _quantity, GAINS),
    (MARGIN, _whole_beside_small_gains, DOUBT),
    (MARGIN, _count_beside_fractions, DOUBT),
    (LEFT, _count_among_headed_columns, DOUBT),
    (TOP, _like_the_headings_of_pandas, DOUBT),
    (TOP, _like_the_shape, DOUBT),
    # Within the matrix.
    (WITHIN, _unnamed_or_known, GAINS),
    (WITHIN, _summary, DOUBT),
    (WITHIN, _noise, DOUBT),
    (ROW, _quantity_that_dwarfs, DOUBT),
    (COLUMN, _total_below_its_parts, GAINS),
    (COLUMN, _named_as_no_gain, DOUBT),
    (COLUMN, _first_before_a_series, DOUBT),
    (COLUMN, _word_unlike_the_leds, DOUBT),
    (COLUMN, _dwarfs_the_others, DOUBT),
)


def judge(strip: Strip, place: Place) -> Verdict:
    """The verdict of the first rule for this place that applies to the strip."""
    for places, applies, verdict in RULES:
        if place in places and applies(strip):
            return verdict
    return GAINS


def margin(strips: list[Strip], place: Place) -> list[Verdict]:
    """The verdicts on the outer strips, for as long as they may be labels. The last never is."""
    verdicts = (judge(strip, place) for strip in strips[:-1])
    return list(itertools.takewhile(lambda each: each is not GAINS, verdicts))
