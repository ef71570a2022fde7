"""A rig's predictions thinned for a chart. Spikes stay, and gaps stay gaps."""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any

import numpy as np

from config.site import RigSpec
from daq.results import Prediction
from daq.store.hours import LazyPrediction
from daq.store.thinning import cuts_of, outline_columns

_AT_A_TIME = 512

Predicted = Prediction | LazyPrediction
# A prediction, and the longest time step among those that were left out just before it.
Outlined = tuple[Predicted, float | None]


def rig_series(
    rig: RigSpec, outline: Iterable[Outlined], step: float, write_time: Callable[[float], Any]
) -> dict[str, Any]:
    """A rig's targets, figures and heat flows. With a `step`, each gives only its extremes."""
    roles = [role for role in rig.type.targets if role in rig.channels]
    rows = _with_gaps(outline, rig.policy.longest_gap)
    kept = list(_extremes(rows, roles, step) if step else rows)
    figures = dict.fromkeys(name for row in kept for name in row.figures)
    ways = dict.fromkeys(way for row in kept for way in row.heat)

    def parts(points: list[Any], *names: str) -> dict[str, list[float | None]]:
        return {name: [getattr(point, name, None) for point in points] for name in names}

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


def _with_gaps(rows: Iterable[Outlined], longest: float) -> Iterator[Predicted]:
    """Puts an empty row into each gap, so that no line is drawn across it."""
    last = None
    for row, longest_step in rows:
        if last is not None and (longest_step or row.time - last) > longest:
            yield Prediction("", (last + row.time) / 2, {}, {})
        last = row.time
        yield row


def _extremes(rows: Iterable[Predicted], roles: list[str], step: float) -> Iterator[Predicted]:
    """Thins some hundred rows at a time, so that a long series is never all in memory."""
    batch: list[Predicted] = []
    for _, span in groupby(rows, key=lambda row: row.time // step):
        batch += span
        if len(batch) >= _AT_A_TIME:
            yield from _thinned(batch, roles, step)
            batch = []
    if batch:
        yield from _thinned(batch, roles, step)


def _thinned(rows: list[Predicted], roles: list[str], step: float) -> list[Predicted]:
    """Keeps each step's extremes, of readings and of residuals, and the empty rows of gaps."""
    cells = [row.targets.get(role) for role in roles for row in rows]
    measured = np.array([cell and cell.measured for cell in cells], float)
    expected = np.array([cell and cell.expected for cell in cells], float)
    values = np.concatenate([measured, measured - expected]).reshape(-1, len(rows))
    times = np.array([row.time for row in rows])
    keep = outline_columns(values, np.isnan(values), cuts_of(times, times, step))
    return [row for place, row in enumerate(rows) if place in keep or not row.targets]
