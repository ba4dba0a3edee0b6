"""Doing what an error says."""

import ast
import re

import pytest

import owc_core as owc

KEYWORD = re.compile(r"\b(\w{2,})=('[^']*'|\[[^\]]*\]|True|False|[-\d.e]*\d)")


def advice(path, **keywords):
    """The keywords that the error for this file offers, in its order."""
    with pytest.raises(ValueError, match="Cannot read") as caught:
        owc.read_channel(path, **keywords)
    return [{name: ast.literal_eval(value)} for name, value in KEYWORD.findall(str(caught.value))]
