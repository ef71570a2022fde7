"""Watches each sensor, and keeps the latest values that checks and rigs may use."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from config.site import Site
from daq.block import CODES, QUALITIES
from daq.raw_rows import NO_CELL
from daq.scan import Quality
from daq.sensors import base
from models.arrays import Array, Indexes, Mask
from models.episodes import Episode
from models.quality.blocks import Trust
from models.quality.sensor_pass import SensorReadings, see_readings
from models.quality.sensors import SensorCheck
from services.monitor.block_checks import News
from services.monitor.holding import NEVER, held_through
from services.monitor.instants import DeviceScans, Instants, Layout, Stepwise
from services.monitor.screening import is_regular
from services.monitor.state import HeldReading, MonitorState

# These qualities are the sensor's own fault. The others are its device's or its reference's.
_SYMPTOMS = {
    Quality.OPEN: "reading as an open circuit",
    Quality.OUT_OF_RANGE: "reading out of range",
    Quality.MISSING: "giving no value",
    Quality.FAULT: "reporting a fault",
    Quality.GARBLED: "giving text that is not a number",
}
# By the code of a quality.
_IS_SYMPTOM = np.isin(np.arange(256), [CODES[quality] for quality in _SYMPTOMS])
_IS_OUTLIER = np.isin(np.arange(256), [CODES[Quality.OPEN], CODES[Quality.OUT_OF_RANGE]])
# In kelvin a second: what follows a large mass, and any other temperature.
_SLUGGISH = ("temp_air", "temp_dew", "temp_room", "temp_tank")
_FASTEST_SLUGGISH, _FASTEST = 0.02, 0.25


class _Sensor(NamedTuple):
    """A channel that changes by at most `fastest` a second, and the state of its checks."""

    name: str
    fastest: float
    smooth: bool
    watch: SensorCheck


class ChannelHistory:
    """What was held of each channel at each of some instants, and when it was suspect."""

    def __init__(self, state: MonitorState, news: News) -> None:
        self._state, self._news = state, news
        self.held: dict[str, Stepwise] = {}
        # By channel: whether it is under an alarm, and whether it is on its way to one.
        self.troubles: dict[str, Stepwise] = {}

    def held_at(self, name: str, instants: Indexes) -> Array:
        """A row for each field of `HeldReading`."""
        if name in self.held:
            return self.held[name].at(instants)
        return np.array(self._state.held.get(name, NEVER))[:, None].repeat(len(instants), axis=1)

    def is_withheld(self, name: str, instants: Indexes) -> Mask:
        """An open thermocouple gives finite nonsense between overloads, so none of it is used."""
        is_open = self._troubles(name, instants)[0]
        is_withheld = (is_open > 0) | (self._news.trust(name, instants) == Trust.WITHHELD)
        return np.zeros(len(instants), bool) | is_withheld

    def is_suspect(self, names: Iterable[str], instants: Indexes) -> Mask:
        """Whether any of these may be about to be found open, stuck or dead."""
        suspect = np.zeros(len(instants), bool)
        for name in names:
            doubt = self._troubles(name, instants)[1] + self._news.trust(name, instants)
            if isinstance(doubt, np.ndarray) or doubt:
                suspect |= (doubt > 0) & ~self.is_withheld(name, instants)
        return suspect

    def _troubles(self, name: str, instants: Indexes) -> Array | tuple[bool, bool]:
        if name in self.troubles:
            return self.troubles[name].at(instants)
        return self._state.channels[name].troubles


class ChannelMonitor:
    """Runs each sensor's checks, and holds each channel's last usable reading."""

    def __init__(self, site: Site, layout: Layout, state: MonitorState) -> None:
        self._site, self._state = site, state
        state.channels = {name: state.channels.get(name) or SensorCheck() for name in site.channels}
        state.held = {name: held for name, held in state.held.items() if name in site.channels}
        self._sensors = {d: list(map(self._sensor, names)) for d, names in layout.names.items()}

    def _sensor(self, name: str) -> _Sensor:
        site, channel = self._site, self._site.channels[name]
        smooth, fastest = channel.sensor.measures is base.TEMPERATURE, math.inf
        if smooth and not (site.options[name].may_stand_still or channel.derived_from):
            sluggish = any(role in _SLUGGISH for _, role in site.roles_of(name))
            fastest = _FASTEST_SLUGGISH if sluggish else _FASTEST
        return _Sensor(name, fastest, smooth, self._state.channels[name])

    def open_episodes(self) -> Iterator[Episode]:
        for channel in self._state.channels.values():
            yield from channel.open_episodes()

    def see(
        self, instants: Instants, news: News
    ) -> tuple[ChannelHistory, Mapping[str, list[tuple[int, Episode]]]]:
        """Takes in the instants. Also returns each device's episodes, with their instants."""
        history = ChannelHistory(self._state, news)
        return history, {
            device: list(self._see_device(device, instants.time[scans.rows], scans, history))
            for device, scans in instants.devices.items()
        }

    def _see_device(
        self, device: str, time: Array, scans: DeviceScans, history: ChannelHistory
    ) -> Iterator[tuple[int, Episode]]:
        codes, is_real, is_given = scans.qualities, ~np.isnan(scans.real), ~np.isnan(scans.value)
        is_read = codes != NO_CELL
        if not is_regular(self._site.devices[device]):  # it was not entered this time
            is_read &= is_given | (codes != CODES[Quality.MISSING])
        has_symptom = _IS_SYMPTOM[codes] & is_read & ~scans.silent[:, None]
        is_seen = is_given | has_symptom
        is_outlier = is_given | _IS_OUTLIER[codes]
        for column, sensor in enumerate(self._sensors[device]):
            name, seen = sensor.name, _picking(is_seen[:, column])
            rows, symptom = scans.rows[seen], partial(_symptom, scans, column, seen)
            own = time[seen], scans.real[seen, column], is_outlier[seen, column]
            before, zone = sensor.watch.troubles, self._site.place.zone
            found = see_readings(
                sensor.watch, name, SensorReadings(*own, symptom), sensor.fastest, zone
            )
            yield from ((rows.item(place), episode) for place, episode in found.episodes)
            if found.troubles:
                values = np.array([before, *found.troubles.values()], float).T
                history.troubles[name] = Stepwise(rows[list(found.troubles)], values)
            is_usable = is_real[:, column]
            if found.jumping:
                is_usable[np.arange(len(time))[seen][found.jumping]] = False
            read = _picking(is_read[:, column])
            readings = scans.rows[read], time[read], scans.real[read, column], is_usable[read]
            self._hold(sensor, *readings, history)

    def _hold(
        self,
        sensor: _Sensor,
        rows: Indexes,
        time: Array,
        value: Array,
        is_usable: Mask,
        history: ChannelHistory,
    ) -> None:
        name, held = sensor.name, self._state.held
        lost, before = history.is_withheld(name, rows), held.get(name, NEVER)
        table = held_through(before, time, value, is_usable & ~lost, lost, sensor.smooth)
        history.held[name] = Stepwise(rows, table)
        then, last, current, swing, resolution = table[:, -1].tolist()
        held[name] = HeldReading(then, last, bool(current), swing, resolution)
        if then == NEVER.time:
            del held[name]


def _picking(chosen: Mask) -> Indexes | slice:
    """An index for what is `chosen`. It copies nothing if that is all, as it usually is."""
    return slice(None) if chosen.all() else np.flatnonzero(chosen)


def _symptom(scans: DeviceScans, column: int, seen: Indexes | slice, place: int) -> str:
    """The words for a bad reading, which has this `place` among those that are `seen`."""
    cell = place if isinstance(seen, slice) else seen[place], column
    raw, value, quality = scans.raw[cell], scans.value[cell], QUALITIES[scans.qualities[cell]]
    if not math.isnan(value):
        return f"reading values that cannot be real, such as {value:.4g},"
    has_raw = quality is Quality.OUT_OF_RANGE and not math.isnan(raw)
    return _SYMPTOMS[quality] + (f" ({raw:.5g})" if has_raw else "")
