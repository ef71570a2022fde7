"""The statistics of a range, from every stored reading and prediction that is not excluded."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import tzinfo
from itertools import islice
from typing import Any

import numpy as np

from daq.clock import format_time
from daq.store.schema import Rolled
from models.arrays import Array
from services.runs.ranges import mark_document
from services.runs.stored import StoredRun

_AT_A_TIME = 5000


@dataclass
class Moments:
    """The count, mean, spread and extremes of values that come in batches.

    Batches are joined by the formula of Chan, Golub and LeVeque, which loses no precision. `low`
    and `high` are pairs of a value and its first time.
    """

    count: int = 0
    bad: int = 0
    mean: float = 0.0
    squares: float = 0.0
    low: tuple[float, float] = (math.inf, 0.0)
    high: tuple[float, float] = (-math.inf, 0.0)

    def add(self, times: Array, values: Array) -> None:
        """Takes in values with their times. NaN is a bad reading."""
        is_good = np.isfinite(values)
        times, values = times[is_good], values[is_good]
        self.bad += len(is_good) - len(values)
        if len(values):
            low, high = (
                (values.item(i), times.item(i)) for i in (values.argmin(), values.argmax())
            )
            with np.errstate(all="ignore"):  # a reading may be as large as a double can be
                mean = float(values.mean())
                self._join(len(values), mean, float(np.square(values - mean).sum()), low, high)

    def add_rollup(self, rolled: Rolled) -> None:
        """Takes in a summary of readings that are no longer kept. Their spread is not known."""
        if rolled.mean is not None and rolled.low and rolled.high:
            self._join(rolled.good, rolled.mean, math.nan, rolled.low[::-1], rolled.high[::-1])

    def document(self, zone: tzinfo) -> dict[str, Any]:
        """`sd` is the sample's standard deviation. What is not known is None."""
        (low, low_time), (high, high_time) = self.low, self.high
        spread = math.sqrt(self.squares / (self.count - 1)) if self.count > 1 else math.nan
        numbers = {"mean": self.mean if self.count else math.nan, "sd": spread}
        numbers |= {"min": low, "max": high}
        times = {"min_time": low_time, "max_time": high_time}
        return {
            "n": self.count,
            **{key: number if math.isfinite(number) else None for key, number in numbers.items()},
            **{key: format_time(time, zone) if self.count else None for key, time in times.items()},
        }

    def _join(
        self,
        count: int,
        mean: float,
        squares: float,
        low: tuple[float, float],
        high: tuple[float, float],
    ) -> None:
        shift, share = mean - self.mean, count / (self.count + count)
        self.squares += squares + shift * self.count * shift * share
        self.mean, self.count = self.mean + shift * share, self.count + count
        self.low = min(self.low, low)
        self.high = max(self.high, high, key=lambda pair: (pair[0], -pair[1]))


def statistics_document(stored: StoredRun) -> dict[str, Any]:
    """Each channel's statistics, and those of each rig's residuals: measured minus expected.

    `from_rollups` says that retention has left only ten-minute summaries of a part of the range.
    """
    zone, channels, from_rollups = stored.site.place.zone, defaultdict[str, Moments](Moments), False
    for span in stored.kept_spans():
        for names, times, values in stored.store.value_tables(*span):
            for name, row in zip(names, values, strict=True):
                channels[name].add(times, row)
        for rollup in stored.store.rollups(*span, (), only_expired=True):
            from_rollups = True
            if span[0] < rollup.time and rollup.last <= span[1]:
                for name, rolled in zip(rollup.channels, rollup.rolled, strict=True):
                    channels[name].add_rollup(rolled)
    return {
        "origin": stored.run.origin,
        "channels": {
            name: {"unit": channel.unit, "bad": channels[name].bad} | channels[name].document(zone)
            for name, channel in stored.site.channels.items()
        },
        "residuals": {name: residual_statistics(stored, name) for name in stored.site.rigs},
        "from_rollups": from_rollups,
        "excluded": [mark_document(mark, zone) for mark in stored.exclusions],
    }


def residual_statistics(stored: StoredRun, rig: str) -> dict[str, dict[str, Any]]:
    """By target, the statistics of its residual, with its `rms` and the share `in_band`."""
    spec = stored.site.rigs[rig]
    by_role = {role: Moments() for role in spec.type.targets if role in spec.channels}
    inside, predictions = dict.fromkeys(by_role, 0), stored.predictions(rig)
    while batch := list(islice(predictions, _AT_A_TIME)):
        for role, moments in by_role.items():
            rows = [(row.time, *row.targets[role]) for row in batch if role in row.targets]
            times, measured, expected, low, high = np.array(rows, float).reshape(-1, 5).T
            moments.add(times, measured - expected)
            inside[role] += int(((low <= measured) & (measured <= high)).sum())
    documents = {}
    for role, moments in by_role.items():
        count, described = moments.count, spec.type.roles[role]
        documents[role] = moments.document(stored.site.place.zone) | {
            "label": described.label.removeprefix("the "),
            "unit": described.unit.replace("degC", "K"),
            "rms": math.hypot(moments.mean, math.sqrt(moments.squares / count)) if count else None,
            "in_band": inside[role] / count if count else None,
        }
    return documents
