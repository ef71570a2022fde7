"""Many scans of one set of channels as a chunk, and their rollups.

A chunk's columns are the numbers, the times, and then every channel's raw value, every channel's
value and every channel's quality.
"""

import math
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from daq.scan import Scan
from daq.store import spans
from daq.store.codec import Table, decode
from daq.store.schema import QUALITIES, ROLLUP, Rolled, Rollup
from daq.store.thinning import cuts_of, longest_step

_AT_A_TIME = 256


class Block(NamedTuple):
    """Some scans or rollups of one set of channels, which are unpacked only on request.

    `spans` thins them. It takes the places of the wanted channels, a step, and the longest time
    between scans that is not a gap. `samples` takes one channel's place. It gives the times, the
    values, and how many good readings each value is the mean of.
    """

    channels: tuple[str, ...]
    spans: Callable[[list[int], float, float], spans.Spans]
    samples: Callable[[int], tuple[Table, Table, Table]]


def table_of(rows: Sequence[tuple[int, float, bytes]]) -> Table:
    """Makes a chunk's table from each scan's number, time and packed readings."""
    seqs, times, packed = zip(*rows, strict=True)
    octets = np.frombuffer(b"".join(packed), np.uint8).reshape(len(rows), -1)
    count = octets.shape[1] // 17
    numbers = octets[:, : 16 * count].copy().view("<f8")
    return np.concatenate([[seqs], [times], numbers.T.copy(), octets[:, 16 * count :].T.copy()])


def scans_of(table: Table, device: str, channels: tuple[str, ...], source: str) -> Iterator[Scan]:
    """The scans in a chunk's table."""
    count = len(channels)
    for begin in range(0, table.shape[1], _AT_A_TIME):
        part = table[:, begin : begin + _AT_A_TIME].T
        numbers = part[:, : 2 + 2 * count].astype(object)
        numbers[np.isnan(part[:, : 2 + 2 * count])] = None
        codes = part[:, 2 + 2 * count :].astype(int).tolist()
        for (seq, time, *row), row_codes in zip(numbers.tolist(), codes, strict=True):
            raw, values = tuple(row[:count]), tuple(row[count:])
            qualities = tuple(map(QUALITIES.__getitem__, row_codes))
            yield Scan(device, time, channels, raw, values, qualities, source, int(seq))


def values_of(table: Table, start: float, end: float) -> tuple[Table, Table]:
    """The times, and the values by channel, of a table's scans with ``start < time <= end``."""
    inside = (table[1] > start) & (table[1] <= end)
    return table[1, inside], np.split(table[2:], 3)[1][:, inside]


def block_of(channels: tuple[str, ...], table: Table) -> Block:
    """A block for the scans in a table."""

    def thinned(places: list[int], step: float, gap: float) -> spans.Spans:
        return _thinned(table[_charted(len(channels), places)], step, gap, -math.inf, math.inf)

    return Block(channels, thinned, lambda place: _samples(table[_charted(len(channels), [place])]))


def block_in(channels: tuple[str, ...], chunk: bytes, start: float, end: float) -> Block:
    """A block for the scans of a packed chunk with ``start < time <= end``."""

    def thinned(places: list[int], step: float, gap: float) -> spans.Spans:
        return _thinned(decode(chunk, _charted(len(channels), places)), step, gap, start, end)

    def samples(place: int) -> tuple[Table, Table, Table]:
        return _samples(decode(chunk, _charted(len(channels), [place])))

    return Block(channels, thinned, samples)


def _samples(charted: Table) -> tuple[Table, Table, Table]:
    return charted[0], charted[1], np.ones(charted.shape[1])


def _charted(count: int, places: list[int]) -> list[int]:
    """The columns of the times, and of these channels' values and qualities."""
    return [1, *(2 + part * count + place for part in (1, 2) for place in places)]


def _thinned(charted: Table, step: float, gap: float, start: float, end: float) -> spans.Spans:
    inside = np.flatnonzero((charted[0] > start) & (charted[0] <= end))
    charted = charted.take(inside[charted[0, inside].argsort(kind="stable")], axis=1)
    times, (values, codes) = charted[0], np.split(charted[1:], 2)
    return spans.of_scans(times, values, codes, cuts_of(times, times, step, gap))


def roll_up(table: Table) -> bytes:
    """Makes the packed rollups of scans that are in order of time. A gap ends a rollup early.

    Each rollup is a row of doubles: its first and last time, then by channel the count of good
    readings, their mean, and each layer of `spans.Spans.cells`.
    """
    times, (_, values, codes) = table[1], np.split(table[2:], 3)
    longest = longest_step(float(np.median(np.diff(times)))) if len(times) > 1 else 0.0
    cuts = cuts_of(times, times, ROLLUP, longest)
    first, last, cells, _ = spans.of_scans(times, values, codes, cuts)
    good = np.add.reduceat(~np.isnan(values), cuts, axis=1, dtype=float)
    shares = np.nan_to_num(values) / np.maximum(good, 1).repeat(np.diff(cuts, append=len(times)), 1)
    rolled = np.vstack([first, last, good, np.add.reduceat(shares, cuts, axis=1), *cells])
    return zlib.compress(rolled.T.astype("<f8").tobytes())


def _rolled(packed: Sequence[bytes], count: int, start: float, end: float) -> Table:
    rolled = np.frombuffer(b"".join(map(zlib.decompress, packed)), "<f8").reshape(-1, 2 + 8 * count)
    return np.asarray(rolled[(rolled[:, 1] > start) & (rolled[:, 0] <= end)])


def rolled_block(
    channels: tuple[str, ...], packed: Sequence[bytes], start: float, end: float
) -> Block:
    """A block for packed rollups. Only their points with ``start < time <= end`` are kept."""

    def rollups(places: list[int], _step: float, _gap: float) -> spans.Spans:
        rolled = _rolled(packed, len(channels), start, end).T
        cells = rolled[2:].reshape(8, len(channels), len(rolled[0]))[2:, places]
        cells[((cells[1::2] <= start) | (cells[1::2] > end)).repeat(2, axis=0)] = np.nan
        return spans.Spans(rolled[0], rolled[1], cells, np.full_like(cells[:2], np.nan))

    def samples(place: int) -> tuple[Table, Table, Table]:
        rolled = _rolled(packed, len(channels), start, end).T
        return (rolled[0] + rolled[1]) / 2, rolled[2 + len(channels) + place], rolled[2 + place]

    return Block(channels, rollups, samples)


def rollups_of(
    channels: tuple[str, ...], packed: bytes, start: float, end: float
) -> Iterator[Rollup]:
    """Unpacks those of a chunk's rollups that reach into the span from `start` to `end`."""
    count = len(channels)
    for first, last, *cells in _rolled([packed], count, start, end).tolist():
        rolled = []
        for place in range(count):
            number, mean, low, low_time, high, high_time, code, bad_time = cells[place::count]
            bad = None if math.isnan(code) else (bad_time, QUALITIES[int(code)])
            known = Rolled(int(number), mean, (low_time, low), (high_time, high), bad)
            rolled.append(known if number else Rolled(0, None, None, None, bad))
        yield Rollup(first, last, channels, tuple(rolled))
