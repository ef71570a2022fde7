"""Watches each channel and device, and keeps the latest values that rigs may use."""

import math
from collections.abc import Iterable, Iterator

from config.site import Site
from daq.scan import Quality, Scan
from daq.sensors import base
from models.watch.episode import Episode
from models.watch.sensors import ChannelWatch, DeviceWatch, Habits
from services.monitor.state import Held, MonitorState

# These qualities are the sensor's own fault. The others are its device's or its reference's.
_SYMPTOMS = {
    Quality.OPEN: "reading as an open circuit",
    Quality.OUT_OF_RANGE: "reading out of range",
    Quality.MISSING: "giving no value",
    Quality.FAULT: "reporting a fault",
    Quality.GARBLED: "giving text that is not a number",
}
_WILD = (Quality.OPEN, Quality.OUT_OF_RANGE)
# In kelvin a second: what follows a large mass, and any other temperature.
_SLUGGISH = ("temp_air", "temp_dew", "temp_room", "temp_tank")
_FASTEST_SLUGGISH, _FASTEST = 0.02, 0.25
_RESTS = {
    base.HUMIDITY: (-math.inf, 97.0),
    base.IRRADIANCE: (15.0, math.inf),
    base.WIND_SPEED: (0.8, math.inf),
    base.FLOW: (0.05, math.inf),
}
_RESTLESS = ("temp_air", "temp_dew", "relative_humidity", "temp_surface")
# An input's last good value stands in for this long, in seconds, or for three scans if longer.
_HOLD = 600.0
# What is left of a channel's remembered swing after one more scan.
_FADE = 0.85
_FIRST_SWING = 1.0


class ChannelMonitor:
    def __init__(self, site: Site, devices: Iterable[str], state: MonitorState) -> None:
        self._site = site
        self._state = state
        self._names = {d: tuple(c.name for c in site.channels_of(d)) for d in sorted(devices)}
        self._smooth = {
            n for n, c in site.channels.items() if c.sensor.measures is base.TEMPERATURE
        }
        self._habits: dict[str, Habits | None] = {}
        self._limits: dict[str, tuple[float, float]] = {}
        self._hold: dict[str, float] = {}
        for name, channel in site.channels.items():
            roles = {role: rig.type.roles[role] for rig, role in site.roles_of(name)}
            measures = channel.sensor.measures
            unwatched = site.options[name].may_stand_still or measures is base.NUMBER
            habits = Habits(
                _RESTS.get(measures, Habits().rests), any(r in _RESTLESS for r in roles)
            )
            if measures is base.TEMPERATURE:
                sluggish = any(role in _SLUGGISH for role in roles)
                habits = habits._replace(fastest=_FASTEST_SLUGGISH if sluggish else _FASTEST)
            self._habits[name] = None if unwatched or channel.derived_from else habits
            lows, highs = zip(
                (-math.inf, math.inf), *(r.limits for r in roles.values()), strict=True
            )
            self._limits[name] = max(lows), min(highs)
            self._hold[name] = max(_HOLD, 3 * site.devices[channel.device].every)
        state.devices = {name: state.devices.get(name) or DeviceWatch() for name in self._names}
        state.channels = {
            name: state.channels.get(name) or ChannelWatch() for name in site.channels
        }
        state.held = {name: held for name, held in state.held.items() if name in site.channels}

    def open_episodes(self) -> Iterator[Episode]:
        for channel in self._state.channels.values():
            yield from channel.open_episodes()
        for device in self._state.devices.values():
            yield from device.open_episodes()

    def see_stamp(self, scan: Scan) -> tuple[bool, list[Episode]]:
        """Whether the scan is its device's newest, and so can be judged."""
        watch, zone = self._state.devices[scan.device], self._site.place.zone
        if Quality.NO_REPLY in scan.qualities:  # stamped by us, not by the device
            return scan.time > watch.newest, []
        episodes = list(watch.see_stamp(scan.device, self._names[scan.device], scan.time, zone))
        return not watch.behind, episodes

    def see_time(self, time: float) -> Iterator[Episode]:
        for name, watch in self._state.devices.items():
            device = self._site.devices[name]
            yield from watch.see_time(
                name, self._names[name], time, device.silent_after, device.zone
            )

    def see_scan(self, scan: Scan) -> Iterator[Episode]:
        state, zone = self._state, self._site.place.zone
        # A row of nothing but missing values is how many files record a silent device.
        kinds = set(scan.qualities)
        silent = Quality.NO_REPLY in kinds or (
            kinds == {Quality.MISSING} and len(scan.channels) > 1
        )
        if not silent:
            yield from state.devices[scan.device].see_answer(scan.time)
        for name, (raw, value, quality) in scan.readings():
            watch = state.channels.get(name)
            if watch is None:  # recorded under an earlier site file
                continue
            low, high = self._limits[name]
            if value is not None and low <= value <= high:
                signal = value if raw is None else raw
                yield from watch.see_good(name, scan.time, signal, value, self._habits[name], zone)
                if watch.usable and not watch.jump:
                    state.held[name] = _held(
                        state.held.get(name), scan.time, value, name in self._smooth
                    )
                    continue
            elif value is not None:
                symptom = f"reading values that cannot be real, such as {value:.4g},"
                yield from watch.see_bad(name, scan.time, symptom, zone, wild=True)
            elif quality in _SYMPTOMS and not silent:
                symptom = _SYMPTOMS[quality]
                if quality is Quality.OUT_OF_RANGE and raw is not None:
                    symptom += f" ({raw:.5g})"
                yield from watch.see_bad(name, scan.time, symptom, zone, quality in _WILD)
            if not watch.usable:
                state.held.pop(name, None)
            elif name in state.held:
                state.held[name] = state.held[name]._replace(current=False)

    def doubted(self, names: Iterable[str]) -> bool:
        return any(self._state.channels[name].doubted for name in names)

    def role_value(
        self, names: tuple[str, ...], time: float, is_target: bool, layered: bool
    ) -> list[float]:
        """A role's cells of a frame, as `jobs.Row` lays them out. What is not known is NaN.

        An input may be a little old. A target is compared only when it has just been read.
        """
        usable = {
            name: held
            for name in names
            if (held := self._state.held.get(name))
            and time - held.time <= self._hold[name]
            and (held.current or not is_target)
        }
        fresh = any(held.time == time for held in usable.values())
        if not usable or (is_target and not fresh) or (layered and len(usable) < len(names)):
            return [math.nan] * (3 + len(names) * (len(names) > 1))
        mean = doubt = unsteady = 0.0
        for name, held in usable.items():
            channel = self._site.channels[name]
            scans_ago = (time - held.time) / self._site.devices[channel.device].every
            moved = held.swing * math.sqrt(2 * scans_ago)
            mean += held.value
            # Sensors of one kind on one logger tend to err together, so the mean is no surer.
            doubt += math.hypot(channel.uncertainty.at(held.value), moved)
            unsteady += math.hypot(held.grain, moved)
        each = [usable[n].value if n in usable else math.nan for n in names] * (len(names) > 1)
        return [mean / len(usable), doubt / len(usable), unsteady / len(usable), *each]


def _held(last: Held | None, time: float, value: float, smooth: bool) -> Held:
    """In a `smooth` quantity, one step out of a calm is no sign that more will follow."""
    if last is None:
        return Held(time, value, True, 0.0)
    step = abs(value - last.value)
    step = min(step, _FIRST_SWING + 3 * last.swing) if smooth else step
    grain = min(filter(None, (step, last.grain)), default=0.0)
    return Held(time, value, True, max(step, _FADE * last.swing), grain)
