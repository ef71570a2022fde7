"""A rig's share of the monitor's work, as something that another process can do."""

import logging
import math
import pickle
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from config.site import RigSpec
from daq.results import Comparison, Estimate, Forecast, Prediction, Summary
from models.arrays import Array
from models.detection.frame_results import FrameResult
from models.detection.tracker import Observer, Tracker, TrackerState
from models.episodes import Episode
from models.uncertainty.forecast import forecast
from models.uncertainty.timeline import Frames
from services.monitor.calculated import with_calculated

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Job:
    """A rig's state and its unsolved frames. With `forecast_to`, it asks only for a forecast."""

    rig: str
    tracker_state: TrackerState
    rows: Array
    forecast_to: float | None = None

    @property
    def span(self) -> tuple[float, float]:
        """The times of its first frame and its last."""
        return self.rows.item(0, 0), self.rows.item(-1, 0)


@dataclass(frozen=True)
class Solved:
    """A job's results. For `calm_for` seconds after its last frame, no new alarm is possible."""

    tracker_state: TrackerState
    predictions: list[Prediction]
    summary: Summary
    episodes: list[tuple[float, Episode]] = field(default_factory=list)
    calm_for: float = 0.0


@dataclass(frozen=True)
class Failed:
    """Why a job failed. If its solver was `killed` from outside, the job may well be sound."""

    reason: str
    killed: bool = False


Outcome = Solved | Failed | Forecast


def frames_of(spec: RigSpec, rows: Array) -> Frames:
    """The rows of a job as arrays by role."""
    table = rows.T.copy()
    values, uncertainty, noise, by_sensor, first = {}, {}, {}, {}, 2
    for name, column in spec.columns.items():
        values[name], uncertainty[name], noise[name] = table[first : first + 3]
        first += 3
        if (count := len(column.channels)) > 1:
            by_sensor[name], first = table[first : first + count], first + count
    frames = Frames(table[0], values, uncertainty, table[1] > 0, noise, by_sensor)
    frames = with_calculated(spec, frames) if spec.calculations else frames
    # A heater may only ever be on or off. That one step is not its meter's last digit.
    heaters = (role for role in spec.channels if spec.type.roles[role].unit == "W")
    capped = {role: np.minimum(noise[role], frames.uncertainty[role]) for role in heaters}
    return frames._replace(noise={**frames.noise, **capped})


class Solver:
    """Does jobs. It holds only the built models, so it can be replaced at any time.

    Unless it `predicts`, it gives only the summary and the episodes. `observers` are by rig.
    """

    def __init__(
        self,
        rigs: Mapping[str, RigSpec],
        predicts: bool = True,
        observers: Mapping[str, Observer] | None = None,
    ) -> None:
        self._rigs, self._predicts, self._observers = rigs, predicts, observers or {}
        self._trackers: dict[str, Tracker] = {}

    def solve(self, job: Job) -> Solved | Failed:
        try:
            return self._solve(job)
        except Exception as error:  # one rig's model must not stop the others
            log.exception("The model of %s failed.", job.rig)
            return Failed(f"{type(error).__name__}: {error}")

    def forecast(self, job: Job) -> Forecast:
        """A forecast from the job's last row. If none can be made, an empty one replaces it."""
        spec = self._rigs[job.rig]
        frames = frames_of(spec, job.rows[-1:])
        time, hours, band = float(frames.time[0]), spec.policy.hours, None
        try:
            if not hours or hours.contain(frames.time, spec.setup.place.zone)[0]:
                rig = spec.type(spec.setup)
                now = rig.complete(frames.time, frames.values)
                band = forecast(rig, now, frames.uncertainty, job.forecast_to or time)
        except Exception:
            log.exception("The forecast of %s failed.", job.rig)
        if band is None:
            return Forecast(job.rig, time, (), {})
        targets = {
            role: tuple(
                Estimate(value, uncertainty) if math.isfinite(value + uncertainty) else None
                for value, uncertainty in np.round(course, 2).T.tolist()
            )
            for role, course in band.targets.items()
        }
        return Forecast(job.rig, time, tuple(band.time.round().tolist()), targets)

    def prepare(self, rig: str) -> None:
        """Does what the rig's first job would have to do first. That job reports any failure."""
        with suppress(Exception):
            self._tracker(rig).prepare()

    def _tracker(self, rig: str) -> Tracker:
        if rig not in self._trackers:
            spec = self._rigs[rig]
            self._trackers[rig] = Tracker(
                spec.type(spec.setup),
                spec.policy,
                spec.built_reference(),
                spec.channels,
                self._observers.get(rig),
            )
        return self._trackers[rig]

    def _solve(self, job: Job) -> Solved:
        spec, tracker = self._rigs[job.rig], self._tracker(job.rig)
        tracker_state = pickle.loads(pickle.dumps(job.tracker_state))
        frames = frames_of(spec, job.rows)
        samples, episodes = tracker.advance(tracker_state, frames, self._predicts)
        summary = Summary(job.rig, float(frames.time[-1]), *tracker.summary(tracker_state))
        predictions = list(_predictions(spec, frames, samples))
        return Solved(
            tracker_state, predictions, summary, episodes, tracker.calm_for(tracker_state)
        )


def _predictions(spec: RigSpec, frames: Frames, samples: list[FrameResult]) -> Iterator[Prediction]:
    roles = [role for role in spec.type.targets if role in frames.values]
    measured = np.array([frames.values[role][: len(samples)] for role in roles]).round(4)
    for sample, readings in zip(samples, measured.T.tolist(), strict=True):
        time, idle, bands, figures, heat, profile = sample
        targets = {
            role: Comparison(None if math.isnan(x) else x, *bands.get(role, (None, None, None)))
            for role, x in zip(roles, readings, strict=True)
        }
        estimates = {name: Estimate(*figure) for name, figure in figures.items()}
        yield Prediction(
            spec.name, time, targets, estimates, idle, heat=heat, profile=tuple(profile)
        )
