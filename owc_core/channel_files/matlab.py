"""MATLAB's .mat files up to -v7. Those of -v7.3 are HDF5.

scipy.io.loadmat unpacks a variable whole, with all its fields, and whosmat fails on objects. So
this module walks the headers itself and unpacks only the chosen array.

Since -v6 a file is a header followed by elements. Each element has a tag, which gives its type and
length. A variable is an array element, perhaps compressed, which holds further elements: flags,
shape, name, and then either numbers or the arrays that are its cells or fields.
"""

import io
import itertools
import math
import operator
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from owc_core.channel_files.options import MOST_BYTES, Labelled, Options, check_size, library_errors
from owc_core.channel_files.variables import (
    DEEPEST_NESTING,
    Variable,
    complex_variable,
    element_name,
    empty_variable,
    field_name,
    matlab_object,
    numeric_array,
    read_chosen,
    refused,
    text_variable,
)

# The format's own codes, for the types of elements and for the classes and flags of arrays.
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_ARRAY, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OLD_OBJECT, _CHAR, _SPARSE, _FUNCTION, _OBJECT = 1, 2, 3, 4, 5, 16, 17
_NUMERIC_CLASSES = range(6, 16)
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_HEADER_BYTES, _TAG_BYTES, _V4_HEADER_BYTES = 128, 8, 20
_V4_BYTES_PER_NUMBER = (8, 4, 4, 2, 2, 1)
_V4_TEXT = 1

# Of a struct or cell that was not asked for, this many members are listed: 0.2 s of work.
_MOST_MEMBERS = 10_000
# Any size works. Unpacking in pieces keeps a large neighbour of the channel out of memory.
_PIECE_BYTES = 1 << 14


def _unpacked(file: BinaryIO, start: int, length: int, compressed: bool) -> Iterator[bytes]:
    """The bytes of one variable, piece by piece."""
    inflater = zlib.decompressobj()
    for offset in range(0, length, _PIECE_BYTES):
        file.seek(start + offset)
        piece = file.read(min(_PIECE_BYTES, length - offset))
        if not piece:
            return
        if not compressed:
            yield piece
        while compressed and not inflater.eof:
            yield (unpacked := inflater.decompress(piece, _PIECE_BYTES))
            if not (piece := inflater.unconsumed_tail) and not unpacked:
                break


class _Elements:
    """Reads the elements of the variable at `start`, forwards only.

    To skip bytes, raise `position`. They are unpacked only if something behind them is read.
    """

    def __init__(self, file: BinaryIO, start: int, byte_order: str) -> None:
        self.file, self.start, self.byte_order = file, start, byte_order
        file.seek(start)
        element_type, length = struct.unpack(byte_order + "II", file.read(_TAG_BYTES))
        self.next_variable = start + _TAG_BYTES + length
        if element_type == _COMPRESSED:
            self.pieces = _unpacked(file, start + _TAG_BYTES, length, compressed=True)
        else:
            self.pieces = _unpacked(file, start, _TAG_BYTES + length, compressed=False)
        self.position, self._piece, self._piece_start = 0, b"", 0

    def _take(self, count: int) -> bytes:
        if count > MOST_BYTES:
            raise OSError(f"an element claims {count:,} bytes")
        parts, end = [], self.position + count
        while True:
            offset = max(self.position - self._piece_start, 0)
            parts.append(self._piece[offset : end - self._piece_start])
            if end <= self._piece_start + len(self._piece):
                self.position = end
                return b"".join(parts)
            self._piece_start += len(self._piece)
            if (piece := next(self.pieces, None)) is None:
                raise EOFError("a variable is cut short")
            self._piece = piece
            parts = parts if self._piece_start > self.position else []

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
        with library_errors():
            return np.frombuffer(content, self.byte_order + _NUMBER_TYPES[element_type])

    def whole_numbers(self) -> tuple[int, ...]:
        return tuple(map(operator.index, self.numbers()))


@library_errors()
def _load(source: _Elements, position: int, shape: tuple[int, ...], flags: int) -> Labelled:
    """The array whose numbers start at `position`. MATLAB stores it column by column."""
    elements = _Elements(source.file, source.start, source.byte_order)
    elements.position = position
    if flags & 0xFF == _SPARSE:
        rows, column_starts = elements.numbers(), elements.numbers()
        count = int(column_starts[-1])
        columns = np.searchsorted(column_starts, np.arange(len(rows[:count])), side="right") - 1
        gains = np.zeros(shape)
        gains[rows[:count], columns] = 1 if flags & _LOGICAL_FLAG else elements.numbers()[:count]
    else:
        gains = elements.numbers()
        if gains.size != math.prod(shape):
            raise OSError(f"an array of shape {shape} has {gains.size} numbers")
    for _ in elements.pieces:  # zlib tests its checksum at the end.
        pass
    return Labelled(gains.reshape(shape, order="F"))


