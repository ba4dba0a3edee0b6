import subprocess
import sys
import time


def timed(work, repeats=3):
    """The shortest of a few runs in seconds, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def alone(statement):
    """Seconds and peak megabytes of a statement in a new interpreter."""
    code = f"""
import contextlib, resource, sys, time, warnings, numpy as np, owc_core as owc
warnings.simplefilter("ignore", owc.ConvergenceWarning)
start = time.perf_counter()
{statement}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3))
"""
    # The shell in between keeps this process's own peak out of the child's count.
    command = ["sh", "-c", '"$0" -c "$1"; exit $?', sys.executable, code]
    return tuple(map(float, subprocess.check_output(command, text=True).split()))
