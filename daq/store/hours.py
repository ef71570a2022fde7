"""A rig's predictions as rows, an hour of them packed together, and that hour's outline."""

import json
import zlib
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import Any

from daq.results import Comparison, Estimate, Prediction
from daq.store.schema import ROLLUP

# Time, idle, and as JSON the targets, figures, heat and profile.
Row = Sequence[Any]


def prediction_of(rig: str, row: Row) -> Prediction:
    time, idle, targets, figures, heat, profile = row
    return Prediction(
        rig,
        time,
        {role: Comparison(*one) for role, one in json.loads(targets).items()},
        {name: Estimate(*one) for name, one in json.loads(figures).items()},
        idle,
        heat=json.loads(heat),
        profile=tuple(json.loads(profile)),
    )


def pack_rows(rows: Iterable[Row]) -> bytes:
    """Column by column, which puts like next to like."""
    columns = list(zip(*rows, strict=True))
    return zlib.compress(json.dumps(columns, separators=(",", ":")).encode())


def unpack_rows(packed: bytes) -> list[Row]:
    return list(zip(*json.loads(zlib.decompress(packed)), strict=True))


def outline_of(rows: Sequence[Row]) -> list[Row]:
    """Of each rollup's span: its ends, its longest step's ends, and each target's extremes.

    Each row ends with the longest step between it and the one kept before, or None for the first.
    """
    steps = [0.0, *(after[0] - before[0] for before, after in pairwise(rows))]
    keep: set[int] = set()
    for _, group in groupby(range(len(rows)), key=lambda at: rows[at][0] // ROLLUP):
        span = list(group)
        widest = max(span, key=steps.__getitem__)
        keep |= {span[0], span[-1], widest, max(widest - 1, 0)}
        measured: dict[str, list[tuple[float, int]]] = {}
        for at in span:
            for role, (value, *_) in json.loads(rows[at][2]).items():
                if value is not None:
                    measured.setdefault(role, []).append((value, at))
        keep |= {pick(known)[1] for known in measured.values() for pick in (min, max)}
    kept = sorted(keep)
    longest = [max(steps[before + 1 : at + 1]) for before, at in pairwise(kept)]
    return [(*rows[at], step) for at, step in zip(kept, [None, *longest], strict=True)]
