"""What a heading or a label says about the numbers beside it."""

import itertools
import re
from collections import Counter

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
_LIGHT = re.compile(
    rf"{LED_WORD}\d*+|red|green|blue|amber|yellow|orange|white|cyan|violet|uv|n?ir|infrared"
)
_QUANTITY = re.compile(
    r"[xyz](?:pos|coord)?|pos[xyz]?|dist(?:ance)?|time(?:stamp)?|angle|height|position"
    r"|theta|phi|azimuth|elevation|radius|temp(?:erature)?|fov"
)
SUMMARY = re.compile(r"(?:grand )?(?:total|sum|summe|mean|average|max|min)|idx?|index", re.I)
# Those by-products that would not name a detector, as "dark corner" or "reading area" may.
NOISE = re.compile(
    r"(?<![a-z])(?:noise|sigma|snr|std|ambient|background|bias|dark.current)(?![a-z])"
    r"|^(?:dark|offset|area|avg)(?: *+[(\[].*)?$",
    re.I,
)
# These count only beside other headings: "mean A" and "mean B" alone may well be two LEDs.
_BY_PRODUCT = re.compile(
    r"total|sum|mean|avg|average|std|noise|sigma|snr|ambient|background|offset|bias|dark|area"
)


def stem(name: str) -> str:
    """What the names of a series share: "LED0" for "LED 1" and "LED12", and "" for a number."""
    return re.sub(r"\s?\d++", "0", name).lstrip("0")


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


def series(names: list[str]) -> set[str]:
    """The longest series of names that differ only by a number, as "LED 1" and "LED 2" do."""
    numbered = [name for name in names if re.search(r"\d", name)]
    for longest, count in Counter(map(stem, numbered)).most_common(1):
        if count > 1:
            return {name for name in numbered if stem(name) == longest}
    return set()


def sure_leds(headings: list[str]) -> set[str]:
    """The headings that belong to a numbered series, or that name a light."""
    lights = {each for each in headings if _has_word(_LIGHT, each) and not names_a_quantity(each)}
    return lights | series(headings)


def letters(names: list[str]) -> set[str]:
    """The D, T and Y that are no quantities but letters, as in A, B, C, D or R, G, B, Y."""

    def style(name: str) -> tuple[bool, bool]:
        return name[-1].isupper(), _has_word(_LIGHT, name)

    lettered = [name for name in names if re.search(r"(?:^|[ _])[A-Za-z]$", name)]
    suspects = {name for name in lettered if name[-1] in "dtyDTY"}
    if len(names) == 1 and names[0].isupper():
        return suspects
    styles = {style(name) for name in lettered if not names_a_quantity(name)}
    # Positions usually come first, unless Y is a colour. A y after an x is one too.
    later = {name for before, name in itertools.pairwise(names) if not before.endswith(("x", "X"))}
    if names[0] == "Y" and {"R", "G"}.intersection(names):
        later.add("Y")
    return {name for name in later & suspects if style(name) in styles}
