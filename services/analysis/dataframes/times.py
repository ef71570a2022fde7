"""Finds the time of each row of a DataFrame, as `check` would find it in a file."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from daq.clock import parse_zone
from daq.errors import InputError
from drivers.local_times import LocalTimes
from drivers.recordings import Format, Reader
from drivers.recordings.cells import fold
from drivers.recordings.grid import Grid, Log
from drivers.recordings.reader import NO_START
from models.arrays import Array, Mask
from services.analysis.dataframes.marks import AssumedUTC, Provenance

NAME = "the DataFrame"
_DAY = 86400
# `read` counts elapsed times from 1970, and no real recording is from the first years after that.
_UNDATED_BEFORE = 10 * 365 * _DAY
_EARLIEST, _LATEST = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1900, 8900))


class RowTimes:
    """The time of each row in `seconds` since 1970 UTC, with NaN where a row has none.

    `layout` is what the site file says of its recordings. `uses_site_zone` says whether the times
    had no zone, so that the site's was used.
    """

    def __init__(
        self, frame: pd.DataFrame, provenance: Provenance, layout: Format, site_zone: tzinfo
    ) -> None:
        self._provenance, self._layout = provenance, layout
        self._zone = parse_zone(layout.timezone) if layout.timezone else site_zone
        self.warnings: list[str] = []
        self.uses_site_zone = False
        stamps = _timestamps(frame, layout)
        if stamps is None:
            self.seconds = self._parsed(frame)
            return
        self.seconds = self._of_timestamps(stamps)
        if count := int(np.isnan(self.seconds).sum()):
            self.warnings.append(f"{NAME}: {count} rows have no time, and were skipped.")

    def _of_timestamps(self, stamps: pd.DatetimeIndex) -> Array:
        is_assumed = isinstance(stamps.tz, AssumedUTC)
        seconds = _seconds(stamps if stamps.tz is None else stamps.tz_convert(None))
        if is_assumed and np.nanmax(seconds, initial=0) < _UNDATED_BEFORE:
            return self._origin(seconds) + seconds
        if stamps.tz is None or is_assumed:
            self.uses_site_zone = not self._layout.timezone
            return self._on_local_clock(seconds)
        if unzoned := self._provenance.get("unzoned"):
            self._check_assumed_zone(stamps, unzoned)
        return seconds

    def _origin(self, elapsed: Array) -> float:
        """The moment from which elapsed times count."""
        if (start := self._layout.start) is None:
            raise InputError(f"{NAME}: {NO_START}.")
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        if 0 <= np.nanmin(elapsed) - (start - midnight).total_seconds() < 60:
            start = midnight  # they are times of day, and begin at this one
        return (start if start.tzinfo else start.replace(tzinfo=self._zone)).timestamp()

    def _check_assumed_zone(self, stamps: pd.DatetimeIndex, unzoned: list[str]) -> None:
        """For files with no zone, whose times have since been put in a definite one."""
        assumed = self._provenance.get("assumed_zone", "UTC")
        as_read, at_site = (
            stamps.dropna().tz_convert(zone).tz_localize(None)
            for zone in (parse_zone(assumed), self._zone)
        )
        if as_read.equals(at_site):
            return
        problem = f"{unzoned[0]} states no time zone, and `read` took it to be in {assumed}"
        advice = f"If its clock is the site's, read it with timezone={str(self._zone)!r}."
        if len(unzoned) < len(self._provenance.get("files", ())):
            raise InputError(f"{problem}, like the other files. {advice}")
        self.warnings.append(
            f"{problem}. The index has been put in {stamps.tz} since, so its times were taken as "
            f"they are now. {advice}"
        )

    def _on_local_clock(self, clock: Array) -> Array:
        """Turns clock times, counted as if they were UTC, into true ones."""
        first, second = np.full((2, len(clock)), np.nan)
        epoch, local = datetime(1970, 1, 1), LocalTimes(self._zone)  # noqa: DTZ001
        for row in np.flatnonzero(~np.isnan(clock)).tolist():
            moment = epoch + timedelta(seconds=clock[row])
            first[row] = moment.replace(tzinfo=self._zone).timestamp()
            second[row] = moment.replace(tzinfo=self._zone, fold=1).timestamp()
            if first[row] > second[row]:
                try:
                    local.timestamp(moment)  # refuses a time that the clocks skipped
                except InputError as error:
                    raise InputError(f"{NAME}: {error}.") from None
        seconds: Array = first.copy()
        repeated = np.flatnonzero(first < second)
        for day in np.unique(clock[repeated] // _DAY):
            rows = repeated[clock[repeated] // _DAY == day]
            late = rows[self._in_second_pass(clock[rows])]
            seconds[late] = second[late]
        return seconds

    def _in_second_pass(self, clock: Array) -> Mask:
        """Which rows of the hour that the clocks repeat belong to its second pass."""
        index = pd.Index(clock)
        is_repeat: Mask = index.duplicated()
        if (listed := self._provenance.get("second_pass")) is not None:
            is_first_of_two = index.duplicated(keep=False) & ~is_repeat
            return np.asarray(np.isin(clock, listed) & ~is_first_of_two)
        steps_back = np.flatnonzero(np.diff(clock) < 0)
        if len(steps_back) > 1:
            raise InputError(
                f"{NAME}: the clocks of {self._zone} repeat an hour on "
                f"{datetime.fromtimestamp(clock[0], UTC).date()}, and the rows of that hour are "
                "out of order. Give the index a time zone with tz_localize."
            )
        return np.arange(len(clock)) > steps_back[0] if len(steps_back) else is_repeat

    def _parsed(self, frame: pd.DataFrame) -> Array:
        """Times that are text or numbers are read by the rules for a file."""
        index = frame.index
        if isinstance(index, pd.TimedeltaIndex):
            frame = frame.set_axis(pd.Index(index.total_seconds(), name="elapsed (s)"))
        if any(frame.index.names) or not pd.api.types.is_integer_dtype(index):
            frame = frame.reset_index(allow_duplicates=True)
        header = [str(name) for name in frame.columns]
        cells = frame.astype(object).where(frame.notna(), "").to_numpy()

        def rows(_: Log) -> Iterator[tuple[int, list[str]]]:
            return (
                (number, [str(cell).strip() for cell in row]) for number, row in enumerate(cells)
            )

        layout = self._layout.model_copy(update={"decimal": self._layout.decimal or "."})
        reader = Reader(Path(NAME), (), layout, self._zone, text="time\n")
        reader.grid = Grid("dataframe", header, [""] * len(header), rows, lambda: 0.0)
        seconds = np.full(len(frame), np.nan)
        try:
            for time, number, _ in reader.rows():
                seconds[number] = time
        except InputError as error:
            if "no column holds a time" not in str(error):
                raise
            raise InputError(
                f"{NAME}: no column holds a time. Give it a DatetimeIndex, or name the column "
                "with time_column= and give its time_format=."
            ) from None
        self.warnings += reader.warnings
        self.uses_site_zone = reader.zone_source == "site"
        return seconds


def _timestamps(frame: pd.DataFrame, layout: Format) -> pd.DatetimeIndex | None:
    """The index or the column that holds the times, if pandas knows them as times."""
    if isinstance(frame.index, pd.PeriodIndex):
        return frame.index.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex):
        return frame.index
    is_time = [pd.api.types.is_datetime64_any_dtype(dtype) for dtype in frame.dtypes]
    columns = frame.loc[:, is_time]
    if layout.time_column:
        named = [fold(str(name)) == fold(layout.time_column[0]) for name in columns]
        if any(named) and len(layout.time_column) == 1:
            return pd.DatetimeIndex(columns.loc[:, named].iloc[:, 0])
        if fold(layout.time_column[-1]) in (fold(str(name)) for name in frame):
            return None
    if len(columns.columns) > 1:
        names = " and ".join(repr(name) for name in columns.columns[:2])
        raise InputError(
            f"{NAME}: both {names} hold times. Make one the index, or name it with time_column=."
        )
    if columns.columns.empty:
        return None
    stamps = pd.DatetimeIndex(columns.iloc[:, 0])
    # Dates alone may have their times of day in another column.
    return None if stamps.dropna().is_normalized else stamps


def _seconds(stamps: pd.DatetimeIndex) -> Array:
    """Times with no zone as seconds since 1970. NaT, and a year no recording has, become NaN."""
    values = stamps.to_numpy()
    whole = values.astype("datetime64[s]").astype(np.int64)
    is_time = ~np.isnat(values) & (whole > _EARLIEST) & (whole < _LATEST)
    seconds = np.full(len(values), np.nan)
    seconds[is_time] = values[is_time].astype("datetime64[us]").astype(np.int64) / 1e6
    return seconds
