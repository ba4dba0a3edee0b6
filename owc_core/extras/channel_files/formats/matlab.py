"""MATLAB's .mat files up to -v7. Those of -v7.3 are HDF5.

scipy.io.loadmat unpacks a variable whole and can crash on a damaged one, and whosmat fails on
objects. So this module walks the headers itself and unpacks only the chosen array.

Since -v6 a file is a header followed by elements. Each element has a tag, which gives its type and
length. A variable is an array element, perhaps compressed, which holds further elements: flags,
shape, name, and then either numbers or the arrays that are its cells or fields.
"""

import io
import math
import operator
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from owc_core.extras.channel_files.options import MOST_BYTES, Labelled, Options, check_size
from owc_core.extras.channel_files.variables import (
    MOST_MEMBERS,
    Variable,
    member_name,
    read_chosen,
)

# The format's own codes, for the types of elements and for the classes and flags of arrays.
_NUMBER_TYPES = dict(zip([1, 2, 3, 4, 5, 6, 7, 9, 12, 13], "bBhHiIfdqQ", strict=True))
_ARRAY, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OLD_OBJECT, _CHAR, _SPARSE, _FUNCTION, _OBJECT = 1, 2, 3, 4, 5, 16, 17
_NUMERIC_CLASSES = range(6, 16)
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_HEADER_BYTES, _TAG_BYTES, _V4_HEADER_BYTES = 128, 8, 20
# Unpacking in pieces, each to at most 4 MB, keeps a large neighbour of the channel out of memory.
_PIECE_BYTES = 4096


def _pieces(file: BinaryIO, start: int, stop: int, is_compressed: bool) -> Iterator[bytes]:
    """The bytes of a variable, unpacked piece by piece."""
    inflater = zlib.decompressobj()
    for place in range(start + _TAG_BYTES * is_compressed, stop, _PIECE_BYTES):
        file.seek(place)
        if not (piece := file.read(min(_PIECE_BYTES, stop - place))):
            raise EOFError("a variable is cut short")
        yield inflater.decompress(piece) if is_compressed else piece


class _Elements:
    """Reads the elements of one variable, forwards only, from the pieces that `unpack` gives.

    To skip bytes, raise `position`. They are unpacked only if something behind them is read.
    """

    def __init__(self, unpack: Callable[[], Iterator[bytes]], byte_order: str) -> None:
        self.unpack, self.pieces, self.byte_order = unpack, unpack(), byte_order
        self.position = self.buffer_start = 0
        self.buffer = bytearray()

    def _take(self, count: int) -> bytes:
        if count > MOST_BYTES:
            raise OSError(f"an element claims {count:,} bytes")
        while True:
            passed = min(self.position - self.buffer_start, len(self.buffer))
            del self.buffer[:passed]
            self.buffer_start += passed
            if len(self.buffer) >= count:
                self.position += count
                return bytes(self.buffer[:count])
            if (piece := next(self.pieces, None)) is None:
                raise EOFError("a variable is cut short")
            self.buffer += piece

    def array_length(self) -> int:
        """The bytes of the array whose tag comes next."""
        element_type, length = struct.unpack(self.byte_order + "II", self._take(_TAG_BYTES))
        if element_type != _ARRAY:
            raise OSError(f"an element of type {element_type} stands where an array should")
        return int(length)

    def _element(self) -> tuple[int, bytes]:
        tag = self._take(_TAG_BYTES)
        element_type, length = struct.unpack(self.byte_order + "II", tag)
        if short_length := element_type >> 16:  # Up to 4 bytes are stored in the tag itself.
            return element_type & 0xFFFF, tag[4 : 4 + short_length]
        content = self._take(length)
        self.position += -length % _TAG_BYTES  # Padding.
        return element_type, content

    def text(self) -> str:
        return self._element()[1].decode("latin-1")

    def numbers(self) -> Any:
        element_type, content = self._element()
        return np.frombuffer(content, self.byte_order + _NUMBER_TYPES[element_type])

    def whole_numbers(self) -> tuple[int, ...]:
        return tuple(map(operator.index, self.numbers()))


