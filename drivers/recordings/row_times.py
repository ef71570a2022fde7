"""Gives each row its time, in one pass over a file, and skips the rows that have none."""

import math
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, tzinfo
from operator import attrgetter
from typing import Any

import numpy as np

from daq.block import Numbers
from daq.errors import InputError
from drivers.local_times import LocalTimes
from drivers.recordings.grid import Log
from drivers.recordings.runs import Run
from drivers.recordings.time_checks import TimeChecks
from drivers.recordings.timing import Timing

DAY = 86400.0
# From 1900 to about 8900, so that a date can be written in any zone.
_EARLIEST, _LATEST = -2.2e9, 2.2e11

# A row's time, its line's number, and its cells.
TimedRow = tuple[float, int, list[str]]


class RowTimes:
    """Follows the times of a file's rows. Elapsed times count from `origin`.

    `see_zone` is told the zone of the first time that states one. A growing file has no `checks`.
    Unless it `is_ordered`, as a table with a column of sensors is not, its times may go back.
    """

    def __init__(
        self,
        timing: Timing,
        local: LocalTimes,
        origin: float,
        log: Log,
        checks: TimeChecks | None,
        is_ordered: bool,
        see_zone: Callable[[tzinfo], None],
    ) -> None:
        self._timing, self._local, self._origin, self._log = timing, local, origin, log
        self._checks, self._is_ordered, self._see_zone = checks, is_ordered, see_zone
        self._last, self._is_zoned = math.nan, False
        self.count = 0

    def of_rows(self, rows: Iterable[tuple[int, list[str]]]) -> Iterator[TimedRow]:
        """Those of the next rows that have a time."""
        timing, checks, backwards = self._timing, self._checks, self._local.backwards
        for line, cells in rows:
            moment, last = timing.read(cells), self._last
            time = self._time(line, moment)
            if not _EARLIEST < time < _LATEST:
                self._log.skip(line, f"no time in {timing.text(cells)[:40]!r}")
                if checks:
                    checks.unread(line, cells)
                continue
            if time > last if backwards else time < last:
                if not backwards and last - time < DAY and timing.lacks_clock(cells):
                    self._log.skip(line, f"no time of day in {timing.text(cells)[:40]!r}")
                    continue
                if checks and self._is_ordered:
                    checks.went_back(line, moment, last - time, self.count)
                    self._log.note(line, "the time goes back, and the rows were put in order")
            self._last = time
            self.count += 1
            yield time, line, cells

    def of_run(self, run: Run) -> Numbers | None:
        """The times of the next rows, if they simply go on. If not, use `of_rows`."""
        width = max(self._timing.columns, default=0) + 1
        moments = list(map(self._timing.read, run.first_cells(width)))
        time = None if self._local.backwards or None in moments else self._times(moments)
        if (
            time is None
            or not _EARLIEST < time[0] <= time[-1] < _LATEST
            or time[0] < self._last
            or not (np.diff(time) >= 0).all()
        ):
            return None
        for line, moment in zip(run.lines[-2:], moments[-2:], strict=True):
            self._last = self._time(line, moment) if isinstance(moment, datetime) else time.item(-1)
        self.count += len(time)
        return time

    def finish(self) -> int:
        """Checks the pass as a whole, and returns the number of its rows."""
        if self._checks:
            self._checks.finish(self.count)
        return self.count

    def _time(self, line: int, moment: datetime | float | None) -> float:
        if isinstance(moment, datetime):
            if moment.tzinfo and not self._is_zoned:
                self._is_zoned = True
                self._see_zone(moment.tzinfo)
            try:
                return self._local.timestamp(moment)
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
        time = math.nan if moment is None else round(self._origin + moment, 6)
        if self._timing.is_clock and DAY / 2 < self._last - time < DAY:  # past midnight
            self._origin, time = self._origin + DAY, time + DAY
        return time

    def _times(self, moments: list[Any]) -> Numbers | None:
        """As `_time` for each, if none of them depends on those before it."""
        if self._timing.is_elapsed:
            return np.array([round(self._origin + moment, 6) for moment in moments])
        zones = set(map(attrgetter("tzinfo"), moments))
        if zones == {None}:
            times = self._local.between_changes(moments)
            return None if times is None else np.array(times)
        is_known = self._is_zoned and None not in zones
        return np.array(list(map(datetime.timestamp, moments))) if is_known else None
