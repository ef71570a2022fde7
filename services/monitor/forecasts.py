"""When a rig's forecast is made anew, and how far it goes."""

import math

import numpy as np

from config.site import RigSpec, Site
from daq.clock import Clock
from models.arrays import Array
from models.detection.tracker import TrackerState
from models.sun import DAY, rise_and_set
from models.uncertainty.forecast import LONGEST
from services.monitor.jobs import Failed, Job, Solved

# In seconds of the data's time, and of this computer's: a fast replay need not keep up with it.
_EVERY, _AT_MOST_EVERY = 300.0, 3.0


class ForecastScheduler:
    """Asks for each rig's forecast every five minutes of data."""

    def __init__(self, site: Site, clock: Clock) -> None:
        self._site, self._clock = site, clock
        self._made: dict[str, tuple[float, float]] = {}
        self._newest: dict[str, Array] = {}

    def see(self, job: Job, outcome: Solved | Failed) -> None:
        if isinstance(outcome, Solved):
            self._newest[job.rig] = job.rows[-1:].copy()
        else:
            self._newest.pop(job.rig, None)

    def next_job(self, rig: str, waiting: Job | None) -> Job | None:
        """A forecast from the newest frame that is solved, if one is due, and else `waiting`."""
        row, now = self._newest.get(rig), self._clock.monotonic()
        made, when = self._made.get(rig, (-math.inf, -math.inf))
        if row is None or 0 <= row.item(0) - made < _EVERY or now - when < _AT_MOST_EVERY:
            return waiting
        self._made[rig] = row.item(0), now
        return Job(
            rig, TrackerState(), row, end_of_run(self._site, self._site.rigs[rig], row.item(0))
        )


def end_of_run(site: Site, rig: RigSpec, time: float) -> float:
    """When a forecast ends: with a scheduled run, the rig's hours, or at sunrise or sunset."""
    spans = filter(None, (schedule.span_at(time) for schedule in site.schedules))
    if ends := [span.end for span in spans if span.end > time]:
        return min(ends)
    if hours := rig.policy.hours:
        minutes = 60.0 * np.arange(time // 60 + 1, (time + LONGEST) // 60, dtype=float)
        if len(outside := minutes[~hours.contain(minutes, site.place.zone)]):
            return float(outside[0])
    turns = (turn for day in (time, time + DAY) for turn in rise_and_set(site.place, day))
    return min((turn for turn in turns if turn and turn > time), default=time + LONGEST / 2)
