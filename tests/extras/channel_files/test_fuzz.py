"""Whatever the input, the reader gives a sound matrix or a ValueError, and does not hang.

A mutated file has one fault, and the matrix read from it is checked by a second route. A garbled
file has many, so that there is no right matrix to compare with.

For a longer run, set OWC_FUZZ_ROUNDS to a number above 1.
"""

import contextlib
import io
import os
import random
import re
import signal
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl import load_workbook

import owc_core as owc

ROUNDS = int(os.environ.get("OWC_FUZZ_ROUNDS", "1"))
SAMPLES = Path(__file__).parent / "samples"
# Each input takes well under a second.
HANG_SECONDS = 30

TEXTS = [
    "Lab;;\n;LED 1;LED 2;x\nPD 1;4,9E-06;3,5E-06;1\nPD 2;4,4E-06;3,7E-06;2\n",
    "# gains (x 1e-6)\n,0,1\n0,5,3 % near\n1,1,2\nthe end",
    "%{\nnote\n%}\nH = 1e-6 * [5 3 ...\n 2; 1 2 4]' / 10^(2);\nG(1) = 2",
    "H = np.array([[5e-6, 3e-6],\n [1e-6, 2e-6]], dtype=float).T",
    ">> H\nH =\n 1.0e-05 *\n Columns 1 through 2\n 0.4 0.3\n 0.4 0.3\n Column 3\n 0\n 0.2",
    '{"room": {"H": [[1, 2], [3, 4]]}, "columns": 1}',
    '{"columns": ["a", "b"], "data": [[1, 2], [3, 4]]}',
    '[{"id": 1, "a": 0.5}, {"id": 2, "a": 0.25}]',
    *(path.read_text(encoding="utf-8") for path in sorted(SAMPLES.glob("*.txt"))),
]
PIECES = [
    *"\n\r\t ,;|:=*#%\"'[](){}.-+\\/01x",
    *["1e9999", "1e-400", "0,5", "NaN", "...", "H =", "[1,]", "%{\n", "10^", "LED 1", "sep=", "²"],
    *["# name: a\n# type: cell\n", "# length: 2\n", "# ndims: 2\n", "Column 1\n", "scale ", " #a"],
]
KEYWORDS = [
    *[{}] * 6,
    {"variable": "H"},
    {"variable": "runs(2).H"},
    {"variable": "mask"},
    {"header_rows": 1},
    {"label_columns": 1},
    {"skip_columns": ["x"]},
    {"decimal": ",", "scale": 1e300},
    {"delimiter": " ", "vector": "row", "transpose": True},
]


@contextlib.contextmanager
def hang_guard():
    """Fail if the block hangs. Windows has no alarm, and goes without."""
    if not hasattr(signal, "SIGALRM"):
        yield
        return
    previous = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the reader hangs"))
    signal.alarm(HANG_SECONDS)
    try:
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)


def gains_in(path, content, keywords):
    """The matrix in `content`, or None if it is refused. A failure leaves it in `path`."""
    path.write_bytes(content)
    with hang_guard():
        try:
            gains = owc.read_channel(path, **keywords)
        except ValueError as error:
            gains, message = None, str(error)
    if gains is None:
        assert message.startswith("Cannot read")
        assert message.endswith("."), message  # Python's own messages do not.
        if path.suffix == ".txt" and b"name: " not in content:  # Octave's text can be damaged.
            assert "damaged" not in message, message
        return None
    assert (gains.ndim, gains.dtype) == (2, float)
    assert gains.size
    assert np.all(np.isfinite(gains) & (gains >= 0))
    return gains


def is_read(path, content, keywords):
    return gains_in(path, content, keywords) is not None


