"""Stored values thinned for a chart. Spikes stay, and gaps stay gaps."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from config.site import RigSpec, Site
from daq.results import Prediction
from daq.scan import Scan
from daq.store.schema import Rolled, Rollup

Points = list[tuple[float, float | None]]
# A prediction, and if some before it are left out, the longest step among them.
Outlined = tuple[Prediction, float | None]


def rig_series(
    rig: RigSpec, outline: Iterable[Outlined], step: float, write_time: Callable[[float], Any]
) -> dict[str, Any]:
    """A rig's targets, figures and heat flows. With a `step`, each gives only its extremes."""
    roles = [role for role in rig.type.targets if role in rig.channels]
    rows = _with_gaps(outline, rig.policy.longest_gap)
    kept = list(_extremes(rows, roles, step) if step else rows)
    figures = dict.fromkeys(name for row in kept for name in row.figures)
    ways = dict.fromkeys(way for row in kept for way in row.heat)

    def parts(found: list[Any], *names: str) -> dict[str, list[float | None]]:
        return {name: [getattr(one, name, None) for one in found] for name in names}

    return {
        "time": [write_time(row.time) for row in kept],
        "targets": {
            role: parts([r.targets.get(role) for r in kept], "measured", "expected", "low", "high")
            for role in roles
        },
        "heat": {way: [row.heat.get(way) for row in kept] for way in ways},
        "figures": {
            name: parts([row.figures.get(name) for row in kept], "value", "uncertainty")
            for name in figures
        },
    }


def _with_gaps(rows: Iterable[Outlined], longest: float) -> Iterator[Prediction]:
    """Puts an empty row into each gap, so that no line is drawn across it."""
    last = math.inf
    for row, longest_step in rows:
        if (longest_step or row.time - last) > longest:
            yield Prediction(row.rig, (last + row.time) / 2, {}, {})
        last = row.time
        yield row


def _extremes(rows: Iterable[Prediction], roles: list[str], step: float) -> Iterator[Prediction]:
    for _, group in groupby(rows, key=lambda row: row.time // step):
        span = list(group)
        keep = {len(span) - 1} | {at for at, row in enumerate(span) if not row.targets}
        for role in roles:
            known = [
                (one.measured, at)
                for at, row in enumerate(span)
                if (one := row.targets.get(role)) and one.measured is not None
            ]
            if known:
                keep |= {min(known)[1], max(known)[1]}
        yield from (span[at] for at in sorted(keep))


class Trace:
    """One channel's lowest and highest value in each `step`, with None where it breaks off.

    `bad` has the first reading in each step that is not good, with its quality.
    """

    def __init__(self, step: float, longest_gap: float) -> None:
        self._step, self._longest = step, longest_gap
        self._points: Points = []
        self.bad: list[tuple[float, str]] = []
        self._number, self._last = math.nan, math.inf
        self._low: tuple[float, float] | None = None
        self._high = self._newest = (0.0, 0.0)
        self._hole: float | None = None

    def see(self, time: float, value: float | None, quality: str) -> None:
        number = time // self._step if self._step else time
        if number != self._number or time - self._last > self._longest:
            self._close()
            if time - self._last > self._longest:
                self._points.append(((self._last + time) / 2, None))
        self._number, self._last = number, time
        if value is None:
            if self._hole is None:
                self._hole = time
                self.bad.append((time, quality))
        elif self._low is None:
            self._low = self._high = self._newest = (time, value)
        else:
            self._newest = (time, value)
            self._low = self._newest if value < self._low[1] else self._low
            self._high = self._newest if value > self._high[1] else self._high

    def see_rolled(self, rollup: Rollup, rolled: Rolled, start: float, end: float) -> None:
        """Only what lies in the span is kept."""
        known = [(*point, "good") for point in {rolled.low, rolled.high} if point]
        bad = [(rolled.bad[0], None, rolled.bad[1])] if rolled.bad else []
        if rollup.time - self._last > self._longest:
            self._close()
            self._points.append(((self._last + rollup.time) / 2, None))
        for time, value, quality in sorted([*known, *bad], key=lambda point: point[0]):
            if start < time <= end:
                self._last = time
                self.see(time, value, quality)
        self._last = rollup.last

    def points(self) -> Points:
        newest = self._newest if self._low else None
        self._close()
        if newest and newest[0] > self._points[-1][0]:
            self._points.append(newest)
        return self._points

    def _close(self) -> None:
        found: Points = [*{self._low, self._high}] if self._low else []
        found += [] if self._hole is None else [(self._hole, None)]
        self._points += sorted(found, key=lambda point: point[0])
        self._low = self._hole = None


def channel_traces(
    site: Site,
    scans: Iterable[Scan | Rollup],
    names: Collection[str],
    step: float,
    span: tuple[float, float] = (-math.inf, math.inf),
) -> dict[str, Trace]:
    traces = {name: Trace(step, longest_gap(site, site.channels[name].device)) for name in names}
    wanted: dict[tuple[str, ...], Sequence[tuple[int, Trace]]] = {}
    for scan in scans:
        if scan.channels not in wanted:
            own = enumerate(scan.channels)
            wanted[scan.channels] = [(at, traces[name]) for at, name in own if name in traces]
        for at, trace in wanted[scan.channels]:
            if isinstance(scan, Rollup):
                trace.see_rolled(scan, scan.rolled[at], *span)
            else:
                trace.see(scan.time, scan.values[at], scan.qualities[at])
    return traces


def longest_gap(site: Site, device: str) -> float:
    """A longer step from one of its scans to the next is a gap. Typed readings have none."""
    found = site.devices[device]
    return max(2.5 * found.every, 2.0) if math.isfinite(found.silent_after) else math.inf