def _load(source: _Elements, position: int, shape: tuple[int, ...], flags: int) -> Labelled:
    """The array whose numbers start at `position`. MATLAB stores it column by column."""
    elements = _Elements(source.unpack, source.byte_order)
    elements.position = position
    if flags & 0xFF == _SPARSE:
        rows, column_starts = elements.numbers(), elements.numbers()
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
    length = elements.array_length()
    end = elements.position + length
    flags = elements.whole_numbers()[0] if length else 0
    array_class = flags & 0xFF
    shape = elements.whole_numbers() if length and array_class != _OBJECT else (0,)
    if not 0 < len(shape) <= 32 or min(shape) < 0:
        raise OSError("an array has an impossible shape")
    stored_name = elements.text() if length else ""
    if not (name := name or stored_name):  # MATLAB keeps the contents of objects in such an array.
        return
    if array_class in _NUMERIC_CLASSES or array_class == _SPARSE or not length:
        load = partial(_load, elements, elements.position, shape, flags)
        yield Variable.numeric(name, shape, None if flags & _COMPLEX_FLAG else load)
    elif array_class in (_CELL, _STRUCT):
        yield from _members(elements, name, math.prod(shape), array_class)
    elif array_class == _OLD_OBJECT:  # A struct with the name of a class.
        class_name = elements.text()
        yield from map(Variable.in_object, _members(elements, name, math.prod(shape), _STRUCT))
        yield Variable.of_class(name, class_name)
    elif array_class == _OBJECT:
        elements.text()  # The kind of object system comes before the class.
        yield Variable.of_class(name, elements.text())
    else:
        classes = {_CHAR: "char", _FUNCTION: "function_handle"}
        yield Variable.of_class(name, classes.get(array_class, "unknown"))
    elements.position = max(end, elements.position)


def _members(elements: _Elements, name: str, count: int, array_class: int) -> Iterator[Variable]:
    """The members of a cell or struct in their stored order, down the columns."""
    fields = [""]
    if array_class == _STRUCT:
        width, padded = elements.whole_numbers()[0], elements.text()
        fields = [padded[n : n + width].split("\0")[0] for n in range(0, len(padded), width or 1)]
    for index in range(count if fields else 0):
        for field in fields:
            yield from _array(elements, member_name(name, field, index, count))


def _variables(file: BinaryIO, wanted: str | None) -> Iterator[Variable]:
    file.seek(_HEADER_BYTES - 2)
    byte_order = "<" if file.read(2) == b"IM" else ">"
    start, end = _HEADER_BYTES, file.seek(0, io.SEEK_END)
    while start < end:
        file.seek(start)
        element_type, length = struct.unpack(byte_order + "II", file.read(_TAG_BYTES))
        stop = start + _TAG_BYTES + length
        unpack = partial(_pieces, file, start, stop, element_type == _COMPRESSED)
        elements = _Elements(unpack, byte_order)
        for count, member in enumerate(_array(elements)):
            outermost = re.split(r"[.(]", member.name)[0]
            if count == MOST_MEMBERS and outermost != re.split(r"[.(]", wanted or "")[0]:
                yield Variable.refused(outermost, "too large to search", "save the matrix alone")
                break
            yield member
        start = stop


def v4_header(header: bytes) -> tuple[int, ...] | None:
    """A -v4 variable's type code, rows, columns, complex flag and name length, if it is one.

    The format has no signature. The type code's decimal digits are the byte order, 0, the type of
    the numbers, and whether the array is full (0), text (1) or sparse (2).
    """
    for order_digit, byte_order in enumerate("<>" if len(header) >= _V4_HEADER_BYTES else ""):
        fields = struct.unpack_from(byte_order + "5I", header)
        is_known = re.fullmatch(rf"{order_digit}0[0-5][0-2]", f"{fields[0]:04}")
        if is_known and fields[3] <= 1 and 0 < fields[4] < 256:
            return fields
    return None


def _load_v4(file: BinaryIO, start: int, length: int) -> Labelled:
    from scipy.io import loadmat

    file.seek(start)
    with np.errstate(invalid="raise"):
        array = list(loadmat(io.BytesIO(file.read(length))).values())[-1]
    check_size(math.prod(array.shape))  # A sparse matrix states its shape among its values.
    return Labelled(array.toarray() if hasattr(array, "toarray") else array)


def _v4_variables(file: BinaryIO) -> Iterator[Variable]:
    start, end = 0, file.seek(0, io.SEEK_END)
    while start < end:
        file.seek(start)
        if not (header := v4_header(file.read(_V4_HEADER_BYTES))):
            raise OSError(f"no variable starts at byte {start}")
        code, rows, columns, is_complex, name_length = header
        name = file.read(name_length).strip(b"\0").decode("latin-1")
        number_bytes = (8, 4, 4, 2, 2, 1)[code % 100 // 10] * (1 + is_complex)
        length = _V4_HEADER_BYTES + name_length + rows * columns * number_bytes
        numbers = Variable.numeric(name, (rows, columns), partial(_load_v4, file, start, length))
        yield Variable.of_class(name, "char") if code % 10 == 1 else numbers
        start += length


def read_mat(file: BinaryIO, options: Options) -> Labelled:
    """The chosen matrix."""
    is_v4 = v4_header(file.read(_V4_HEADER_BYTES))
    variables = _v4_variables(file) if is_v4 else _variables(file, options.variable)
    return read_chosen(variables, options.variable)