def garbled(rng, content, pieces):
    for _ in range(rng.randint(1, 4)):
        place, other = rng.randint(0, len(content)), rng.randint(0, len(content))
        piece = rng.choice([rng.choice(pieces), content[other : other + rng.randint(0, 30)]])
        removed = rng.choice([0, len(piece), len(piece), rng.randint(0, 30)])
        content = content[:place] + piece + content[place + removed :]
    return content


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_garbled_text(tmp_path, seed):
    rng = random.Random(seed)
    texts = [garbled(rng, rng.choice(TEXTS), PIECES) for _ in range(1200)]
    read = [is_read(tmp_path / "h.txt", text.encode(), rng.choice(KEYWORDS)) for text in texts]
    assert 0 < sum(read) < len(read)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_garbled_mat_files(tmp_path, seed):
    rng = random.Random(seed)
    files = [path.read_bytes() for path in sorted(SAMPLES.glob("*v[467].mat"))]
    pieces = [bytes([byte]) for byte in (*range(20), 127, 128, 255)] + [b"\xff\xff\xff\x7f"]
    contents = [garbled(rng, rng.choice(files), pieces) for _ in range(800)]
    read = [is_read(tmp_path / "h", content, rng.choice(KEYWORDS)) for content in contents]
    assert 0 < sum(read) < len(read)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_long_repeats(tmp_path, seed):
    """A long run of one piece is what makes a pattern backtrack."""
    rng, read = random.Random(seed), []
    for _ in range(40):
        text = rng.choice(TEXTS)
        place, piece = rng.randint(0, len(text)), "".join(rng.choices(PIECES, k=rng.randint(1, 2)))
        text = text[:place] + piece * (20_000 // len(piece)) + text[place:]
        read.append(is_read(tmp_path / "h.txt", text.encode(), {}))
    assert not all(read)


def mutated(rng, content, pieces):
    """`content` with one of `pieces` put in, or put in place of a character."""
    place = rng.randrange(len(content))
    return content[:place] + rng.choice(pieces) + content[place + rng.randint(0, 1) :]


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_tables(tmp_path, seed):
    """The other lines keep their gains, and any further row is one that the faulty line states."""
    rng, read = random.Random(seed), []
    rows = [[5.1e-6, 3.2e-6, 2.3e-6], [1.4e-6, 2.5e-6, 4.6e-6], [7.7e-6, 6.8e-6, 8.9e-6]]
    for _ in range(1000):
        mark, label = rng.choice(",;\t "), rng.choice([[], ["PD"]])
        lines = [mark.join(label + list(map(str, row))) for row in rows]
        faulty = rng.randrange(len(rows))
        lines[faulty] = mutated(rng, lines[faulty], [*" ,;\t.-e019x#", ""])
        headings = rng.choice([[], [mark.join([*label, "L1", "L2", "L3"])]])
        gains = gains_in(tmp_path / "h.txt", "\n".join(headings + lines).encode(), {})
        read.append(gains is not None)
        if read[-1]:
            found = gains.tolist()
            if len(found) == len(rows):
                numbers = re.findall(r"[\d.]+(?:e-?\d+)?", lines[faulty])
                assert found.pop(faulty) == [float(each) for each in numbers[-3:]], lines
            else:
                assert lines[faulty].startswith("#"), lines
            assert found == rows[:faulty] + rows[faulty + 1 :], lines
    assert 0 < sum(read) < len(read)


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("version", [4, 6, 7])
def test_mutated_mat_files(tmp_path, seed, version):
    """The gains are the bytes where H was stored. In -v7, a checksum guards them."""
    rng, read = random.Random(seed), []
    original = (SAMPLES / f"octave_workspace_v{version}.mat").read_bytes()
    expected = np.array([[5, 3, 2, 1], [1, 2, 4, 6]]) * 1e-6
    start = original.find(expected.tobytes("F"))
    assert (start < 0) == (version == 7)
    # Another shape or type of numbers makes another matrix, and a valid file.
    shape_and_type = {4: range(start - 22, start - 10), 6: [start - 8], 7: []}[version]
    places = [place for place in range(len(original)) if place not in shape_and_type]
    for _ in range(250):
        content = bytearray(original)
        content[rng.choice(places)] = rng.choice([*range(20), 127, 128, 255])
        gains = gains_in(tmp_path / "h", content, {"variable": "H"})
        read.append(gains is not None)
        if version < 7:
            expected = np.frombuffer(content, float, 8, start).reshape((2, 4), order="F")
        if read[-1]:
            assert_array_equal(gains, expected)
    assert 0 < sum(read) < len(read)


def with_a_mutated_member(rng, archive, name):
    """A member is mutated before it is packed, or its checksum would stop the reader early."""
    pieces = [b"9", b"99999", b"-1", b"ZZ", b"<f>1</f>", b"(", b"'", b"O", b"\0", b"e"]
    packed = io.BytesIO()
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(packed, "w") as new:
        chosen = rng.choice([name, rng.choice(old.namelist())])
        for each in old.namelist():
            member = old.read(each)
            new.writestr(each, mutated(rng, member, pieces) if each == chosen else member)
    return packed


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_npz(tmp_path, seed):
    rng, read, arrays = random.Random(seed), [], io.BytesIO()
    np.savez(arrays, H=np.eye(3), runs=np.ones(2, dtype=[("G", float, (2, 2)), ("n", int)]))
    for _ in range(100):
        packed = with_a_mutated_member(rng, arrays, "H.npy")
        gains = gains_in(tmp_path / "h", packed.getvalue(), {"variable": "H"})
        read.append(gains is not None)
        if read[-1]:
            with np.load(tmp_path / "h") as by_numpy:
                assert_array_equal(gains, by_numpy["H"])
    assert 0 < sum(read) < len(read)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_workbooks(tmp_path, seed):
    rng, read, book = random.Random(seed), [], io.BytesIO()
    pd.DataFrame([[0.5, 0.3], [0.1, 0.2]], ["near", "far"], ["a", "b"]).to_excel(book)
    for _ in range(100):
        packed = with_a_mutated_member(rng, book, "xl/worksheets/sheet1.xml")
        gains = gains_in(tmp_path / "h", packed.getvalue(), {})
        read.append(gains is not None)
        if read[-1]:
            sheet = load_workbook(packed, read_only=True, data_only=True).worksheets[0]
            sheet.reset_dimensions()
            rows = [[cell for cell in row if isinstance(cell, float | int)] for row in sheet.values]
            assert gains.tolist() == [row for row in rows if row]
    assert 0 < sum(read) < len(read)


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize(
    ("name", "variable", "dataset", "is_turned"),
    [
        ("octave_workspace.h5", "H", "H/value", True),
        ("matrix_and_sparse_v73.mat", "H", "H", True),
        ("pandas_frame.h5", None, "gains/block0_values", False),
    ],
)
def test_mutated_hdf5(tmp_path, seed, name, variable, dataset, is_turned):
    rng, read = random.Random(seed), []
    for _ in range(70):
        content = bytearray((SAMPLES / name).read_bytes())
        content[rng.choice(np.flatnonzero(content))] = rng.choice([0, 1, 9, 255])
        gains = gains_in(tmp_path / "h", content, {"variable": variable})
        read.append(gains is not None)
        if read[-1]:
            with h5py.File(tmp_path / "h") as file:
                assert_array_equal(gains.T if is_turned else gains, file[dataset][()])
    assert 0 < sum(read) < len(read)
