"""Running statistics. They come out the same however the samples are split into batches."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Array, Indexes, Mask
from models.compile import compiled
from models.figures import Figure, Hourly, Measured, Ratio, live_value
from models.sharing import shared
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


@dataclass(frozen=True, eq=False)
class FigureTerms:
    """A figure as each member of the ensemble measures it.

    The first member is the expected one, the next `scenarios` are the weather's extremes, and
    each pair of the rest has one source of error moved up and down. Where a change takes a member
    over some threshold and leaves it no value, it counts as no change.
    """

    members: Sequence[Measured]
    scenarios: int

    def live(self, samples: Mask) -> tuple[Indexes, Array]:
        """Those of `samples` at which the figure has a value, and those values by member."""
        now = np.array([live_value(measured) for measured in self.members])
        known = np.flatnonzero(samples & np.isfinite(now[0]))
        now = now.take(known, axis=1)
        return known, np.where(np.isnan(now), now[0], now)

    def integrands(self, is_hourly: bool) -> tuple[Array, Indexes]:
        """The series that are integrated, and by member and quantity which of them is meant.

        Members that measure the very same array share one series. The last quantity is a ratio's
        denominator, and otherwise 1, whose integral is the time.
        """
        first = self.members[0]
        ones = np.ones(len(first[0] if is_hourly or isinstance(first, Ratio) else first))
        quantities: list[Sequence[Array]] = [
            m[:2] if isinstance(m, Ratio) else (*(m if is_hourly else [np.asarray(m)]), ones)
            for m in self.members
        ]
        series = {id(row): row for of_member in quantities for row in of_member}
        places = {key: place for place, key in enumerate(series)}
        which = [[places[id(row)] for row in of_member] for of_member in quantities]
        return np.array(list(series.values()), dtype=float), np.array(which, dtype=np.intp)

    def uncertainty(self, by_member: Array) -> Array:
        return uncertainty_of(by_member, self.scenarios)


def uncertainty_of(by_member: Array, scenarios: int) -> Array:
    """The uncertainty of values that are by member, in the order of `FigureTerms`."""
    shifts = np.nan_to_num(by_member[1:] - by_member[0])
    weather = np.max(np.abs(shifts[:scenarios]), axis=0, initial=0.0)
    halves = (shifts[scenarios::2] - shifts[scenarios + 1 :: 2]) / 2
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
        self.scenarios = terms.scenarios
        if isinstance(hourly := figure.over_run, Hourly):
            begun = self.period, tuple(map(tuple, self.open_hour))
            hours, integrals, last = _by_hour(terms, believed, time, steps, *begun)
            if hours and hours[0] == self.period:
                self.open_hour = []
            self._add_hours(hourly, hours, integrals, last)
            return
        series, which = terms.integrands(is_hourly=False)
        valid = believed & ~np.isnan(series[which[0]]).any(axis=0)
        samples = np.flatnonzero(valid)
        sums = np.zeros((1, *which.shape)) + (self.sums or 0.0)
        compiled(_integrate)(series, which, steps, samples, np.zeros_like(samples), sums)
        self.sums = sums[0].tolist()
        periods = (place.night_number if figure.over_run == "nightly" else place.day_number)(time)
        for period in sorted(set(periods[valid & (series[which[0, 0]] != 0)].tolist())):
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
        uncertainty = uncertainty_of(values, self.scenarios)
        return float(f"{values[0]:.9g}"), float(f"{uncertainty:.7g}")

    def _add_hours(self, hourly: Hourly, hours: list[float], integrals: Array, last: Array) -> None:
        """Takes in each hour's integrals. The last hour stays open, unless `last` is its end."""
        if not hours:
            return
        closed = [np.array(self.open_hour)] * bool(self.open_hour) + list(integrals)
        self.period = hours[-1]
        self.open_hour = [] if last[0] == 3600 * hours[-1] else closed.pop().tolist()
        sums = np.array(self.sums or 0.0)
        for hour in closed:
            if hour[0, -1] >= 0.9 * 3600 and hourly.accept(hour[0, :-1] / hour[0, -1]):
                sums = sums + hourly.terms(hour.T[:-1] / hour.T[-1]).T
                self.count += 1
        self.sums = sums.tolist() if sums.ndim else []


@shared()
def _by_hour(
    terms: FigureTerms,
    believed: Mask,
    time: Array,
    steps: Array,
    period: float | None,
    open_hour: Sequence[Sequence[float]],
) -> tuple[list[float], Array, Array]:
    """The hours that have samples, their integrals, and the last sample's time, if there is one.

    The hour `period` goes on from `open_hour`.
    """
    series, which = terms.integrands(is_hourly=True)
    samples = np.flatnonzero(believed & ~np.isnan(series[which[0]]).any(axis=0))
    hours = np.ceil(time[samples] / 3600)
    is_first = np.diff(hours, prepend=-np.inf) > 0
    integrals = np.zeros((is_first.sum(), *which.shape))
    if len(hours) and hours[0] == period and open_hour:
        integrals[0] = open_hour
    compiled(_integrate)(series, which, steps, samples, is_first.cumsum() - 1, integrals)
    return hours[is_first].tolist(), integrals, time[samples[-1:]]


def _integrate(
    series: Array, which: Indexes, steps: Array, samples: Indexes, spans: Indexes, sums: Array
) -> None:
    """Adds value × step at each of `samples` to `sums`, by its span, member and quantity.

    The samples are added in order, so that the sums do not depend on where a batch ends.
    """
    for place in range(len(samples)):
        sample, span, step = samples[place], spans[place], steps[samples[place]]
        for quantity in range(which.shape[1]):
            expected = series[which[0, quantity], sample]
            for member in range(which.shape[0]):
                value = series[which[member, quantity], sample]
                sums[span, member, quantity] += (expected if math.isnan(value) else value) * step
