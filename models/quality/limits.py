"""Checks on channels that need no model: limits, rates, hazards and twin sensors."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import ClassVar, NamedTuple

import numpy as np

from models.arrays import Array, Mask, Series
from models.episodes import Candidate, Debounce, Episode, clock_time, share_of

# A rate is measured over at least this many seconds, so that noise is no rate.
_RATE_OVER = 60.0


class Symptom(NamedTuple):
    """What has been `seen`, and of which channels."""

    channels: tuple[str, ...]
    seen: str
    advice: str
    candidates: tuple[Candidate, ...] = ()


@dataclass(slots=True)
class CheckState:
    """A check's memory: its debounce, when it last ran, and a reading to measure a rate from."""

    debounce: Debounce = field(default_factory=Debounce)
    last: float | None = None
    anchor: tuple[float, float] | None = None


@dataclass(frozen=True)
class ChannelCheck(ABC):
    """A check on some channels' latest values.

    A symptom must last `delay` seconds to be an alarm, and be gone for `patience` to end it. If the
    check `makes_suspect`, the rigs that use its channels wait meanwhile, so as not to be blamed.
    """

    cause: str
    channels: tuple[str, ...]
    delay: float
    patience: float
    makes_suspect: ClassVar[bool] = False
    # The kind of check, as saved states know it.
    saved_as: ClassVar[str]

    @property
    def identity(self) -> str:
        """Text that changes when the check does. Saved states are keyed by it, fields and all."""
        return self.saved_as + repr(self).removeprefix(type(self).__qualname__)

    @abstractmethod
    def examine(
        self, values: Mapping[str, float], time: float, state: CheckState
    ) -> Symptom | bool:
        """A symptom, or else whether the channels are seen to be well. Unread ones are left out."""

    def is_quiet(self, values: Series, time: Array) -> Mask:
        """Where, with no alarm open, `examine` is sure to find no symptom and to remember nothing.

        NaN is a channel that is left out.
        """
        return np.zeros(len(time), bool)

    def update(
        self, state: CheckState, values: Mapping[str, float], time: float, zone: tzinfo
    ) -> Iterator[Episode]:
        """Takes in the channels' values, and gives any episode that this raises or ends."""
        symptom, debounce = self.examine(values, time, state), state.debounce
        step, state.last = time - (time if state.last is None else state.last), time
        if symptom is False or (symptom is True and debounce.since is None):
            return
        lasts = self.patience if debounce.episode and symptom is True else self.delay
        share = share_of(step, lasts) if lasts else 1.0
        if ended := debounce.update(time, share, symptom is not True):
            yield ended
        if debounce.due and symptom is not True and debounce.since is not None:
            message = (
                f"{symptom.seen} since {clock_time(debounce.since, zone, time)}. {symptom.advice}"
            )
            debounce.episode = Episode(
                "alarm",
                self.cause,
                symptom.channels,
                debounce.since,
                time,
                message,
                None,
                symptom.candidates,
            )
            yield debounce.episode


@dataclass(frozen=True)
class LimitCheck(ChannelCheck):
    """Low and high limits. The alarm holds until every channel is `deadband` inside them."""

    limits: tuple[float, float]
    deadband: float
    unit: str
    advice: str
    saved_as = "Limits"

    def examine(
        self, values: Mapping[str, float], time: float, state: CheckState
    ) -> Symptom | bool:
        inset, (low, high) = self.deadband * bool(state.debounce.episode), self.limits
        for word, limit, sign in (("under", low, -1), ("over", high, 1)):
            beyond = {n: v for n, v in values.items() if sign * (v - limit) > -inset}
            if beyond:
                worst = max(beyond, key=lambda name: sign * beyond[name])
                seen = f"{worst} reads {_with_unit(beyond[worst], self.unit)}, and has been {word} "
                return Symptom(tuple(beyond), seen + _with_unit(limit, self.unit), self.advice)
        return bool(values)

    def is_quiet(self, values: Series, time: Array) -> Mask:
        table = np.array(list(values.values()))
        return np.asarray(~((table < self.limits[0]) | (table > self.limits[1])).any(axis=0))


@dataclass(frozen=True)
class RateCheck(ChannelCheck):
    """A limit on the rate of change: `most` units a minute."""

    most: float
    unit: str
    saved_as = "Rate"

    def examine(
        self, values: Mapping[str, float], time: float, state: CheckState
    ) -> Symptom | bool:
        for name, value in values.items():
            then, was = state.anchor = state.anchor or (time, value)
            if time - then >= _RATE_OVER:
                state.anchor, rate = (time, value), 60 * (value - was) / (time - then)
                if abs(rate) > self.most:
                    unit = self.unit.replace("degC", "K")
                    seen = f"{name} has changed by {rate:+.3g} {unit} a minute"
                    seen += f", over its limit of {self.most:g},"
                    return Symptom((name,), seen, "Check the rig and the sensor.")
        return bool(values)


@dataclass(frozen=True)
class TwinCheck(ChannelCheck):
    """Sensors of one quantity. Of three or more, the one that differs can be named."""

    tolerance: float
    unit: str
    makes_suspect = True
    saved_as = "Twins"

    def examine(
        self, values: Mapping[str, float], time: float, state: CheckState
    ) -> Symptom | bool:
        if len(values) < 2:
            return False
        if max(values.values()) - min(values.values()) <= self.tolerance / (
            1 + bool(state.debounce.episode) / 4
        ):
            return True
        unit = self.unit.replace("degC", "K")
        apart = {
            name: value - float(np.median([v for other, v in values.items() if other != name]))
            for name, value in values.items()
        }
        worst = max(apart, key=lambda name: abs(apart[name]))
        blamed = tuple(values) if len(values) == 2 else (worst,)
        candidates = tuple(
            Candidate(self.cause, (name,), float(f"{apart[name]:.2g}"), unit, 1 / len(blamed))
            for name in blamed
        )
        others = " and ".join(name for name in values if name != worst)
        seen = f"{worst} has differed from {others} by {apart[worst]:+.2g} {unit}"
        advice = (
            "Either may be wrong: compare them with a third." if len(blamed) > 1 else "Check it."
        )
        return Symptom(blamed, seen, advice, candidates)

    def is_quiet(self, values: Series, time: Array) -> Mask:
        table = np.array(list(values.values()))
        return np.asarray(~(np.fmax.reduce(table) - np.fmin.reduce(table) > self.tolerance))


def _with_unit(value: float, unit: str) -> str:
    return f"{value:.4g} {unit.replace('degC', '°C')}".strip()
