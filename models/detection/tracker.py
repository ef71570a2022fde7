"""Follows one rig through time: runs its ensemble, tests its residuals, and keeps its totals.

Everything that carries over from one batch of frames to the next is in `TrackerState`. So the
results do not depend on where the batches are cut, or on a restart between two of them.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from models.arrays import Array, Mask, Series, part
from models.detection.alarm_logic import AlarmLogicState
from models.detection.band_test import BandTest
from models.detection.concerns import ConcernStates, weather_notes
from models.detection.decimation import Decimator
from models.detection.diagnosis import Diagnosis
from models.detection.drift import DriftState
from models.detection.energy_test import EnergyTestState
from models.detection.frame_results import FrameResult, frame_results
from models.detection.noise_model import low_sun_error, optics_sensitivity
from models.detection.residuals import ModelRun, ModelState, MonitoredRig, Residuals
from models.detection.thresholds import Thresholds
from models.detection.trend import PERFORMANCE_RATIO, TrendState, performance_terms
from models.detection.whiteness import Whiteness
from models.episodes import Episode, share_of
from models.figures import Figure, live_value
from models.rig import Concern, Rig
from models.sharing import sharing
from models.uncertainty.ensemble import Ensemble, EnsembleResult
from models.uncertainty.pairing import RATIO, RATIO_FIGURE, Reference
from models.uncertainty.statistics import ErrorStatistics, FigureStatistics, FigureTerms
from models.uncertainty.timeline import Frames, Policy

CLOUD = "cloud_fraction"
_CLOUD_FIGURE = Figure("", "cloud (estimated)")
_PERFORMANCE_FIGURE = Figure("", "performance ratio", live=False)
# The rows of a batch's bands. MARGIN is the part of the band that does not come from the weather.
_EXPECTED, _LOW, _HIGH, _MARGIN = range(4)
# It is shown each batch's run, and the samples at which the rig's inputs can be believed.
Observer = Callable[[ModelRun, Mask], None]


@dataclass(slots=True)
class TrackerState:
    """All that is remembered of one rig.

    `reference` is the model of its reference rig. `further_logics` follow `alarm_logic` while it
    has an alarm. `maintained` is the time of the last maintenance that has been allowed for.
    """

    model: ModelState = field(default_factory=ModelState)
    reference: ModelState = field(default_factory=ModelState)
    decimator: Decimator = field(default_factory=Decimator)
    alarm_logic: AlarmLogicState = field(default_factory=AlarmLogicState)
    concerns: ConcernStates = field(default_factory=ConcernStates)
    errors: dict[str, ErrorStatistics] = field(default_factory=dict)
    figures: dict[str, FigureStatistics] = field(default_factory=dict)
    further_logics: list[AlarmLogicState] = field(default_factory=list)
    drift: DriftState = field(default_factory=DriftState)
    energy_test: EnergyTestState = field(default_factory=EnergyTestState)
    trend: TrendState = field(default_factory=TrendState)
    whiteness: dict[str, Whiteness] = field(default_factory=dict)
    maintained: float | None = None

    @property
    def logics(self) -> list[AlarmLogicState]:
        return [self.alarm_logic, *self.further_logics]

    def open_episodes(self) -> list[Episode]:
        diagnosed = _diagnosed(self.logics, self.energy_test)
        return [*self.concerns.open_episodes(), *diagnosed, *filter(None, [self.trend.note])]


def _diagnosed(logics: list[AlarmLogicState], energy_test: EnergyTestState) -> list[Episode]:
    return list(filter(None, [*(logic.event.episode for logic in logics), energy_test.episode]))


def figures_of(rig_type: type[Rig], paired: bool) -> dict[str, Figure]:
    """Every figure that tracking a rig of this type can give."""
    cloud = {CLOUD: _CLOUD_FIGURE} if rig_type.sky_gauges else {}
    of_pair = {RATIO: RATIO_FIGURE} if paired else {}
    return {**rig_type.figures, **cloud, **of_pair, PERFORMANCE_RATIO: _PERFORMANCE_FIGURE}


class Tracker:
    """Turns a rig's frames into predictions, figures and episodes. It holds no state itself.

    `sensors` names each role's channels. By default a role has one, named after it.
    """

    def __init__(
        self,
        rig: Rig,
        policy: Policy,
        reference: Reference | None = None,
        sensors: Mapping[str, tuple[str, ...]] | None = None,
        observer: Observer | None = None,
    ) -> None:
        self._rig, self._observer = rig, observer
        self._policy = policy
        self._ensemble = Ensemble(rig, reference)
        sensors = sensors or {role: (role,) for role in sorted(rig.setup.measured)}
        self._monitored = MonitoredRig(self._ensemble, policy, sensors)
        self._reference = reference
        self._monitored_reference = reference and MonitoredRig(
            Ensemble(reference.rig), reference.policy, reference.sensors, is_reference=True
        )
        self._figures = figures_of(type(rig), reference is not None)
        self._by_night = any(figure.over_run == "nightly" for figure in self._figures.values())
        self._gauge = next((role for role in rig.sky_gauges if role in rig.setup.measured), None)

    def prepare(self) -> None:
        """Works out what needs no readings, and so loads the compiled model."""
        _ = self._monitored.step_responses

    def advance(
        self, state: TrackerState, frames: Frames, sampled: bool = True
    ) -> tuple[list[FrameResult], list[tuple[float, Episode]]]:
        """Advances `state` in place through `frames`.

        Returns a result for each frame, if it is `sampled`. Also returns each episode, with the
        time, when it is raised, revised or ended.
        """
        results: list[FrameResult] = []
        episodes: list[tuple[float, Episode]] = []
        cuts = np.searchsorted(frames.time, [entry.time for entry in self._policy.maintenance])
        for first, end in pairwise(sorted({0, *cuts.tolist(), len(frames.time)})):
            time = float(frames.time[first])
            episodes += ((time, ended) for ended in self._see_maintenance(state, time))
            samples = np.arange(len(frames.time))
            between = frames.select((first <= samples) & (samples < end)) if len(cuts) else frames
            of_part = self._advance(state, between, sampled)
            results, episodes = results + of_part[0], episodes + of_part[1]
        return results, episodes

    def _see_maintenance(self, state: TrackerState, time: float) -> list[Episode]:
        """Starts a new baseline if the log has a new entry by `time`, and gives what that ends."""
        log, baseline = self._policy.maintenance, self._policy.baseline
        latest = max((entry.time for entry in log if entry.time <= time), default=-math.inf)
        is_anchored = baseline is not None and not baseline.maintenance_since(log, time)
        is_first, state.trend.is_anchored = state.maintained is None, is_anchored
        if state.drift.time is None:
            references = [self._reference.policy.baseline] if self._reference else []
            state.drift.begin([baseline, *references], time)
        is_new = state.maintained is None or latest > state.maintained
        state.maintained = max(latest, state.maintained or latest, 0.0)
        if not is_new or latest == -math.inf or (is_first and is_anchored):
            return []
        ended = [*_diagnosed(state.logics, state.energy_test), *filter(None, [state.trend.note])]
        state.alarm_logic, state.further_logics, state.trend.note = AlarmLogicState(), [], None
        state.energy_test = EnergyTestState()
        state.drift.after_maintenance(time)
        state.trend.start_baseline(int(self._day_numbers(np.array(latest))), is_anchored)
        return [episode.ended(time) for episode in ended]

    def _as_maintained(self, time: float) -> MonitoredRig:
        """A new sensor or part has errors of its own, so the baseline's biases no longer hold."""
        baseline = self._policy.baseline
        entries = baseline.maintenance_since(self._policy.maintenance, time) if baseline else []
        is_renewed = any(entry.action != "cleaned" for entry in entries)
        return self._renewed if is_renewed else self._monitored

    @cached_property
    def _renewed(self) -> MonitoredRig:
        baseline = self._policy.baseline and self._policy.baseline._replace(errors={})
        return replace(self._monitored, policy=replace(self._policy, baseline=baseline))

    def _day_numbers(self, time: Array) -> Array:
        """A rig that works by night has its night as its day."""
        place = self._rig.setup.place
        return place.night_number(time) if self._by_night else place.day_number(time)

    def _advance(
        self, state: TrackerState, frames: Frames, sampled: bool
    ) -> tuple[list[FrameResult], list[tuple[float, Episode]]]:
        run = self._as_maintained(float(frames.time[0])).run(state.model, frames)
        runs = [run]
        if self._reference and self._monitored_reference:
            of_reference = self._reference.frames(frames)
            runs.append(self._monitored_reference.run(state.reference, of_reference))
        bands = np.full((4, len(self._ensemble.targets), len(frames.time)), np.nan)
        cloud, figures = np.full(len(frames.time), np.nan), []
        for span, result in run.results:
            by_name = dict(result.figures)
            for target, role in enumerate(self._ensemble.targets):
                bands[:, target, span] = self._band(run, span, result, role)
                if role == self._gauge and result.overcast:
                    inputs = part(run.frames.values, span)
                    by_name[CLOUD] = _cloud(role, inputs, result, bands[_HIGH, target, span])
                    fraction = live_value(by_name[CLOUD].members[0])
                    cloud[span] = np.where(run.compared[role][span], fraction, np.nan)
            figures.append((span, by_name))
        for target, (role, compared) in enumerate(run.compared.items()):
            errors = np.where(compared, bands[_EXPECTED, target] - run.frames.values[role], np.nan)
            state.errors.setdefault(role, ErrorStatistics()).add(errors)
        episodes, believed, alarmed = self._detect(state, runs, bands, cloud)
        if self._observer:
            self._observer(run, believed)
        terms = performance_terms(run, believed)
        days, least_z = (
            self._day_numbers(frames.time),
            Thresholds.at(self._policy.false_alarms).trend,
        )
        for time in state.trend.add(frames.time, days, run.timeline.steps, terms, alarmed):
            if "optical_loss" in self._rig.faults:
                episodes += (
                    (time, note) for note in state.trend.review(time, least_z, self._by_night)
                )
        episodes.sort(key=lambda entry: entry[0])
        for span, by_name in figures:
            when = believed[span], run.frames.time[span], run.timeline.steps[span]
            with sharing():
                for name, rows in by_name.items():
                    totals = state.figures.setdefault(name, FigureStatistics())
                    totals.add(self._figures[name], rows, *when, self._rig.setup.place)
        live = [
            (span, {name: terms for name, terms in by_name.items() if self._figures[name].live})
            for span, by_name in figures
        ]
        return frame_results(run, bands[:_MARGIN], live, believed) if sampled else [], episodes

    def calm_for(self, state: TrackerState) -> float:
        """For how many seconds after the last frame no new alarm can be raised."""
        debounces = state.alarm_logic.band, *state.concerns.by_name.values()
        building = any(debounce.is_charged and not debounce.episode for debounce in debounces)
        building |= any(logic.over_threshold_since is not None for logic in state.logics)
        return 0.0 if building else self._shortest_delay

    @cached_property
    def _shortest_delay(self) -> float:
        """A high score must last half the rig's delay, and a concern may have its own delay."""
        concerns = self._rig.concerns(self._rig.blank()).values()
        delays = (c.delay for c in concerns if c.level == "alarm" and c.delay is not None)
        return min([self._policy.delay / 2, *delays])

    def summary(
        self, state: TrackerState
    ) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, Any]]]:
        """Error statistics by target, and figures over the whole run."""
        targets = {
            role: state.errors.get(role, ErrorStatistics()).statistics()
            | state.whiteness.get(role, Whiteness()).statistics()
            for role in self._ensemble.targets
        }
        figures = {}
        for name, figure in self._figures.items():
            estimate = state.figures.get(name, FigureStatistics()).estimate(figure)
            value, uncertainty = estimate or (None, None)
            figures[name] = {"value": value, "uncertainty": uncertainty, "unit": figure.unit}
        return targets, figures | {PERFORMANCE_RATIO: state.trend.figure()}

    def _band(self, run: ModelRun, span: slice, result: EnsembleResult, role: str) -> list[Array]:
        band, sensor = result.bands[role], np.nan_to_num(run.frames.uncertainty[role][span])
        squares = np.square([band.below, band.above]) + sensor**2 + self._policy.margin**2
        if (baseline := self._policy.baseline) and baseline.noise and baseline.noise.low_sun:
            share = low_sun_error(part(run.frames.values, span), baseline.noise.low_sun)
            optics = optics_sensitivity(self._ensemble, result.sensitivities)
            squares += (2 * share * optics[self._ensemble.targets.index(role)]) ** 2
        margin = np.sqrt(squares)
        low, high = band.least - margin[0], band.most + margin[1]
        if not np.isfinite(low + high).all():
            raise FloatingPointError(f"the model gave no number for {role}")
        return [band.expected, low, high, margin.mean(axis=0)]

    def _detect(
        self, state: TrackerState, runs: list[ModelRun], bands: Array, cloud: Array
    ) -> tuple[list[tuple[float, Episode]], Mask, Mask]:
        """The batch's episodes, where the rig's inputs can be believed, and where it has alarms."""
        rig, run = self._rig, runs[0]
        chosen, after_gap, after_suspect = state.decimator.choose(run)
        logics = state.logics
        diagnosis = _diagnosis(logics, state, runs, bands, chosen) if chosen.any() else None
        diagnosed, alarmed = (
            _diagnosed(logics, state.energy_test),
            np.zeros(len(chosen), dtype=bool),
        )
        counts = np.cumsum(chosen).tolist()
        concerns = state.concerns.pending(self._concerns(run, bands))
        distorting = {cause for cause, fault in rig.faults.items() if fault.inputs}

        episodes: list[tuple[float, Episode]] = []
        direct: set[str] = set()
        believed, fractions = run.timeline.warm.copy(), cloud.tolist()
        times, steps = run.frames.time.tolist(), run.timeline.steps.tolist()
        gaps = after_gap[chosen]
        may_alarm = (c.present for c in concerns.values() if c.level == "alarm")
        # The updates at which the diagnosis may be suppressed, and then the end.
        doubted = np.flatnonzero(reduce(np.logical_or, may_alarm, after_suspect))
        stops = [*(np.cumsum(chosen) - chosen)[doubted].tolist(), len(gaps)]
        passed, at_rest = 0, set[str]()
        # By concern, the samples at which it is present, and those at which it is known.
        when_present = {name: _Upcoming(c.present) for name, c in concerns.items()}
        when_known = {name: _Upcoming(c.present | c.absent) for name, c in concerns.items()}
        to_update, sample = [*np.flatnonzero(chosen).tolist(), len(times)], 0
        while sample < len(times):
            time, step = times[sample], steps[sample]
            share = share_of(step, self._policy.delay)
            new: list[Episode] = []
            for name, concern in concerns.items():
                if name in at_rest and not concern.present[sample]:
                    continue
                charge = share if concern.delay is None else step / concern.delay
                known = [episode.cause for episode in diagnosed]
                new += state.concerns.update(rig, name, concern, sample, time, charge, known)
                (at_rest.add if state.concerns.is_at_rest(name) else at_rest.discard)(name)
            if new or not sample:
                direct = {e.cause for e in state.concerns.open_episodes() if e.level == "alarm"}
            alarms = set(direct)
            if diagnosis and chosen[sample] and (update := counts[sample] - 1) >= passed:
                suppressed = bool(alarms or after_suspect[sample])
                # The sample that ends a calm run is taken in with it, and is judged in its turn.
                if not suppressed and (update > passed or not update):
                    stop = stops[bisect_right(stops, update)]
                    passed = update + diagnosis.pass_calm(update, gaps[update:stop])
                if update >= passed:
                    new += diagnosis.update(update, bool(after_gap[sample]), suppressed)
                    diagnosed = _diagnosed(logics, state.energy_test)
            alarms.update(episode.cause for episode in diagnosed if episode.level == "alarm")
            # Nothing can change before the next sample that the filter or a concern must see.
            upcoming = (when_present[n] if n in at_rest else when_known[n] for n in concerns)
            following = min(
                to_update[max(passed, counts[sample])],
                sample + 1 if self._gauge else len(times),
                *(samples.after(sample) for samples in upcoming),
            )
            if alarms:
                alarmed[sample:following] = True
                believed[sample:following] &= alarms.isdisjoint(distorting)
            if self._gauge:
                fraction = 0.0 if alarms or math.isnan(fractions[sample]) else fractions[sample]
                new += state.concerns.update_cloud(rig, self._gauge, fraction, time, share / 2)
            if new:
                episodes += [(time, episode) for episode in new]
            sample = following
        if diagnosis:
            diagnosis.close()
            state.alarm_logic, *state.further_logics = logics
            for role, row in zip(self._ensemble.targets, diagnosis.innovations.T, strict=True):
                state.whiteness.setdefault(role, Whiteness()).add(row)
        return episodes, believed, alarmed

    def _concerns(self, run: ModelRun, bands: Array) -> dict[str, Concern]:
        """The rig's own concerns, most only while its model runs, and the weather's notes."""
        inputs, running = run.frames.values, ~np.isnan(bands[_EXPECTED, 0])
        measured = np.array([inputs[role] for role in self._ensemble.targets])
        outside_band = ((measured < bands[_LOW]) | (measured > bands[_HIGH])).any(axis=0)
        of_rig = {
            name: c._replace(present=c.present & running, absent=c.absent & running)
            if c.needs_model
            else c
            for name, c in self._rig.concerns(inputs).items()
        }
        return of_rig | weather_notes(self._rig, inputs, run.timeline.idle, outside_band)


