"""Puts a diagnosis into words: what was seen, what it probably means, and what to do."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from models.arrays import Array
from models.detection.isolation import UNEXPLAINED
from models.detection.residuals import Residuals
from models.detection.signatures import SWAPPED
from models.episodes import Candidate, Episode, clock_time
from models.faults import Fault
from models.rig import Rig
from models.uncertainty.ensemble import RAIN, SHADE

ONLY_WEATHER = "This is weather: nothing to do."
_WEATHER = {RAIN: "rain on the rig", SHADE: "a shadow on the rig that misses the pyranometer"}
_NOT_CALIBRATED = " The rig is not calibrated: see `rigwatch fit`."


class _Deviation(NamedTuple):
    """A target's residual, and the estimated `effect` of the fault on it."""

    label: str
    unit: str
    effect: float
    residual: float

    @property
    def shows(self) -> bool:
        """Whether the residual has the effect's sign, and at least half its size."""
        return self.residual * self.effect >= self.effect**2 / 2

    def amount(self, size: float) -> str:
        words = ("colder", "warmer") if self.unit == "K" else ("lower", "higher")
        return f"{abs(size):.1f} {self.unit} {words[size > 0]}"


def diagnosed_episode(
    rigs: Sequence[Residuals],
    moved: Array,
    candidates: tuple[Candidate, ...],
    onset: float,
    time: float,
) -> Episode:
    """The alarm, or for weather the note, for residuals that have `moved` so far."""
    monitored, cause = rigs[0].monitored, candidates[0].cause
    rig = monitored.ensemble.rig
    message = f"{_observation(rigs, moved, onset, time)} {verdict(type(rig), candidates)}"
    if cause not in _WEATHER and not monitored.policy.baseline:
        message += _NOT_CALIBRATED
    level: Literal["alarm", "note"] = "note" if cause in _WEATHER else "alarm"
    subjects = _moved_most(rigs, moved)
    return Episode(level, cause, subjects, onset, time, message, candidates=candidates)


def energy_episode(
    rig: Residuals, gain: float, candidates: tuple[Candidate, ...], onset: float, time: float
) -> Episode:
    """The alarm of a rig whose optics have seemed to `gain` this share."""
    model = rig.monitored.ensemble.rig
    target = next(r for r in rig.monitored.ensemble.targets if r not in model.slow_targets)
    message = (
        f"hour after hour it has worked as if its optics were {abs(gain):.0%} "
        f"{'better' if gain > 0 else 'worse'} than before, since "
        f"{clock_time(onset, model.setup.place.zone, time)}. {verdict(type(model), candidates)}"
    )
    cause = candidates[0].cause
    return Episode("alarm", cause, (target,), onset, time, message, candidates=candidates)


def resized_episode(rig: Residuals, episode: Episode, candidates: tuple[Candidate, ...]) -> Episode:
    """The same alarm, with other sizes. An older release may have worded its message."""
    seen = re.split(" Likely(?: cause)?: ", episode.message)[0]
    message = f"{seen} {verdict(type(rig.monitored.ensemble.rig), candidates)}"
    message += _NOT_CALIBRATED * episode.message.endswith(_NOT_CALIBRATED)
    return replace(episode, message=message, candidates=candidates)


def verdict(rig: type[Rig], candidates: Sequence[Candidate]) -> str:
    """What it probably is, what to do, and what else it could be."""
    first, *others = candidates
    advice = advice_for(rig.faults, first)
    if first.cause == UNEXPLAINED:
        reason = "That is outside its band, and neither the weather nor a known fault explains it."
        return f"{reason} {advice}"
    if not others:
        return f"Likely cause: {cause_in_words(rig.faults, first)}. {advice}"
    likely, *rivals = (
        f"{cause_in_words(rig.faults, candidate)} (probability {candidate.weight:.0%})"
        for candidate in candidates
    )
    return f"Likely cause: {likely}. {advice} Also possible: {'; '.join(rivals)}."


