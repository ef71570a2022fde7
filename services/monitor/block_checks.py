"""Runs the checks for stuck sensors, frozen devices and dead pyranometers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from config.site import Site
from daq.scan import Scan
from daq.sensors import base
from models import sun
from models.arrays import Array, Indexes, Mask
from models.episodes import Episode
from models.quality.blocks import Carry, Findings, Trust
from models.quality.darkness import DarknessCheck, DarkState, Sees, Sunshine, may_unsettle
from models.quality.sensors import SensorCheck
from models.quality.stuck import Lull, Readings, StuckCheck
from services.monitor.instants import DeviceScans, Gathering, Instants, Layout, Stepwise
from services.monitor.signals import limits_of, radiometers_of, signal_of
from services.monitor.state import MonitorState, Neighbour

# The sun drives a sensor above this sine of its elevation, which is 15°.
_HIGH_SUN = 0.26
# A pump runs above this share of its channel's range. A meter that has only ever flickered at
# rest has no range yet: its highest reading must be so many times its lowest.
_RUNNING, _RANGE, _LEAST_FLOW = 0.1, 5.0, 0.001
# A reading stands for its channel for this many scans.
_FRESH = 2.5
# So many instants may be put off: for each device, and in all.
_PUT_OFF, _MOST_PUT_OFF = 60, 1000
_REST, _LIGHT = "rest_trust", "light_trust"


@dataclass(slots=True)
class News:
    """What the checks found in some instants: `episodes`, each with its instant, and trusts.

    `changed` has the course of each `Trust` that has changed, by channel and `SensorCheck` field.
    """

    channels: Mapping[str, SensorCheck]
    episodes: list[tuple[int, Episode]] = field(default_factory=list)
    changed: dict[tuple[str, str], Stepwise] = field(default_factory=dict)

    def add(self, found: Findings, rows: Indexes, names: Sequence[str], kind: str) -> None:
        """Takes in one check's findings at `rows`, and leaves the channels with its last trust."""
        self.episodes += ((rows.item(row), episode) for row, episode in found.episodes)
        trust = np.vstack([[getattr(self.channels[name], kind) for name in names], found.trust])
        for column in np.flatnonzero((trust[1:] != trust[0]).any(axis=0)).tolist():
            self.changed[names[column], kind] = Stepwise(rows, trust[:, column])
            setattr(self.channels[names[column]], kind, int(trust[-1, column]))

    def trust(self, name: str, instants: Indexes) -> Array | int:
        """The worse of a channel's two trusts. It is one number if neither has changed."""
        watch, changed = self.channels[name], self.changed
        if not (changed and ((name, _REST) in changed or (name, _LIGHT) in changed)):
            return max(watch.rest_trust, watch.light_trust)
        rest, light = (
            changed[name, kind].at(instants) if (name, kind) in changed else getattr(watch, kind)
            for kind in (_REST, _LIGHT)
        )
        return np.asarray(np.maximum(rest, light))


class _Surroundings(NamedTuple):
    """At each instant: the sine of the sun's elevation, and a column for each neighbour.

    The last column is empty. It stands for the pump or the witness of a channel that has none.
    """

    time: Array
    height: Array
    value: Array
    latest: Array
    running: Mask