def _array(elements: _Elements, name: str, depth: int) -> Iterator[Variable]:
    """The array that comes next, or each of its members. `name` is "" at the top level."""
    flags = elements.whole_numbers()[0]
    array_class = flags & 0xFF
    shape = () if array_class == _OBJECT else elements.whole_numbers()
    if min(shape, default=0) < 0 or len(shape) > DEEPEST_NESTING:
        raise OSError("an array has an impossible shape")
    stored_name = elements.text()
    name = name or stored_name
    if not name:  # MATLAB keeps the contents of all objects in one nameless array of bytes.
        return
    if array_class in _NUMERIC_CLASSES or array_class == _SPARSE:
        load = partial(_load, elements, elements.position, shape, flags)
        is_complex = flags & _COMPLEX_FLAG
        yield complex_variable(name, shape) if is_complex else numeric_array(name, shape, load)
    elif array_class in (_CELL, _STRUCT) and depth < DEEPEST_NESTING:
        for member in _member_names(elements, name, math.prod(shape), array_class):
            length = elements.array_length()
            end = elements.position + length
            if length:
                yield from _array(elements, member, depth + 1)
            else:
                yield empty_variable(member)
            if elements.position > end + _TAG_BYTES:
                raise OSError(f"{member!r} is longer than it claims")
            elements.position = max(end, elements.position)
    elif array_class == _OBJECT:
        elements.text()  # The kind of object system comes before the class.
        yield matlab_object(name, elements.text())
    elif array_class == _OLD_OBJECT:
        yield matlab_object(name, elements.text())
    else:
        classes = {_CELL: "cell", _STRUCT: "struct", _CHAR: "char", _FUNCTION: "function_handle"}
        yield matlab_object(name, classes.get(array_class, "unknown"))


def _member_names(elements: _Elements, name: str, count: int, array_class: int) -> Iterator[str]:
    """The names of a cell's or struct's members in their stored order, down the columns."""
    fields = []
    if array_class == _STRUCT:
        width, padded = elements.whole_numbers()[0], elements.text()
        fields = [padded[n : n + width].split("\0")[0] for n in range(0, len(padded), width or 1)]
        if not fields:
            return
    for index in range(count):
        element = element_name(name, index, count)
        yield from [field_name(element, field) for field in fields] or [element]


def _variables(file: BinaryIO, wanted: str | None) -> Iterator[Variable]:
    file.seek(_HEADER_BYTES - 2)
    byte_order = "<" if file.read(2) == b"IM" else ">"
    start, end = _HEADER_BYTES, file.seek(0, io.SEEK_END)
    while start < end:
        elements = _Elements(file, start, byte_order)
        members = _array(elements, "", depth=0) if elements.array_length() else iter(())
        yield from itertools.islice(members, _MOST_MEMBERS)
        if following := next(members, None):
            if wanted and _outermost(wanted) == _outermost(following.name):
                yield following
                yield from members
            else:
                what = f"a struct or cell of over {_MOST_MEMBERS:,} members"
                yield refused(_outermost(following.name), what, "save the one matrix by itself")
        start = elements.next_variable


def _outermost(name: str) -> str:
    return name.partition(".")[0].partition("(")[0]


def read_mat(file: BinaryIO, options: Options) -> Labelled:
    """A file of -v6 or -v7."""
    return read_chosen(_variables(file, options.variable), options.variable)


def v4_header(header: bytes) -> tuple[int, ...] | None:
    """A -v4 variable's type code, rows, columns, complex flag and name length, if it is one.

    The format has no signature. The type code's decimal digits are the byte order, 0, the type of
    the numbers, and whether the array is full (0), text (1) or sparse (2).
    """
    for order_digit, byte_order in enumerate("<>" if len(header) >= _V4_HEADER_BYTES else ""):
        fields = struct.unpack_from(byte_order + "5I", header)
        order, code = divmod(fields[0], 1000)
        known = code // 10 < len(_V4_BYTES_PER_NUMBER) and code % 10 <= 2
        if order == order_digit and known and fields[3] <= 1 and 0 < fields[4] < 256:
            return fields
    return None


def _load_v4(file: BinaryIO, start: int, length: int) -> Labelled:
    from scipy.io import loadmat

    file.seek(start)
    if len(content := file.read(length)) < length:
        raise EOFError("a variable is cut short")
    with library_errors(), np.errstate(invalid="raise"):
        array = list(loadmat(io.BytesIO(content)).values())[-1]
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
        number_bytes = _V4_BYTES_PER_NUMBER[code % 100 // 10] * (1 + is_complex)
        length = _V4_HEADER_BYTES + name_length + rows * columns * number_bytes
        if code % 10 == _V4_TEXT:
            yield text_variable(name)
        elif is_complex:
            yield complex_variable(name, (rows, columns))
        else:
            yield numeric_array(name, (rows, columns), partial(_load_v4, file, start, length))
        start += length


def read_mat_v4(file: BinaryIO, options: Options) -> Labelled:
    """A file of -v4: a row of matrices, each behind a short header."""
    return read_chosen(_v4_variables(file), options.variable)
