"""Formats that are recognised but not read, each with a way to save the matrix again."""

import re

_FROM_OCTAVE = "in Octave, run save -v7 gains.mat H"
_FROM_R = 'in R, run write.csv(H, "gains.csv")'
_FROM_PYTHON = 'in Python, run numpy.savetxt("gains.txt", H)'
_AS_CSV = "save the matrix as CSV"

# How a file starts, what it then is, and the cure.
_BINARY = [
    (rb"\xd0\xcf\x11\xe0", "an old or encrypted Excel file", "save it as .xlsx or CSV"),
    (rb"Octave-1-[LB]", "in Octave's binary format", _FROM_OCTAVE),
    (rb"RD[ABX][23]\n|[XB]\n\0\0|A\n[23]\n\d{6}\n", "R's .rds or .RData", _FROM_R),
    (
        rb"\x1f\x8b",
        "compressed with gzip, as R's .rds and .RData and Octave's -zip are",
        f"unpack it, or {_FROM_R}, or {_FROM_OCTAVE}",
    ),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "compressed", "unpack it"),
    (rb"\x80[\x02-\x05]", "not text but a pickle, which is never loaded", _FROM_PYTHON),
    (rb"PAR1\x15|ARROW1\0", "a Parquet or Feather table", _AS_CSV),
    (rb"CDF[\x01\x02\x05]", "classic netCDF", _AS_CSV),
    (rb"SQLite format 3\0", "an SQLite database", _AS_CSV),
    (rb"(?:HDF5-based )?Julia [Dd]ata [Ff]", "Julia's JLD", "in Julia, save it with writedlm"),
    (rb"%PDF-|\x89PNG|\xff\xd8\xff|\{\\rtf", "a PDF, a picture or rich text", _AS_CSV),
]

# What a line of a text starts with, what the text then is, and the cure.
_DIALECTS = [
    (r"%%MatrixMarket", "in the Matrix Market format", f"load it with mmread and {_AS_CSV}"),
    (
        r"(?:[\w.]++ *+(?:<-|=) *+)?(?:structure|matrix|array|[rc]bind)\((?:c|list)\(|c\([-\d]",
        "R code, as dput writes it",
        _FROM_R,
    ),
    (r"\[,(?!1\])\d++\]", "R's print-out, wrapped into groups of columns", _FROM_R),
    (r"\[1\] .*+\n *+\[(?!2\])\d++\] ", "R's print-out of a vector, wrapped into lines", _FROM_R),
    (r"\[ reached ", "R's print-out, with rows left out", _FROM_R),
    (r"\\begin\{(?:tabular|array|[pbB]?matrix)", "a LaTeX table", _AS_CSV),
    (r'\{ *+".*\[', "JSON with other text around it", "delete that text"),
    (r"<(?:\?xml|!DOCTYPE|html|table)\b", "XML or HTML", _AS_CSV),
    (r"(?:\w++ *+= *+)?\{ *+\{ *+[-.\d]", "in the braces of Mathematica or C", _AS_CSV),
]


def check_binary_format(start: bytes) -> None:
    """Refuse a file whose first bytes mark a format that is not read."""
    for signature, what, cure in _BINARY:
        if re.match(signature, start):
            raise ValueError(f"it is {what}; {cure}.")


def check_dialect(text: str) -> None:
    """Refuse text whose numbers, taken for a table, would give a wrong matrix."""
    for pattern, what, cure in _DIALECTS:
        if re.search(rf"^[ \t]*+(?:{pattern})", text, re.M):
            raise ValueError(f"it is {what}; {cure}.")


def refusal_of_archive(names: list[str]) -> ValueError:
    """The error for a zip archive that is neither .xlsx nor .npz."""
    marks = {
        "content.xml": "an OpenDocument file (.ods)",
        "xl/workbook.bin": "a binary Excel file (.xlsb)",
        "word/document.xml": "a Word document",
        "Index/Document.iwa": "a file of Apple's Numbers",
    }
    for member, what in marks.items():
        if member in names:
            return ValueError(f"it is {what}; save the matrix as .xlsx or CSV.")
    return ValueError("it is an archive, but no .xlsx or .npz file; unpack it, or save it as CSV.")
