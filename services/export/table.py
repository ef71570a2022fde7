"""Lays out a run's scans and predictions side by side, with a row for each time."""

import heapq
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from daq.results import Comparison, Prediction
from daq.scan import Scan
from drivers.recordings.exported import ORIGIN, UNCERTAINTY, channel_columns, with_unit
from models.detection.tracker import figures_of
from services.runs.stored import StoredRun

Cell = float | str | None


class ExportColumn(NamedTuple):
    """The heading, unit and type of one exported column."""

    name: str
    unit: str | None = None
    is_text: bool = False


class ExportTable:
    """The table that an export writes.

    `columns` are the columns after the time. `count` is the number of rows yielded so far.
    Excluded readings are exported too, and the column `excluded` then holds the reason.
    """

    def __init__(self, stored: StoredRun) -> None:
        self.stored, self.count = stored.with_excluded(), 0
        self.columns: list[ExportColumn] = []
        self._places: dict[tuple[str, ...], int] = {}
        site, finished = stored.site, stored.version.finished
        for name, channel in site.channels.items():
            value, raw, quality = channel_columns(name, channel.unit, finished.get(name))
            self._add(
                (name,),
                ExportColumn(value, channel.unit),
                ExportColumn(name + UNCERTAINTY if channel.calculation else raw),
                ExportColumn(quality, None, True),
            )
        for name, rig in site.rigs.items():
            for role in (role for role in rig.type.targets if role in rig.channels):
                unit = rig.type.roles[role].unit
                parts = (with_unit(f"{name}/{role} {part}", unit) for part in Comparison._fields)
                self._add((name, "target", role), *(ExportColumn(part, unit) for part in parts))
            for key, figure in figures_of(rig.type, rig.reference is not None).items():
                if figure.live:
                    names = (
                        with_unit(f"{name}/{key}{s}", figure.unit) for s in ("", " uncertainty")
                    )
                    self._add(
                        (name, "figure", key),
                        *(ExportColumn(heading, figure.unit) for heading in names),
                    )
            self._add((name, "idle"), ExportColumn(f"{name}/idle", None, True))
        if stored.exclusions:
            self._add((), ExportColumn("excluded", None, True))
        self.columns.append(ExportColumn(ORIGIN, None, True))

    def rows(self) -> Iterator[tuple[float, list[Cell]]]:
        """Yields each row's time and cells. A device's second scan at one time gets a new row."""
        stored, exclusions, time_of = self.stored, self.stored.exclusions, attrgetter("time")
        streams: list[Iterator[Scan | Prediction]] = [stored.scans()]
        streams += [stored.predictions(rig) for rig in stored.site.rigs]
        empty: list[Cell] = [None] * (len(self.columns) - 1) + [str(stored.run.origin)]
        for time, together in groupby(heapq.merge(*streams, key=time_of), key=time_of):
            rows, devices = [empty.copy()], list[str]()
            for record in together:
                if isinstance(record, Prediction):
                    self._put_prediction(rows[0], record)
                    continue
                if (number := devices.count(record.device)) == len(rows):
                    rows.append(empty.copy())
                devices.append(record.device)
                for name, (raw, value, quality) in record.readings():
                    self._put(rows[number], (name,), value, raw, str(quality))
            if reasons := [mark.text for mark in exclusions if mark.start <= time <= mark.end]:
                for row in rows:
                    self._put(row, (), "; ".join(reasons))
            self.count += len(rows)
            yield from ((time, row) for row in rows)

    def _put_prediction(self, row: list[Cell], prediction: Prediction) -> None:
        for role, comparison in prediction.targets.items():
            self._put(row, (prediction.rig, "target", role), *comparison)
        for name, estimate in prediction.figures.items():
            self._put(row, (prediction.rig, "figure", name), *estimate)
        self._put(row, (prediction.rig, "idle"), prediction.idle)

    def _add(self, key: tuple[str, ...], *columns: ExportColumn) -> None:
        self._places[key] = len(self.columns)
        self.columns += columns

    def _put(self, row: list[Cell], key: tuple[str, ...], *cells: Cell) -> None:
        if (first := self._places.get(key)) is not None:
            row[first : first + len(cells)] = cells
