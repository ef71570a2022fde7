"""A rig's predictions as rows, an hour of them packed together, and that hour's outline."""

import zlib
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import Any

from pydantic_core import from_json, to_json

from daq.results import Comparison, Estimate, Prediction

# Time, idle, and as JSON the targets, figures, heat and profile.
Row = Sequence[Any]


def prediction_of(rig: str, row: Row) -> Prediction:
    time, idle, targets, figures, heat, profile = row
    return Prediction(
        rig,
        time,
        {role: Comparison(*one) for role, one in from_json(targets).items()},
        {name: Estimate(*one) for name, one in from_json(figures).items()},
        idle,
        heat=from_json(heat),
        profile=tuple(from_json(profile)),
    )


def pack_rows(rows: Iterable[Row]) -> bytes:
    """Column by column, which puts like next to like."""
    columns = list(zip(*rows, strict=True))
    return zlib.compress(to_json(columns))


def unpack_rows(packed: bytes) -> list[Row]:
    return list(zip(*from_json(zlib.decompress(packed)), strict=True))


def outline_of(rows: Sequence[Row], length: float) -> list[Row]:
    """Of each `length` of time: its ends, its longest step's, and each target's extremes and
    first missing value.

    Each row ends with the longest step between it and the one kept before, or None for the first.
    """
    steps = [0.0, *(after[0] - before[0] for before, after in pairwise(rows))]
    keep: set[int] = set()
    for _, group in groupby(range(len(rows)), key=lambda at: rows[at][0] // length):
        span = list(group)
        widest = max(span, key=steps.__getitem__)
        keep |= {span[0], span[-1], widest, max(widest - 1, 0)}
        measured: dict[str, list[tuple[float, int]]] = {}
        missing: dict[str, int] = {}
        for at in span:
            for role, (value, *_) in from_json(rows[at][2]).items():
                if value is None:
                    missing.setdefault(role, at)
                else:
                    measured.setdefault(role, []).append((value, at))
        keep.update(missing.values())
        keep |= {pick(known)[1] for known in measured.values() for pick in (min, max)}
    kept = sorted(keep)
    longest = [max(steps[before + 1 : at + 1]) for before, at in pairwise(kept)]
    return [(*rows[at], step) for at, step in zip(kept, [None, *longest], strict=True)]
