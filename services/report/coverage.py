"""Measures how much of a run each channel covers with good readings."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from config.site import Site
from daq.scan import Quality, Scan
from services.storage.traces import longest_gap


@dataclass
class ChannelCoverage:
    """One channel's coverage of a run, with its gaps and its range of values.

    A good reading covers the time back to the scan before it. After a gap, it covers one interval.
    """

    every: float
    longest: float
    qualities: Counter[Quality] = field(default_factory=Counter)
    covered: float = 0.0
    gaps: int = 0
    widest: float = 0.0
    low: float = math.inf
    high: float = -math.inf
    total: float = 0.0
    last: float | None = None

    @property
    def mean(self) -> float | None:
        return self.total / good if (good := self.qualities[Quality.GOOD]) else None

    def see_gap(self, seconds: float) -> None:
        """Counts a pause between scans, if it is long enough to be a gap."""
        if seconds > self.longest:
            self.gaps, self.widest = self.gaps + 1, max(self.widest, seconds)


class Coverage:
    """The coverage of all channels from `start` to `end`."""

    def __init__(self, site: Site, start: float, end: float) -> None:
        self._start, self._end = start, end
        self.channels = {
            name: ChannelCoverage(
                site.devices[channel.device].every, longest_gap(site, channel.device)
            )
            for name, channel in site.channels.items()
        }

    def share(self, cover: ChannelCoverage) -> float:
        """The part of the run that a channel covers, from 0 to 1."""
        return min(cover.covered / (self._end - self._start + cover.every), 1.0)

    def passing(self, scans: Iterable[Scan]) -> Iterator[Scan]:
        """Yields the scans unchanged, and counts each as it passes."""
        for scan in scans:
            for name, value, quality in zip(
                scan.channels, scan.values, scan.qualities, strict=True
            ):
                cover = self.channels[name]
                step = scan.time - (self._start - cover.every if cover.last is None else cover.last)
                cover.see_gap(step)
                step = cover.every if step > cover.longest else step
                cover.last = scan.time
                cover.qualities[quality] += 1
                if value is not None:
                    cover.covered, cover.total = cover.covered + step, cover.total + value
                    cover.low, cover.high = min(cover.low, value), max(cover.high, value)
            yield scan
        for cover in self.channels.values():
            cover.see_gap(self._end - (self._start if cover.last is None else cover.last))
