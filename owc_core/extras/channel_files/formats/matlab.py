"""MATLAB's .mat files up to -v7. Those of -v7.3 are HDF5.

scipy.io.loadmat unpacks a variable whole and can crash on a damaged one, and whosmat fails on
objects. So this module walks the headers itself and unpacks only the chosen array.

Since -v6 a file is a header followed by elements. Each element has a tag, which gives its type and
length. A variable is an array element, perhaps compressed, which holds further elements: flags,
shape, name, and then either numbers or the arrays that are its cells or fields.
"""

import io
import itertools
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from owc_core.extras.channel_files.options import MOST_BYTES, Labelled, Options, check_size
from owc_core.extras.channel_files.variables import (
    MOST_DIMENSIONS,
    MOST_MEMBERS,
    Variable,
    member_name,
    non_numeric,
    numeric,
    read_chosen,
    unreadable,
)

# The format's own codes, for the types of elements and for the classes and flags of arrays.
_NUMBER_TYPES = dict(zip([1, 2, 3, 4, 5, 6, 7, 9, 12, 13], "bBhHiIfdqQ", strict=True))
_COMPRESSED = 15
_CELL, _STRUCT, _OLD_OBJECT, _CHAR, _SPARSE, _OBJECT = 1, 2, 3, 4, 5, 17
_NUMERIC_CLASSES = range(_SPARSE, 16)
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_HEADER_BYTES, _TAG_BYTES, _V4_HEADER_BYTES = 128, 8, 20
# Unpacking in pieces, each to at most 4 MB, keeps a large neighbour of the channel out of memory.
_PIECE_BYTES = 4096
# -v4 has no signature. A variable starts with five 4-byte numbers, in either byte order: a type
# code (below 53, or from 1000), rows, columns, a complex flag (0 or 1) and the length of its name.
V4_START = r"[\0-\x34]\0{3}.{8}[\0\x01]\0{3}[^\0]\0{3}|\0\0[\x03\x04].{9}\0{3}[\0\x01]\0{3}[^\0]"


def _pieces(file: BinaryIO, start: int, stop: int, is_compressed: bool) -> Iterator[bytes]:
    """The bytes of a variable, unpacked piece by piece."""
    inflater = zlib.decompressobj()
    for place in range(start + _TAG_BYTES * is_compressed, stop, _PIECE_BYTES):
        file.seek(place)
        if not (piece := file.read(min(_PIECE_BYTES, stop - place))):
            break
        yield inflater.decompress(piece) if is_compressed else piece
    if is_compressed and not inflater.eof:
        raise EOFError("a variable lacks its checksum")


class _Elements:
    """Reads the elements of one variable, forwards only, from the pieces that `unpack` gives.

    To skip bytes, raise `position`. They are unpacked only if something behind them is read.
    """

    def __init__(self, unpack: Callable[[], Iterator[bytes]], byte_order: str) -> None:
        self.unpack = unpack
        self.pieces = unpack()
        self.byte_order = byte_order
        self.position = self.buffer_start = 0
        self.buffer = bytearray()

    def _take(self, count: int) -> bytes:
        if count > MOST_BYTES:
            raise OSError(f"an element claims {count:,} bytes")
        for piece in itertools.chain([b""], self.pieces):
            self.buffer += piece
            passed = min(self.position - self.buffer_start, len(self.buffer))
            del self.buffer[:passed]
            self.buffer_start += passed
            if len(self.buffer) >= count:
                self.position += count
                return bytes(self.buffer[:count])
        raise EOFError("a variable is cut short")

    def word(self) -> int:
        """Half of a tag."""
        return int.from_bytes(self._take(4), "little" if self.byte_order == "<" else "big")

    def _element(self) -> tuple[int, bytes]:
        short_length, element_type = divmod(self.word(), 1 << 16)
        if short_length:  # Up to 4 bytes are stored in the tag itself.
            return element_type, self._take(4)[:short_length]
        content = self._take(self.word())
        self.position += -len(content) % _TAG_BYTES  # Padding.
        return element_type, content

    def text(self) -> str:
        return self._element()[1].decode("latin-1")

    def numbers(self) -> Any:
        element_type, content = self._element()
        return np.frombuffer(content, self.byte_order + _NUMBER_TYPES[element_type])


def _load(source: _Elements, position: int, shape: tuple[int, ...], flags: int) -> Labelled:
    """The array whose numbers start at `position`. MATLAB stores it column by column."""
    elements = _Elements(source.unpack, source.byte_order)
    elements.position = position
    if flags & 0xFF == _SPARSE:
        rows = elements.numbers()
        column_starts = elements.numbers()
        count = int(column_starts[-1])
        columns = np.searchsorted(column_starts, np.arange(len(rows[:count])), side="right") - 1
        gains = np.zeros(shape)
        gains[rows[:count], columns] = 1 if flags & _LOGICAL_FLAG else elements.numbers()[:count]
    else:
        gains = elements.numbers()
    for _ in elements.pieces:  # zlib tests its checksum at the end.
        pass
    return Labelled(gains.reshape(shape, order="F"))


