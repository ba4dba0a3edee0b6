"""The library's advice, such as variable='H', in the words of the command that was typed."""

import ast
import json
import os
import re
import shlex
from collections.abc import Collection

from owc_core.cli.parameters import parse_value

# The Makefile sets this, since its options are spelled in another way.
MAKE_VARIABLE = "OWC_CORE_FROM_MAKE"
_STRING = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_LITERAL = rf"{_STRING}|\[(?:{_STRING}|[^\]'\"])*\]|True|False|\d+(?:\.\d+)?(?:e[-+]?\d+)?"


def _typed(literal: str) -> str:
    """What to type in a shell so that `parse_value` gives the value of this literal."""
    value = ast.literal_eval(literal)
    bare = isinstance(value, str) and re.fullmatch(r"[\w.,;(][\w.,;() -]*(?<! )", value)
    if isinstance(value, list):  # Double quotes need no escaping within the shell's single ones.
        return shlex.quote(json.dumps(value, ensure_ascii=False))
    return shlex.quote(value if bare and parse_value(value) == value else literal)


def in_command_words(message: str, parameters: Collection[str]) -> str:
    """`message`, with each `parameter=value` spelled as the user's command takes it.

    >>> in_command_words("pass variable='H' or scale=1.", ["variable", "scale"])
    'pass -p variable H or -p scale 1 .'
    """
    by_make = bool(os.environ.get(MAKE_VARIABLE))

    def spelled(found: re.Match[str]) -> str:
        name, value, stop = found[1], _typed(found[2]), found[3] and f" {found[3]}"
        # The space keeps a full stop or comma from being copied with the value.
        return f"{name.upper()}={value}{stop}" if by_make else f"-p {name} {value}{stop}"

    message = re.sub(rf"\b({'|'.join(parameters)})=({_LITERAL})([.,;]?)", spelled, message)
    return (
        message.replace("--force.", "FORCE=1 .").replace("another --out", "another OUT")
        if by_make
        else message
    )