class _DeviceWatch:
    """A device's `StuckCheck`, and where its channels find their pumps and witnesses."""

    def __init__(
        self, site: Site, device: str, state: MonitorState, neighbours: Sequence[str]
    ) -> None:
        channels = list(enumerate(site.channels_of(device)))
        own = {
            channel.name: column
            for column, channel in channels
            # A counter or a clock in the row may go on while the measurements are frozen.
            if not (channel.derived_from or channel.sensor.measures is base.NUMBER)
        }
        signals = [signal_of(site, name) for name in own]
        place = {name: column for column, name in enumerate(neighbours)}
        self.names, self.states = list(own), [state.channels[name] for name in own]
        self.is_needed = any(signal.traits.watched for signal in signals)
        self._columns = list(own.values())
        self._as_neighbours = [(at, place[name]) for at, name in enumerate(own) if name in place]
        self._pumps = [place.get(signal.pump or "", -1) for signal in signals]
        self._witnesses = [place.get(signal.witness or "", -1) for signal in signals]
        self._sunlit = np.array([signal.sunlit for signal in signals], bool)
        self._while_pumped = np.array([signal.while_pumped for signal in signals], bool)
        if self.is_needed:
            traits = {name: signal.traits for name, signal in zip(own, signals, strict=True)}
            every, row = site.devices[device].every, state.devices[device].row
            self._check = StuckCheck(device, every, site.place.zone, traits, self.states, row)
            limits = {name: limits_of(site, name) for name in own}
            self._new_lull = partial(Lull, traits, limits, self.states, row)
        self._lull: Lull | None = None

    def may_wait(self, scan: Scan) -> bool:
        """Whether this next scan is sure to bring no news."""
        if not self.is_needed:
            return True
        if not self._lull:
            if any(state.rest_trust for state in self.states):
                return False
            self._lull = self._new_lull()
        return self._lull.lasts(scan.time, zip(scan.channels, scan.raw, scan.values, strict=True))

    def see(self, scans: DeviceScans, around: _Surroundings) -> Findings:
        rows, columns, self._lull = scans.rows, self._columns, None
        pumped = around.running[rows][:, self._pumps]
        driven = pumped | (self._sunlit & (around.height[rows, None] > _HIGH_SUN))
        witness = around.latest[rows][:, self._witnesses]
        witness[self._while_pumped & ~pumped] = np.nan
        raw, value = scans.raw[:, columns], scans.real[:, columns]
        raw = np.where(np.isnan(raw), value, raw)
        found = self._check.see(Readings(around.time[rows], raw, value, driven, witness))
        for column, neighbour in self._as_neighbours:  # a frozen reading shows no darkness
            withheld = np.compress(found.trust[:, column] == Trust.WITHHELD, rows)
            around.value[withheld, neighbour] = np.nan
        return found


