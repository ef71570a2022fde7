"""Lossless compression of columns of doubles.

A column becomes whole numbers: its decimal digits where that is exact, and otherwise its bit
patterns. If few of them differ, they are listed once and the column holds places in the list. Each
run of numbers is kept as differences, byte plane by byte plane, and zlib packs and sums the whole.
"""

import struct
import zlib
from collections.abc import Container, Iterator

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]
_Whole = NDArray[np.int64]

_SHAPE, _COLUMN = struct.Struct("<II"), struct.Struct("<bI")
_MOST_DIGITS, _AS_BITS = 9, -1


def encode(columns: Table) -> bytes:
    """Compresses a table. The array `columns` has one row for each column of the table."""
    parts = [_SHAPE.pack(*columns.shape)]
    for column in np.ascontiguousarray(columns):
        digits, whole = _as_whole(column)
        if digits == _AS_BITS:
            listed, places = np.unique(whole, return_inverse=True)
            if 2 * len(listed) <= len(whole):
                parts += [_COLUMN.pack(digits, len(listed)), _planes(listed), _planes(places)]
                continue
        parts += [_COLUMN.pack(digits, 0), _planes(whole)]
    return zlib.compress(b"".join(parts))


def decode(packed: bytes, wanted: Container[int] | None = None) -> Table:
    """Unpacks all columns, or the `wanted` ones. Raises `zlib.error` if a byte has changed."""
    return np.array(list(_columns(zlib.decompress(packed), wanted)))


def _columns(data: bytes, wanted: Container[int] | None) -> Iterator[Table]:
    count, length = _SHAPE.unpack_from(data)
    offset = _SHAPE.size
    for column in range(count):
        digits, listed = _COLUMN.unpack_from(data, offset)
        offset += _COLUMN.size
        if wanted is None or column in wanted:
            whole = _from_planes(data, offset + 8 * listed, length)
            if listed:
                whole = _from_planes(data, offset, listed)[whole]
            yield whole.view(np.float64) if digits == _AS_BITS else whole / 10**digits
        offset += 8 * (listed + length)


def _as_whole(column: Table) -> tuple[int, _Whole]:
    bits, largest = column.view(np.int64), np.abs(column).max()
    some = column[:: 1 + len(column) // 8].tolist()
    for digits in range(_MOST_DIGITS + 1):
        if not largest < 2**53 / 10**digits:  # also for NaN
            break
        if any(round(number * 10**digits) / 10**digits != number for number in some):
            continue
        whole = np.rint(column * 10**digits).astype(np.int64)
        if np.array_equal((whole / 10**digits).view(np.int64), bits):
            return digits, whole
    return _AS_BITS, bits


def _planes(whole: _Whole) -> bytes:
    steps = np.diff(whole, prepend=0).astype(np.int64)
    signless = (steps << 1) ^ (steps >> 63)
    return signless.astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes()


def _from_planes(data: bytes, offset: int, length: int) -> _Whole:
    planes = np.frombuffer(data, np.uint8, 8 * length, offset).reshape(8, length)
    signless = planes.T.copy().view("<u8").ravel()
    steps = (signless >> 1).astype(np.int64) ^ -(signless & 1).astype(np.int64)
    return np.cumsum(steps)
