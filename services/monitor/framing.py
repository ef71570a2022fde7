"""A rig's frames, made from its channels' latest values."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from config.site import RigSpec, Site
from models.arrays import Array, Series
from services.monitor.frame_queue import Row
from services.monitor.state import HeldReading

# An input's last good value stands in for this long, in seconds, or for three scans if longer.
_HOLD = 600.0
# A target that arrives apart from the others is waited for while its age, in scans, is between
# these. If it is younger, it has just been read. If it is older, it has stopped.
_JUST_READ, _AWAITED = 0.5, 1.5


class _Sensor(NamedTuple):
    name: str
    every: float
    hold: float
    uncertainty: Callable[[float], float]


class Framer:
    """Makes one rig's frames. One is due at each scan of the `pacers`, which read its targets.

    If a pacer's channels arrive apart, a frame is due when each target has come once more.
    """

    def __init__(self, site: Site, spec: RigSpec) -> None:
        def sensor(name: str) -> _Sensor:
            every = site.devices[site.channels[name].device].every
            return _Sensor(name, every, max(_HOLD, 3 * every), site.channels[name].uncertainty.at)

        columns = spec.columns.values()
        self.channels = [name for column in columns for name in column.channels]
        self._uncertainties = {name: site.channels[name].uncertainty for name in self.channels}
        self.pacers = {site.channels[n].device for c in columns if c.is_target for n in c.channels}
        self._columns = [
            (list(map(sensor, names)), is_target, spec.type.roles[role].layered)
            for role, names, is_target in columns
        ]
        self._targets = [s for sensors, is_target, _ in self._columns if is_target for s in sensors]

    def is_gathered(self, held: Mapping[str, HeldReading], time: float, since: float) -> bool:
        """Whether a frame of channels that arrive apart is due. The last one was at `since`."""
        has_news = False
        for name, every, _, _ in self._targets:
            last = held.get(name) or _NEVER
            if last.time > since:
                has_news = True
            elif last.current and _JUST_READ < (time - last.time) / every <= _AWAITED:
                return False
        return has_news or time - since >= min(sensor.every for sensor in self._targets)

    def row(
        self, held: Mapping[str, HeldReading], time: float, suspect: bool, since: float = math.inf
    ) -> Row:
        """The frame at `time`, with NaN for what is not known.

        An input may be a little old. A target is compared only when it has just been read.
        `since` is given for channels that arrive apart, as in `is_gathered`.
        """
        row = [time, float(suspect)]
        for sensors, is_target, layered in self._columns:
            if len(sensors) == 1:  # nearly always one sensor, which has just been read
                then, value, current, _, resolution = held.get(sensors[0].name) or _NEVER
                if current and then == time:
                    row += value, sensors[0].uncertainty(value), resolution
                    continue
            mean = error = noise = 0.0
            count, fresh, by_sensor = 0, False, []
            for name, every, hold, uncertainty in sensors:
                then, value, current, swing, resolution = held.get(name) or _NEVER
                if time - then > hold or (is_target and not current):
                    by_sensor.append(math.nan)
                    continue
                # Sensors of one kind on one logger tend to err together, so the mean is no surer.
                if then == time:
                    fresh, error, noise = True, error + uncertainty(value), noise + resolution
                else:
                    if since < math.inf:
                        fresh |= (time - then) / every <= (_AWAITED if then > since else _JUST_READ)
                    moved = swing * math.sqrt(2 * ((time - then) / every))
                    error += math.hypot(uncertainty(value), moved)
                    noise += math.hypot(resolution, moved)
                mean, count = mean + value, count + 1
                by_sensor.append(value)
            if not count or (is_target and not fresh) or (layered and count < len(sensors)):
                mean = error = noise = math.nan
                count, by_sensor = 1, [math.nan] * len(sensors)
            row += mean / count, error / count, noise / count
            if len(sensors) > 1:
                row += by_sensor
        return row

    def rows(self, time: Array, values: Series, resolutions: Series, suspect: bool) -> Array:
        """As `row` at many times, if each channel is read at all of them or not held at all.

        The channels that are read are those in `resolutions`.
        """
        unknown = np.full(len(time), np.nan)
        table = [time, np.full(len(time), float(suspect))]
        for sensors, _, layered in self._columns:
            read = [sensor.name for sensor in sensors if sensor.name in resolutions]
            if not read or (layered and len(read) < len(sensors)):
                table += [unknown] * (3 + len(sensors) * (len(sensors) > 1))
                continue
            errors = {name: self._uncertainties[name].over(values[name]) for name in read}
            for part in (values, errors, resolutions):
                first = part[read[0]] if len(sensors) == 1 else 0.0 + part[read[0]]
                table.append(sum((part[name] for name in read[1:]), first) / len(read))
            if len(sensors) > 1:
                table += [values[s.name] if s.name in read else unknown for s in sensors]
        return np.array(table).T


_NEVER = HeldReading(-math.inf, math.nan, False, 0.0)