class BlockChecks:
    """Finds stuck sensors, frozen devices and dead pyranometers."""

    def __init__(self, site: Site, layout: Layout, state: MonitorState) -> None:
        self._site, self._layout, self._state = site, layout, state
        present = [n for n, channel in site.channels.items() if channel.device in state.devices]
        sees = {name: kind for name, kind in radiometers_of(site).items() if name in present}
        signals = (signal_of(site, name) for name in present)
        named = {name for signal in signals for name in (signal.pump, signal.witness)}
        self._neighbours = names = [*sees, *(n for n in present if n in named and n not in sees)]
        self._radiometers = list(sees)
        self._every = np.array([site.devices[site.channels[n].device].every for n in names])
        state.neighbours = {name: state.neighbours.get(name) or Neighbour() for name in names}
        state.radiometers = {name: state.radiometers.get(name) or DarkState() for name in sees}
        self._watches = {name: _DeviceWatch(site, name, state, names) for name in state.devices}
        self._darkness = DarknessCheck(
            sees, self._every[: len(sees)], site.place.zone, list(state.radiometers.values())
        )
        self._forget_unwatched()
        self._sky = {name for name, kind in sees.items() if kind is not Sees.BEAM}
        self._room = min(_PUT_OFF * len(state.devices), _MOST_PUT_OFF)
        # A time and the sun's height then. It is set while the radiometers are known to be settled.
        self._sun: tuple[float, float] | None = None

    def _forget_unwatched(self) -> None:
        """The site file may have changed since the state was saved."""
        state = self._state
        state.put_off = [[s for s in scans if s.device in state.devices] for scans in state.put_off]
        for name, channel in state.channels.items():
            if name not in state.radiometers:
                channel.light_trust = 0
            if not signal_of(self._site, name).traits.watched:
                channel.stuck, channel.rest_trust = None, 0
        for name, watch in self._watches.items():
            if not watch.is_needed:
                state.devices[name].row.frozen = None

    def open_episodes(self) -> Iterator[Episode]:
        """The alarms of the pyranometers. The others are kept with their channels and devices."""
        return (state.dead for state in self._state.radiometers.values() if state.dead)

    def see(self, instants: Instants, singles: Sequence[Sequence[Scan]]) -> News:
        """Takes in the instants. `singles` are the scans of those that did not come in a block.

        One scan costs these checks as much as hundreds. So a few that are sure to bring no news
        are put off, and taken in with later ones. That changes no result.
        """
        earlier, count = self._state.put_off, len(instants.time)
        is_few = len(singles) == count and len(earlier) + count < self._room
        if is_few and all(map(self._may_wait, singles)):
            earlier.extend(map(list, singles))
            return News(self._state.channels)
        self._state.put_off, self._sun, overdue = [], None, Gathering(self._layout, -math.inf)
        for scans in filter(None, earlier):
            overdue.add(scans)
        # What was put off has news only if the site file has changed since.
        told = (
            sorted(self._see_now(overdue.instants()).episodes, key=itemgetter(0)) if overdue else []
        )
        news = self._see_now(instants)
        news.episodes[:0] = ((0, episode) for _, episode in told)
        return news

    def _may_wait(self, scans: Sequence[Scan]) -> bool:
        if not self._sun:
            state, time = self._state, scans[0].time
            is_doubted = any(state.channels[name].light_trust for name in self._radiometers)
            if state.put_off or is_doubted or not self._darkness.is_settled():
                return False
            self._sun = time, float(self._height(np.array([time]))[0])
        then, height = self._sun or (0.0, 0.0)
        return all(
            self._watches[scan.device].may_wait(scan)
            and not any(
                name in self._sky
                and value is not None
                and may_unsettle(value, height, scan.time - then)
                for name, value in zip(scan.channels, scan.values, strict=True)
            )
            for scan in scans
        )

    def _see_now(self, instants: Instants) -> News:
        news, around = News(self._state.channels), self._surroundings(instants)
        for device, scans in instants.devices.items():
            if (watch := self._watches[device]).is_needed:
                news.add(watch.see(scans, around), scans.rows, watch.names, _REST)
        if count := len(self._radiometers):
            time, height, value, latest, _ = around
            found = self._darkness.see(Sunshine(time, height, value[:, :count], latest[:, :count]))
            news.add(found, np.arange(len(time)), self._radiometers, _LIGHT)
        return news

    def _surroundings(self, instants: Instants) -> _Surroundings:
        time = instants.time
        value, latest = np.full((2, len(time), len(self._neighbours) + 1), np.nan)
        running = np.zeros(value.shape, bool)
        for column, name in enumerate(self._neighbours):
            if scans := instants.devices.get(self._site.channels[name].device):
                value[scans.rows, column] = scans.real[:, self._layout.places[name]]
        if self._neighbours:
            carry, new = Carry(list(self._state.neighbours.values())), value[:, :-1]
            read = ~np.isnan(new)
            age = time[:, None] - carry.latest("time", time[:, None], read).after
            held = np.where(
                age <= _FRESH * self._every, carry.latest("value", new, read).after, np.nan
            )
            low = np.maximum(carry.lowest("lowest", new).after, _LEAST_FLOW)
            high = carry.highest("highest", new).after
            latest[:, :-1] = held
            running[:, :-1] = (high > _RANGE * low) & (held > np.maximum(_RUNNING * high, 2 * low))
            carry.commit(len(time) - 1)
        return _Surroundings(time, self._height(time), value, latest, running)

    def _height(self, time: Array) -> Array:
        return np.sin(np.radians(sun.position(self._site.place, time)[0]))
