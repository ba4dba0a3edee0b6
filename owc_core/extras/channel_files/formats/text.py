"""Text files: their encoding, their comments, and which dialect they are."""

import codecs
import re
from dataclasses import replace
from typing import BinaryIO

from owc_core.extras.channel_files.formats.json_files import read_json
from owc_core.extras.channel_files.formats.literals import read_literal
from owc_core.extras.channel_files.formats.octave_text import OCTAVE_VARIABLE, read_octave_text
from owc_core.extras.channel_files.formats.printouts import read_printouts
from owc_core.extras.channel_files.formats.refused import DIALECTS, check_format
from owc_core.extras.channel_files.options import (
    MOST_CELLS,
    Labelled,
    Options,
    Refusal,
    check_size,
    whole_content,
)
from owc_core.extras.channel_files.tables.cells import ERROR_CODE
from owc_core.extras.channel_files.tables.factors import check_no_factor

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Minus signs, times signs, unbreakable spaces and invisible marks, as word processors write them.
_PLAIN = str.maketrans("\u2212\u2013\xd7\xa0\u2009\u202f", "--*   ", "\ufeff\u200b\x1a")
_PLAIN |= {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # Full-width characters.
_LINE_END = re.compile("(?<!\r)\r++\n|[\r\f\v\x85\u2028\u2029]")

# Not comments: the hole "#N/A", the label "#1," and Excel's "####" for a cell that is too narrow.
_COMMENT_LINE = re.compile(
    rf"\s*+(?!{ERROR_CODE}|\"?#\d++\"?[,;\t ]|#++[,;\t]\s*+[-+.\d])\"?(?:#|%|//)"
)
# A word must follow the mark, since "5 % 3 %" is no comment.
_COMMENT_AT_END = re.compile(rf"(?:\s|(?<=[\];]))(?!{ERROR_CODE})(?:#|%|//)++\s*+\d*+[^\W\d]")
# MATLAB's, from "%{" to "%}". An open one is matched too, so that the search passes it only once.
_BLOCK_COMMENT = re.compile(r"^[ \t]*+%\{[ \t]*+$.*?(?:(?P<end>^[ \t]*+%\})|\Z)", re.M | re.S)


def _decode(content: bytes, encoding: str | None) -> str:
    """Text with plain line ends. A wrong guess at a legacy code page can spoil only a label."""
    marked = _BYTE_ORDER_MARKS.get(content[:4]) or _BYTE_ORDER_MARKS.get(content[:2])
    guessed = "utf-8"
    if content.count(0) > len(content) / 3:  # In UTF-16, digits have a zero for every other byte.
        guessed = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or marked or guessed)
    except (LookupError, UnicodeDecodeError) as error:
        if encoding or marked:
            raise Refusal(f"its encoding does not fit ({error}); save it as UTF-8.") from None
        text = content.decode("cp1252", errors="replace")
    text = _LINE_END.sub("\n", text.translate(_PLAIN))
    if re.search("[\0-\x08]", text):
        raise Refusal("it is not text, .npy, .npz, .xlsx, .mat or HDF5; save it as one of them.")
    return text


def _without_comment(line: str) -> str:
    if not line or _COMMENT_LINE.match(line):
        return ""
    # A mark with a quote or a tab behind it lies within a cell.
    last_cell = max(line.rfind('"'), line.rfind("\t"))
    marks = (mark.start() for mark in _COMMENT_AT_END.finditer(line) if mark.end() > last_cell)
    return line[: next(marks, None)]


def _as_line_comments(block: re.Match[str]) -> str:
    return block[0].replace("\n", "\n% ") if block["end"] else block[0]


def _read_dialect(text: str, options: Options) -> Labelled:
    if found := read_json(text, options):
        return found
    if OCTAVE_VARIABLE.search(text):
        return read_octave_text(text, options)
    check_format(text, DIALECTS, where=r"(?m)^[ \t]*+")
    _, numbers = re.subn(r"[\d.]++", "", text, count=MOST_CELLS + 1)
    check_size(numbers, MOST_CELLS)
    original = _BLOCK_COMMENT.sub(_as_line_comments, text).split("\n")
    lines = list(map(_without_comment, original))
    comments = list(map(str.removeprefix, original, lines))
    check_no_factor("\n".join(comments), options)
    if found := read_literal("\n".join(lines), options):
        return found
    return read_printouts(lines, comments, options)


def read_text(file: BinaryIO, options: Options) -> Labelled:
    """JSON, Octave's text format, a literal, a print-out or a table."""
    text = _decode(whole_content(file), options.encoding)
    return replace(_read_dialect(text, options), words=text)
