"""Running totals. They come out the same however the samples are split into batches."""

import math
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Array


def _carry_on(total: Array | float, terms: Array) -> Array:
    """`total` plus `terms` along their last axis, added strictly from left to right."""
    first = np.broadcast_to(total, terms.shape[:-1])[..., None]
    return np.cumsum(np.concatenate([first, terms], axis=-1), axis=-1)[..., -1]


@dataclass(slots=True)
class ErrorTally:
    """Statistics of predicted less measured."""

    count: int = 0
    sums: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    largest: float = 0.0

    def add(self, errors: Array) -> None:
        errors = errors[~np.isnan(errors)]
        self.count += len(errors)
        terms = np.array([errors, np.abs(errors), errors**2])
        self.sums = _carry_on(np.array(self.sums), terms).tolist()
        self.largest = float(np.max(np.abs(errors), initial=self.largest))

    def statistics(self) -> dict[str, float | None]:
        """`std` is the standard deviation of the absolute error."""
        if not self.count:
            return {"n": 0} | dict.fromkeys(("bias", "mae", "rmse", "max", "std"))
        bias, mae, mean_square = (total / self.count for total in self.sums)
        deviation = math.sqrt(max(mean_square - mae**2, 0.0))
        found = {"bias": bias, "mae": mae, "rmse": math.sqrt(mean_square), "max": self.largest}
        return {"n": self.count} | {k: round(v, 6) for k, v in (found | {"std": deviation}).items()}


@dataclass(slots=True)
class FigureTally:
    """A figure's integral over time, and how each source of error would shift it.

    A sensor's error is taken to stay the same all through a run, so it does not average out.
    """

    seconds: float = 0.0
    integral: float = 0.0
    shifts: list[float] = field(default_factory=list)
    nights: int = 0
    last_night: float | None = None

    def add(self, values: Array, shifts: Array, steps: Array, nights: Array) -> None:
        valid = ~np.isnan(values)
        steps = steps[valid]
        self.seconds = float(_carry_on(self.seconds, steps))
        self.integral = float(_carry_on(self.integral, values[valid] * steps))
        so_far = np.array(self.shifts) if len(self.shifts) == len(shifts) else 0.0
        self.shifts = _carry_on(so_far, shifts[:, valid] * steps).tolist()
        for night in np.unique(nights[valid]).tolist():
            self.nights += night != self.last_night
            self.last_night = night

    def estimate(self, nightly: bool) -> tuple[float, float] | None:
        """The mean, or the sum of value × hours for each night, and its uncertainty."""
        if not self.seconds:
            return None
        divisor = 3600 * self.nights if nightly else self.seconds
        return round(self.integral / divisor, 6), round(math.hypot(*self.shifts) / divisor, 6)
