"""Watches each device's clock, its silences, and the channels that stop arriving."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from config.site import Site
from daq.block import Block
from daq.scan import Quality, Scan
from models.arrays import Mask
from models.episodes import Episode
from models.quality.sensors import ArrivalCheck, DeviceCheck
from services.monitor.breaks import Breaks, is_break
from services.monitor.instants import are_silent, is_silent
from services.monitor.screening import is_regular
from services.monitor.state import LEAP, MonitorState


class DeviceMonitor:
    """Runs each device's checks. `names` has each device's channels."""

    def __init__(
        self, site: Site, names: Mapping[str, tuple[str, ...]], state: MonitorState
    ) -> None:
        self._site, self._names, self._state = site, names, state
        self._regular = {name for name in names if is_regular(site.devices[name])}
        state.devices = {name: state.devices.get(name) or DeviceCheck() for name in names}
        for name, watch in state.devices.items():
            watch.arrivals = {n: a for n, a in watch.arrivals.items() if n in names[name]}

    def open_episodes(self) -> Iterator[Episode]:
        for device in self._state.devices.values():
            yield from device.open_episodes()

    def see_stamp(self, scan: Scan) -> tuple[bool, list[Episode]]:
        """Whether the scan is its device's newest, and so can be judged."""
        watch, zone = self._state.devices[scan.device], self._site.place.zone
        if Quality.NO_REPLY in scan.qualities:  # stamped by us, not by the device
            return scan.time > watch.newest, []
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

    def begins_apart(self, scan: Scan) -> bool:
        """Whether this is the first scan to lack some of its device's channels.

        `see_answer` then needs to know when each of them was last read.
        """
        return self._is_apart(scan) and not self._state.devices[scan.device].arrivals

    def see_answer(self, scan: Scan) -> list[Episode]:
        """Takes in a scan that is its device's newest."""
        if is_silent(scan):
            return []
        watch = self._state.devices[scan.device]
        is_apart = self._is_apart(scan) or (watch.arrivals and scan.device in self._regular)
        episodes = list(self._see_arrivals(scan, watch)) if is_apart else []
        if ended := watch.see_answer(scan.time):
            episodes.append(ended)
        return episodes

    def are_punctual(self, block: Block) -> Mask:
        """Which instants have whole answers, so soon after the last that none can be overdue."""
        patience = min(self._site.devices[columns.device].silent_after for columns in block.devices)
        time, punctual = block.time, np.zeros(len(block.time), bool)
        punctual[1:] = (time[1:] <= time[:-1] + patience) & (np.diff(time) <= LEAP)
        for columns in block.devices:
            punctual &= len(columns.channels) >= len(self._names[columns.device])
            punctual &= ~are_silent(columns.qualities)
        return punctual

    def pass_punctual(self, scanning: Sequence[str], before: float, last: float) -> bool:
        """Takes in punctual instants from after `before` to `last`, if they can bring no news."""
        for name, watch in self._state.devices.items():
            if name in scanning:
                is_open = watch.silent or watch.clock or watch.arrivals or watch.first is None
                if is_open or not watch.heard == watch.newest == before:
                    return False
            elif not watch.silent:
                patience = self._site.devices[name].silent_after
                if last > (-math.inf if watch.heard is None else watch.heard + patience):
                    return False
        for name in scanning:
            watch = self._state.devices[name]
            watch.heard, watch.newest, watch.behind = last, last, 0
        return True

    def _is_apart(self, scan: Scan) -> bool:
        return len(scan.channels) < len(self._names[scan.device]) and scan.device in self._regular

    def _see_arrivals(self, scan: Scan, watch: DeviceCheck) -> Iterator[Episode]:
        """A channel that has never come is left out, because a recording need not have it."""
        device, time, present = self._site.devices[scan.device], scan.time, set(scan.channels)
        step, is_first = (
            max(time - (time if watch.heard is None else watch.heard), 0.0),
            not watch.arrivals,
        )
        for name in self._names[scan.device]:
            arrival = watch.arrivals.get(name)
            if name in present:
                yield from watch.arrivals.setdefault(name, ArrivalCheck(time)).see_reading(time)
                continue
            if is_first and (last := self._state.channels[name].last):
                arrival = watch.arrivals[name] = ArrivalCheck(last[0])
            if arrival and not self._site.channels[name].derived_from:
                yield from arrival.see_absence(
                    name, device.name, time, step, device.silent_after, device.zone
                )
