"""Matrices as MATLAB and numpy write them between brackets."""

import re
from decimal import Decimal

from owc_core.channel_files.cells import UNSIGNED, Row, is_number, to_gains
from owc_core.channel_files.options import Labelled, Options, check_no_scale, choose

_FACTOR = rf"\(?(?:10\s*(?:\.?\^|\*\*)\s*\(?[-+]?\d{{1,3}}\)?|{UNSIGNED})\)?"
_OPENING = re.compile(
    rf"(?:^|(?<=;))[ \t]*(?:>>>?[ \t]*|Out\[\d+\]:[ \t]*)?(?:(?P<name>[\w.]+)[ \t]*=\s*?)?"
    rf"(?:(?P<before>{_FACTOR})[ \t]*\.?\*[ \t]*)?(?P<call>(?:np\.|numpy\.)?(?:array|matrix)\(\s*)?"
    r"[ \t]*\[(?!\d+,?\][ \t]+\S|\d+ rows)(?=\s*(?:\.\.\.\s*)?(?:\[|[-+.]?\d))",
    re.M,
)
_CLOSING = re.compile(
    r"(?:\s*(?:,\s*dtype=[\w.]+)?\s*\))?(?P<turned>\.?'|\.T)?"
    rf"(?:[ \t]*\.?(?P<sign>[*/])[ \t]*(?P<after>{_FACTOR}))?[ \t]*(?:;|$)",
    re.M,
)


def _factor(text: str | None) -> Decimal:
    plain = re.sub(r"[\s()]", "", text or "1")
    return Decimal(re.sub("[dD]", "e", re.sub(r"^10(?:\.?\^|\*\*)", "1e", plain)))


def _line(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _end(text: str, start: int) -> int:
    """The place of the bracket that closes the one before `start`."""
    depth = 1
    for bracket in re.compile(r"[\[\]]").finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if not depth or depth > 2:
            break
    if depth:
        cause = "has more than two dimensions; save one matrix" if depth > 2 else "is never closed"
        raise ValueError(f"the bracket on line {_line(text, start)} {cause}.")
    return bracket.start()


def _rows(text: str, start: int, end: int) -> list[Row]:
    body, first = text[start:end], _line(text, start)
    if "[" in body:
        if stray := re.sub(r"\[[^\]]*\]|[\s,;]", "", body):
            raise ValueError(
                f"the matrix on line {first} has {stray!r:.40} between its rows. If numpy "
                "shortened it, save it with numpy.savetxt."
            )
        pattern = r"(?<=\[)[^\]]*"
    else:
        body, pattern = re.sub(r"\.\.\.[ \t]*\n", " \v", body), r"[^;\n]*[^;\s][^;\n]*"
    rows = []
    for found in re.finditer(pattern, body):
        line, row = first + len(re.findall("[\n\v]", body[: found.start()])), found[0].strip()
        if re.search(r"\d,\d", row) and re.search(r"\d\s+\d", row):
            raise ValueError(
                f"line {line} parts numbers by commas and by spaces; use decimal points."
            )
        rows.append(Row(line, re.split(r"\s*,\s*|\s+", row.removesuffix(",").strip())))
    return rows


def read_literal(text: str, options: Options) -> Labelled | None:
    """The bracketed matrix in `text`, or None if there is none."""
    text = re.sub(r"(?<=[=*])[ \t]*\.\.\.[ \t]*\n([^\n]*)", r" \1\n", text)
    if re.fullmatch(
        r"(?:[ \t]*\[[^\[\]\n;]*\][ \t]*,?\s*){2,}", text.strip()
    ):  # A loop's print-out
        text = f"[{text}]"
    found: dict[str, tuple[re.Match[str], int]] = {}
    outside, place = list(text), 0
    while opening := _OPENING.search(text, place):
        place = _end(text, opening.end()) + 1
        name = opening["name"] or f"line {_line(text, opening.start())}"
        name += f" (line {_line(text, opening.start())})" * (name in found)
        found[name] = opening, place - 1
        outside[opening.start() : place] = re.sub(r"[^\n]", " ", text[opening.start() : place])
    if not found:
        return None
    opening, end = found[choose(found, (), options)]
    closing = _CLOSING.match(text, end + 1)
    if closing:
        outside[end : closing.end()] = re.sub(r"[^\n]", " ", text[end : closing.end()])
    rest = "".join(outside)
    changed = opening["name"] and re.search(
        rf"(?<![\w.]){re.escape(opening['name'])}\s*(?:[(\[][^=\n]*[)\]])?\s*[-+*/]?=(?!=)", rest
    )
    if changed or not closing:
        raise ValueError(
            f"line {_line(text, changed.start() if changed else end)} computes with the matrix, "
            "and files are never evaluated; save the result instead."
        )
    for line, content in enumerate(rest.split("\n"), start=1):
        check_no_scale(line, content if len(found) == 1 else "", options)
        if is_number(re.split(r"[\s,;]+", content.strip())[0]):
            raise ValueError(f"line {line} has numbers outside the brackets; move or delete them.")
    after = _factor(closing["after"])
    if not after and closing["sign"] == "/":
        raise ValueError(f"line {_line(text, end)} divides by 0.")
    factor = _factor(opening["before"]) * (1 / after if closing["sign"] == "/" else after)
    gains = to_gains(_rows(text, opening.end(), end), ".", factor)
    return Labelled(list(zip(*gains, strict=True)) if closing["turned"] else gains)
