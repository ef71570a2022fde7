"""A run's arrays, turned into one rounded result for each frame."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask
from models.detection.residuals import ModelRun
from models.uncertainty.ensemble import EnsembleResult
from models.uncertainty.statistics import FigureTerms


class FrameResult(NamedTuple):
    """The result for one frame. A target is (expected, low, high), where there is a band."""

    time: float
    idle: str | None
    targets: dict[str, tuple[float, float, float]]
    figures: dict[str, tuple[float, float]]
    heat: dict[str, float]
    profile: list[float]


def frame_results(
    run: ModelRun,
    bands: Array,
    figures: Sequence[tuple[slice, Mapping[str, FigureTerms]]],
    believed: Mask,
) -> list[FrameResult]:
    """One result for each frame. A figure is given only where the inputs are `believed`.

    `bands` holds the expected, low and high values, each by target and sample.
    """
    samples = [
        FrameResult(time, idle, {}, {}, {}, [])
        for time, idle in zip(run.frames.time.tolist(), run.timeline.idle, strict=True)
    ]
    for target, (role, compared) in enumerate(run.compared.items()):
        rows = bands[:, target, compared].round(4).T.tolist()
        for index, row in zip(np.flatnonzero(compared).tolist(), rows, strict=True):
            samples[index].targets[role] = tuple(row)
    for span, result in run.results:
        _add_heat_flows(result, run.timeline.warm[span], samples[span])
    for span, by_name in figures:
        for name, terms in by_name.items():
            _add_figure(name, terms, believed[span], samples[span])
    return samples


def _add_figure(name: str, terms: FigureTerms, believed: Mask, samples: list[FrameResult]) -> None:
    known, now = terms.live(believed)
    estimates = zip(known.tolist(), now[0].tolist(), terms.uncertainty(now).tolist(), strict=True)
    for index, value, uncertainty in estimates:
        samples[index].figures[name] = float(f"{value:.6g}"), float(f"{uncertainty:.4g}")


def _add_heat_flows(result: EnsembleResult, warm: Mask, samples: list[FrameResult]) -> None:
    table = np.array([*result.heat.values(), *result.profile]).reshape(-1, len(samples))
    count, known = len(result.heat), warm & np.isfinite(table).all(axis=0)
    heat, profile = table[:count, known].round(1) + 0.0, table[count:, known].round(3)
    for index, flows, temps in zip(
        np.flatnonzero(known).tolist(), heat.T.tolist(), profile.T.tolist(), strict=True
    ):
        samples[index].heat.update(zip(result.heat, flows, strict=True))
        samples[index].profile.extend(temps)
