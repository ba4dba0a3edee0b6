"""Finding the gains' unit in words: a factor, as in "gains (x 1e-6)", or decibels."""

import re
from decimal import Decimal

from owc_core.extras.channel_files.options import Options, Refusal
from owc_core.extras.channel_files.tables.cells import UNSIGNED, to_decimal

_POWER = r"(?:1(?:\.0*+)?e[-+]?\d++|10[ \t]*+(?:\^|\*\*)[^\w\n]{0,2}\d++|10[-\u207b]\w++)"
_STATED_FACTOR = re.compile(
    rf"""(?: (?<![a-z])x | \* | \b(?:in|by|times|units?\ of|multiples\ of) ) [ \t]*+ ({_POWER})
    | \b ({_POWER}) [ \t]*+ \*
    | [(\[] [ \t]*+ ({_POWER}) [ \t]*+ [)\]]
    | \b (?:scale|factor) (?:"\s*+:\s*+|[^\w\n]*?) ({_POWER}|\.?\d[-+.,\de]*+)
    | \b ([mnu\u00b5\u03bc]) W/W""",
    re.IGNORECASE | re.VERBOSE,
)
_DECIBELS = re.compile(r"dB[mW]?(?![a-z])|(?i:(?<![a-z])db(?![a-z])|de[cz]ibel)")
# These state a level, and no unit of the table: "at 5 dB", "60 dB", "snr_db" and "SNR (dB): 60".
_LEVEL = re.compile(r"(?im)(?:\bat -?|[\d.])\d ?db|snr(?:_?db|\W*+db[^\w\n]*+[\d.]++[,; ]*+$)")
_PREFIXES = {"m": "1e-3", "u": "1e-6", "\u00b5": "1e-6", "\u03bc": "1e-6", "n": "1e-9"}
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")


def to_factor(text: str) -> Decimal:
    """A number, or a power such as 10^(-6), 10**-6 or 10-6. 0 if it cannot be made out."""
    plain = re.sub(r"[\s(){]", "", text.lower().translate(_SUPERSCRIPTS).rstrip(".,"))
    plain = re.sub(r"^10(?:\.?\^|\*\*|(?=-))", "1e", _PREFIXES.get(plain, plain))
    return to_decimal(plain if re.fullmatch(UNSIGNED, plain) else "0")


def says_decibels(words: str) -> bool:
    """Whether `words` give decibels as a unit, as "Path loss (dB)" and "H_dB" do."""
    return bool(_DECIBELS.search(_LEVEL.sub("", words)))


def check_no_factor(skipped: str, options: Options) -> None:
    """Ask for `scale` if text that is not read as numbers states a factor."""
    if options.scale is not None or not (stated := list(_STATED_FACTOR.finditer(skipped))):
        return
    factor, *others = {to_factor(each[each.lastindex or 0]) for each in stated}
    advice = "multiply the gains out and remove it"
    if factor and not others:  # "Gain x 1e6" usually says what has been done, not what is left.
        small, large = sorted(map(float, [factor, 1 / factor]))
        advice = (
            f"pass scale={small} if the gains are smaller than written, scale={large} if larger"
        )
    raise Refusal(
        f"it seems to state a common factor ({stated[0][0]!r:.60}); {advice}, "
        "or pass scale=1 if it is no factor."
    )