def _array(elements: _Elements, name: str = "") -> Iterator[Variable]:
    """The array that comes next, or each of its members. At the top level it names itself."""
    elements.word()  # The type, which is that of an array.
    if not (length := elements.word()):  # An empty member has not even flags.
        yield numeric(name, (0,))
        return
    end = elements.position + length
    flags = int(elements.numbers()[0])
    array_class = flags & 0xFF
    shape = () if array_class == _OBJECT else tuple(elements.numbers()[:MOST_DIMENSIONS].tolist())
    stored_name = elements.text()
    if not (name := name or stored_name):  # MATLAB keeps the contents of objects in such an array.
        return
    if array_class in _NUMERIC_CLASSES:
        load = partial(_load, elements, elements.position, shape, flags)
        yield numeric(name, shape, None if flags & _COMPLEX_FLAG else load)
    elif array_class in (_CELL, _STRUCT):
        yield from _members(elements, name, math.prod(shape), array_class)
    elif array_class == _OLD_OBJECT:  # A struct with the name of a class.
        class_name = elements.text()
        yield from map(Variable.in_object, _members(elements, name, math.prod(shape), _STRUCT))
        yield non_numeric(name, class_name)
    elif array_class == _OBJECT:
        elements.text()  # The kind of object system comes before the class.
        yield non_numeric(name, elements.text())
    else:
        yield non_numeric(name, "char" if array_class == _CHAR else "function_handle")
    elements.position = max(end, elements.position)


def _members(elements: _Elements, name: str, count: int, array_class: int) -> Iterator[Variable]:
    """The members of a cell or struct in their stored order, down the columns."""
    fields = [""]
    if array_class == _STRUCT:
        width = int(elements.numbers()[0])
        padded = elements.text()
        fields = [padded[n : n + width].split("\0")[0] for n in range(0, len(padded), width or 1)]
    for index in range(count if fields else 0):
        for field in fields:
            yield from _array(elements, member_name(name, field, index, count))


def _variables(file: BinaryIO, wanted: str | None) -> Iterator[Variable]:
    file.seek(_HEADER_BYTES - 2)
    byte_order = "<" if file.read(2) == b"IM" else ">"
    start = _HEADER_BYTES
    while file.seek(start) and (tag := file.read(_TAG_BYTES)):
        element_type, length = struct.unpack(byte_order + "II", tag)
        stop = start + _TAG_BYTES + length
        unpack = partial(_pieces, file, start, stop, element_type == _COMPRESSED)
        elements = _Elements(unpack, byte_order)
        for count, member in enumerate(_array(elements)):
            outermost = re.split(r"[.(]", member.name)[0]
            if count == MOST_MEMBERS and not (wanted or "").startswith(outermost):
                yield unreadable(outermost, "too large to search; save the matrix alone")
                break
            yield member
        start = stop


def read_mat(file: BinaryIO, options: Options) -> Labelled:
    """The chosen matrix of a -v6 or -v7 file."""
    return read_chosen(_variables(file, options.variable), options.variable)


def _load_v4(file: BinaryIO, name: str) -> Labelled:
    from scipy.io import loadmat

    array = loadmat(file, variable_names=[name])[name]
    check_size(math.prod(array.shape))  # A sparse matrix states its shape among its values.
    return Labelled(array.toarray() if hasattr(array, "toarray") else array)


def _v4_variables(file: BinaryIO) -> Iterator[Variable]:
    """The type code's last two decimal digits are the type of the numbers, and 1 for text."""
    while header := file.read(_V4_HEADER_BYTES):
        if not re.match(V4_START, header.decode("latin-1"), re.DOTALL):
            raise OSError("a variable has no header")
        byte_order = ">" if header[2] else "<"
        code, rows, columns, is_complex, name_length = struct.unpack(byte_order + "5I", header)
        name = file.read(name_length).strip(b"\0").decode("latin-1")
        number_bytes = (8, 4, 4, 2, 2, 1)[code % 100 // 10] * (1 + is_complex)
        file.seek(rows * columns * number_bytes, io.SEEK_CUR)
        numbers = numeric(name, (rows, columns), partial(_load_v4, file, name))
        yield non_numeric(name, "char") if code % 10 == 1 else numbers


def read_mat_v4(file: BinaryIO, options: Options) -> Labelled:
    """The chosen matrix of a -v4 file."""
    return read_chosen(_v4_variables(file), options.variable)
