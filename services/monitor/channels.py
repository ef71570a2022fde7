"""Watches each channel and device, and keeps the latest values that rigs may use."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from config.site import Site
from daq.block import CODES, QUALITIES, Columns
from daq.scan import Quality, Scan
from daq.sensors import base
from models.arrays import Array, Mask
from models.episodes import Episode
from models.quality.sensors import ArrivalCheck, DeviceCheck, SensorCheck, may_jump
from services.monitor.breaks import Breaks, is_break
from services.monitor.holding import held_after, held_next, step_sizes
from services.monitor.screening import is_regular
from services.monitor.signals import limits_of
from services.monitor.state import MonitorState

# These qualities are the sensor's own fault. The others are its device's or its reference's.
_SYMPTOMS = {
    Quality.OPEN: "reading as an open circuit",
    Quality.OUT_OF_RANGE: "reading out of range",
    Quality.MISSING: "giving no value",
    Quality.FAULT: "reporting a fault",
    Quality.GARBLED: "giving text that is not a number",
}
_OUTLIERS = (Quality.OPEN, Quality.OUT_OF_RANGE)
# In kelvin a second: what follows a large mass, and any other temperature.
_SLUGGISH = ("temp_air", "temp_dew", "temp_room", "temp_tank")
_FASTEST_SLUGGISH, _FASTEST = 0.02, 0.25
_NO_REPLY, _MISSING = Quality.NO_REPLY, Quality.MISSING


class _Traits(NamedTuple):
    """A channel's real values lie from `low` to `high`, and change by `fastest` a second."""

    low: float
    high: float
    fastest: float
    smooth: bool
    watch: SensorCheck


