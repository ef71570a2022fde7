"""Readings as arrays of spans of time, each with every channel's extremes.

A scan is a span of no length, a rollup is one of up to ten minutes, and a chart has one a pixel.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq.store.codec import Table

Places = NDArray[np.intp]
_Mask = NDArray[np.bool_]
_Pair = tuple[Table, Table]


class Spans(NamedTuple):
    """`cells` and `newest` are by layer, channel and span, with NaN for what there is none of.

    The layers of `cells` are the lowest value, the highest, and the first bad reading's code, each
    followed by its time. Those of `newest` are the last good reading's time and value.
    """

    first: Table
    last: Table
    cells: Table
    newest: Table

    def channel(self, place: int) -> "Spans":
        own = slice(place, place + 1)
        return Spans(self.first, self.last, self.cells[:, own], self.newest[:, own])


def joined(parts: Sequence[Spans]) -> Spans:
    """In order of time."""
    whole = Spans(*(np.concatenate(same, axis=-1) for same in zip(*parts, strict=True)))
    order = whole.first.argsort(kind="stable")
    return Spans(*(part.take(order, axis=-1) for part in whole))


def cuts_of(first: Table, last: Table, step: float, longest_gap: float) -> Places:
    """The places at which a span begins a new `step`, or follows a gap. The first is one."""
    numbers = first // step if step else first
    is_gap = first[1:] - np.maximum.accumulate(last)[:-1] > longest_gap
    is_cut = np.concatenate([[True], (numbers[1:] != numbers[:-1]) | is_gap])
    return np.flatnonzero(is_cut[: len(first)])


def of_scans(times: Table, values: Table, codes: Table, cuts: Places) -> Spans:
    """One span from each of `cuts` to the next. `values` and `codes` are by channel and scan."""
    bad = np.isnan(values)
    when = np.broadcast_to(times, values.shape)
    return _gathered(
        times, times, (values, when), (values, when), (codes, when), bad, (when, values), cuts
    )


def merged(spans: Spans, cuts: Places) -> Spans:
    low, low_time, high, high_time, code, bad_time = spans.cells
    extremes = (low, low_time), (high, high_time), (code, bad_time)
    newest = spans.newest[0], spans.newest[1]
    return _gathered(spans.first, spans.last, *extremes, ~np.isnan(code), newest, cuts)


def _gathered(
    first: Table,
    last: Table,
    low: _Pair,
    high: _Pair,
    bad: _Pair,
    is_bad: _Mask,
    newest: _Pair,
    cuts: Places,
) -> Spans:
    places, lengths = np.arange(len(first)), np.diff(cuts, append=len(first))

    def picked(pair: _Pair, found: Places, exists: _Mask) -> list[Table]:
        safe = np.where(exists, found, 0)
        return [np.where(exists, np.take_along_axis(one, safe, 1), np.nan) for one in pair]

    def earliest(pair: _Pair, where: _Mask) -> list[Table]:
        found = np.minimum.reduceat(np.where(where, places, len(first)), cuts, axis=1)
        return picked(pair, found, found < len(first))

    cells = []
    for pair, pick in ((low, np.fmin), (high, np.fmax)):
        cells += earliest(pair, pair[0] == pick.reduceat(pair[0], cuts, axis=1).repeat(lengths, 1))
    latest = np.maximum.reduceat(np.where(np.isnan(newest[1]), -1, places), cuts, axis=1)
    return Spans(
        first[cuts],
        np.maximum.reduceat(last, cuts),
        np.array([*cells, *earliest(bad, is_bad)]),
        np.array(picked(newest, latest, latest >= 0)),
    )
