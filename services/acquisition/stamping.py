"""Gives each sample its time, and keeps a single wrong timestamp out of the watermark."""

import math
from typing import NamedTuple

from daq.clock import Clock

# This computer's clock has stepped if it moves by more than this, in seconds.
_STEP = 2.0
# After this computer's clock has stepped, it is believed within this many seconds.
_LONGEST_DOUBT = 10.0


class _Stamp(NamedTuple):
    """A device's timestamp, and when it arrived by the monotonic clock."""

    time: float
    arrived: float


class Stamper:
    """Stamps the samples of one device, which scans `every` so many seconds.

    A time from the device's clock is always kept. It is believed only if it agrees with this
    computer's clock, or follows the device's earlier times. Only a believed time moves `complete`,
    or sets the time of a `no_reply` scan.
    """

    def __init__(self, clock: Clock, every: float) -> None:
        self._clock, self._every = clock, every
        self.last = -math.inf
        # The time of the last scan that is believed.
        self.complete = -math.inf
        # Whether the last sample's time is not believed, and whether it showed that the time
        # before it was wrong.
        self.is_doubted = self.follows_wrong_time = False
        self._believed = self._previous = _Stamp(-math.inf, 0.0)
        self._device_ahead = 0.0
        self._host_offset = clock.time() - clock.monotonic()
        self._host_stepped = -math.inf

    def by_device(self, time: float) -> float:
        """Takes a time from the device's clock, and returns it."""
        stamp, ahead = _Stamp(time, self._clock.monotonic()), time - self._clock.time()
        goes_on = self._follows(stamp, self._previous)
        resumes = self.is_doubted and self._follows(stamp, self._believed, intervals=2)
        self.follows_wrong_time = resumes and not goes_on
        self.is_doubted = not (goes_on or resumes or abs(ahead) <= self._every / 2)
        self._previous, self.last = stamp, time
        if not self.is_doubted:
            self._believed, self._device_ahead, self.complete = stamp, ahead, time
        return time

    def by_driver(self, time: float) -> float:
        """Takes a time that a driver gives by this computer's clock, and returns it."""
        self.last = time
        return time

    def on_arrival(self) -> float:
        """The present time, as the device's clock would give it."""
        stamp = self._clock.time() + self._device_ahead
        # Lines that arrive together still get different times.
        crowded = -0.001 < self.last - stamp < 1.0
        self.last = self.complete = round(self.last + 0.001 if crowded else stamp, 3)
        return self.last

    def is_host_steady(self) -> bool:
        """Whether this computer's clock has gone without a step for long enough to be believed."""
        now = self._clock.monotonic()
        offset = self._clock.time() - now
        if abs(offset - self._host_offset) > _STEP:
            self._host_stepped = now
        self._host_offset = offset
        return now - self._host_stepped > min(1.5 * self._every, _LONGEST_DOUBT)

    def _follows(self, stamp: _Stamp, earlier: _Stamp, intervals: int = 1) -> bool:
        """Whether the device's clock can have gone from `earlier` to `stamp` without a step."""
        elapsed = max(stamp.arrived - earlier.arrived, intervals * self._every)
        return 0 <= stamp.time - earlier.time <= elapsed + self._every / 2
