"""Many scans of one set of channels as a chunk, and their rollups.

A chunk's columns are the numbers, the times, and then every channel's raw value, every channel's
value and every channel's quality.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from daq.scan import Scan
from daq.store.codec import Table, decode
from daq.store.schema import QUALITIES, ROLLUP, Rolled, Rollup

_AT_A_TIME = 256


def table_of(rows: Sequence[tuple[int, float, bytes]]) -> Table:
    """From each scan's number, time and packed readings."""
    seqs, times, packed = zip(*rows, strict=True)
    octets = np.frombuffer(b"".join(packed), np.uint8).reshape(len(rows), -1)
    count = octets.shape[1] // 17
    numbers = octets[:, : 16 * count].copy().view("<f8")
    return np.column_stack([seqs, times, numbers, octets[:, 16 * count :]]).T


def scans_of(table: Table, device: str, channels: tuple[str, ...], source: str) -> Iterator[Scan]:
    count = len(channels)
    for at in range(0, table.shape[1], _AT_A_TIME):
        part = table[:, at : at + _AT_A_TIME].T
        numbers = part[:, : 2 + 2 * count].astype(object)
        numbers[np.isnan(part[:, : 2 + 2 * count])] = None
        codes = part[:, 2 + 2 * count :].astype(int).tolist()
        for (seq, time, *row), own in zip(numbers.tolist(), codes, strict=True):
            raw, values = tuple(row[:count]), tuple(row[count:])
            qualities = tuple(map(QUALITIES.__getitem__, own))
            yield Scan(device, time, channels, raw, values, qualities, source, int(seq))


def roll_up(table: Table) -> Table:
    """One column for each rollup of scans that are in order of time. A gap ends a rollup early."""
    times, count = table[1], (len(table) - 2) // 3
    steps = np.diff(times)
    longest = max(2.5 * float(np.median(steps)), 2.0) if len(steps) else 0.0
    cuts = 1 + np.flatnonzero((np.diff(times // ROLLUP) != 0) | (steps > longest))
    rolled, each = [], np.arange(count)
    for first, last in pairwise([0, *cuts, len(times)]):
        own = times[first:last]
        values, codes = (table[2 + n * count :][:count, first:last] for n in (1, 2))
        good = ~np.isnan(values)
        number = good.sum(axis=1)
        low = np.where(good, values, np.inf).argmin(axis=1)
        high = np.where(good, values, -np.inf).argmax(axis=1)
        mean = (np.where(good, values, 0.0) / np.maximum(number, 1)[:, None]).sum(axis=1)
        bad = good.argmin(axis=1)
        extremes = values[each, low], own[low], values[each, high], own[high]
        cells = [number, mean, *extremes, own[bad], codes[each, bad]]
        rolled.append(np.concatenate([[own[0], own[-1]], *cells]))
    return np.array(rolled).T


def rollups_of(packed: bytes, channels: tuple[str, ...]) -> Iterator[Rollup]:
    count = len(channels)
    for first, last, *cells in decode(packed).T.tolist():
        rolled = []
        for at in range(count):
            number, mean, low, low_time, high, high_time, bad_time, code = cells[at::count]
            bad = (bad_time, QUALITIES[int(code)]) if code else None
            known = Rolled(int(number), mean, (low_time, low), (high_time, high), bad)
            rolled.append(known if number else Rolled(0, None, None, None, bad))
        yield Rollup(first, last, channels, tuple(rolled))
