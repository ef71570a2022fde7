"""Streams a recording of any format as rows with their times.

A file passes through five stages: `sources` and `page` decode it, `formats` finds its table,
`shape` gives each sensor a column, `timing` reads the times, and `quantities` finds the units.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, tzinfo
from itertools import pairwise
from operator import itemgetter, not_
from pathlib import Path

import numpy as np

from daq.block import GOOD, Numbers
from daq.clock import parse_zone
from daq.errors import InputError
from daq.raw_rows import NO_CELL, RawRows, gathered, in_lots, number_and_flag
from daq.scan import Flagged, Quality, Raw
from daq.sensors.error_codes import among
from drivers.local_times import LocalTimes
from drivers.recordings import quantities, shape
from drivers.recordings.cells import GARBLED as GARBLED
from drivers.recordings.cells import Known, parse_cell, split_number
from drivers.recordings.delimited import TableRows
from drivers.recordings.formats import open_grid, text_grid
from drivers.recordings.grid import Grid, Log, Sample
from drivers.recordings.layout import Format
from drivers.recordings.numbers import plain_numbers
from drivers.recordings.page import TextPage
from drivers.recordings.preamble import read_preamble
from drivers.recordings.row_times import DAY, RowTimes, TimedRow
from drivers.recordings.runs import Run
from drivers.recordings.siblings import Siblings
from drivers.recordings.sources import SUFFIXES as SUFFIXES
from drivers.recordings.sources import list_recordings as list_recordings
from drivers.recordings.time_checks import TimeChecks
from drivers.recordings.time_columns import ADVICE, Parts, TimeColumns
from drivers.recordings.timing import Timing
from drivers.text import decimal_evidence
from drivers.timestamps import NoTimeError

NO_START = (
    "its times are elapsed ones, with no date. Say when it began with --start 2024-07-14T18:00 "
    "(start in a site file)"
)
# The column that marks a file which rigwatch wrote.
ORIGIN = "origin"
_PROOFS = 50
# The formats whose columns are whatever their writer chose.
_FREE_FORMATS = ("delimited", "xlsx", "console")


class Reader:
    """Reads one recording, piece by piece. Opening it reads only the top, unless the table is long.

    `indexes` gives the place of each `wanted` column that the file has. If `text` is given, it is
    read instead of the file. `after` is for a growing file, whose rows are taken as they come and
    may all be unreadable. They follow the time `after`, and start below line `read_to` of `text`.
    A file with no header takes that of one of its `siblings`.
    """

    def __init__(
        self,
        path: Path,
        wanted: Collection[str],
        layout: Format,
        site_zone: tzinfo,
        text: str | None = None,
        after: float | None = None,
        read_to: int = 0,
        siblings: Siblings | None = None,
    ) -> None:
        self.path, self.layout, self._after, self._read_to = path, layout, after, read_to
        self.zone = parse_zone(layout.timezone) if layout.timezone else site_zone
        # Where the zone comes from: "file", "option" or "site". It is known after a pass.
        self.zone_source = "option" if layout.timezone else "site"
        self.log, self.count = Log(), 0
        self.time_columns: tuple[int, ...] = ()
        self.is_undated = False
        self.decimal = "."
        # The options that the rows have settled, and how the file was understood. Both are known
        # after a pass.
        self.settled: dict[str, str] = {}
        self.assumed: list[str] = []
        self._notes: list[str] = []
        self._decimals: dict[int, str] = {}
        self._sample: tuple[Grid, Sample] | None = None
        cues = [*wanted, *layout.time_column]
        with self._errors_with_path():
            if text is None:
                grid = open_grid(path, cues, layout)
            else:
                grid = text_grid(TextPage.of_text(text), cues, layout.separator)
            grid.file_name, grid.read_to = path.name, read_to
            if siblings and not any(grid.header):
                siblings.lend_header(path, grid)
            self.grid = grid
            self._markers = [dict(grid.markers.get(i, {})) for i in range(len(grid.header))]
            self._guessed: list[Collection[float]] = [() for _ in grid.header]
            if ORIGIN not in map(str.lower, grid.header) and grid.format not in ("lvm", "tdms"):
                self._interpret()
            find = self.grid.finder()
            self.indexes = {name: index for name in wanted if (index := find(name)) is not None}
        stated = dict.fromkeys(layout.missing, Quality.MISSING)
        self._markers = [{**stated, **markers} for markers in self._markers]

    def _interpret(self) -> None:
        """Takes the grid through the stages that its format has left open."""
        grid, layout = self.grid, self.layout
        read_preamble(grid)
        sample = Sample(grid)
        is_free = grid.format in _FREE_FORMATS
        if is_free and (joined := shape.join_decimals(grid, sample, layout)) is not grid:
            grid, sample = joined, Sample(joined)
        if grid.unnamed:
            grid.notes.append(
                f"its rows have {grid.unnamed} more cells than its header. The names were given "
                "from the left"
            )
        parts = self._time_parts(grid, sample)
        times = sorted(parts.values())
        if is_free:
            quantities.set_aside(grid, sample, times)
        # A growing file is read in pieces, and the row with the date may be in none of them.
        is_split = is_free and {"date", "clock"} <= parts.keys() and self._after is None
        if (
            is_split
            and (dated := shape.fill_dates(grid, sample, parts["date"], parts["clock"])) is not grid
        ):
            grid, sample = dated, Sample(dated)
        may_be_paired = is_free and len(times) == 1 and not layout.time_column
        if may_be_paired and (joined := shape.unpair(grid, sample, times[0])) is not grid:
            grid, sample, times = joined, Sample(joined), [0]
        if is_free and times and (wide := shape.widen(grid, sample, times)) is not grid:
            grid, sample, times = wide, Sample(wide), list(range(len(times)))
        if is_free:
            grid = quantities.with_units(grid, sample, times)
        self.grid, columns, self._sample = grid, range(len(grid.header)), (grid, sample)
        # A format's own markers, or the user's, take the place of the usual ones.
        guessed = [
            {} if grid.markers or layout.missing else quantities.usual_markers(grid, sample, index)
            for index in columns
        ]
        self._markers = [{**guessed[index], **grid.markers.get(index, {})} for index in columns]
        self._guessed = list(guessed)

    def _first_rows(self) -> Sample:
        if self._sample is None or self._sample[0] is not self.grid:
            self._sample = self.grid, Sample(self.grid)
        return self._sample[1]

    def _time_parts(self, grid: Grid, sample: Sample) -> Parts:
        with suppress(InputError):  # it is raised again when the rows are read
            return TimeColumns(grid, self.layout, sample).find()
        return {}

    @property
    def warnings(self) -> list[str]:
        """The warnings of the latest pass over the file."""
        messages = [*self.log.warnings(), *self._notes, *self.grid.notes]
        return [f"{self.path}: {warning}." for warning in messages]

    def rows(self, dated: bool = True) -> Iterator[tuple[float, int, list[str]]]:
        """Yields each row's time, line number and cells, in the file's order.

        Elapsed times with no known start are an error. If `dated` is false, they count from zero.
        """
        with self._pass(dated) as times:
            rows = self.grid.rows(self.log)
            if self._read_to:
                rows = (row for row in rows if row[0] > self._read_to)
            for row in times.of_rows(rows):
                self.count = times.count
                yield row

    def readings(
        self, names: Sequence[str] | None = None
    ) -> Iterator[tuple[float, list[Raw | None]]]:
        """Yields each row's time and raw readings, with None for an empty cell.

        They are in the order of the columns' `names`, or else in that of `indexes`.
        """
        for block in self.blocks(names):
            yield from zip(block.time.tolist(), block.raws(), strict=True)

    def blocks(self, names: Sequence[str] | None = None) -> Iterator[RawRows]:
        """As `readings`, with thousands of rows at a time as arrays."""
        names = list(self.indexes) if names is None else names
        return gathered(self._parts(names))

    def _parts(self, names: Sequence[str]) -> Iterator[RawRows]:
        if self._read_to or not (names and isinstance(table := self.grid.rows, TableRows)):
            yield from self._of_rows(names, self.rows())
            return
        with self._pass(dated=True) as times:
            for piece in table.in_runs(self.log):
                if not isinstance(piece, Run):
                    yield from self._of_rows(names, times.of_rows(piece))
                elif (time := times.of_run(piece)) is None:
                    yield from self._of_rows(names, times.of_rows(piece.rows()))
                else:
                    yield self._of_run(names, time, piece)

    def _of_rows(self, names: Sequence[str], rows: Iterable[TimedRow]) -> Iterator[RawRows]:
        columns = [self.indexes[name] for name in names]
        pick = itemgetter(*columns) if len(columns) > 1 else lambda row: [row[i] for i in columns]
        for lot in in_lots(((t, line, pick(cells)) for t, line, cells in rows), len(columns)):
            times, lines, picked = zip(*lot, strict=True)
            yield self._of_cells(names, np.array(times), lines, list(zip(*picked, strict=True)))

    def _of_run(self, names: Sequence[str], time: Numbers, run: Run) -> RawRows:
        columns = [self.indexes[name] for name in names]
        decimal, *others = {self._decimals.get(index, self.decimal) for index in columns}
        raw = None if others else run.numbers(columns, decimal)
        markers = {marker for index in columns for marker in self._markers[index]}
        if raw is None or not np.isfinite(raw).all() or among(raw, markers).any():
            return self._of_cells(names, time, run.lines, run.columns(columns))
        return RawRows(time, raw, np.full(raw.shape, GOOD, np.uint8))

    def _of_cells(
        self,
        names: Sequence[str],
        time: Numbers,
        lines: Sequence[int],
        columns: Sequence[Sequence[str]],
    ) -> RawRows:
        raw = np.empty((len(time), len(names)))
        flags = np.full(raw.shape, GOOD, np.uint8)
        for place, (name, cells) in enumerate(zip(names, columns, strict=True)):
            decimal = self._decimals.get(index := self.indexes[name], self.decimal)
            raw[:, place] = plain_numbers(cells, decimal, self._markers[index], self.grid.is_text)
            if "" in cells:
                flags[np.array(list(map(not_, cells))), place] = NO_CELL
        for row, place in np.argwhere(~np.isfinite(raw) & (flags == GOOD)).tolist():
            name, cell = names[place], columns[place][row]
            value = self.value(self.indexes[name], cell)
            raw[row, place], flags[row, place] = number_and_flag(value)
            if type(value) is Flagged and names.index(name) == place:
                self.report(name, self.indexes[name], lines[row], cell, value)
        return RawRows(time, raw, flags)

    def report(self, name: str, index: int, line: int, cell: str, raw: Flagged) -> None:
        """Logs a cell that is no number, or that was taken for a logger's error marker."""
        if raw == GARBLED:
            self.log.garbled(name, line, cell)
        elif raw.raw in self._guessed[index]:
            self.log.note(
                line,
                f"{raw.raw:g} in {name!r} was taken for an error marker. --missing names the "
                "markers in place of the usual ones",
            )

    def value(self, index: int, cell: str) -> Raw | None:
        """Parses a cell of the column at `index`. An empty cell gives None."""
        if not cell:
            return None
        if type(cell) is Known:
            raw = cell.raw
        else:
            raw = parse_cell(cell, self._decimals.get(index, self.decimal), self.grid.units[index])
        if isinstance(raw, float):
            if raw in self._markers[index]:
                return Flagged(self._markers[index][raw], raw)
            if math.isnan(raw):
                return Flagged(Quality.MISSING)
        return raw

    @contextmanager
    def _errors_with_path(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            kind = NoTimeError if isinstance(error, NoTimeError) else InputError
            raise kind(f"{self.path}: {str(error).rstrip('.')}.") from None
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}.") from None

    @contextmanager
    def _pass(self, dated: bool) -> Iterator[RowTimes]:
        """Begins a pass over the rows, and checks the whole when it ends."""
        self.log, self.count, self._notes = Log(self._read_to), 0, []
        with self._errors_with_path():
            yield (times := self._row_times(dated))
            self.count = times.finish()
            if not self.count and self._after is None:
                if self.log.count:
                    skipped = self.log.about_skipped()
                    advice = f". If its times are unusual: {ADVICE}" * ("no time" in skipped)
                    raise InputError(f"no row can be read: {skipped}{advice}")
                self._notes.append("it has a header and no rows")

    def _row_times(self, dated: bool) -> RowTimes:
        timing = Timing(self.grid, self.layout, self._first_rows(), self._after is not None)
        self.time_columns, self._notes = timing.columns, timing.notes
        self.decimal = self.layout.decimal or self.grid.decimal or self._decimal_mark()
        self._describe(timing)
        if timing.zone:
            self._take_zone(timing.zone)
        sample = timing.moments
        origin = self._origin(timing, sample, dated) if timing.is_elapsed else 0.0
        backwards = self._after is None and _runs_backwards(sample, self.zone, timing.is_clock)
        local = LocalTimes(self.zone, self._after, backwards)
        may_restart = self.grid.format not in _FREE_FORMATS
        is_ordered = not self.grid.has_sensor_column
        checks = TimeChecks(timing, may_restart) if self._after is None else None
        return RowTimes(timing, local, origin, self.log, checks, is_ordered, self._see_zone)

    def _see_zone(self, zone: tzinfo) -> None:
        self.zone, self.zone_source = self.zone if self.layout.timezone else zone, "file"

    def _describe(self, timing: Timing) -> None:
        if timing.order:
            self.settled["date_order"] = timing.order
        names = self.grid.names()
        columns = " and ".join(repr(names[index]) for index in timing.columns)
        self.assumed = list(self.grid.assumed)
        if columns:
            self.assumed.append(
                f"the time is in {columns}, as {timing.form} (--time-column, --time-format)"
            )
        if self.grid.separator and self.grid.format != "xlsx":
            self.assumed.append(
                f"{self.grid.separator!r} is between the cells (--separator), and "
                f"{self.decimal!r} is the decimal mark (--decimal)"
            )

    def _take_zone(self, zone: tzinfo) -> None:
        if self.layout.timezone and zone != self.zone:
            self._notes.append(f"it states the zone {zone}, which wins over {self.zone}")
        self.zone, self.zone_source = zone, "file"

    def _origin(self, timing: Timing, sample: list[datetime | float], dated: bool) -> float:
        """The time from which the elapsed ones count."""
        start = self.grid.start or self.layout.start
        if start is None and (start := self.grid.start_above):
            self._notes.append(f"its start, {start}, is from above the table. --start overrules it")
            if timing.is_clock and sample and _key(sample[0], self.zone) >= 60:
                start = start.replace(hour=0, minute=0, second=0, microsecond=0)
        if start is None:
            if dated:
                raise InputError(NO_START)
            self.is_undated = True
            return 0.0
        if self.grid.start and self.layout.start:
            self._notes.append("it states its own start, which wins over --start")
        if start.tzinfo and self.grid.start:
            self._take_zone(start.tzinfo)
        elif start.tzinfo:
            self.zone, self.zone_source = start.tzinfo, "option"
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        into_day = (start - midnight).total_seconds()
        first = _key(sample[0], self.zone) if timing.is_clock and sample else 0.0
        begins_then = 0 <= first - into_day < 60 or (first > 3600 > abs(first - into_day))
        if timing.is_clock and (begins_then or timing.has_am_or_pm):
            start = midnight  # the column holds times of day
        elif first >= 60 and into_day:
            self._notes.append(
                "its times were added to the start. If they are times of day, give --start a date "
                "alone"
            )
        return (start if start.tzinfo else start.replace(tzinfo=self.zone)).timestamp()

    def _decimal_mark(self) -> str:
        """Detects the decimal mark, reading only as much of the file as that needs."""
        proofs: Counter[str | None] = Counter()
        by_column: dict[int, set[str | None]] = {}
        example, points = "", 0
        for _, cells in self.grid.rows(Log()):
            for index, cell in enumerate(cells):
                if ("," in cell or "." in cell) and len(cell) < 60 and type(cell) is not Known:
                    mark = decimal_evidence(split_number(cell)[0])
                    if index in self.time_columns and mark == "?":
                        continue
                    proofs[mark] += 1
                    by_column.setdefault(index, set()).add(mark)
                    points += "," not in cell and index not in self.time_columns
                    example = cell if mark == "?" else example
            no_commas = points > 20 * _PROOFS and not example and not proofs[","]
            if no_commas or max(proofs["."], proofs[","]) > _PROOFS:
                break
        if example and not proofs["."] and not proofs[","]:
            raise InputError(
                f"the comma in {example!r} could be a decimal or a thousands mark. "
                "Say which with --decimal , or --decimal . (decimal in a site file)"
            )
        usual, other = ",." if proofs[","] > proofs["."] else ".,"
        # A column that was pasted in from another program may have the other mark.
        self._decimals = {
            index: other for index, marks in by_column.items() if marks & {".", ","} == {other}
        }
        if proofs[usual] and not proofs[other]:
            self.settled["decimal"] = usual
        return usual


def _key(moment: datetime | float, zone: tzinfo) -> float:
    if isinstance(moment, datetime):
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    return moment


def _runs_backwards(sample: list[datetime | float], zone: tzinfo, is_clock: bool) -> bool:
    steps = [later - first for first, later in pairwise(_key(moment, zone) for moment in sample)]
    steps = [step for step in steps if not is_clock or abs(step) < DAY / 2]
    return sum(step < 0 for step in steps) > sum(step > 0 for step in steps)
