"""EnergyPlus weather files, by the data dictionary in EnergyPlus's Auxiliary Programs manual."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache, partial
from itertools import islice, pairwise
from operator import itemgetter
from typing import NamedTuple

from daq.errors import InputError
from daq.scan import Flagged, Quality
from drivers.recordings.cells import Known, fold
from drivers.recordings.grid import Grid, Location, Log, Rows
from drivers.recordings.header import Head
from drivers.recordings.page import UNFINISHED, Page
from drivers.text import parse_raw


class _Field(NamedTuple):
    """One field of a row. `number` counts from 1, and `missing` or more means no value."""

    number: int
    name: str
    unit: str
    missing: float
    alias: str = ""


_FIELDS = (
    _Field(7, "dry bulb temperature", "C", 99.9, "temp_air"),
    _Field(8, "dew point temperature", "C", 99.9, "temp_dew"),
    _Field(9, "relative humidity", "%", 999),
    _Field(10, "station pressure", "Pa", 999999, "pressure"),
    _Field(11, "extraterrestrial horizontal radiation", "Wh/m2", 9999),
    _Field(12, "extraterrestrial direct normal radiation", "Wh/m2", 9999),
    _Field(13, "horizontal infrared radiation", "Wh/m2", 9999, "longwave_down"),
    _Field(14, "global horizontal radiation", "Wh/m2", 9999, "ghi"),
    _Field(15, "direct normal radiation", "Wh/m2", 9999, "dni"),
    _Field(16, "diffuse horizontal radiation", "Wh/m2", 9999, "dhi"),
    _Field(17, "global horizontal illuminance", "lux", 999900),
    _Field(18, "direct normal illuminance", "lux", 999900),
    _Field(19, "diffuse horizontal illuminance", "lux", 999900),
    _Field(20, "zenith luminance", "cd/m2", 9999),
    _Field(21, "wind direction", "degrees", 999),
    _Field(22, "wind speed", "m/s", 999),
    _Field(23, "total sky cover", "tenths", 99),
    _Field(24, "opaque sky cover", "tenths", 99),
    _Field(25, "visibility", "km", 9999),
    _Field(26, "ceiling height", "m", 99999),
    _Field(29, "precipitable water", "mm", 999),
    _Field(30, "aerosol optical depth", "", 0.999),
    _Field(31, "snow depth", "cm", 999),
    _Field(32, "days since last snowfall", "", 99),
    _Field(33, "albedo", "", 999),
    _Field(34, "liquid precipitation depth", "mm", 999),
    _Field(35, "liquid precipitation quantity", "h", 99),
)
# Older files stop after the days since the last snowfall.
_LEAST_FIELDS, _MOST_FIELDS = 32, 35
_PRESSURE = 4
# After the latitude and the longitude, Meteonorm may write India's zone as 5,5.
_COMMA_IN_ZONE = re.compile(r"(\.\d+,-?\d+\.\d+,-?\d\d?),((?:5|75),[^,]+)$")
_PICK = itemgetter(*(field.number - 1 for field in _FIELDS))
_MISSING = [field.missing for field in _FIELDS]


def read(page: Page, head: Head) -> Grid | None:
    """Makes the grid of an EPW file, or returns None for another format."""
    first = head.lines[0].cells
    periods = next(
        (line for line in head.lines[:12] if fold(line.cells[0]) == "data periods"), None
    )
    if fold(first[0]) != "location" or periods is None:
        return None
    try:
        stated = _COMMA_IN_ZONE.sub(r"\1.\2", ",".join(filter(None, first)))
        latitude, longitude, offset, altitude = map(float, stated.split(",")[-4:])
        zone, per_hour = timezone(timedelta(hours=offset)), int(periods.cells[2])
    except (ValueError, OverflowError, IndexError):
        raise InputError("its LOCATION or DATA PERIODS line lacks a number") from None
    # By the manual, the minutes of an hour run up to 60. Some writers count them from 0.
    times = [line.cells[3:5] for line in head.lines if line.number > periods.last][:200]
    from_zero = any(
        first[0] == later[0] and first[1:] in (["0"], ["00"]) and later[1:] != first[1:]
        for first, later in pairwise(filter(None, times))
    )
    # Other writers give every row of an hour the same minute.
    is_counted = len({tuple(time[1:]) for time in times}) == 1 < len(times)
    step = 60 / per_hour if per_hour > 1 else 0
    rows = partial(_rows, page, head.separator, periods.last, step, from_zero, is_counted)
    header, units = ["time", *(f.name for f in _FIELDS)], ["", *(f.unit for f in _FIELDS)]
    grid = Grid("epw", header, units, rows, lambda: page.share, header_end=periods.last)
    grid.time_columns, grid.zone, grid.decimal = (0,), zone, "."
    grid.aliases = {index: [field.alias] for index, field in enumerate(_FIELDS, start=1)}
    if abs(latitude) <= 90 and abs(longitude) <= 180 and abs(altitude) < 9000:
        grid.location = Location(latitude, longitude, altitude)
    pressures = (cells[_PRESSURE] for _, cells in islice(rows(Log()), 100))
    known = [parse_raw(cell) for cell in pressures if not isinstance(cell, Known)]
    if 0 < (most := max((raw for raw in known if isinstance(raw, float)), default=0)) < 2000:
        grid.units[_PRESSURE] = unit = "hPa" if most > 200 else "kPa"
        grid.notes.append(f"its pressures are too low to be in Pa, and were taken to be in {unit}")
    return grid


def _rows(
    page: Page, separator: str, after: int, step: float, from_zero: bool, is_counted: bool, log: Log
) -> Rows:
    """Yields the rows, each with the time at which its interval ends.

    `step` is the minutes between rows, or zero in an hourly file. A typical year mixes months of
    different years. They are all moved to the first month's year.
    """
    last: datetime | None = None
    last_hour, count = [""], 0
    for number, cells, flaw, _ in page.lines(separator):
        if number <= after:
            continue
        if len(cells) < (_MOST_FIELDS if flaw == UNFINISHED else _LEAST_FIELDS):
            log.skip(number, "cut short")
            continue
        time = " ".join(cells[:5])
        with suppress(ValueError, OverflowError):
            stated, month, day, hour, minute = map(int, cells[:5])
            year = stated if last is None else last.year + (month < last.month)
            last = datetime(year, month, day)  # noqa: DTZ001 (the zone is the grid's)
            count, last_hour = count * (cells[:4] == last_hour) + 1, cells[:4]
            end = count * step if is_counted else minute + step if from_zero else minute or 60
            minutes = 60 * (hour - 1) + (end if step else 60)
            time = (last + timedelta(minutes=minutes)).isoformat()
            if year != stated:
                log.note(number, f"it is a typical year, and all its months were put in {year}")
        cells += [""] * (_MOST_FIELDS - len(cells))
        yield number, [time, *map(_value, _PICK(cells), _MISSING)]


@lru_cache(maxsize=4096)  # most cells repeat
def _value(cell: str, missing: float) -> str:
    raw = parse_raw(cell)
    if isinstance(raw, float) and raw >= missing:
        return Known.of(Flagged(Quality.MISSING, raw))
    return cell
