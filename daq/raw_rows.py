"""Rows of a recording before their conversion, as arrays: a row for each time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from daq.block import CODES, GOOD, QUALITIES, Codes, Numbers, plain_table
from daq.scan import Flagged, Raw, Reading

T = TypeVar("T")

# A reading that has been converted already is kept as it is. None is an empty cell.
Cell = Raw | Reading | None
NO_CELL = 255
MOST_ROWS, _MOST_CELLS = 4000, 100_000


class RawRows(NamedTuple):
    """Some rows of one file. `flags` has the code of a flagged cell's quality, or `NO_CELL`.

    Rows with readings that have been converted already are kept `whole` instead.
    """

    time: Numbers
    raw: Numbers
    flags: Codes
    whole: Sequence[Sequence[Cell]] | None = None

    @classmethod
    def of(cls, times: Sequence[float], rows: Sequence[Sequence[Cell]]) -> Self:
        """Lays out rows that are equally long."""
        time = np.array(times, float)
        if (raw := plain_table(rows)) is not None:
            return cls(time, raw, np.full(raw.shape, GOOD, np.uint8))
        cells = list(chain.from_iterable(rows))
        flags = np.full(len(cells), GOOD, np.uint8)
        if Reading in map(type, cells):
            return cls(time, np.empty(0), flags[:0], rows)
        for place, cell in enumerate(cells):
            if cell is None or isinstance(cell, Flagged):
                cells[place], flags[place] = number_and_flag(cell)
        shape = len(rows), len(rows[0])
        return cls(time, np.fromiter(cells, float, len(cells)).reshape(shape), flags.reshape(shape))

    def select(self, chosen: NDArray[np.bool_]) -> "RawRows":
        """The rows that `chosen` marks."""
        if self.whole is None:
            return RawRows(self.time[chosen], self.raw[chosen], self.flags[chosen])
        rows = [row for row, is_chosen in zip(self.whole, chosen, strict=True) if is_chosen]
        return self._replace(time=self.time[chosen], whole=rows)

    def filled(self) -> NDArray[np.bool_]:
        """By row and column, whether the cell holds anything."""
        if self.whole is None:
            return np.asarray(self.flags != NO_CELL)
        return np.array([[cell is not None for cell in row] for row in self.whole])

    def rows(self) -> Sequence[Sequence[Cell]]:
        """The cells, row by row."""
        return self.raws() if self.whole is None else self.whole

    def raws(self) -> list[list[Raw | None]]:
        """As `rows`, for rows that are not kept `whole`."""
        rows: list[list[Raw | None]] = self.raw.tolist()
        for row, column in np.argwhere(self.flags != GOOD).tolist():
            code, raw = self.flags.item(row, column), self.raw.item(row, column)
            number = None if math.isnan(raw) else raw
            rows[row][column] = None if code == NO_CELL else Flagged(QUALITIES[code], number)
        return rows


def number_and_flag(raw: Raw | None) -> tuple[float, int]:
    """A cell as the arrays of `RawRows` hold it."""
    if isinstance(raw, Flagged):
        return math.nan if raw.raw is None else raw.raw, CODES[raw.quality]
    return (math.nan, NO_CELL) if raw is None else (raw, GOOD)


def in_lots(rows: Iterable[T], width: int) -> Iterator[list[T]]:
    """As many rows of `width` cells at a time as one `RawRows` should hold."""
    rows, size = iter(rows), _most_rows(width)
    while lot := list(islice(rows, size)):
        yield lot


def laid_out(rows: Iterable[tuple[float, Sequence[Cell]]], width: int) -> Iterator[RawRows]:
    """Rows of a time and `width` cells, as arrays."""
    return (RawRows.of(*zip(*lot, strict=True)) for lot in in_lots(rows, width))


def gathered(parts: Iterable[RawRows]) -> Iterator[RawRows]:
    """Joins short parts, none of which is kept `whole`, into as many rows as one should hold."""
    held: list[RawRows] = []
    for part in parts:
        if held and sum(len(p.time) for p in (*held, part)) > _most_rows(part.raw.shape[1]):
            yield _joined(held)
            held = []
        held.append(part)
    yield from [_joined(held)] if held else ()


def _joined(parts: Sequence[RawRows]) -> RawRows:
    time, raw, flags, _ = zip(*parts, strict=True)
    return RawRows(np.concatenate(time), np.concatenate(raw), np.concatenate(flags))


def _most_rows(width: int) -> int:
    return min(MOST_ROWS, 1 + _MOST_CELLS // max(width, 1))
