"""The energy test: compares the heat of the last day's worth of sun with that of the week before.

The filter lets a real plant's errors wander over hours, so it can miss a small fault that begins
at night. Over a day those errors cancel. This test sums each hour's residual as heat, divides it
by what the optics gave in that hour, and looks for a step in the weighted median of those hours.
It needs the scatter that only a calibration of many days can measure.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from models.arrays import Array
from models.detection import isolation, tuning
from models.detection.drift import unseen_variance
from models.detection.isolation import UNEXPLAINED, FaultEstimate
from models.detection.messages import energy_episode
from models.detection.noise_model import drift_sensitivity
from models.detection.residuals import Residuals
from models.detection.signatures import SWAPPED
from models.detection.state_space import StateSpaceModel
from models.detection.thresholds import Thresholds
from models.episodes import Candidate, Episode

# The columns of an hour: its start, its residual as heat, what the optics gave, and 1 if it was
# under an alarm. An hour of the last day also has each hypothesis's signature.
TIME, RESIDUAL, OPTICS, ALARMED, SIGNATURES = range(5)
# The reference is this many days' worth of sun, of at most so many hours.
_REFERENCE_DAYS, _MOST_HOURS = 7, 400
# The least loss of optics that is worth an alarm. A gain must be this many times as large, since
# rain may wash a rig.
_LEAST_LOSS, _GAIN = 0.04, 2.5
# Of the faults that cost a few percent of the heat, a loss of optics is this many times as common.
_OPTICS_PRIOR = 3.0
# No signature fits an hour better than this share of the fault's effect.
_HOURLY_MISMATCH = 0.5
# For so many seconds, an alarm takes a cause that has become this many times as likely.
_REVISION_TIME, _REVISION_ODDS = 72 * tuning.HOUR, 1.5
# Days differ with heavier tails than a normal distribution has. This widens the threshold.
_HEAVY_TAILS = 1.25
_LONGEST_STEP = 1200.0


class Step(NamedTuple):
    """The level of the hours from `first` on, and that of the healthy hours `before`, if any."""

    first: int
    level: float
    before: float | None
    seconds_between: float


@dataclass(slots=True)
class EnergyTestState:
    """The closed hours and the open one. `reference` is the healthy level, while it is left."""

    hours: list[list[float]] = field(default_factory=list)
    open_hour: list[float] = field(default_factory=list)
    last_update: float = -math.inf
    reference: float | None = None
    step: float = 0.0
    episode: Episode | None = None
    named: tuple[int, float] | None = None


def heat_terms(rig: Residuals) -> tuple[Array, Array]:
    """By target and sample, the `performance` of one kelvin. Also the columns up to SIGNATURES."""
    model, inputs = rig.monitored.ensemble.rig, rig.frames.values
    targets = rig.monitored.ensemble.targets
    usual = model.performance(inputs)
    weights = np.array([model.performance({**inputs, r: inputs[r] + 1}) - usual for r in targets])
    weights = np.nan_to_num(weights * ~rig.monitored.slow[:, None]) * ~np.isnan(rig.values)
    residual = np.nansum(weights * rig.values, axis=0)
    optics = -np.sum(weights * drift_sensitivity(rig), axis=0)
    return weights, np.column_stack([rig.frames.time, residual, optics, np.zeros(rig.size)])


def find_step(hours: Array, day: float) -> Step | None:
    """The last step in `hours`. A `day` is how much the optics give in a usual one."""
    first = _last_hours(hours, day)
    if first is None:
        return None
    healthy = hours[:first][hours[:first, ALARMED] == 0]
    if _last_hours(healthy, day) is None:
        return Step(first, _level(hours[first:]), None, 0.0)
    earlier = healthy[_last_hours(healthy, _REFERENCE_DAYS * day) or 0 :]
    middle = (earlier.item(len(earlier) // 2, TIME) + earlier.item(~(len(earlier) // 2), TIME)) / 2
    between = hours.item(-1, TIME) - middle
    return Step(first, _level(hours[first:]), _level(earlier), between)


def _last_hours(hours: Array, energy: float) -> int | None:
    """The first of the last hours that hold this much energy, if there are enough."""
    enough = np.flatnonzero(np.cumsum(hours[::-1, OPTICS])[::-1] >= energy)
    return int(enough[-1]) if len(enough) else None


def _level(hours: Array) -> float:
    """The gain in optics that the hours show, as their median by energy."""
    gains, weights = hours[:, RESIDUAL] / hours[:, OPTICS], hours[:, OPTICS]
    order = np.argsort(gains, kind="stable")
    middles = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, middles, gains[order]))


class EnergyTest:
    """Advances `state` in place over one batch. `close` saves the open hour into it.

    `day` and `scatter` come from the baseline. `unseen` is the variance of the rig's drift before
    the test has a reference of its own.
    """

    def __init__(
        self,
        state: EnergyTestState,
        rig: Residuals,
        model: StateSpaceModel,
        day: float,
        scatter: float,
        unseen: float,
    ) -> None:
        self.state, self._rig, self._hypotheses = state, rig, model.hypotheses
        self._day, self._scatter, self._unseen = day, scatter, unseen
        weights, columns = heat_terms(rig)
        moved = model.final_signatures
        twins = {name for names in rig.monitored.twins.values() for name in names}
        self._moves_twins = [
            not twins.isdisjoint(hypothesis.channels) for hypothesis in model.hypotheses
        ]
        signatures = np.einsum("sht,ts->sh", moved[..., : len(weights)], weights)
        self._terms = np.hstack([columns, signatures])
        fits = len(state.open_hour) == self._terms.shape[1]
        self._open = np.array(state.open_hour) if fits else np.zeros(self._terms.shape[1])

    def close(self) -> None:
        self.state.open_hour = self._open.tolist()

    def left_of_hour(self, first: int) -> int:
        """How many samples, from `first` on, belong to the open hour."""
        if self._terms.item(first, TIME) // 3600 * 3600 != self._open[TIME]:
            return 0
        return int(self._terms[:, TIME].searchsorted(self._open[TIME] + 3600)) - first

    def add(self, samples: slice) -> None:
        """As `update` for some samples of the open hour, with no alarm."""
        state, terms, hour = self.state, self._terms[samples], self._open[TIME]
        steps = np.diff(terms[:, TIME], prepend=state.last_update)
        shares = np.where(steps <= _LONGEST_STEP, steps, 60.0) / 3600
        was_alarmed = self._open[ALARMED] or state.reference is not None
        self._open = np.vstack([self._open, terms * shares[:, None]]).cumsum(axis=0)[-1]
        self._open[TIME], self._open[ALARMED] = hour, was_alarmed
        state.last_update = terms.item(-1, TIME)

    def update(self, sample: int, is_alarmed: bool) -> Iterator[Episode]:
        """Takes in one sample. While the rig `is_alarmed` for another cause, it raises nothing."""
        state, time = self.state, self._terms.item(sample, TIME)
        step, state.last_update = time - state.last_update, time
        if (hour := time // 3600 * 3600) != self._open[TIME]:
            closed, self._open = self._open, np.zeros(len(self._open))
            if closed[OPTICS] > self._day / 100:
                state.hours = [*state.hours, closed.tolist()][-_MOST_HOURS:]
                yield from self._review(sample, is_alarmed)
        was_alarmed = self._open[ALARMED] or is_alarmed or state.reference is not None
        self._open += self._terms[sample] * ((step if step <= _LONGEST_STEP else 60.0) / 3600)
        self._open[TIME], self._open[ALARMED] = hour, was_alarmed

    def _review(self, sample: int, is_alarmed: bool) -> Iterator[Episode]:
        state, time = self.state, self._terms.item(sample, TIME)
        found = find_step(np.array([hour[:SIGNATURES] for hour in state.hours]), self._day)
        if found is None:
            return
        for hour in state.hours[: found.first]:
            if not state.episode or hour[TIME] < time - _REVISION_TIME:
                del hour[SIGNATURES:]
        recent = [hour for hour in state.hours if len(hour) == len(self._open)]
        if state.reference is None:
            drift = (
                unseen_variance(found.seconds_between) if found.before is not None else self._unseen
            )
            least_z = Thresholds.at(self._rig.monitored.policy.false_alarms).trend
            least = max(_LEAST_LOSS, _HEAVY_TAILS * least_z * math.sqrt(self._scatter**2 + drift))
            step = found.level - (found.before or 0.0)
            if -least < step < _GAIN * least:
                return
            state.reference, state.step = found.before or 0.0, step
            for hour in state.hours[found.first :]:
                hour[ALARMED] = 1.0
        step = found.level - state.reference
        if step / state.step < tuning.GONE:
            yield from [state.episode.ended(time)] if state.episode else []
            state.reference = state.episode = state.named = None
        elif state.episode:
            is_young = time - state.episode.raised < _REVISION_TIME
            if step / state.step > (1 - tuning.RESIZED if is_young else 1 + tuning.RESIZED):
                state.step = max(step, state.step, key=abs)
                yield from self._revise(state.episode, recent, step)
        elif not is_alarmed and step / state.step > 1 - tuning.GONE:
            yield self._raise(recent, step, sample)

    def _since_onset(self, recent: list[list[float]], step: float) -> Array:
        """The hours after the likeliest onset, with the reference taken off their residuals."""
        hours = np.array(recent)
        hours[:, RESIDUAL] -= (self.state.reference or 0.0) * hours[:, OPTICS]
        evidence = (np.clip(hours[:, RESIDUAL] / hours[:, OPTICS] / step, 0, 1) - 0.5) * hours[
            :, OPTICS
        ]
        return hours[int(np.cumsum(evidence[::-1])[::-1].argmax()) :]

    def _isolate(self, hours: Array) -> list[FaultEstimate]:
        """Weighs each hypothesis by its fit to the hours, at the size that gives their heat."""
        residuals, estimates = hours[:, RESIDUAL], []
        heat = _level(hours) * hours[:, OPTICS].sum()
        noise = _HOURLY_MISMATCH * heat / len(hours)
        for index, hypothesis in enumerate(self._hypotheses):
            signature = hours[:, SIGNATURES + index]
            size = heat / (signature.sum() or math.inf)
            signed = abs(size) if hypothesis.two_sided else size
            is_possible = 0.7 * hypothesis.sizes[0] <= signed <= hypothesis.most(size)
            # The filter would have seen twins part.
            is_fault = not (
                hypothesis.is_weather or hypothesis.cause == SWAPPED or self._moves_twins[index]
            )
            if is_possible and is_fault and hypothesis.unit:
                misfit = np.log1p(((residuals - size * signature) / noise) ** 2).sum()
                prior = hypothesis.prior / (1 + hypothesis.two_sided)
                prior *= _OPTICS_PRIOR if hypothesis.cause == "optical_loss" else 1.0
                estimates.append(
                    FaultEstimate(index, 0, float(size), prior * math.exp(-misfit / 2))
                )
        total = sum(estimate.weight for estimate in estimates)
        weighed = [estimate._replace(weight=estimate.weight / total) for estimate in estimates]
        return sorted(weighed, key=lambda estimate: -estimate.weight)

    def _raise(self, recent: list[list[float]], step: float, sample: int) -> Episode:
        state, hours = self.state, self._since_onset(recent, step)
        candidates: tuple[Candidate, ...] = (Candidate(UNEXPLAINED, (), None, "", 1.0),)
        if estimates := self._isolate(hours):
            candidates = isolation.candidates(self._hypotheses, estimates)
            state.named = estimates[0].hypothesis, estimates[0].size
        onset, time = hours.item(0, TIME), self._terms.item(sample, TIME)
        state.episode = energy_episode(self._rig, _level(hours), candidates, onset, time)
        return state.episode

    def _revise(
        self, episode: Episode, recent: list[list[float]], step: float
    ) -> Iterator[Episode]:
        """More hours may show another cause or another size."""
        state, hours = self.state, self._since_onset(recent, step)
        if not (estimates := self._isolate(hours)):
            return
        by_index = {estimate.hypothesis: estimate for estimate in estimates}
        best, named = estimates[0], by_index.get(state.named[0]) if state.named else None
        if state.named and named and best.weight < _REVISION_ODDS * named.weight:
            if abs(named.size / state.named[1] - 1) < tuning.RESIZED:
                return
            best = named
        state.named = best.hypothesis, best.size
        ranked = [best, *(estimate for estimate in estimates if estimate is not best)]
        candidates = isolation.candidates(self._hypotheses, ranked)
        better = energy_episode(
            self._rig, _level(hours), candidates, episode.start, hours[-1, TIME]
        )
        state.episode = episode.revised(better)
        yield state.episode
