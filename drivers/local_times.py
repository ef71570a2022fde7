"""Places a logger's local times in a zone whose clocks may change."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo

from daq.errors import InputError

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001
_NEAR_A_CHANGE = timedelta(hours=3)


class LocalTimes:
    """Turns a sequence of local times into seconds since 1970, across changes of summer time.

    In autumn one hour comes twice, and the order of the times shows which is meant. In spring one
    hour is skipped. A time in that hour shows that the logger keeps a fixed offset, and is refused.
    But a growing file, which continues `after` some time, must not stall. There such a time gets
    the old offset.
    """

    def __init__(self, zone: tzinfo, after: float | None = None, backwards: bool = False) -> None:
        self._zone, self.backwards, self._strict = zone, backwards, after is None
        self._previous = math.inf if backwards else after or -math.inf
        self._before = self._previous
        offset = zone.utcoffset(None)  # which only a zone that never changes has
        self._epoch = None if offset is None else _EPOCH + offset

    def between_changes(self, moments: Sequence[datetime]) -> list[float] | None:
        """Converts local times that are in order, if the clocks do not change near them.

        It does not move the sequence on.
        """
        if not (epoch := self._epoch):
            first, last = moments[0] - _NEAR_A_CHANGE, moments[-1] + _NEAR_A_CHANGE
            if (days := (last - first).days) > len(moments):  # a wrong date, most likely
                return None
            daily = (first + timedelta(day) for day in range(days + 1))
            offsets = set(map(self._zone.utcoffset, (*daily, last)))
            if len(offsets) > 1:
                return None
            epoch = _EPOCH + (offsets.pop() or timedelta())
        return [(moment - epoch).total_seconds() for moment in moments]

    def timestamp(self, moment: datetime) -> float:
        """Converts the next time of the sequence."""
        if moment.tzinfo:
            return moment.timestamp()
        if self._epoch:
            return (moment - self._epoch).total_seconds()
        first, second = (moment.replace(tzinfo=self._zone, fold=n).timestamp() for n in (0, 1))
        # One wrong time must not hide which pass of the repeated hour the others are in.
        previous = self._previous if abs(self._previous - first) < 7200 else self._before
        time = first
        if first > second:
            # Some loggers still stamp the instant of the change by the old clock.
            before = (moment - timedelta(seconds=1)).replace(tzinfo=self._zone)
            if self._strict and before.timestamp() > before.replace(fold=1).timestamp():
                raise InputError(
                    f"{moment} does not exist in {self._zone}, where the clocks went forward. "
                    "If the logger keeps one offset all year, give that, as in --timezone UTC+1 "
                    "(timezone in a site file)"
                )
        elif self.backwards:
            time = first if first < previous <= second else second
        elif first <= previous < second:
            time = second
        self._before, self._previous = self._previous, time
        return time
