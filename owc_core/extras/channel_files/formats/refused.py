"""Formats that are recognised but not read, each with a way to save the matrix again."""

import re

from owc_core.extras.channel_files.options import Refusal

_FROM_OCTAVE = "in Octave, run save -v7 gains.mat H"
_FROM_R = 'in R, run write.csv(H, "gains.csv")'

# How a file starts, and what it then is.
BINARY_FORMATS = {
    r"\xd0\xcf\x11\xe0": "an old or encrypted Excel file; save it as .xlsx or CSV",
    r"Octave-1-[LB]": f"in Octave's binary format; {_FROM_OCTAVE}",
    r"RD[ABX][23]\n|[XB]\n\0\0|A\n[23]\n\d{6}\n": f"R's .rds or .RData; {_FROM_R}",
    r"\x1f\x8b": "compressed with gzip, as R's .rds and .RData and Octave's -zip are; "
    f"unpack it, or {_FROM_R}, or {_FROM_OCTAVE}",
    r"\x80[\x02-\x05]": "not text but a pickle, which is never loaded; save it with numpy.save",
}
# How a line starts, and what the text then is. Taken for a table, it could give a wrong matrix.
DIALECTS = {
    r"%%MatrixMarket": "in the Matrix Market format; load it with mmread and save it as CSV",
    r"(?:[\w.]++ *+(?:<-|=) *+)?(?:structure|matrix|array|[rc]bind)\((?:c|list)\(|c\([-\d.e]++,": (
        f"R code, as dput writes it; {_FROM_R}"
    ),
    r"\[,(?!1\])\d++\]": f"R's print-out, wrapped into groups of columns; {_FROM_R}",
    r"\[1\] .*+\n *+\[(?!2\])\d++\] ": f"R's print-out of a vector, wrapped into lines; {_FROM_R}",
    r"\[ reached ": f"R's print-out, with rows left out; {_FROM_R}",
    r"\\begin\{(?:tabular|array|[pbB]?matrix)": "a LaTeX table; save the matrix as CSV",
    r"TILT=(?:NONE|INCLUDE)|IESNA[:\d]": (
        "a photometric (IES) file, which describes one lamp and no channel; find the angle at "
        "which its intensity halves, and give that to los_channel as half_power_angle_deg"
    ),
    r'\{ *+".*\[': "JSON with other text around it; delete that text",
}


def check_format(text: str, formats: dict[str, str], where: str = r"\A") -> None:
    """Refuse `text` if one of `formats` starts behind the pattern `where`."""
    for start, what in formats.items():
        if re.search(f"{where}(?:{start})", text):
            raise Refusal(f"it is {what}.")
