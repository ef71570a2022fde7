"""Merges the devices' scans into one order, whatever order they arrived in."""

import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from daq.scan import Quality, Scan
from services.monitor.screening import StampScreen
from services.monitor.state import LEAP


class Aligner:
    """Releases the scans of a time once no device can still send a scan from before it.

    Live scans need `screens`, by device, because their times may be wrong. A recording's scans
    are sorted by time, and need none.
    """

    def __init__(
        self, devices: Iterable[str], screens: Mapping[str, StampScreen] | None = None
    ) -> None:
        self._queues: dict[str, deque[Scan]] = {device: deque() for device in sorted(devices)}
        self._newest = dict.fromkeys(self._queues, -math.inf)
        self._promised = dict(self._newest)
        self._screens = screens or {}
        self._leaps: dict[str, tuple[float, float]] = {}
        self._unheard = set(self._queues)

    def waiting(self, device: str) -> int:
        """The number of the device's scans that wait for other devices."""
        return len(self._queues[device])

    def add(self, scan: Scan) -> None:
        """Each device's scans must be added in the order of their sequence numbers."""
        if self._screens:
            self._take(scan.device, self._screens[scan.device].add(scan))
        else:
            self._queues[scan.device].append(scan)
            self._newest[scan.device] = max(self._newest[scan.device], scan.time)

    def promise(self, device: str, time: float, is_current: bool = True) -> None:
        """Says that all of the device's scans up to `time` have been added.

        The promise `is_current` if it was made after the last of the scans that were added.
        """
        if self._screens:
            self._take(device, self._screens[device].promise(time, is_current))
        else:
            self._promised[device] = time

    def release(self, most: int, without: Collection[str] = ()) -> list[list[Scan]]:
        """Up to `most` instants, each the scans of one time. `without` are not waited for."""
        instants: list[list[Scan]] = []
        while len(instants) < most and (heads := [q[0] for q in self._queues.values() if q]):
            time = min(scan.time for scan in heads)
            if any(
                not queue
                and device not in without
                and max(self._newest[device], self._promised[device]) < time
                for device, queue in self._queues.items()
            ):
                break
            instants.append([self._queues[s.device].popleft() for s in heads if s.time == time])
        return instants

    def _take(self, device: str, screened: Iterable[Scan]) -> None:
        for scan in screened:
            if device in self._unheard and Quality.NO_REPLY not in scan.qualities:
                self._see_first_answer(scan)
            newest, (left, landed) = self._newest[device], self._leaps.get(device, (0.0, 0.0))
            if scan.time - newest > LEAP and math.isfinite(newest):
                self._leaps[device] = newest, scan.time
            elif left < scan.time < landed - LEAP:
                # The clock was ahead for several scans. They must not hold up those after them.
                self._queues[device] = deque(
                    replace(queued, time=left) if queued.time >= landed else queued
                    for queued in self._queues[device]
                )
                newest = left
                del self._leaps[device]
            self._queues[device].append(scan)
            self._newest[device] = max(newest, scan.time)
        self._promised[device] = self._screens[device].promised

    def _see_first_answer(self, scan: Scan) -> None:
        """Until a device answers, its silence has this computer's time. Its own may be behind."""
        device = scan.device
        self._unheard.remove(device)
        if scan.time < self._newest[device] - LEAP:
            self._newest[device] = before = scan.time - 0.001
            self._queues[device] = deque(replace(one, time=before) for one in self._queues[device])
