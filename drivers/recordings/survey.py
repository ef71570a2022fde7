"""Summarises what a recording holds, for `inspect`. Values stay as the file has them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from operator import itemgetter
from pathlib import Path
from typing import Any

from daq.channel import OVERLOAD
from daq.clock import format_time
from daq.errors import InputError
from daq.scan import Flagged
from daq.units import temperature_unit
from drivers.recordings import quantities
from drivers.recordings.layout import Format
from drivers.recordings.reader import GARBLED, NO_START, Reader
from drivers.recordings.siblings import Siblings
from drivers.recordings.sources import list_recordings

# Numbers that loggers write for no value. Where the reader has kept one, it is pointed out.
_USUAL_MARKERS = frozenset((*quantities.NO_VALUE, -7999, 9999, 99999, 888.8, -88.8, -127, -270))
# The values that a unit allows.
_RANGES = {"degC": (-273.15, 2000), "degF": (-459.67, 3600), "K": (60, 2300), "%": (-100, 200)}
# A difference in K or % may have any size. So may a rig's figure in an export: "rig/figure [K]".
_DIFFERENCE = re.compile(
    r"(?i)diff|delta|Δ|\bd_?t|rise|drop|error|uncertainty|depression|\w/\w.* \["
)
# A clock that was never set starts in 1970, or before.
_EARLIEST, _LATEST = 3e8, 4.14e9
_STEPS = 10_000
# A column's sample holds between half of this many rows and all of them.
_SAMPLE = 1200


@dataclass
class _Ends:
    """Counts a column's values, and keeps those at the earliest and the latest time."""

    count: int = 0
    first: tuple[float, float | str | None] = (math.inf, None)
    last: tuple[float, float | str | None] = (-math.inf, None)

    def see(self, time: float, value: float | str) -> None:
        self.count += 1
        if time < self.first[0]:
            self.first = time, value
        if time >= self.last[0]:
            self.last = time, value


@dataclass
class Holding:
    """A summary of one column. It counts as text if it has more words than numbers.

    `sample` has its numbers by time, in evenly spaced rows that are the same for all columns.
    """

    name: str
    unit: str
    aliases: list[str]
    numbers: _Ends = field(default_factory=_Ends)
    words: _Ends = field(default_factory=_Ends)
    low: float = math.inf
    high: float = -math.inf
    markers: Counter[float] = field(default_factory=Counter)
    sample: dict[float, float] = field(default_factory=dict)
    newest: tuple[float, float] = (math.nan, math.nan)

    @property
    def is_text(self) -> bool:
        return self.words.count > self.numbers.count

    @property
    def suits_its_unit(self) -> bool:
        """False if all of the values are impossible in the column's unit."""
        low, high = _RANGES.get(temperature_unit(self.unit) or self.unit, (-math.inf, math.inf))
        return not self.numbers.count or (self.high >= low and self.low <= high)

    def absorb(self, other: "Holding") -> None:
        """Adds the same column of another file."""
        for ends, others in ((self.numbers, other.numbers), (self.words, other.words)):
            ends.count += others.count
            ends.first = min(ends.first, others.first, key=itemgetter(0))
            ends.last = max(ends.last, others.last, key=itemgetter(0))
        self.low, self.high = min(self.low, other.low), max(self.high, other.high)
        self.markers += other.markers
        self.sample |= other.sample

    def document(self, rows: int) -> dict[str, Any]:
        """The column's entry in `inspect --json`."""
        ends = self.words if self.is_text else self.numbers
        has_range = not self.is_text and ends.count
        return {
            "name": self.name,
            "unit": self.unit or None,
            "kind": "text" if self.is_text else "number",
            "first": ends.first[1],
            "last": ends.last[1],
            "min": self.low if has_range else None,
            "max": self.high if has_range else None,
            "missing": rows - ends.count,
        }

    def marker_warnings(self) -> list[str]:
        """Warns of an extreme value, such as -9999, that may stand for a missing value."""
        return [
            f"{self.name!r} holds {marker:g} {count} times. If that means no value, say so with "
            f"--missing={marker:g} (missing in a site file)"
            for marker, count in self.markers.items()
            if marker in (self.low, self.high) and (count > 1 or abs(marker) >= 999)
        ]


def _rounded(step: float) -> float:
    """Rounds a time step, so that a logger's jitter does not turn one step into many."""
    return float(round(step) if step >= 10 else f"{step:.2g}")


