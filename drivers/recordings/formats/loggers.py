"""Delimited tables with a logger's special header: TOA5, BenchLink, HOBO, PicoLog and others.

Each function makes the grid of its format, or returns None for another format.
"""

import re
from collections import Counter
from collections.abc import Callable
from datetime import UTC
from itertools import takewhile

from daq.scan import Quality
from drivers import timestamps
from drivers.recordings.cells import Kind, fold, kind_of, split_unit
from drivers.recordings.delimited import delimited
from drivers.recordings.grid import Grid, Log, Rows
from drivers.recordings.header import Head
from drivers.recordings.page import Line, Page
from drivers.recordings.vocabulary import TIME

# Campbell loggers write this for a value that their number format cannot hold.
_OVER_RANGE = dict.fromkeys((7999.0, -7999.0), Quality.OUT_OF_RANGE)
_SCANNER_CHANNEL = re.compile(r"(\d{3,4})\s*(?:<(.*)>)?\s*\(([^()]*)\)(?:\s*-\s*(.*))?")
_HOBO_SUFFIX = re.compile(r"\s*\((?:LGR|SEN) S/N:[^()]*?(?:, LBL: ([^()]*))?\)$", re.IGNORECASE)
_PICO_NAME = re.compile(r".* (?:last|ave\.|min\.|max\.) \(.*\)")
_PVGIS = re.compile(r"Latitude \(decimal degrees\):\s")


def pvgis(page: Page, head: Head) -> Grid | None:
    """Reads a table of PVGIS, whose times are in UTC though it does not say so."""
    if not _PVGIS.match(",".join(head.lines[0].cells)):
        return None
    grid = delimited(page, head)
    grid.format, grid.zone_above = "pvgis", UTC
    return grid


# The columns of NOAA's ISD that pack a reading with its codes: the reading's place, and its unit.
_ISD = {"WND": (3, "m/s"), "TMP": (0, "°C"), "DEW": (0, "°C"), "SLP": (0, "hPa")}


def isd(page: Page, head: Head) -> Grid | None:
    """Reads NOAA's Integrated Surface Database, where ``-0039,1`` is -3.9 and a quality code."""
    if not {"STATION", "DATE", "WND", "TMP"} <= set(head.lines[0].cells):
        return None
    grid = delimited(page, head._replace(header_index=0))
    packed = {index: _ISD[name] for index, name in enumerate(grid.header) if name in _ISD}
    written = grid.rows

    def rows(log: Log) -> Rows:
        for line, cells in written(log):
            for index, (place, _) in packed.items():
                tenths, code, *_ = [*cells[index].split(",")[place:], "", ""]
                if code and re.fullmatch(r"[-+]?\d{4,5}", tenths):
                    is_bad = code in ("3", "7") or tenths.lstrip("+") in ("9999", "99999")
                    cells[index] = "nan" if is_bad else str(int(tenths) / 10)
            yield line, cells

    grid.format, grid.rows, grid.zone_above, grid.decimal = "isd", rows, UTC, "."
    for index, name in enumerate(grid.header):
        if index in packed:
            grid.units[index] = packed[index][1]
        elif name != "DATE":
            grid.aside.add(index)
    return grid


def _line_where(head: Head, test: Callable[[list[str]], object]) -> int | None:
    """The first line that passes the test, and does not start with a digit as rows do."""
    named = (
        (at, line.cells) for at, line in enumerate(head.lines) if not line.cells[0][:1].isdigit()
    )
    matching = (at for at, cells in named if test(list(map(fold, cells[:4]))))
    return next(matching, None)


def _is_undated(line: Line) -> bool:
    return kind_of(line.cells[0]) is not Kind.STAMP


