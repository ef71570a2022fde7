"""A rig's frames, made from its channels' latest values."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from config.site import RigSpec, Site
from daq.uncertainty import Uncertainty
from models.arrays import Array, Mask
from services.monitor.channels import ChannelHistory
from services.monitor.checks import CheckFindings
from services.monitor.instants import Instants
from services.monitor.screening import is_regular
from services.monitor.state import RigState

# An input's last good value stands in for this long, in seconds, or for three scans if longer.
_HOLD = 600.0
# A target that arrives apart from the others is waited for while its age, in scans, is between
# these. If it is younger, it has just been read. If it is older, it has stopped.
_JUST_READ, _AWAITED = 0.5, 1.5


class _Column(NamedTuple):
    """The channels of one role."""

    names: Sequence[str]
    is_target: bool
    layered: bool


class Framer:
    """Makes one rig's frames. One is due at each scan of the `pacers`, which read its targets.

    If a pacer's channels arrive apart, a frame is due when each target has come once more.
    """

    def __init__(self, site: Site, spec: RigSpec) -> None:
        self._columns = [
            _Column(names, is_target, spec.type.roles[role].layered)
            for role, names, is_target in spec.columns.values()
        ]
        self._names = [name for column in self._columns for name in column.names]
        self._targets = [n for column in self._columns if column.is_target for n in column.names]
        self._every = np.array([site.devices[site.channels[n].device].every for n in self._names])
        self._uncertainties: list[Uncertainty] = [site.channels[n].uncertainty for n in self._names]
        self._is_target = np.array([c.is_target for c in self._columns for _ in c.names], bool)
        self.pacers = {site.channels[name].device for name in self._targets}
        self._regular = {name for name in self.pacers if is_regular(site.devices[name])}

    def add_frames(
        self, rig: RigState, instants: Instants, history: ChannelHistory, checks: CheckFindings
    ) -> None:
        """Adds the frames that are due at these instants to those of `rig`."""
        rows = instants.scanned_by(self.pacers)
        held = np.stack([history.held_at(name, rows) for name in self._names], axis=1)
        time, since = instants.time[rows], np.full(len(rows), np.inf)
        if (apart := self._are_apart(instants)[rows]).any():
            since[apart] = self._gather(rig, time[apart], held[:, self._is_target][..., apart])
            due = ~np.isnan(since)
            rows, time, since, held = rows[due], time[due], since[due], held[..., due]
        suspect = history.is_suspect(self._names, rows) | checks.is_suspect(self._names, rows)
        rig.rows.extend(np.array([time, suspect, *self._columns_at(time, since, held)]).T)

    def _are_apart(self, instants: Instants) -> Mask:
        """At which instants no pacer has a scan of all its channels."""
        apart = np.ones(len(instants.time), bool)
        for device in self.pacers & instants.devices.keys():
            scans = instants.devices[device]
            apart[scans.rows[scans.whole | (device not in self._regular)]] = False
        return apart

    def _gather(self, rig: RigState, time: Array, targets: Array) -> list[float]:
        """At each time, that of the last frame if one more is due, and otherwise NaN."""
        every, (then, _, current, _, _) = self._every[self._is_target, None], targets
        age = (time - then) / every
        is_awaited = (current > 0) & (age > _JUST_READ) & (age <= _AWAITED)
        oldest_awaited = np.where(is_awaited, then, np.inf).min(axis=0).tolist()
        since, shortest = [], every.min()
        for now, awaited, newest in zip(
            time.tolist(), oldest_awaited, then.max(axis=0).tolist(), strict=True
        ):
            last = rig.gathered
            is_due = awaited > last and (newest > last or now - last >= shortest)
            since.append(last if is_due else math.nan)
            rig.gathered = now if is_due else last
        return since

    def _columns_at(self, time: Array, since: Array, held: Array) -> list[Array]:
        """The frames' columns, as `frame_queue.Row` has them, with NaN for what is not known.

        An input may be a little old. A target is compared only when it has just been read.
        `since` is the time of the last frame where channels arrive apart, and otherwise infinite.
        """
        (then, value, current, swing, noise), every = held, self._every[:, None]
        age = time - then
        is_known = (age <= np.maximum(_HOLD, 3 * every)) & (
            (current > 0) | ~self._is_target[:, None]
        )
        value, error = np.where(is_known, value, 0.0), np.zeros(value.shape)
        for own, known, values, uncertainty in zip(
            error, is_known, value, self._uncertainties, strict=True
        ):
            own[known] = uncertainty.over(values[known])
        is_fresh, noise = is_known & (age == 0), noise * is_known
        if (is_old := is_known & ~is_fresh).any():
            scans = age / every
            moved = swing[is_old] * np.sqrt(2 * scans[is_old])
            error[is_old], noise[is_old] = np.hypot([error[is_old], noise[is_old]], moved)
            recent = scans <= np.where(then > since, _AWAITED, _JUST_READ)
            is_fresh |= is_old & recent & (since < np.inf)
        parts, columns, first = np.array([value, error, noise]), [], 0
        for names, is_target, layered in self._columns:
            own = slice(first, first := first + len(names))
            count = is_known[own].sum(axis=0)
            counts = count >= (len(names) if layered else 1)
            if is_target:
                counts &= is_fresh[own].any(axis=0)
            # Sensors of one kind on one logger tend to err together, so the mean is no surer.
            total = reduce(np.add, parts[:, own].swapaxes(0, 1))
            columns += [*(total / np.where(counts, count, np.nan))]
            if len(names) > 1:
                columns += [*np.where(is_known[own] & counts, value[own], np.nan)]
        return columns
