"""Typical meteorological years in NREL's TMY3 format: a line about the station, then a table."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache, partial

from daq.scan import Quality
from drivers.recordings.delimited import delimited
from drivers.recordings.grid import Grid, Location, Log, Rows
from drivers.recordings.header import Head
from drivers.recordings.page import Page

# Number, name, state, hours east of UTC, latitude, longitude and altitude.
_STATION = re.compile(r"\d{6},.*,\w*,(-?1?\d(?:\.\d+)?)" + r",(-?\d+(?:\.\d+)?)" * 3 + ",*")
_MISSING = {-9900.0: Quality.MISSING}
_ALIASES = {
    "Dry-bulb (C)": "temp_air",
    "Dew-point (C)": "temp_dew",
    "RHum (%)": "relative_humidity",
    "Wspd (m/s)": "wind_speed",
    "Wdir (degrees)": "wind_direction",
    "OpqCld (tenths)": "opaque sky cover",
}


def read(page: Page, head: Head) -> Grid | None:
    """Makes the grid of a TMY3 file, or returns None for another format.

    A row's time is the end of its hour. The months are all moved to the first month's year.
    """
    station = _STATION.fullmatch(",".join(head.lines[0].cells)[:300])
    if station is None or len(head.lines) < 2 or not head.lines[1].cells[0].startswith("Date"):
        return None
    offset, latitude, longitude, altitude = map(float, station.groups())
    grid = delimited(page, head)
    grid.format, grid.zone_above = "tmy3", timezone(timedelta(hours=offset))
    if abs(latitude) <= 90 and abs(longitude) <= 180:
        grid.location = Location(latitude, longitude, altitude)
    grid.markers = dict.fromkeys(range(len(grid.header)), _MISSING)
    grid.aliases = {i: [_ALIASES[name]] for i, name in enumerate(grid.header) if name in _ALIASES}
    # The file's own date and time stay, for a site file that names them.
    grid.time_columns, grid.aside, grid.decimal = (len(grid.header),), {0, 1}, "."
    grid.header, grid.units = [*grid.header, "hour's end"], [*grid.units, ""]
    grid.rows = partial(_rows, grid.rows)
    return grid


def _rows(written: Callable[[Log], Rows], log: Log) -> Rows:
    """Yields the rows, each with its time as one more cell."""
    year, last_month = 0, 0
    for line, cells in written(log):
        time = f"{cells[0]} {cells[1]}"
        with suppress(ValueError, OverflowError):
            month, day, stated = map(int, cells[0].split("/"))
            year = year + (last_month - month == 11) if year else stated
            time = (datetime(year, month, day) + _since_midnight(cells[1])).isoformat()  # noqa: DTZ001
            last_month = month
            if year != stated:
                log.note(line, f"it is a typical year, and all its months were put in {year}")
        yield line, [*cells, time]


@lru_cache(maxsize=64)
def _since_midnight(clock: str) -> timedelta:
    hours, minutes, *_ = clock.split(":")
    return timedelta(hours=int(hours), minutes=int(minutes))