def toa5(page: Page, head: Head) -> Grid | None:
    """Reads Campbell's TOA5. Its four header lines give the logger, names, units and processing."""
    top = head._replace(lines=list(takewhile(_is_undated, head.lines[:10])))
    header_index = _line_where(top, lambda cells: cells[0] == "toa5")
    if header_index is None or header_index + 1 == len(head.lines):
        return None
    header_index = max(
        header_index + 1, _line_where(top, lambda cells: cells[0] == "timestamp") or 0
    )
    below = head.lines[
        header_index + 1 : header_index + 3
    ]  # a file that is being begun may not have them yet
    under = 2 if all(map(_is_undated, below)) else int(_is_undated(below[0]))
    grid = delimited(page, head._replace(header_index=header_index), under)
    grid.format = "toa5"
    grid.aside = {column for column, unit in enumerate(grid.units) if fold(unit) == "rn"}
    grid.markers = {
        column: _OVER_RANGE for column in range(len(grid.header)) if column not in grid.aside
    }
    return grid


def benchlink(page: Page, head: Head) -> Grid | None:
    """Reads an export of BenchLink or BenchVue. A channel can be named by its number or label."""
    starts = (["scan", "time"], ["scan sweep time (sec)", "scan number"])
    header_index = _line_where(head, lambda cells: cells[:2] in starts)
    if header_index is None or not any(
        map(_SCANNER_CHANNEL.fullmatch, head.lines[header_index].cells)
    ):
        return None
    grid = delimited(page, head._replace(header_index=header_index))
    grid.format = "benchlink"
    grid.units[:2] = "", ""  # whatever BenchVue calls it, its time is a date and not seconds
    grid.time_columns = (1,) if fold(grid.header[0]) == "scan" else (0,)
    for index, name in enumerate(grid.header):
        if channel := _SCANNER_CHANNEL.fullmatch(name):
            grid.units[index] = channel[3]
            grid.aliases[index] = list(filter(None, (channel[1], channel[2], channel[4])))
        elif index < 2 or fold(name).startswith("alarm "):
            grid.aside.add(index)
    _order_from_name(grid)
    return grid


def _order_from_name(grid: Grid) -> None:
    """Finds the rows' date order from the file's Name line, whose date is always month first."""
    name = next((" ".join(cells) for cells in grid.preamble if fold(cells[0]) == "name:"), "")
    named = re.search(r"\bData \w+ \w+ (\d\d?/\d\d?/\d{4})\b", name)
    _, cells = next(grid.rows(Log()), (0, None))
    stamp = cells and timestamps.split_stamp(cells[grid.time_columns[0]])
    if named and stamp and (day := timestamps.parse_date(named[1], "mdy")):
        fitting = [
            order for order in grid.orders if timestamps.parse_date(stamp.date, order) == day
        ]
        if fitting:
            grid.orders = tuple(fitting)
            grid.order_reason = f"the file's Name line gives the first day as {day}"


def hobo(page: Page, head: Head) -> Grid | None:
    """Reads an export of HOBOware or HOBOmobile. A name keeps its serial numbers only if needed."""

    def is_header(cells: list[str]) -> bool:
        return any(re.fullmatch(r".*(?:,| -) gmt ?[-+][\d:]+", c) and TIME.search(c) for c in cells)

    header_index = _line_where(head._replace(lines=head.lines[:10]), is_header)
    if header_index is None:
        return None
    grid = delimited(page, head._replace(header_index=header_index), ragged=True)
    grid.format = "hobo"
    short = [_HOBO_SUFFIX.sub("", name[:300]) for name in grid.header]
    counts = Counter(short)
    for index, (name, plain) in enumerate(zip(list(grid.header), short, strict=True)):
        what, _, unit = plain.partition(", ")
        suffix = _HOBO_SUFFIX.search(name[:300])
        grid.units[index] = split_unit(unit)[1] or unit
        grid.aliases[index] = [name, what, *([suffix[1]] if suffix and suffix[1] else [])]
        grid.header[index] = plain if counts[plain] == 1 else name
    grid.aside = {index for index, name in enumerate(short) if name in ("#", "N.º", "Anz.")}
    return grid


def picolog(page: Page, head: Head) -> Grid | None:
    """Reads a PicoLog export. Its first column has no name, and holds an elapsed time or a date."""
    first, *names = head.lines[head.header_index or 0].cells
    if first or not all(_PICO_NAME.fullmatch(fold(name[:200])) for name in names if name):
        return None
    grid = delimited(page, head._replace(header_index=head.header_index or 0))
    grid.format, grid.time_columns = "picolog", (0,)
    return grid
