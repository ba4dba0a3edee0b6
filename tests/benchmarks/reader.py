import contextlib
import json
import struct
import tempfile
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
from openpyxl import Workbook
from openpyxl.styles import Font
from scipy.io import savemat

import owc_core as owc
from tests.benchmarks.timing import timed


def text(make):
    return lambda path, n: path.write_text(make(n))


def struct_array(path, n):
    """`n` elements with one scalar field each, made by repeating the bytes of one."""
    savemat(path, {"s": {"a": 0.5}})
    content = path.read_bytes()
    header, array, field = content[:128], content[136:-64], content[-64:]
    array = array[:24] + struct.pack("<ii", 1, n) + array[32:] + field * n
    packed = zlib.compress(struct.pack("<II", 14, len(array)) + array)
    path.write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)


def huge_field(path, n):
    savemat(path, {"room": {"rays": np.zeros(n), "H": np.eye(2)}}, do_compression=True)


def formatted_sheet(path, n):
    book = Workbook()
    book.active.append([0.5, 0.25])
    for line in range(1, n):
        book.active.cell(line, 50).font = Font(bold=True)
    book.save(path)


ROW = "5e-6,3e-6,2e-6,1e-6\n"
FILES = [
    ("a tall CSV", 5000, text(lambda n: ROW * n)),
    ("a wide CSV", 10_000, text(lambda n: ("5e-6," * n + "\n") * 2)),
    ("many label columns", 5000, text(lambda n: "1," * n + "5e-6\n" + "2," * n + "3e-6")),
    ("settings over a wide row", 5000, text(lambda n: "height,0.75\n" * n + "5e-6," * n)),
    ("R's print-out", 5000, text(lambda n: "[,1] " * n + "\n[1,] " + "5e-6 " * n)),
    ("a literal of many rows", 5000, text(lambda n: f"H = [{ROW * n}]")),
    ("many literals", 5000, text(lambda n: "H = [1 2];\n" * n)),
    (
        "a wrapped print-out",
        2500,
        text(lambda n: "".join(f"Column {k + 1}\n0.5\n0.25\n" for k in range(n))),
    ),
    ("JSON records, distinct keys", 25_000, text(lambda n: json.dumps([{k: 1} for k in range(n)]))),
    ("an Octave workspace", 5000, text(lambda n: "# name: a\n# type: scalar\n1\n" * n)),
    ("a .mat struct of many elements", 500_000, struct_array),
    ("a .mat struct with a huge field", 5_000_000, huge_field),
    ("a sheet of formatted empty cells", 1000, formatted_sheet),
]


def cost(path):
    """Seconds and peak bytes to read or to refuse the file."""

    def read():
        with contextlib.suppress(ValueError):
            owc.read_channel(path, variable="room.H" if path.stem == "huge_field" else None)

    seconds, _ = timed(read)
    tracemalloc.start()
    read()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak


def measure():
    with tempfile.TemporaryDirectory() as folder:
        for work, n, write in FILES:
            path, costs = Path(folder, write.__name__.strip("<>") + ".mat"), []
            for size in n, 4 * n:
                write(path, size)
                costs.append(cost(path))
            (seconds, peak), (more_seconds, higher_peak) = costs
            measured = (
                f"{more_seconds / seconds:.1f}x the time, {higher_peak / peak:.1f}x the memory "
                f"({more_seconds:.2f} s, {higher_peak / 1e6:.1f} MB)"
            )
            yield f"read_channel, {work}, n = {4 * n:,} against {n:,}", measured, "about 4x or less"
