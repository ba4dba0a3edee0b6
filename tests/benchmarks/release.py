"""The default call beside that of an earlier release, which is taken from git's history."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

RELEASE, ROOT = "f62d3cf", Path(__file__).parents[2]
SWEEP = """
import json, time, warnings, owc_core as owc
warnings.simplefilter("ignore")
detectors = [[x, y, 0.75] for x in (-0.1, 0.1) for y in (-0.1, 0.1)]
channel, start = owc.los_channel(owc.paper.LEDS_M, detectors), time.process_time()
result = owc.capacity(channel, range(40, 91, 5), progress=False)
print(json.dumps([time.process_time() - start, list(result.upper - result.lower)]))
"""


def sweep(folder):
    """Seconds and widths, with the package in `folder`."""
    return json.loads(subprocess.check_output([sys.executable, "-c", SWEEP], cwd=folder))


def measure():
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "owc_core"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        (before, old), (now, new) = sweep(folder), sweep(ROOT)
    measured = f"{now:.1f} s against {before:.1f} s: {before / now:.1f}x; "
    measured += f"at most {np.subtract(new, old).max():.3f} nat wider"
    yield f"eleven SNRs of the README's 4x4, beside {RELEASE}", measured, "3x, aim 10; 0.02"
