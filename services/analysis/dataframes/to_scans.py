"""Matches a DataFrame's columns to a site's channels, by the rules for a file."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from config.columns import columns_of, finished_units, unit_doubt
from config.site import Site
from daq.channel import OVERLOAD
from daq.errors import InputError
from daq.raw_rows import Cell
from daq.scan import Flagged, Quality, Raw, Reading
from daq.units import scale
from drivers.recordings import Format
from drivers.recordings.cells import fold, parse_cell, split_unit
from drivers.recordings.exported import channel_columns
from drivers.recordings.grid import Grid
from drivers.text import as_spreadsheet_text, decimal_evidence
from services.analysis.dataframes.marks import (
    ABSENT_CODE,
    PROVENANCE,
    Provenance,
    code_of,
    mark_of,
    single,
)
from services.analysis.dataframes.times import NAME, RowTimes
from services.analysis.recording import ParsedTable, RowBlock

_GARBLED = Flagged(Quality.GARBLED)
_QUALITIES = {str(quality): quality for quality in Quality}


def parse_dataframe(site: Site, frame: pd.DataFrame) -> ParsedTable:
    """The DataFrame's readings, ready for `open_recording`. The DataFrame is not changed."""
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError(f"{NAME} has several levels of column names. Give each column one name.")
    if frame.empty:
        raise InputError(f"there are no readings in {NAME}.")
    provenance = cast(Provenance, _attribute(frame, PROVENANCE))
    layout = _layout(site, frame, provenance)
    times = RowTimes(frame, provenance, layout, site.place.zone)
    columns = _ChannelColumns(site, frame, provenance, layout)
    return ParsedTable(
        name=NAME,
        header=columns.header,
        blocks=list(_blocks(times.seconds.tolist(), columns.cells, columns.absent)),
        finished=columns.finished,
        raw=columns.raw,
        warnings=times.warnings + columns.warnings,
        files=provenance.get("files") or ["a DataFrame"],
        uses_site_zone=times.uses_site_zone,
    )


def _attribute(frame: pd.DataFrame, key: str) -> Mapping[Any, Any]:
    value = frame.attrs.get(key)
    return value if isinstance(value, Mapping) else {}


def _layout(site: Site, frame: pd.DataFrame, provenance: Provenance) -> Format:
    """What the site file says of the files that the DataFrame was read from."""
    files = provenance.get("files")
    if not files:
        return site.recording
    advice = "Read the files with `read(path, site=site)`."
    layouts = [site.recording.for_file(Path(name)) for name in files]
    dated_by_site = [site.recording.for_file(Path(name)) for name in provenance.get("unzoned", ())]
    markers = [set(layout.missing) for layout in layouts]
    common = set.intersection(*markers)
    disputed = set() if provenance.get("by_site") else set.union(*markers) - common
    zones = {layout.timezone for layout in dated_by_site}
    if len(zones) > 1 or (disputed and frame.isin(list(disputed)).any(axis=None)):
        raise InputError(f"{site.path} reads the files of {NAME} in different ways. {advice}")
    layout = (dated_by_site or layouts)[0].model_copy(update={"missing": tuple(common)})
    if isinstance(frame.index, pd.DatetimeIndex):
        for name in {*layout.time_column} & {*frame.columns} - {frame.index.name}:
            raise InputError(f"{site.path} takes the times from {name!r}, unlike {NAME}. {advice}")
    return layout


