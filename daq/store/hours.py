"""A rig's predictions as rows, an hour of them packed together, and that hour's outline."""

import zlib
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from pydantic_core import from_json, to_json

from daq.results import Comparison, Estimate, Prediction

# Time, idle, and as JSON the targets, figures, heat and profile.
Row = Sequence[Any]


class LazyPrediction:
    """Reads like the `Prediction` in a row, but parses its figures and heat only on request.

    A chart drops most predictions after a look at their targets.
    """

    def __init__(self, row: Row) -> None:
        self._row = row
        self.time: float = row[0]
        self.targets = _comparisons(row[2])

    @cached_property
    def figures(self) -> dict[str, Estimate]:
        return _estimates(self._row[3])

    @cached_property
    def heat(self) -> dict[str, float]:
        return dict(from_json(self._row[4]))


def prediction_of(rig: str, row: Row) -> Prediction:
    """The prediction that a row holds."""
    time, idle, targets, figures, heat, profile = row
    return Prediction(
        rig,
        time,
        _comparisons(targets),
        _estimates(figures),
        idle,
        heat=from_json(heat),
        profile=tuple(from_json(profile)),
    )


def _comparisons(text: str) -> dict[str, Comparison]:
    return {role: Comparison(*numbers) for role, numbers in from_json(text).items()}


def _estimates(text: str) -> dict[str, Estimate]:
    return {name: Estimate(*numbers) for name, numbers in from_json(text).items()}


def widest_step(row: Row) -> float | None:
    """The longest time step that an outline left out before this row. Other rows have None."""
    return row[6] if len(row) > 6 else None


def column_of(rows: Sequence[Row], group: str) -> list[dict[str, Any]]:
    """The "targets", "figures" or "heat" of many rows as plain JSON, parsed in one go."""
    place = 2 + ("targets", "figures", "heat").index(group)
    return list(from_json(f"[{','.join(row[place] for row in rows)}]"))


def pack_rows(rows: Iterable[Row]) -> bytes:
    """Compresses rows column by column, which puts similar values next to each other."""
    columns = list(zip(*rows, strict=True))
    return zlib.compress(to_json(columns))


def unpack_rows(packed: bytes) -> list[Row]:
    """The rows that `pack_rows` packed."""
    return list(zip(*from_json(zlib.decompress(packed)), strict=True))


def outline_of(rows: Sequence[Row], length: float) -> list[Row]:
    """Thins `rows` to the few that a chart needs from each `length` of time.

    It keeps both ends of that span, both ends of its longest step, and each target's extremes and
    first missing value. Each row that is kept gets one more column: the longest step since the
    row kept before it, or None for the first. A chart finds its gaps by that column.
    """
    import numpy as np  # here, because a reader of the store does not need it

    from daq.store import thinning

    targets = [from_json(row[2]) for row in rows]
    roles, shape = set().union(*targets), (-1, len(rows))
    measured = [[t[role][0] if role in t else None for t in targets] for role in roles]
    values = np.array(measured, float).reshape(shape)
    is_target = np.array([[role in t for t in targets] for role in roles], bool).reshape(shape)
    times = np.array([row[0] for row in rows], float)
    steps, cuts = np.diff(times, prepend=times[0]), thinning.cuts_of(times, times, length)
    (widest,) = thinning.first_marked(thinning.is_highest(steps[np.newaxis], cuts), cuts)

    keep = thinning.outline_columns(values, is_target & np.isnan(values), cuts)
    kept = sorted(keep.union(cuts.tolist(), widest.tolist(), np.maximum(widest - 1, 0).tolist()))
    longest = np.maximum.reduceat(steps[1:], np.array(kept[:-1], int)).tolist()
    return [(*rows[place], step) for place, step in zip(kept, [None, *longest], strict=True)]
