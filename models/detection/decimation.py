"""Picks one sample a minute to test, so that a fast logger raises no more alarms than a slow."""

import math
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask
from models.detection.residuals import ModelRun

_EVERY = 59.5
# A sensor that has been suspect for this long, in seconds, was probably wrong before that too.
_LONG_SUSPECT = 300.0
# A rig that has not been watched for this many seconds has paused.
PAUSE = 1200.0


class Updates(NamedTuple):
    """The samples `chosen` for the filter, and those that follow a gap or a suspect sensor."""

    chosen: Mask
    after_gap: Mask
    after_suspect: Mask


@dataclass(slots=True)
class Decimator:
    """Chooses the samples, the same ones wherever the batches are cut.

    `last` is when each target was last chosen, and `suspect_span` is the first and the last time
    since then at which a sensor was suspect. `unbroken` is the first and the last time of the
    present spell without a pause. Its start is not tested, if the rig is known to settle slowly.
    """

    last: dict[str, float] = field(default_factory=dict)
    after_gap: bool = True
    suspect_span: tuple[float, float] | None = None
    unbroken: tuple[float, float] = (-math.inf, -math.inf)

    def choose(self, run: ModelRun) -> Updates:
        time, suspect = run.frames.time, run.frames.suspect
        usable = self._settled(run) & ~suspect
        read = {r: x & usable & ~np.isnan(run.frames.values[r]) for r, x in run.compared.items()}
        updates = Updates(*np.zeros((3, len(time)), dtype=bool))
        chosen = self._once_a_minute(time, read)
        updates.chosen[chosen] = True

        # Each chosen sample ends a spell, and so does the end of the batch.
        gaps = np.diff(np.cumsum(~usable)[[*chosen, -1]], prepend=0) > 0
        gaps[0] |= self.after_gap
        updates.after_gap[chosen], self.after_gap = gaps[:-1], bool(gaps[-1])
        spans = {0: self.suspect_span} if self.suspect_span else {}
        spells = np.searchsorted(chosen, np.flatnonzero(suspect))
        for spell, moment in zip(spells.tolist(), time[suspect].tolist(), strict=True):
            spans[spell] = spans[spell][0] if spell in spans else moment, moment
        self.suspect_span = spans.pop(len(chosen), None)
        for spell, (first, last) in spans.items():
            updates.after_suspect[chosen[spell]] = last - first >= _LONG_SUSPECT
        return updates

    def _settled(self, run: ModelRun) -> Mask:
        """The samples that are watched, less those that come too soon after a pause."""
        baseline, watched = run.monitored.policy.baseline, run.watched.copy()
        settling = baseline.noise.settling if baseline and baseline.noise else 0.0
        if settling and watched.any():
            time, (since, until) = run.frames.time[watched], self.unbroken
            resumes = np.diff(time, prepend=until) > PAUSE
            starts = np.maximum.accumulate(np.where(resumes, time, since))
            watched[run.watched] = time - starts >= settling
            self.unbroken = starts.item(-1), time.item(-1)
        return watched

    def _once_a_minute(self, time: Array, read: dict[str, Mask]) -> list[int]:
        """The samples at which a target is `read` that has not been chosen for a minute."""
        samples = np.flatnonzero(reduce(np.logical_or, read.values()))
        last = max(self.last.values(), default=-math.inf)
        if (np.diff(time[samples], prepend=last) >= _EVERY).all():
            self.last |= {role: time[mask].item(-1) for role, mask in read.items() if mask.any()}
            return list(samples.tolist())
        chosen, columns = [], {role: mask.tolist() for role, mask in read.items()}
        for sample, moment in zip(samples.tolist(), time[samples].tolist(), strict=True):
            roles = [role for role, column in columns.items() if column[sample]]
            if any(moment - self.last.get(role, -math.inf) >= _EVERY for role in roles):
                chosen.append(sample)
                self.last |= dict.fromkeys(roles, moment)
        return chosen