class ChannelMonitor:
    """Runs each sensor's and device's checks, and holds each channel's last usable reading."""

    def __init__(self, site: Site, devices: Iterable[str], state: MonitorState) -> None:
        self._site = site
        self._state = state
        self._names = {d: tuple(c.name for c in site.channels_of(d)) for d in sorted(devices)}
        state.channels = {name: state.channels.get(name) or SensorCheck() for name in site.channels}
        self._traits: dict[str, _Traits] = {}
        for name, channel in site.channels.items():
            smooth, fastest = channel.sensor.measures is base.TEMPERATURE, math.inf
            if smooth and not (site.options[name].may_stand_still or channel.derived_from):
                sluggish = any(role in _SLUGGISH for _, role in site.roles_of(name))
                fastest = _FASTEST_SLUGGISH if sluggish else _FASTEST
            self._traits[name] = _Traits(
                *limits_of(site, name), fastest, smooth, state.channels[name]
            )
        state.devices = {name: state.devices.get(name) or DeviceCheck() for name in self._names}
        state.held = {name: held for name, held in state.held.items() if name in site.channels}
        self._regular = {name for name in self._names if is_regular(site.devices[name])}
        for name, watch in state.devices.items():
            watch.arrivals = {n: a for n, a in watch.arrivals.items() if n in self._names[name]}

    def open_episodes(self) -> Iterator[Episode]:
        for channel in self._state.channels.values():
            yield from channel.open_episodes()
        for device in self._state.devices.values():
            yield from device.open_episodes()

    def see_stamp(self, scan: Scan) -> tuple[bool, list[Episode]]:
        """Whether the scan is its device's newest, and so can be judged."""
        watch, zone = self._state.devices[scan.device], self._site.place.zone
        if _NO_REPLY in scan.qualities:  # stamped by us, not by the device
            return scan.time > watch.newest, []
        if scan.time > watch.newest and not watch.clock:  # as for nearly every scan
            watch.newest, watch.behind = scan.time, 0
            return True, []
        episodes = list(watch.see_stamp(scan.device, self._names[scan.device], scan.time, zone))
        return not watch.behind, episodes

    def see_time(self, time: float, pause: float, breaks: Breaks | None) -> Iterator[Episode]:
        """Finds the devices that are silent at `time`. See `is_break` for the rest."""
        for name, watch in self._state.devices.items():
            device = self._site.devices[name]
            if watch.is_overdue(time, patience := device.silent_after):
                planned = is_break(self._site, breaks, name, (watch.heard or 0.0) + patience, pause)
                yield watch.fall_silent(name, self._names[name], patience, device.zone, planned)

    def restart_silences(self, time: float, is_answer: bool) -> None:
        """Forgets a long gap before `time`. A `no_reply` comes a little after a real silence."""
        for name, watch in self._state.devices.items():
            patience = self._site.devices[name].silent_after * (1 if is_answer else 2)
            if watch.heard is not None and time - watch.heard > patience:
                watch.heard = time

    def is_whole(self, scan: Scan) -> bool:
        """Whether the scan has all the channels of its device."""
        return len(scan.channels) >= len(self._names[scan.device])

    def see_scan(self, scan: Scan) -> list[Episode]:
        state, zone, time = self._state, self._site.place.zone, scan.time
        held, qualities, traits = state.held, scan.qualities, self._traits
        # A row of nothing but missing values is how many files record a silent device.
        silent = _NO_REPLY in qualities or 1 < len(qualities) == qualities.count(_MISSING)
        device, regular = state.devices[scan.device], scan.device in self._regular
        episodes: list[Episode] = []
        if not silent:
            if regular and (device.arrivals or not self.is_whole(scan)):
                episodes += self._see_arrivals(scan, device)
            if ended := device.see_answer(time):
                episodes.append(ended)
        for name, raw, value, quality in zip(
            scan.channels, scan.raw, scan.values, qualities, strict=True
        ):
            if not (known := traits.get(name)):  # recorded under an earlier site file
                continue
            low, high, fastest, smooth, watch = known
            if value is not None and low <= value <= high:
                if watch.see_ordinary(time, value, fastest):
                    held[name] = held_next(held.get(name), time, value, smooth)
                    continue
                episodes += watch.see_good(name, time, value, fastest, zone)
                if not watch.jump and watch.usable:
                    held[name] = held_next(held.get(name), time, value, smooth)
                    continue
            elif value is not None:
                symptom = f"reading values that cannot be real, such as {value:.4g},"
                episodes += watch.see_bad(name, time, symptom, zone, outlier=True)
            elif quality is _MISSING and not regular:  # it was not entered this time
                continue
            elif quality in _SYMPTOMS and not silent:
                symptom = _SYMPTOMS[quality]
                if quality is Quality.OUT_OF_RANGE and raw is not None:
                    symptom += f" ({raw:.5g})"
                episodes += watch.see_bad(name, time, symptom, zone, quality in _OUTLIERS)
            if not watch.usable:
                held.pop(name, None)
            elif name in held:
                held[name] = held[name]._replace(current=False)
        return episodes

    def _see_arrivals(self, scan: Scan, watch: DeviceCheck) -> Iterator[Episode]:
        """A channel that has never come is left out, because a recording need not have it."""
        device, time, present = self._site.devices[scan.device], scan.time, set(scan.channels)
        step = max(time - (time if watch.heard is None else watch.heard), 0.0)
        for name in self._names[scan.device]:
            arrival = watch.arrivals.get(name)
            if name in present:
                yield from watch.arrivals.setdefault(name, ArrivalCheck(time)).see_reading(time)
                continue
            if not arrival and (last := self._state.channels[name].last):
                arrival = watch.arrivals[name] = ArrivalCheck(last[0])
            if arrival and not self._site.channels[name].derived_from:
                yield from arrival.see_absence(
                    name, device.name, time, step, device.silent_after, device.zone
                )

    def survey(self, time: Array, columns: Columns) -> tuple[Mask, dict[str, Array]]:
        """Which of a device's scans are like the one before, and its real values by channel.

        In such a scan, the device is on time, each good channel has made no jump, and each bad one
        is bad in the same way.
        """
        device, usual = columns.device, np.zeros(len(time), bool)
        if device not in self._regular or sorted(columns.channels) != sorted(self._names[device]):
            return usual, {}
        traits, qualities = [self._traits[name] for name in columns.channels], columns.qualities
        low, high, fastest = np.array([known[:3] for known in traits]).T
        real = (low <= columns.values) & (columns.values <= high)
        states = 4 * qualities + 2 * np.isnan(columns.values) + real
        usual[1:] = (states[1:] == states[:-1]).all(axis=1)
        usual[1:] &= time[1:] <= time[:-1] + self._site.devices[device].silent_after
        usual &= real.any(axis=1) & (qualities != CODES[_NO_REPLY]).all(axis=1)
        values = np.where(real, columns.values, np.nan).T.copy()
        usual[1:] &= ~may_jump(np.diff(values), np.diff(time), fastest[:, None]).any(axis=0)
        return usual, dict(zip(columns.channels, values, strict=True))

    def are_settled(self, devices: Sequence[Columns], row: int) -> bool:
        """Whether more scans like those of `row` would change no alarm, nor any suspicion."""
        state, scanning = self._state, {columns.device for columns in devices}
        for name, device in state.devices.items():
            if name not in scanning:
                if not device.silent or not state.held.keys().isdisjoint(self._names[name]):
                    return False
            elif device.silent or device.clock or device.arrivals or device.heard != state.time:
                return False
        for columns in devices:
            readings = columns.values[row].tolist(), columns.qualities[row].tolist()
            for name, value, code in zip(columns.channels, *readings, strict=True):
                low, high, _, _, watch = self._traits[name]
                if low <= value <= high:
                    is_settled = watch.is_sound and watch.usable == (name in state.held)
                else:
                    is_outlier = not math.isnan(value) or QUALITIES[code] in _OUTLIERS
                    is_settled = watch.stays_open(is_outlier)
                if not is_settled:
                    return False
        return True

    def see_stretch(
        self, devices: Iterable[str], time: Array, values: Mapping[str, Array]
    ) -> dict[str, Array]:
        """Takes in the good channels of scans that `survey` and `are_settled` have passed.

        Returns each usable channel's resolution at each scan.
        """
        state, last = self._state, time.item(-1)
        for name in devices:
            state.devices[name].heard = state.devices[name].newest = last
        traits = [self._traits[name] for name in values]
        table = np.array(list(values.values()))
        steps = step_sizes([t.watch.last[1] for t in traits if t.watch.last], table)
        for known, value, sizes in zip(traits, table[:, -1].tolist(), steps, strict=True):
            known.watch.see_many_ordinary(last, value, sizes, known.fastest)
        usable = np.array([known.watch.usable for known in traits])
        names, smooth = list(compress(values, usable)), [t.smooth for t in compress(traits, usable)]
        held, finest = held_after([state.held[n] for n in names], last, table[usable], smooth)
        state.held.update(zip(names, held, strict=True))
        return dict(zip(names, finest, strict=True))

    def suspect(self, names: Iterable[str]) -> bool:
        """Whether any of these may be about to be found open, stuck or dead."""
        for watch in map(self._state.channels.__getitem__, names):
            if (watch.rest_trust or watch.light_trust or watch.bad.charge > 0) and watch.usable:
                return True
        return False
