"""Tallies how well a rig's readings agree with its stored predictions, in bounded memory."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import Self

import numpy as np

from daq.results import Prediction
from models.arrays import Array
from models.evaluation.breakdown import Periods

_AT_A_TIME = 4096
# A parity plot has between half as many points and this many.
_MOST_POINTS = 2000


@dataclass(frozen=True)
class Agreement:
    """Sums over some samples of a target. A residual is measured less expected.

    `inside` counts those within the band. `first` and `last` are times.
    """

    count: int = 0
    inside: int = 0
    measured: float = 0.0
    residuals: float = 0.0
    absolute: float = 0.0
    squares: float = 0.0
    largest: float = 0.0
    first: float = math.inf
    last: float = -math.inf

    @classmethod
    def of(cls, samples: Array) -> Self:
        """From rows of time, measured, expected, low and high."""
        time, measured, expected, low, high = samples.T
        residuals, inside = measured - expected, (low <= measured) & (measured <= high)
        sums = (x.sum() for x in (measured, residuals, np.abs(residuals), residuals**2))
        numbers = *sums, residuals[np.abs(residuals).argmax()], time[0], time[-1]
        return cls(len(time), int(inside.sum()), *map(float, numbers))

    def __add__(self, other: "Agreement") -> "Agreement":
        return Agreement(
            self.count + other.count,
            self.inside + other.inside,
            self.measured + other.measured,
            self.residuals + other.residuals,
            self.absolute + other.absolute,
            self.squares + other.squares,
            max(self.largest, other.largest, key=abs),
            min(self.first, other.first),
            max(self.last, other.last),
        )

    def mean(self, total: float) -> float:
        """One of the sums, for each sample."""
        return total / self.count if self.count else math.nan

    @property
    def rmse(self) -> float:
        return math.sqrt(self.mean(self.squares))


class TargetTally:
    """A target's agreement in each period, and every `stride`-th of its samples."""

    def __init__(self) -> None:
        self.by_period: dict[date, Agreement] = {}
        self.samples, self.stride, self._count = np.empty((0, 5)), 1, 0

    def over(self, days: Iterable[date] | None = None) -> Agreement:
        """The agreement over some periods. By default it is over all."""
        chosen = self.by_period if days is None else days
        return sum((self.by_period[day] for day in chosen if day in self.by_period), Agreement())

    def add(self, samples: Array, periods: Periods) -> None:
        for day, span in periods.split(samples[:, 0]):
            self.by_period[day] = self.over([day]) + Agreement.of(samples[span])
        self.samples = np.vstack([self.samples, samples[-self._count % self.stride :: self.stride]])
        self._count += len(samples)
        while len(self.samples) > _MOST_POINTS:
            self.samples, self.stride = self.samples[::2], 2 * self.stride


class RigTally:
    """The tallies of the `targets` that were compared. `idle` counts all samples, by reason."""

    def __init__(self, periods: Periods) -> None:
        self._periods = periods
        self.targets: dict[str, TargetTally] = {}
        self.idle: Counter[str | None] = Counter()

    def passing(self, predictions: Iterable[Prediction]) -> Iterator[Prediction]:
        """Yields the predictions unchanged, and counts each as it passes."""
        rest = iter(predictions)
        while batch := list(islice(rest, _AT_A_TIME)):
            self.idle.update(row.idle for row in batch)
            compared = defaultdict(list)
            for row in batch:
                for role, comparison in row.targets.items():
                    if None not in comparison:
                        compared[role].append((row.time, *comparison))
            for role, samples in compared.items():
                tally = self.targets.setdefault(role, TargetTally())
                tally.add(np.array(samples, dtype=float), self._periods)
            yield from batch