class _ChannelColumns:
    """The `cells` of each channel that the DataFrame has.

    `absent` has, for each, the rows that came from a file without its column.
    """

    def __init__(
        self, site: Site, frame: pd.DataFrame, provenance: Provenance, layout: Format
    ) -> None:
        self._site, self._frame, self._layout = site, frame, layout
        self._units = {str(name): unit for name, unit in _attribute(frame, "units").items()}
        self.header = [str(name) for name in frame.columns]
        self.cells: dict[str, Sequence[Cell]] = {}
        self.absent: dict[str, list[int]] = {}
        self.finished: dict[str, str] = {}
        self.raw: set[str] = set()
        self.warnings: list[str] = []

        grid = Grid("dataframe", self.header, [""] * len(self.header), lambda _: iter(()), float)
        aliases = provenance.get("aliases", {})
        grid.aliases = {place: aliases.get(name, []) for place, name in enumerate(self.header)}
        self._find_in_grid = grid.finder()
        mapped, converted = columns_of(site), provenance.get("converted", ())
        for name, channel in site.channels.items():
            if self._add_exported(name):
                if self.absent[name] and name in mapped:
                    self._fill_from_logger(name, mapped[name])
            elif name in converted:
                if (place := self._find(name)) is not None:
                    self.cells[name] = self._numbers(name, place, ())
                    self.finished[name] = self._units.get(name) or channel.unit
            elif name in mapped and (place := self._find(mapped[name])) is not None:
                self._add_logged(name, place)

    def _find(self, column: str) -> int | None:
        try:
            return self._find_in_grid(column)
        except InputError as error:
            raise InputError(f"{NAME}: {error}.") from None

    def _add_logged(self, name: str, place: int) -> None:
        """A column as a logger writes it. The site file says whether it is raw or converted."""
        column, channel = self.header[place], self._site.channels[name]
        self.cells[name] = self._numbers(name, place, self._layout.missing)
        unit = str(self._units.get(column) or split_unit(column)[1])
        if finished_in := finished_units(self._site).get(name):
            self.finished[name] = finished_in
        else:
            self.raw.add(name)
        if mismatch := unit_doubt(self._site, name, unit):
            self.warnings.append(f"{NAME}: {mismatch}")
        elif not finished_in and _converts(unit, channel.unit):
            signal = channel.sensor.signal_unit
            if signal and not _converts(unit, signal):
                self.warnings.append(
                    f"{NAME}: {column!r} is in {unit}, but the site file takes it for the raw "
                    f"signal in {signal}. Give it a unit under [recording.columns]."
                )

    def _add_exported(self, name: str) -> bool:
        """A channel with the three columns of an export is taken as it is, and not converted."""
        # Letter case tells channels apart, unless the header's has been changed.
        places = {fold(column): place for place, column in enumerate(self.header)}
        places |= {column: place for place, column in enumerate(self.header)}

        def find(column: str) -> int | None:
            spellings = column, as_spreadsheet_text(column), fold(column)
            return next((places[key] for key in spellings if key in places), None)

        stem = fold(f"{name} raw (")
        with_unit = next((column for column in self.header if fold(column).startswith(stem)), None)
        finished_in = with_unit[with_unit.lower().rindex(" raw (") + 6 : -1] if with_unit else None
        names = channel_columns(name, self._site.channels[name].unit, finished_in)
        value_place, raw_place, quality_place = map(find, names)
        value_place = find(name) if value_place is None else value_place
        if value_place is None or raw_place is None or quality_place is None:
            return False
        raws, values = self._numbers(name, raw_place, ()), self._numbers(name, value_place, ())
        words = self._frame.iloc[:, quality_place].tolist()
        self.cells[name] = list(map(_exported_reading, raws, values, words))
        if finished_in is not None:
            self.finished[name] = finished_in
        return True

    def _fill_from_logger(self, name: str, column: str) -> None:
        """For a DataFrame that was read from both an export and a logger's file."""
        if column not in self.header:
            return
        cells, not_exported = list(self.cells[name]), self.absent[name]
        finished_in = self.finished.pop(name, None)
        self._add_logged(name, self.header.index(column))
        if self.finished.get(name) != finished_in:
            raise InputError(
                f"{NAME}: the raw values of {name!r} are not in one unit in all of its files. "
                "Take them one at a time."
            )
        for row in not_exported:
            cells[row] = self.cells[name][row]
        self.cells[name], self.absent[name] = cells, sorted({*not_exported} & {*self.absent[name]})

    def _numbers(self, name: str, place: int, markers: Sequence[float]) -> list[Raw | None]:
        """A column's raw readings. `markers` are the numbers that stand for no value."""
        column = self._frame.iloc[:, place]
        if column.dtype.kind in "mMc":
            raise InputError(f"{NAME}: {self.header[place]!r} holds {column.dtype}, not readings.")
        cells = column.tolist()
        if column.dtype != np.float64:
            cells = self._converted_to_float(cells, place)
        # An overload mark such as 9.9e37 is a NaN by now, but the site file may list it too.
        overloads = {single(marker) for marker in markers if abs(marker) >= OVERLOAD}
        self.absent[name] = []
        for row, cell in enumerate(cells):
            if cell != cell:
                if code_of(cell) == ABSENT_CODE:
                    self.absent[name].append(row)
                cells[row] = mark = mark_of(cell)
                if mark and mark.raw in overloads:
                    cells[row] = Flagged(Quality.MISSING, mark.raw)
            elif cell in markers:
                cells[row] = Flagged(Quality.MISSING, cell)
        return list(cells)

    def _converted_to_float(self, cells: list[object], place: int) -> list[Raw]:
        """For columns of text, of objects, and of the other kinds of number."""
        marks = Counter(decimal_evidence(cell.strip()) for cell in cells if isinstance(cell, str))
        decimal = self._layout.decimal or ("," if marks[","] > marks["."] else ".")
        if marks["?"] and not (self._layout.decimal or marks[","] or marks["."]):
            raise InputError(
                f"{NAME}: the commas in {self.header[place]!r} could be decimal or thousands "
                "marks. Say which with decimal=',' or decimal='.'."
            )
        unit = str(self._units.get(self.header[place]) or split_unit(self.header[place])[1])
        raws = [_raw(cell, decimal, unit) for cell in cells]
        if count := raws.count(_GARBLED):
            first = str(cells[raws.index(_GARBLED)])[:40]
            self.warnings.append(
                f"{NAME}: {count} cells of {self.header[place]!r} are not numbers, first {first!r}."
            )
        return raws


