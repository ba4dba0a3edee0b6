"""What a heading or a label says about the numbers beside it.

A column whose heading sets it apart from the LEDs, such as x, y or time, is neither dropped nor
read without asking: `skip_columns` settles it.
"""

import itertools
import re
from collections import Counter
from decimal import Decimal
from statistics import median_low

from owc_core.extras.channel_files.cells import is_whole, stem
from owc_core.extras.channel_files.numbering import SMALL_GAIN, largest
from owc_core.extras.channel_files.options import Options, Refusal

LED_WORD = r"(?:led|tx|laser|lamp)"
NUMBERED_LED = re.compile(rf"{LED_WORD}[\s_#]*+\d", re.I)
INDEX_HEADING = re.compile(
    r"|#|index|idx?|n[or]\.?|name|label|row( ?names?)?|unnamed.*"
    r"|pd|rx|detector|photodiode|receiver|sensor|user",
    re.I,
)
NOTES_HEADING = re.compile(r"(?:note|comment|remark)s?|status", re.I)
# The corner of a table may name both its edges, as in "PD/LED".
_TWO_WAY_CORNER = re.compile(r"[^\d\\/(]++[\\/][^\d\\/]++")
_LED = re.compile(rf"{LED_WORD}\d*+")
_LIGHT = re.compile(
    rf"{_LED.pattern}|red|green|blue|amber|yellow|orange|white|cyan|violet|uv|n?ir|infrared"
)
_QUANTITY = re.compile(
    r"[xyz](?:pos|coord)?|pos[xyz]?|dist(?:ance)?|time(?:stamp)?|angle|height|position"
    r"|theta|phi|azimuth|elevation|radius|temp(?:erature)?|fov"
)
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|summe|mean|average|max|min)", re.I)
_APPENDED = re.compile(rf"{_SUMMARY.pattern}|idx?|index", re.I)
# These count only beside other headings: "mean A" and "mean B" alone may well be two LEDs.
_BY_PRODUCT = re.compile(
    r"total|sum|mean|avg|average|std|noise|sigma|snr|ambient|background|offset|bias|dark|area"
)
# As in the 0.01 rule: no LED is taken to be this much stronger than the others.
_DWARFING_RATIO = 100


def is_corner(heading: str) -> bool:
    """Whether `heading` may stand over the labels, as "id", "PD/LED" and an empty cell do."""
    return bool(INDEX_HEADING.fullmatch(heading) or _TWO_WAY_CORNER.fullmatch(heading))


