"""Makes nbval strict about plotted curves, and lenient about the last printed digit."""

import math
import os
import re
from decimal import Decimal
from pathlib import Path

import pytest
from nbval.plugin import IPyNbCell, coalesce_streams

from owc_core.cli.execution import isolated_kernels
from owc_core.notebook import CHECK_VARIABLE

OUR_WARNINGS = re.compile("ConvergenceWarning|RuntimeWarning")
NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]\d+)?)")


def nearly_equal(new, saved):
    """The same text, but for one step in the last digit of a decimal number."""
    new, saved = (NUMBER.split(re.sub(r" +", " ", text)) for text in (new, saved))
    return new[::2] == saved[::2] and all(
        math.isclose(float(a), float(b), abs_tol=1.5 * 10.0 ** Decimal(b).as_tuple().exponent)
        for a, b in zip(new[1::2], saved[1::2], strict=True)
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup():
    """Kernels start here, and only they are to compare their figures with the committed ones."""
    with isolated_kernels():
        os.environ[CHECK_VARIABLE] = str(Path(__file__).parents[1] / "figures")
        return (yield)


def is_noise(output):
    """Another library's remark on the user's set-up. Our own warnings still count."""
    return output.get("name") == "stderr" and not OUR_WARNINGS.search(output["text"])


def pytest_configure():
    compare = IPyNbCell.compare_outputs

    def compare_leniently(self, test, ref, skip_compare=None):
        test = coalesce_streams([output for output in test if not is_noise(output)])
        for new, saved in zip(test, ref, strict=False):
            new, saved = new.get("data", new), saved.get("data", saved)
            for key in {"text", "text/plain", "text/html"} & set(new) & set(saved):
                if nearly_equal(new[key], saved[key]):
                    new[key] = saved[key]
        return compare(self, test, ref, skip_compare)

    IPyNbCell.compare_outputs = compare_leniently