class _Upcoming:
    """The samples that a mask marks."""

    def __init__(self, marked: Mask) -> None:
        self._samples = [*np.flatnonzero(marked).tolist(), len(marked)]

    def after(self, sample: int) -> int:
        """The next of them, or else the end."""
        return self._samples[bisect_right(self._samples, sample)]


def _diagnosis(
    logics: list[AlarmLogicState],
    state: TrackerState,
    runs: list[ModelRun],
    bands: Array,
    chosen: Mask,
) -> Diagnosis:
    """The diagnosis over the samples `chosen`, of the rig and any reference."""
    expected, low, high, margin = bands[..., chosen]
    rigs = [
        Residuals.of(run, chosen, model.last_readings)
        for run, model in zip(runs, (state.model, state.reference), strict=False)
    ]
    band = BandTest.of(rigs[0], low - expected, high - expected, margin)
    return Diagnosis(logics, state.energy_test, state.drift, rigs, band)


def _cloud(gauge: str, inputs: Series, result: EnsembleResult, high: Array) -> FigureTerms:
    """How far the target `gauge` has moved from a clear sky's value to an overcast sky's."""
    assert result.overcast is not None
    band = result.bands[gauge]
    reach, margin = result.overcast[gauge] - band.expected, high - band.most
    reach = np.where((reach > margin) & (inputs[gauge] < high), reach, np.nan)
    fraction = np.clip((inputs[gauge] - band.expected) / reach, 0, 1)
    uncertainty = margin / reach
    return FigureTerms([fraction, fraction + uncertainty, fraction - uncertainty], 0)