def _converts(unit: str, target: str) -> bool:
    with suppress(InputError):
        return bool(unit and target and scale(unit, target))
    return False


def _raw(cell: object, decimal: str, unit: str) -> Raw:
    """An empty cell is NaN."""
    if isinstance(cell, str):
        if not (text := cell.strip()):
            return math.nan
        return parse_cell(text, decimal, unit)
    if isinstance(cell, Real | Decimal | np.bool_):
        try:
            return float(cell)
        except OverflowError:
            return math.inf
    return math.nan if pd.isna(cell) is True else _GARBLED


def _exported_reading(raw: Raw | None, value: Raw | None, word: object) -> Reading | None:
    if not isinstance(word, str) or not word:
        return None
    number = raw.raw if isinstance(raw, Flagged) else raw
    quality = _QUALITIES.get(word.lower(), Quality.GARBLED)
    if quality is not Quality.GOOD:
        return Reading(number, None, quality)
    if isinstance(value, float) and math.isfinite(value):
        return Reading(number, value, quality)
    return Reading(number, None, Quality.MISSING if value is None else Quality.GARBLED)


def _blocks(
    times: list[float], cells: Mapping[str, Sequence[Cell]], absent: Mapping[str, list[int]]
) -> Iterator[RowBlock]:
    """The rows that have a time, grouped by the channels that their files had."""
    lacking: dict[int, tuple[str, ...]] = {}
    for name in cells:
        for row in absent[name]:
            lacking[row] = (*lacking.get(row, ()), name)
    groups: dict[tuple[str, ...], list[int]] = {(): []}
    for row, time in enumerate(times):
        if not math.isnan(time):
            groups.setdefault(lacking.get(row, ()), []).append(row)
    for left_out, rows in groups.items():
        if channels := [name for name in cells if name not in left_out]:
            columns = [cells[name] for name in channels]
            yield RowBlock(channels, [(times[row], [c[row] for c in columns]) for row in rows])
