"""Many scans as arrays: a row for each instant, and a column for each channel."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, groupby, repeat, starmap
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from daq.scan import Quality, Scan

Numbers = NDArray[np.float64]
Codes = NDArray[np.uint8]

# In an array, a quality is its place in this list.
QUALITIES = list(Quality)
CODES = {quality: code for code, quality in enumerate(QUALITIES)}
GOOD = CODES[Quality.GOOD]
_SCANS_A_PIECE = 2000


class Columns(NamedTuple):
    """One device's readings in a block. What is None in a scan is NaN here."""

    device: str
    channels: tuple[str, ...]
    raw: Numbers
    values: Numbers
    qualities: Codes

    @classmethod
    def of(cls, scans: Sequence[Scan]) -> Self:
        """Lays out scans that all have the same channels."""
        first = scans[0]
        qualities = np.full((len(scans), len(first.channels)), GOOD, np.uint8)
        all_good = (Quality.GOOD,) * len(first.channels)
        for row, scan in enumerate(scans):
            if scan.qualities != all_good:
                qualities[row] = [CODES[quality] for quality in scan.qualities]
        raw = numbers([scan.raw for scan in scans])
        is_unconverted = all(scan.values is scan.raw for scan in scans)
        values = raw.copy() if is_unconverted else numbers([scan.values for scan in scans])
        return cls(first.device, first.channels, raw, values, qualities)

    def part(self, rows: slice) -> "Columns":
        """Some of the rows."""
        device, channels, raw, values, qualities = self
        return Columns(device, channels, raw[rows], values[rows], qualities[rows])

    def scans(self, times: Iterable[float]) -> Iterator[Scan]:
        """Each row as a scan."""
        qualities = [(Quality.GOOD,) * len(self.channels)] * len(self.raw)
        for row in np.flatnonzero((self.qualities != GOOD).any(axis=1)).tolist():
            qualities[row] = tuple(QUALITIES[code] for code in self.qualities[row].tolist())
        raw = list(_tuples(self.raw))
        values = raw if self.values.tobytes() == self.raw.tobytes() else _tuples(self.values)
        parts = repeat(self.channels), raw, values, qualities
        return map(Scan, repeat(self.device), times, *parts)


@dataclass(frozen=True, slots=True)
class Block:
    """Instants in strict order of time, at each of which the same devices read the same channels.

    >>> scans = [Scan("box", t, ("air",), (t,), (None,), (Quality.OPEN,)) for t in (1.0, 2.0)]
    >>> list(Block.of([[scan] for scan in scans])) == scans
    True
    """

    time: Numbers
    devices: tuple[Columns, ...]

    @classmethod
    def of(cls, instants: Sequence[Sequence[Scan]]) -> Self:
        """Lays out instants that are all alike. The scans' sources and numbers are not kept."""
        time = np.array([instant[0].time for instant in instants], float)
        return cls(time, tuple(map(Columns.of, zip(*instants, strict=True))))

    def __len__(self) -> int:
        """The number of scans."""
        return len(self.time) * len(self.devices)

    def __iter__(self) -> Iterator[Scan]:
        return chain.from_iterable(self.instants())

    def part(self, rows: slice) -> "Block":
        """Some of the instants."""
        return Block(self.time[rows], tuple(columns.part(rows) for columns in self.devices))

    def instants(self) -> Iterator[tuple[Scan, ...]]:
        """The scans of each instant."""
        times = self.time.tolist()
        return zip(*(columns.scans(times) for columns in self.devices), strict=True)


# Scans in order of time. No instant is split between two pieces.
Piece = Block | list[Scan]


class Pieces(ABC):
    """Scans in order of time, which can also be had in pieces, many of them blocks."""

    @abstractmethod
    def pieces(self) -> Iterator[Piece]:
        """The scans, with no object made for each of those that are in a block."""

    def __iter__(self) -> Iterator[Scan]:
        return chain.from_iterable(self.pieces())


def pieces_of(scans: Iterable[Scan]) -> Iterator[Piece]:
    """The pieces that the scans come in, or else batches of them."""
    return scans.pieces() if isinstance(scans, Pieces) else batches(scans, _SCANS_A_PIECE)


def batches(scans: Iterable[Scan], size: int) -> Iterator[list[Scan]]:
    """Cuts the scans into batches of about `size`.

    It cuts only before a scan that is later than all before it, so that no instant is split.
    """
    batch: list[Scan] = []
    newest = -np.inf
    for scan in scans:
        if len(batch) >= size and scan.time > newest:
            yield batch
            batch = []
        batch.append(scan)
        newest = max(newest, scan.time)
    if batch:
        yield batch


def instants_of(scans: Iterable[Scan]) -> Iterator[list[Scan]]:
    """Groups the neighbouring scans that have the same time."""
    return (list(instant) for _, instant in groupby(scans, key=attrgetter("time")))


def numbers(rows: Sequence[Sequence[float | None]]) -> Numbers:
    """Rows of equal length as a table. None becomes NaN."""
    if (table := plain_table(rows)) is not None:
        return table
    shape = len(rows), len(rows[0])
    return np.fromiter(chain.from_iterable(rows), float, shape[0] * shape[1]).reshape(shape)


def plain_table(rows: Sequence[Sequence[object]]) -> Numbers | None:
    """Rows of equal length as a table, if every cell is a number. NumPy takes thrice as long."""
    width = len(rows[0])
    try:
        packed = bytearray().join(starmap(struct.Struct(f"{width}d").pack, rows))
    except struct.error:
        return None
    return np.frombuffer(packed).reshape(len(rows), width)


def _tuples(table: Numbers) -> Iterator[tuple[float | None, ...]]:
    if table.size and not np.isnan(table).any():
        return struct.iter_unpack(f"{table.shape[1]}d", table.astype(float, copy=False).tobytes())
    rows = table.tolist()
    for row, column in np.argwhere(np.isnan(table)).tolist():
        rows[row][column] = None
    return map(tuple, rows)