class Survey:
    """A summary of a recording, made in one pass.

    `every` is the usual time step in seconds, and `gaps` counts the steps over 1.5 times as long.
    If neither the file nor `layout` states a zone, the times are taken to be UTC.
    """

    def __init__(self, path: Path, layout: Format, siblings: Siblings | None = None) -> None:
        self.reader = reader = Reader(path, (), layout, UTC, siblings=siblings)
        self._others: list[Survey] = []
        grid = reader.grid
        columns = {
            index: Holding(name, grid.units[index], grid.aliases.get(index, []))
            for index, name in enumerate(grid.names())
            if index not in grid.aside
        }
        steps: Counter[float] = Counter()
        self.start, self.end, last = math.inf, -math.inf, math.nan
        self._sampled: list[float] = []
        self._stride = 1
        for time, line, cells in reader.rows(dated=False):
            if reader.count == 1:
                columns = {
                    index: c for index, c in columns.items() if index not in reader.time_columns
                }
            elif (step := _rounded(abs(time - last))) in steps or len(steps) < _STEPS:
                steps[step] += 1
            self.start, self.end, last = min(self.start, time), max(self.end, time), time
            for index, column in columns.items():
                self._see(column, index, time, line, cells[index])
            if not (reader.count - 1) % self._stride:
                self._keep(time, columns.values())
        self.columns = [
            column
            for index, column in columns.items()
            if grid.header[index] or column.numbers.count or column.words.count
        ]
        for column in self.columns:
            if column.is_text:
                reader.log.excuse(column.name)
        self.rows, self._repeats = reader.count, steps.pop(0.0, 0)
        self.every = steps.most_common(1)[0][0] if steps else None
        self.gaps = sum(n for step, n in steps.items() if step > 1.5 * (self.every or 0))

    def _see(self, column: Holding, index: int, time: float, line: int, cell: str) -> None:
        value = self.reader.value(index, cell)
        if isinstance(value, float):
            if abs(value) < OVERLOAD:
                column.numbers.see(time, value := value + 0.0)
                column.newest = time, value
                if not column.low <= value <= column.high:
                    column.low, column.high = min(column.low, value), max(column.high, value)
                if value in _USUAL_MARKERS:
                    column.markers[value] += 1
        elif isinstance(value, Flagged):
            self.reader.report(column.name, index, line, cell, value)
            if value == GARBLED:
                column.words.see(time, cell[:200])

    def _keep(self, time: float, columns: Iterable[Holding]) -> None:
        """Adds the row just seen to the samples, and halves them when they are full."""
        self._sampled.append(time)
        dropped = self._sampled[1::2] if len(self._sampled) > _SAMPLE else []
        for column in columns:
            seen, value = column.newest
            if seen == time:
                column.sample[time] = value
            for old in dropped:
                column.sample.pop(old, None)
        if dropped:
            self._sampled, self._stride = self._sampled[::2], 2 * self._stride

    def absorb(self, other: "Survey") -> None:
        """Adds another file of the same folder or archive."""
        self._others.append(other)
        self.rows, self.gaps = self.rows + other.rows, self.gaps + other.gaps
        self.start, self.end = min(self.start, other.start), max(self.end, other.end)
        columns = {(column.name, column.unit): column for column in self.columns}
        for column in other.columns:
            if (column.name, column.unit) in columns:
                columns[column.name, column.unit].absorb(column)
            else:
                self.columns.append(column)

    def _doubts(self) -> Iterator[str]:
        """Checks the file against itself."""
        for column in self.columns:
            yield from column.marker_warnings()
            if not column.suits_its_unit and not _DIFFERENCE.search(column.name):
                yield (
                    f"{column.name!r} runs from {column.low:g} to {column.high:g}, which is "
                    f"unlikely for a reading in {column.unit}. Check its unit"
                )
        if self._repeats > max(self.reader.count / 10, 1):
            yield (
                f"{self._repeats} rows have the time of the row above, and only the first at each "
                "time is judged. If another column is finer, name it with --time-column"
            )
        if self.start < _EARLIEST and not self.reader.is_undated:
            yield "it has times before 1980. Check that the logger's clock was set"
        if self.end > _LATEST and not self.reader.is_undated:
            yield "it has times after 2100. Check the logger's clock and its calendar"

    def warnings(self) -> list[str]:
        """All that the user should know about how the file was read."""
        reader = self.reader
        messages = list(self._doubts())
        if reader.is_undated:
            messages.append(NO_START)
        elif reader.zone_source == "site" and reader.count:
            messages.append("it states no time zone, so UTC was used. Give another with --timezone")
        named = [warning.removeprefix(f"{reader.path}: ") for warning in reader.warnings]
        named += [f"{warning}." for warning in messages]
        for other in self._others:
            named += [f"{other.reader.path.name}: {w}" for w in other.warnings() if w not in named]
        return named

    def document(self) -> dict[str, Any]:
        """The summary as `inspect --json` prints it."""
        reader = self.reader
        zone = reader.zone
        dated = self.rows and not reader.is_undated
        location = reader.grid.location
        return {
            "format": reader.grid.format,
            "rows": self.rows,
            "start": format_time(self.start, zone) if dated else None,
            "end": format_time(self.end, zone) if dated else None,
            "duration": round(self.end - self.start, 6) if self.rows else None,
            "every": self.every,
            "gaps": self.gaps,
            "timezone": str(zone) if dated else None,
            "location": location and location._asdict(),
            "warnings": self.warnings(),
            "assumed": reader.assumed,
            "skipped": [{"line": line, "why": why} for line, why in reader.log.skipped],
            "channels": [column.document(self.rows) for column in self.columns],
        }


def survey_all(path: Path | Sequence[Path], format_of: Callable[[Path], Format]) -> Survey:
    """Summarises one or several files, or all the recordings in a folder or an archive."""
    paths = list_recordings([path] if isinstance(path, Path) else path)
    siblings, surveys, errors = Siblings(paths, format_of), [], []
    for file in paths:
        try:
            surveys.append(Survey(file, format_of(file), siblings))
        except InputError as error:
            errors.append(error)
    if not surveys:
        raise errors[0]
    first, *others = sorted(surveys, key=lambda survey: (survey.reader.is_undated, not survey.rows))
    for other in others:
        if other.reader.is_undated and not first.reader.is_undated:
            errors.append(InputError(f"{other.reader.path}: its times have no date."))
        else:
            first.absorb(other)
    first.reader.grid.notes += [f"{error} It is left out" for error in errors]
    return first