def _moved_most(rigs: Sequence[Residuals], moved: Array) -> tuple[str, ...]:
    """The one or two targets that have `moved` most, as the frames name them."""
    keys = [rig.key(role) for rig in rigs for role in rig.monitored.ensemble.targets]
    sizes = np.abs(moved[: len(keys)])
    order = np.argsort(-sizes, kind="stable")[:2]
    return tuple(keys[index] for index in order if sizes[index] >= sizes.max() / 5)


def _observation(rigs: Sequence[Residuals], moved: Array, onset: float, time: float) -> str:
    """What was seen, with the residuals as a chart has them at `time`.

    The fault's effect, which is `moved`, is an estimate. It is stated only where the residual does
    not show it, as when the rig was off in the other direction before.
    """
    zone = rigs[0].monitored.ensemble.rig.setup.place.zone
    since, now = clock_time(onset, zone, time), clock_time(time, zone)
    deviations = dict(_deviations(rigs, moved, time))
    of_targets, of_twins = np.split(np.abs(moved), [len(deviations)])
    if of_twins.max(initial=0.0) > 2 * of_targets.max():
        return f"twin sensors have disagreed since {since}."
    first, *others = (deviations[key] for key in _moved_most(rigs, moved))
    residual = f"{first.residual:+.1f} {first.unit}"
    if not first.shows:
        seen = f" At {now} its residual was {residual}." * math.isfinite(first.residual)
        change = first.amount(first.effect)
        return f"{first.label} has become about {change} against the model since {since}.{seen}"
    also = "".join(f", and {d.label} {d.amount(d.residual)}" for d in others if d.shows)
    return (
        f"at {now} {first.label} was {first.amount(first.residual)} than expected "
        f"(residual {residual}){also}. This began at {since}."
    )


def _deviations(
    rigs: Sequence[Residuals], moved: Array, time: float
) -> Iterator[tuple[str, _Deviation]]:
    effects = iter(moved.tolist())
    for rig in rigs:
        ensemble, sample = rig.monitored.ensemble, np.searchsorted(rig.frames.time, time)
        for role, residual in zip(ensemble.targets, rig.values[:, sample].tolist(), strict=True):
            described = ensemble.rig.roles[role]
            label = described.label + " of the reference rig" * rig.monitored.is_reference
            unit = described.unit.replace("degC", "K")
            yield rig.key(role), _Deviation(label, unit, next(effects), residual)


def cause_in_words(faults: Mapping[str, Fault], candidate: Candidate) -> str:
    """A cause as a clause, such as "the flow has stopped". `faults` are those of the rig."""
    cause, channels, size, unit, _, of_reference = candidate
    if cause in _WEATHER:
        return _WEATHER[cause]
    if cause == SWAPPED:
        return f"{' and '.join(channels)} are swapped"
    if channels and size is not None:
        amount = f"{abs(size):g}{'' if unit == '%' else ' '}{unit}".strip()
        return f"{' or '.join(channels)} reads about {amount} {'high' if size > 0 else 'low'}"
    if not (fault := faults.get(cause)):
        return cause.replace("_", " ")
    words = fault.likely
    if fault.scales and size is None:
        words = fault.total or f"{words}, completely"
    elif fault.scales:
        words += f", by about {size:g}%"
    return "in the reference rig, " * of_reference + words


def advice_for(faults: Mapping[str, Fault], candidate: Candidate) -> str:
    """What to check for a cause. It is empty for one that the rig does not know."""
    if candidate.cause in _WEATHER:
        return ONLY_WEATHER
    if candidate.cause == UNEXPLAINED:
        return "Check that the sensors are in place, then the rig and its parameters."
    if candidate.cause == SWAPPED:
        return "Check their terminals against the site file."
    if candidate.cause == "irradiance_mismatch":
        return "Check that the pyranometer is clean, unshaded and in the rig's plane."
    if candidate.channels:
        return "Check that the sensor is still in place, and compare it with a good one."
    return faults[candidate.cause].check if candidate.cause in faults else ""
