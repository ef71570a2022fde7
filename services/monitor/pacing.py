"""Lets the frames of a calm rig gather, since a job costs about as much for five as for one."""

import math

from services.monitor.jobs import Failed, Job, Solved
from services.monitor.state import MonitorState

# Frames wait this long at most, in seconds of the data's time and of this computer's.
_LONGEST_WAIT = 5.0
# A board counts as open for this long after it was last reported.
_STILL_OPEN = 3.0


class Pacing:
    """Says when frames may wait: not if they could raise an alarm, nor while a board is open."""

    def __init__(self) -> None:
        self._until: dict[str, tuple[float, float]] = {}
        self._watched_until = -math.inf

    def see_board(self, now: float) -> None:
        self._watched_until = now + _STILL_OPEN

    def see(self, job: Job, outcome: Solved | Failed, now: float) -> None:
        wait = min(outcome.calm_for, _LONGEST_WAIT) if isinstance(outcome, Solved) else 0.0
        self._until[job.rig] = job.span[1] + wait, now + wait

    def may_wait(self, state: MonitorState, rig: str, now: float) -> bool:
        """Not while another alarm is waiting, since it may be for this one."""
        rows, (time, moment) = state.rigs[rig].rows, self._until.get(rig, (-math.inf, -math.inf))
        is_recent = not rows or rows.newest < time
        is_awaited = bool(state.waiting or state.queued)
        return is_recent and not is_awaited and self._watched_until <= now < moment
