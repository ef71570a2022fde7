"""Running statistics. They come out the same however the samples are split into batches."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask
from models.figures import Figure, Hourly
from models.sun import Place


def carry_on(total: Array | float, terms: Array) -> Array:
    """`total` plus `terms` along their last axis, added strictly from left to right."""
    if not terms.shape[-1]:
        return np.zeros(terms.shape[:-1]) + total
    running = terms.copy()
    running[..., 0] += total
    return np.cumsum(running, axis=-1, out=running)[..., -1]


@dataclass(slots=True)
class ErrorStatistics:
    """Statistics of predicted less measured."""

    count: int = 0
    sums: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    largest: float = 0.0

    def add(self, errors: Array) -> None:
        errors = errors[~np.isnan(errors)]
        self.count += len(errors)
        terms = np.array([errors, np.abs(errors), errors**2])
        self.sums = carry_on(np.array(self.sums), terms).tolist()
        self.largest = float(np.max(np.abs(errors), initial=self.largest))

    def statistics(self) -> dict[str, float | None]:
        """The count, bias, MAE, RMSE and maximum, and as `std` the absolute error's scatter."""
        if not self.count:
            return {"n": 0} | dict.fromkeys(("bias", "mae", "rmse", "max", "std"))
        bias, mae, mean_square = (total / self.count for total in self.sums)
        deviation = math.sqrt(max(mean_square - mae**2, 0.0))
        errors = {"bias": bias, "mae": mae, "rmse": math.sqrt(mean_square), "max": self.largest}
        return {"n": self.count} | {
            k: round(v, 6) for k, v in (errors | {"std": deviation}).items()
        }


class FigureTerms(NamedTuple):
    """A figure by member, row and sample.

    The first member is the expected one, the next `scenarios` are the weather's extremes, and
    each pair of the rest has one source of error moved up and down. The rows are numerator,
    denominator and live value, or an hourly figure's quantities.
    """

    rows: Array
    scenarios: int

    def uncertainty(self, by_member: Array) -> Array:
        shifts = np.nan_to_num(by_member[1:] - by_member[0])
        weather = np.max(np.abs(shifts[: self.scenarios]), axis=0, initial=0.0)
        halves = (shifts[self.scenarios :: 2] - shifts[self.scenarios + 1 :: 2]) / 2
        return np.asarray(np.sqrt(weather**2 + (halves**2).sum(axis=0)))


@dataclass(slots=True)
class FigureStatistics:
    """A figure's integrals over time, for each member of the ensemble.

    So a sensor's error is taken to stay the same all through a run, and does not average out.
    `count` is of nights, days or accepted hours, and `open_hour` integrates the hour in `period`.
    """

    sums: list[list[float]] = field(default_factory=list)
    scenarios: int = 0
    count: int = 0
    period: float | None = None
    open_hour: list[list[float]] = field(default_factory=list)

    def add(
        self,
        figure: Figure,
        terms: FigureTerms,
        believed: Mask,
        time: Array,
        steps: Array,
        place: Place,
    ) -> None:
        hourly = figure.over_run if isinstance(figure.over_run, Hourly) else None
        rows, self.scenarios = terms.rows if hourly else terms.rows[:, :2], terms.scenarios
        valid = believed & ~np.isnan(rows[0]).any(axis=0)
        counted = rows.compress(valid, axis=-1)
        if hourly:
            self._add_hours(hourly, counted, time[valid], steps[valid])
            return
        self.sums = carry_on(np.array(self.sums or 0.0), counted * steps[valid]).tolist()
        periods = (place.night_number if figure.over_run == "nightly" else place.day_number)(time)
        for period in sorted(set(periods[valid & (rows[0, 0] != 0)].tolist())):
            self.count += period != self.period
            self.period = period

    def by_member(self, figure: Figure) -> Array | None:
        """The figure over the run, for each member of the ensemble."""
        if not self.sums:
            return None
        sums = np.array(self.sums).T
        with np.errstate(all="ignore"):
            if isinstance(figure.over_run, Hourly):
                values = figure.over_run.finish(sums) * (
                    1 if self.count >= figure.over_run.least else np.nan
                )
            elif figure.over_run == "mean":
                values = sums[0] / np.where(sums[1] > 0, sums[1], np.nan)
            else:
                values = sums[0] / (3600 * self.count)
        return np.where(np.isfinite(values), values, np.nan) if np.isfinite(values[0]) else None

    def estimate(self, figure: Figure) -> tuple[float, float] | None:
        """The figure over the run, and its uncertainty."""
        if (values := self.by_member(figure)) is None:
            return None
        uncertainty = FigureTerms(values, self.scenarios).uncertainty(values)
        return float(f"{values[0]:.9g}"), float(f"{uncertainty:.7g}")

    def _add_hours(self, hourly: Hourly, rows: Array, time: Array, steps: Array) -> None:
        hours = np.ceil(time / 3600)
        weighted = np.concatenate([rows, np.ones_like(rows[:, :1])], axis=1) * steps
        firsts = np.flatnonzero(np.diff(hours, prepend=-np.inf)).tolist()
        for first, end in pairwise([*firsts, len(hours)]):
            if (hour := float(hours[first])) != self.period:
                self._close_hour(hourly)
            self.period, within = hour, slice(first, end)
            self.open_hour = carry_on(
                np.array(self.open_hour or 0.0), weighted[..., within]
            ).tolist()
            if time[within][-1] == 3600 * hour:
                self._close_hour(hourly)

    def _close_hour(self, hourly: Hourly) -> None:
        integrals, self.open_hour = np.array(self.open_hour).T, []
        if len(integrals) and integrals[-1, 0] >= 0.9 * 3600:
            means = integrals[:-1] / integrals[-1]
            if hourly.accept(means[:, 0]):
                self.sums = (np.array(self.sums or 0.0) + hourly.terms(means).T).tolist()
                self.count += 1
