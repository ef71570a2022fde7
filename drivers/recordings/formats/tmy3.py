"""Typical meteorological years in NREL's TMY3 format: a line about the station, then a table."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache, partial

from daq.scan import Quality
from drivers.recordings.cells import fold
from drivers.recordings.delimited import delimited
from drivers.recordings.grid import Grid, Location, Log, Rows
from drivers.recordings.header import Head
from drivers.recordings.page import Page, TextPage

# Number, name, state, hours east of UTC, latitude, longitude and altitude.
_STATION = re.compile(r"\d{6},.*,\w*,(-?1?\d(?:\.\d+)?)" + r",(-?\d+(?:\.\d+)?)" * 3 + ",*")
_MISSING = {-9900.0: Quality.MISSING}
_ALIASES = {
    "dry-bulb": "temp_air",
    "dew-point": "temp_dew",
    "rhum": "relative_humidity",
    "wspd": "wind_speed",
    "wdir": "wind_direction",
    "opqcld": "opaque sky cover",
}


def read_text(page: TextPage) -> Grid | None:
    """As `read`, with no search for the header, which is slow in so wide a table."""
    if not page.top or not _STATION.fullmatch(page.top[0][1][:300]):
        return None
    lines = page.head(",", 12)
    return read(page, Head(",", lines, 1, lines[2:]))


def read(page: Page, head: Head) -> Grid | None:
    """Makes the grid of a TMY3 file, or returns None for another format.

    A row's time is the end of its hour. The months are all moved to the first month's year.
    """
    station = _STATION.fullmatch(",".join(head.lines[0].cells)[:300])
    if (
        station is None
        or len(head.lines) < 2
        or not fold(head.lines[1].cells[0]).startswith("date")
    ):
        return None
    offset, latitude, longitude, altitude = map(float, station.groups())
    grid = delimited(page, head)
    grid.format, grid.zone_above = "tmy3", timezone(timedelta(hours=offset))
    if abs(latitude) <= 90 and abs(longitude) <= 180:
        grid.location = Location(latitude, longitude, altitude)
    grid.markers = dict.fromkeys(range(len(grid.header)), _MISSING)
    grid.aliases = {
        index: [role]
        for index, name in enumerate(grid.header)
        for start, role in _ALIASES.items()
        if name.lower().startswith(f"{start} (")
    }
    # The file's own date and time stay, for a site file that names them.
    grid.time_columns, grid.aside, grid.decimal = (len(grid.header),), {0, 1}, "."
    grid.header, grid.units = [*grid.header, "hour's end"], [*grid.units, ""]
    grid.rows = partial(_rows, grid.rows)
    return grid


def _rows(written: Callable[[Log], Rows], log: Log) -> Rows:
    """Yields the rows, each with its time as one more cell."""
    year, last_month, date, day = 0, 0, "", None
    for line, cells in written(log):
        if cells[0] != date:
            date, day = cells[0], None
            with suppress(ValueError, OverflowError):
                month, number, stated = map(int, date.split("/"))
                moved = year + (last_month - month == 11) if year else min(stated, 8900)
                day = datetime(moved, month, number)  # noqa: DTZ001 (the zone is the grid's)
                year, last_month = moved, month
        clock = _since_midnight(cells[1])
        if day is None or clock is None:
            yield line, [*cells, ""]
            continue
        if year != stated:
            log.note(line, f"it is a typical year, and all its months were put in {year}")
        yield line, [*cells, (day + clock).isoformat()]


@lru_cache(maxsize=64)
def _since_midnight(clock: str) -> timedelta | None:
    match = re.fullmatch(r"([01]?\d|2[0-4]):([0-5]\d)(?::00)?", clock)
    return timedelta(hours=int(match[1]), minutes=int(match[2])) if match else None