def _has_word(pattern: re.Pattern[str], heading: str) -> bool:
    """Whether a word of `heading` matches. "pos_x", "posX" and "x (m)" all have the word "x"."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", heading).lower())
    return any(map(pattern.fullmatch, words))


def names_a_quantity(heading: str) -> bool:
    """Whether `heading` is a position, a distance, an angle, a time or a temperature.

    "LED at x=1" and "position 2" are not: they state one value, and so name one LED or detector.
    """
    if NUMBERED_LED.match(heading) or re.search(r"(?i:gain)|[= ]\d", heading):
        return False
    return _has_word(_QUANTITY, heading) or bool(re.match(r"[dtDT](?![^\W_])", heading))


def names_no_gain(heading: str) -> bool:
    """Whether `heading` is a quantity, or a by-product of a measurement such as its noise."""
    is_by_product = _has_word(_BY_PRODUCT, heading) and not _has_word(_LIGHT, heading)
    return is_by_product or names_a_quantity(heading)


def _numbered(headings: list[str]) -> set[str]:
    """The longest series of headings that differ only by a number, as "LED 1" and "LED 2" do."""
    numbered = [each for each in headings if re.search(r"\d", each)]
    stems = Counter(map(stem, numbered))
    shared = max(stems, key=lambda each: stems[each], default="")
    return {each for each in numbered if stem(each) == shared and stems[shared] > 1}


def _lettered(headings: list[str]) -> set[str]:
    """The D, T and Y that are no quantities but LEDs, as in A, B, C, D or R, G, B, Y."""

    def style(heading: str) -> tuple[bool, bool]:
        return heading[-1].isupper(), _has_word(_LED, heading)

    lettered = [each for each in headings if re.search(r"(?:^|[ _])[A-Za-z]$", each)]
    is_alone = len(headings) == 1 and headings[0].isupper()
    styles = {style(each) for each in lettered if is_alone or not names_a_quantity(each)}
    found = {each for each in lettered if each[-1] in "dtyDTY" and style(each) in styles}
    axes = {y for x, y in itertools.pairwise(headings) if x[-1:] + y[-1:] in ("xy", "XY")}
    # Positions usually come first, so there a letter is an LED only beside colours, or alone.
    may_lead = is_alone or (headings[0] == "Y" and not {"R", "G"}.isdisjoint(headings))
    return found - axes - (set() if may_lead else {headings[0]})


def sure_leds(headings: list[str]) -> set[str]:
    """The headings that belong to a numbered series, or that name a light."""
    lights = {each for each in headings if _has_word(_LIGHT, each) and not names_a_quantity(each)}
    return lights | _numbered(headings)


def _set_apart(headings: list[str], columns: list[list[str]]) -> list[int]:
    """The columns that seem to be no LEDs, by their headings or else by their numbers."""
    leds, series = sure_leds(headings), _numbered(headings)
    unknown = {each for each in headings if each and each not in leds and not names_no_gain(each)}
    # Among free names such as "door", a T may mean top. A time or temperature shows in its numbers.
    lettered = _lettered(headings) | ({"T"} if unknown and not series else set())
    peaks = list(zip(headings, map(largest, columns), strict=True))
    led_peak = max((peak for each, peak in peaks if each in leds), default=Decimal(0))
    other_peaks = [peak for each, peak in peaks if peak and each in unknown]
    usual_peak = led_peak or (median_low(other_peaks) if other_peaks else Decimal("inf"))

    def is_apart(place: int, heading: str, peak: Decimal) -> bool:
        if not heading or heading in leds:
            return False
        is_named = names_no_gain(heading) if leds or unknown else names_a_quantity(heading)
        if heading.startswith("=SUM(") and not leds and peak < max(other_peaks, default=0):
            is_named = False  # A total cannot be below a column that it adds up.
        if (is_named and heading not in lettered) or (place and _APPENDED.fullmatch(heading)):
            return True
        if place == 0 and series.issuperset(headings[-2:]):  # Labels come first.
            return True
        if re.search(r"\d", heading) is None:
            # One word beside a series is an LED only if its numbers are gains like the others.
            if series and unknown == {heading}:
                return peak > 1 or peak > max(2 * led_peak, SMALL_GAIN)
            if 0 < led_peak < 1 and peak > 2:
                return True
        return peak > max(_DWARFING_RATIO * usual_peak, SMALL_GAIN)

    return [place for place, column in enumerate(peaks) if is_apart(place, *column)]


def led_columns(
    headings: list[str], columns: list[list[str]], options: Options, labels: int | None = None
) -> list[int]:
    """The places of the columns that are LEDs. In doubt it asks.

    The first `labels` columns are known to hold labels. None means a format that has none.
    """
    first = labels or 0
    places = list(range(first, len(headings)))
    if options.skip_columns is not None:
        skipped = set(options.skip_columns)
        if unknown := skipped.difference(headings):
            raise Refusal(f"no column is headed {min(unknown)!r}; it has {headings!r:.200}.")
        if skipped.issuperset(headings[first:]):
            raise Refusal("every column is skipped; keep at least one LED.")
        return [place for place in places if headings[place] not in skipped]
    apart = [first + place for place in _set_apart(headings[first:], columns[first:])]
    are_leading = apart == places[: len(apart)]
    # label_columns=0 says outright that the first columns hold gains.
    if not apart or (are_leading and options.label_columns == 0):
        return places
    names = list(dict.fromkeys(headings[place] for place in apart))
    if apart == places:
        cure = "save the gains instead"
    elif are_leading and labels is not None and options.label_columns is None:
        cure = f"pass label_columns={first + len(apart)}"
    else:
        cure = f"pass skip_columns={names}"
    surest = [each for each in names if names_no_gain(each) and each not in ("D", "T")]
    if surest and surest != names:
        cure += f", or pass skip_columns={surest} if the others are LEDs"
    raise Refusal(
        f"{', '.join(map(repr, names)):.200} (from column {apart[0] + 1}) may not hold gains; "
        f"if so, {cure}, or pass skip_columns=[] if every column is an LED."
    )


def check_row_labels(labels: list[str], gains: list[list[float]]) -> None:
    """Refuse a row of totals, or of positions that dwarf the gains of numbered detectors."""
    series, peaks = _numbered(labels), list(zip(labels, map(max, gains), strict=False))
    detector_peak = max((peak for label, peak in peaks if label in series), default=0)
    for index, (label, peak) in enumerate(peaks):
        is_position = names_a_quantity(label) and peak > _DWARFING_RATIO * detector_peak > 0
        if is_position or (index > 0 and _SUMMARY.fullmatch(label)):
            raise Refusal(f"the row {label!r:.60} seems to hold no gains; delete or rename it.")


def check_not_pairs(headings: list[str], columns: list[list[str]]) -> None:
    """Refuse a table in which each row is a detector, an LED and their gain."""
    if len(columns) != 3:
        return
    left, middle, gains = columns
    sizes, pairs = (len(set(left)), len(set(middle))), set(zip(left, middle, strict=True))
    has_every_pair = min(sizes) > 1 and len(left) == len(pairs) == sizes[0] * sizes[1]
    led_headings = [each for each in headings[:2] if re.match(LED_WORD, each, re.I)]
    one_names_leds = len(led_headings) == 1 or any(map(NUMBERED_LED.match, [left[0], middle[0]]))
    are_counts = all(map(is_whole, left + middle)) and any("e" in gain.lower() for gain in gains)
    if has_every_pair and (one_names_leds or (are_counts and not headings)):
        raise Refusal(
            "column 1 and column 2 list pairs of a detector and an LED; pivot the table, so that "
            "it has a row for each detector and a column for each LED."
        )
