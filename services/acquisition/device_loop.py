"""One device's loop: read it through its driver, convert, and hand the scan to its feed."""

import copy
import logging
import math
import threading
from collections.abc import Sequence
from typing import TypeGuard

from daq.channel import Channel, Converter
from daq.clock import EARLIEST, LATEST, Clock
from daq.scan import Flagged, Quality, Scan
from drivers.base import DeviceError, Driver, Sample
from services.acquisition.stamping import Stamper
from services.storage.feed import Feed
from services.storage.totals import TotalsFile

log = logging.getLogger(__name__)

_FIRST_RETRY, _LONGEST_RETRY = 0.25, 10.0
_TOTALS_EVERY = 1.0
_SILENCE = Flagged(Quality.NO_REPLY)


class DeviceReader:
    """Reads one device until it is stopped. Each scan that it misses is recorded as `no_reply`.

    With `until`, the device is an emulator that stops at that data time. `totals` keeps the
    running integrals over a restart.
    """

    def __init__(
        self,
        driver: Driver,
        channels: Sequence[Channel],
        feed: Feed,
        clock: Clock,
        until: float | None = None,
        totals: TotalsFile | None = None,
    ) -> None:
        self._driver, self._feed, self._clock, self._until = driver, feed, clock, until
        driver.bookmark = feed.bookmark or feed.journal.state()
        self._converter = Converter(feed.device, channels)
        self._totals, self._totals_due = totals, -math.inf
        if totals and self._converter.calculator:
            self._converter.calculator.resume(totals.read())
        self._every = driver.device.every
        self._open = False
        self._retry_at, self._retry_pause = clock.monotonic(), _FIRST_RETRY
        self._overdue_at = clock.monotonic() + self._grace
        self._heard_at = clock.monotonic()
        self._stamper = Stamper(clock, self._every)
        self._has_counters = any(
            c.sensor.counts_to is not None or (c.calculation and c.calculation.has_integral)
            for c in channels
        )
        self._before_doubt: Converter | None = None
        self._unheard = {c.name for c in channels if driver.regular and not c.derived_from}
        self._first_heard = math.inf
        feed.problem, feed.unheard = "not opened yet", ()

    @property
    def _grace(self) -> float:
        if self._driver.bursts:
            return self._driver.device.silent_after
        return max(1.5 * self._every, self._every + 2.0)

    @property
    def _long_quiet(self) -> float:
        return self._grace if self._driver.bursts else max(3.5 * self._every, 10.0)

    def convert_as(self, channels: Sequence[Channel]) -> None:
        """Uses new channel settings from the next scan on. Any thread may call it."""
        self._converter, self._before_doubt = self._converter.changed_to(channels), None

    def run(self, stop: threading.Event) -> None:
        """Polls until `stop` is set or a playback has ended, then closes the device."""
        while not (stop.is_set() or self._feed.finished):
            self.poll()
            if not self._open:
                stop.wait(0.1)
        self._driver.close()
        self._keep_totals()

    def poll(self) -> None:
        """Reads the device once, opening it if need be, and journals the scans."""
        # What waits in a file can wait there, and not in memory, while the disk is full.
        held_up = self._driver.bursts and self._feed.disk_problem
        if held_up:
            self._driver.idle(1.0)
        samples = [] if held_up else self._read()
        scans = self._scans(samples)
        now = self._clock.monotonic()
        if any(_SILENCE not in sample.raws.values() for sample in samples):
            self._heard_at, self._retry_pause = now, _FIRST_RETRY
            self._see_channels(samples, now)
        is_silent = now - self._heard_at > self._long_quiet and self._until is None
        self._feed.silent = self._driver.advice if is_silent else None
        if scans:
            self._overdue_at = now + self._grace
        elif now >= self._overdue_at and self._until is None:
            self._overdue_at = now + max(self._every, 1.0)
            scans = [self._converter.silence(self._stamper.on_arrival())]
        self._feed.dropped, self._feed.overruns = dict(self._driver.dropped), self._driver.overruns
        self._feed.bookmark = self._driver.bookmark
        self._feed.write(scans, self._complete_to())
        # After a crash, the integral bridges the few scans that came since it was last kept.
        if scans and (now >= self._totals_due or self._driver.bursts):
            self._totals_due = now + _TOTALS_EVERY
            self._keep_totals()

    def _keep_totals(self) -> None:
        calculator = self._converter.calculator
        if self._totals and calculator and calculator.totals and not self._feed.disk_problem:
            self._totals.write(calculator.totals)

    def _see_channels(self, samples: Sequence[Sample], now: float) -> None:
        self._first_heard = min(self._first_heard, now)
        if self._unheard:
            self._unheard.difference_update(*(sample.raws for sample in samples))
            is_overdue = now - self._first_heard > self._driver.device.silent_after
            self._feed.unheard = sorted(self._unheard) if is_overdue else ()

    def _scans(self, samples: Sequence[Sample]) -> list[Scan]:
        if self._has_counters:
            return list(map(self._counted, samples))
        times = list(map(self._stamp, samples))
        return self._converter.scans(times, [sample.raws for sample in samples])

    def _counted(self, sample: Sample) -> Scan:
        """A counter's next rate must not be measured from a wrong time."""
        stamper, time = self._stamper, self._stamp(sample)
        if self._driver.has_own_clock and _is_possible(sample.time):
            if stamper.follows_wrong_time and self._before_doubt:
                self._converter = self._before_doubt
            self._before_doubt = copy.deepcopy(self._converter) if stamper.is_doubted else None
        return self._converter.scan(time, sample.raws)

    def _stamp(self, sample: Sample) -> float:
        stamper, time = self._stamper, sample.time
        if _is_possible(time):
            return (stamper.by_device if self._driver.has_own_clock else stamper.by_driver)(time)
        if time is not None:
            self._driver.drop("impossible times, replaced by the time of arrival", time)
        return stamper.on_arrival()

    def _complete_to(self) -> float | None:
        stamper = self._stamper
        if not self._driver.has_own_clock:
            time = self._driver.complete_to() if self._open else self._clock.time() - 0.002
            return time if stamper.is_host_steady() else None
        if self._until is not None and stamper.last + self._every > self._until:
            return math.inf
        return stamper.complete + 0.9 * self._every if math.isfinite(stamper.complete) else None

    def _read(self) -> list[Sample]:
        feed = self._feed
        try:
            if not self._open:
                if self._clock.monotonic() < self._retry_at:
                    return []
                self._driver.open()
                log.info("%s is open.", feed.device)
                self._open, feed.problem = True, None
            samples = self._driver.read()
        except Exception as error:  # whatever a driver does, the other devices go on
            if str(error) != feed.problem and self._until is None:
                log.warning(
                    "%s: %s", feed.device, error, exc_info=not isinstance(error, DeviceError)
                )
            self._driver.close()
            self._open, feed.problem = False, str(error)
            self._retry_at = self._clock.monotonic() + self._retry_pause
            self._retry_pause = min(2 * self._retry_pause, _LONGEST_RETRY)
            return []
        return samples


def _is_possible(time: float | None) -> TypeGuard[float]:
    return time is not None and EARLIEST <= time <= LATEST
