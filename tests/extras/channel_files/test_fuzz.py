"""Whatever the input, the reader gives a sound matrix or a ValueError, and does not hang.

For a longer run, set OWC_FUZZ_ROUNDS to a number above 1.
"""

import contextlib
import io
import os
import random
import signal
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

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


def is_read(path, content, keywords):
    """Whether `content` is read. A failure leaves it in `path`."""
    path.write_bytes(content)
    with hang_guard():
        try:
            gains = owc.read_channel(path, **keywords)
        except ValueError as error:
            gains, message = None, str(error)
    if gains is None:
        assert message.startswith("Cannot read")
        assert message.endswith("."), message  # Python's own messages do not.
        return False
    assert (gains.ndim, gains.dtype) == (2, float)
    assert gains.size
    assert np.all(np.isfinite(gains) & (gains >= 0))
    return True


def mutated(rng, content, pieces):
    for _ in range(rng.randint(1, 4)):
        place, other = rng.randint(0, len(content)), rng.randint(0, len(content))
        piece = rng.choice([rng.choice(pieces), content[other : other + rng.randint(0, 30)]])
        removed = rng.choice([0, len(piece), len(piece), rng.randint(0, 30)])
        content = content[:place] + piece + content[place + removed :]
    return content


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_text(tmp_path, seed):
    rng = random.Random(seed)
    texts = [mutated(rng, rng.choice(TEXTS), PIECES) for _ in range(1200)]
    read = [is_read(tmp_path / "h", text.encode(), rng.choice(KEYWORDS)) for text in texts]
    assert 0 < sum(read) < len(read)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_mat_files(tmp_path, seed):
    rng = random.Random(seed)
    files = [path.read_bytes() for path in sorted(SAMPLES.glob("*v[467].mat"))]
    pieces = [bytes([byte]) for byte in (*range(20), 127, 128, 255)] + [b"\xff\xff\xff\x7f"]
    contents = [mutated(rng, rng.choice(files), pieces) for _ in range(800)]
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
        read.append(is_read(tmp_path / "h", text.encode(), {}))
    assert not all(read)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_archives(tmp_path, seed):
    """A member is mutated before it is packed, or its checksum would stop the reader early."""
    rng, read, book, arrays = random.Random(seed), [], io.BytesIO(), io.BytesIO()
    pd.DataFrame([[0.5, 3], [1, 2]], columns=["a", "b"]).to_excel(book)
    np.savez(arrays, H=np.eye(3), runs=np.ones(2, dtype=[("G", float, (2, 2)), ("n", int)]))
    pieces = [b"9", b"99999", b"-1", b"ZZ", b"<f>1</f>", b"(", b"'", b"O", b"\0", b"e"]
    for _ in range(200):
        source, packed = rng.choice([book, arrays]), io.BytesIO()
        with (
            zipfile.ZipFile(source) as old,
            zipfile.ZipFile(packed, "w") as new,
        ):
            chosen = rng.choice(old.namelist())
            for name in old.namelist():
                member = old.read(name)
                new.writestr(name, mutated(rng, member, pieces) if name == chosen else member)
        content = packed.getvalue()
        content = mutated(rng, content, pieces) if rng.random() < 0.2 else content
        read.append(is_read(tmp_path / "h", content, rng.choice(KEYWORDS)))
    assert 0 < sum(read) < len(read)


@pytest.mark.parametrize("seed", range(ROUNDS))
def test_mutated_hdf5(tmp_path, seed):
    rng, read = random.Random(seed), []
    files = [path.read_bytes() for path in sorted([*SAMPLES.glob("*.h5"), *SAMPLES.glob("*3.mat")])]
    for _ in range(200):
        content = bytearray(rng.choice(files))
        content[rng.choice(np.flatnonzero(content))] = rng.choice([0, 1, 9, 255])
        read.append(is_read(tmp_path / "h", content, rng.choice(KEYWORDS)))
    assert 0 < sum(read) < len(read)
