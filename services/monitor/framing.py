"""A rig's frames, made from its channels' latest values."""

import math
from functools import reduce
from itertools import compress
from typing import NamedTuple

import numpy as np

from config.site import RigSpec, Site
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


class _Sensors(NamedTuple):
    """By sensor and frame. The three `parts` are the value, its uncertainty and its noise.

    They are zero where the sensor is not `known`. It is `fresh` if it has just been read.
    """

    parts: Array
    known: Mask
    fresh: Mask


class Framer:
    """Makes one rig's frames. One is due at each scan of the `pacers`, which read its targets.

    If a pacer's channels arrive apart, a frame is due when each target has come once more.
    """

    def __init__(self, site: Site, spec: RigSpec) -> None:
        columns = spec.columns.values()
        self._columns = [
            (len(c.channels), c.is_target, spec.type.roles[c.role].layered) for c in columns
        ]
        self._names = [name for column in columns for name in column.channels]
        self._is_target = np.array([c.is_target for c in columns for _ in c.channels], bool)
        channels = [site.channels[name] for name in self._names]
        self._every = np.array([site.devices[c.device].every for c in channels]).reshape(-1, 1)
        self._uncertainties = [channel.uncertainty for channel in channels]
        self.pacers = {channel.device for channel in compress(channels, self._is_target)}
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
        sensors, table, end = self._sensors(time, since, held), [time, suspect], 0
        for count, is_target, layered in self._columns:
            first, end = end, end + count
            table += _of_role(
                _Sensors._make(x[..., first:end, :] for x in sensors), is_target, layered
            )
        rig.rows.extend(np.array(table).T)

    def _are_apart(self, instants: Instants) -> Mask:
        """At which instants no pacer has a scan of all its channels."""
        apart = np.ones(len(instants.time), bool)
        for device in self.pacers & instants.devices.keys():
            scans = instants.devices[device]
            apart[scans.rows[scans.whole | (device not in self._regular)]] = False
        return apart

    def _gather(self, rig: RigState, time: Array, targets: Array) -> list[float]:
        """At each time, that of the last frame if one more is due, and otherwise NaN."""
        every, (then, _, current, _, _) = self._every[self._is_target], targets
        age = (time - then) / every
        is_awaited = (current > 0) & (age > _JUST_READ) & (age <= _AWAITED)
        oldest = np.where(is_awaited, then, np.inf).min(axis=0)
        since, shortest = [], every.min()
        for now, awaited, newest in np.column_stack([time, oldest, then.max(axis=0)]).tolist():
            last = rig.gathered
            is_due = awaited > last and (newest > last or now - last >= shortest)
            since.append(last if is_due else math.nan)
            rig.gathered = now if is_due else last
        return since

    def _sensors(self, time: Array, since: Array, held: Array) -> _Sensors:
        """An input may be a little old, and is then less sure. A target must still be current.

        `since` is the time of the last frame where channels arrive apart, and otherwise infinite.
        """
        then, value, current, swing, resolution = held
        age, may_lapse = time - then, ~self._is_target[:, None]
        known = (age <= np.maximum(_HOLD, 3 * self._every)) & ((current > 0) | may_lapse)
        parts = np.where(known, [value, value, resolution], 0.0)
        for error, own, uncertainty in zip(parts[1], known, self._uncertainties, strict=True):
            error[own] = uncertainty.over(error[own])
        fresh = known & (age == 0)
        if (old := known & ~fresh).any():
            scans = age / self._every
            parts[1:, old] = np.hypot(parts[1:, old], swing[old] * np.sqrt(2 * scans[old]))
            fresh |= (
                old & (since < np.inf) & (scans <= np.where(then > since, _AWAITED, _JUST_READ))
            )
        return _Sensors(parts, known, fresh)


def _of_role(sensors: _Sensors, is_target: bool, layered: bool) -> list[Array]:
    """A role's columns of the frames. A target is compared only when it has just been read."""
    parts, known, fresh = sensors
    count = known.sum(axis=0)
    counts = count >= (len(known) if layered else 1)
    if is_target:
        counts &= fresh.any(axis=0)
    # Sensors of one kind on one logger tend to err together, so the mean is no surer.
    means = reduce(np.add, parts.swapaxes(0, 1)) / np.where(counts, count, np.nan)
    return [*means, *np.where(known & counts, parts[0], np.nan)] if len(known) > 1 else [*means]
