"""Opens a run for reading, whichever store holds it."""

import math
import re
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path

from config.loading import parse_site
from config.site import Site
from daq.errors import InputError
from daq.results import Event, Prediction
from daq.scan import Origin, Scan
from daq.store import StoreReader, upgrade
from services.analysis.recording import Recording
from services.runs.recorded import present
from services.storage.folder import DataFolder
from services.storage.marks import Mark, Marks
from services.storage.run_catalog import Catalog, Run, Version
from services.wording import counted

_INSTANT = 5e-7


@dataclass(frozen=True)
class StoredRun:
    """One version of a run, open for reading from `start` to `end`.

    `site` is the site file that was kept with this version. Its scans and predictions leave out
    the ranges that are excluded in `marks_file`, unless it `keeps_excluded`.
    """

    run: Run
    number: int
    site: Site
    store: StoreReader
    start: float
    end: float
    marks_file: Path | None = None
    keeps_excluded: bool = False

    @property
    def version(self) -> Version:
        return self.run.versions[self.number - 1]

    @property
    def label(self) -> str:
        """The run's name, with its version if it has several."""
        return self.run.name + (f"@{self.number}" if len(self.run.versions) > 1 else "")

    @property
    def is_whole_store(self) -> bool:
        """Whether this span is all of its store, so that the store's summaries describe it."""
        return self.has_own_totals and (self.start, self.end) == (self.run.start, self.run.end)

    @property
    def has_own_totals(self) -> bool:
        """Whether its store's summaries are those of the whole run, with nothing excluded."""
        if not self.version.store or self.version.part_of is not None:
            return False
        return not replace(self, start=self.run.start, end=self.run.end or math.inf).exclusions

    @cached_property
    def marks(self) -> list[Mark]:
        """The exclusions and annotations that overlap the span, even if they were removed."""
        marks = Marks(self.marks_file).on(self.run.source) if self.marks_file else []
        return [mark for mark in marks if mark.start <= self.end and mark.end >= self.start]

    @property
    def exclusions(self) -> list[Mark]:
        """The exclusions in force that overlap the span, in order of time."""
        return [mark for mark in self.marks if mark.kind == "exclusion" and not mark.removed]

    @property
    def after(self) -> float:
        """A time just before `start`. A store's span excludes its start, and a run includes it."""
        return self.start - _INSTANT

    def within(self, start: float | None, end: float | None) -> "StoredRun":
        """This run, cut to a span. None leaves that end as it is."""
        first = max(self.start, -math.inf if start is None else start)
        return replace(self, start=first, end=min(self.end, math.inf if end is None else end))

    def with_excluded(self) -> "StoredRun":
        """This run with all its readings, for whatever copies them."""
        return replace(self, keeps_excluded=True)

    def kept_spans(self) -> Iterator[tuple[float, float]]:
        """The parts that are not excluded, as a store's spans."""
        after = self.after
        for mark in () if self.keeps_excluded else self.exclusions:
            if after < mark.start - _INSTANT:
                yield after, mark.start - _INSTANT
            after = max(after, mark.end)
        if after < self.end:
            yield after, self.end

    def scans(self) -> Iterator[Scan]:
        for span in self.kept_spans():
            yield from self.store.scans(*span)

    def predictions(self, rig: str) -> Iterator[Prediction]:
        for span in self.kept_spans():
            yield from self.store.predictions(rig, *span)

    def events(self) -> list[Event]:
        """The events that overlap the span."""
        return [event for event in self.store.events(self.after) if event.start <= self.end]

    def recording(self) -> Recording:
        """The stored scans as a recording, with only the channels that `site` has.

        An excluded range is a break in it, so that no device seems to have been silent.
        """
        version, site = self.version, self.site
        excluded = [] if self.keeps_excluded else self.exclusions
        breaks = dict(version.breaks)
        for name, device in site.devices.items() if excluded else ():
            gaps = ((mark.start, mark.end + device.every) for mark in excluded)
            breaks[name] = sorted([*breaks.get(name, ()), *gaps])
        left_out = f"{counted(len(excluded), 'excluded range')} of {self.label} will not be used."

        def known() -> Iterator[Scan]:
            return filter(None, (known_part(site, scan) for scan in self.scans()))

        recording = Recording(
            RepeatableScans(known),
            [left_out] if excluded else [],
            [self.label],
            version.finished,
            self.run.origin,
            breaks=breaks,
        )
        if not recording.extent.scans:
            but = ", apart from those that are excluded" if excluded else ""
            raise InputError(f"the run {self.label!r} holds no readings in that span{but}.")
        return recording


class RepeatableScans:
    """Scans that can be iterated over more than once."""

    def __init__(self, scans: Callable[[], Iterator[Scan]]) -> None:
        self._scans = scans

    def __iter__(self) -> Iterator[Scan]:
        return self._scans()


def known_part(site: Site, scan: Scan) -> Scan | None:
    """The scan with only the channels that `site` has on its device, or None if there are none.

    The site file may have changed while a run went on.
    """
    known = [
        (channel := site.channels.get(n)) and channel.device == scan.device for n in scan.channels
    ]
    if all(known) or not any(known):
        return scan if all(known) else None
    readings = (pair for pair, is_known in zip(scan.readings(), known, strict=True) if is_known)
    return Scan.of(scan.device, scan.time, readings)


@contextmanager
def open_run(site: Site, folder: DataFolder, reference: str | None) -> Iterator[StoredRun]:
    """Opens a run for reading.

    `reference` is a run's name, or ``NAME@2`` for a version other than its newest. If it is None,
    the newest run is opened.
    """
    run, number = _resolve(Catalog(folder.catalog), reference)
    version = run.versions[number - 1]
    path = folder.runs / version.store if version.store else folder.store
    try:
        then = site if version.site_text == site.text else _site_from(version.site_text, site.path)
    except InputError as error:
        raise InputError(f"the site file kept with {run.name!r} cannot be used:\n{error}") from None
    end = math.inf if run.end is None else run.end
    try:
        if version.store:
            upgrade(path)
        with StoreReader(path) as store:
            yield StoredRun(run, number, then, store, run.start, end, folder.marks)
    except sqlite3.DatabaseError as error:
        raise InputError(f"cannot read {path}: {error}.") from None


@lru_cache(maxsize=16)
def _site_from(text: str, path: Path) -> Site:
    return parse_site(text, path)


def _resolve(catalog: Catalog, reference: str | None) -> tuple[Run, int]:
    if reference is None:
        run = next(reversed(catalog.runs()), None) or catalog.get("")
        return run, len(run.versions)
    match = re.fullmatch(r"(.*)@(\d{1,6})", reference.strip(), re.DOTALL)
    run = catalog.get(match[1] if match else reference)
    number = int(match[2]) if match else len(run.versions)
    if not 1 <= number <= len(run.versions):
        raise InputError(f"{run.name!r} has the versions 1 to {len(run.versions)}.")
    return run, number


def whole_store(
    site: Site, store: StoreReader, origin: Origin, marks_file: Path | None = None
) -> StoredRun:
    """All that the daemon has recorded, as a run that is not listed."""
    run = Run("all readings", "hand", origin, -math.inf, None, [Version("recorded", 0, site.text)])
    return StoredRun(run, 1, site, store, -math.inf, math.inf, marks_file)


@contextmanager
def open_readings(site: Site, folder: DataFolder, reference: str | None) -> Iterator[StoredRun]:
    """Opens a run as `open_run` does, or with no `reference` the daemon's store."""
    if reference is None:
        with StoreReader(folder.store) as store:
            yield whole_store(site, store, present(folder)[0], folder.marks)
    else:
        with open_run(site, folder, reference) as stored:
            yield stored


@contextmanager
def open_span(
    site: Site, folder: DataFolder, reference: str | None, start: float | None, end: float | None
) -> Iterator[StoredRun]:
    """Opens a run as `open_run` does, and cuts it to a span.

    With no `reference`, it opens the daemon's store instead if a span is given, or if there are no
    runs.
    """
    of_store = reference is None and folder.store.exists()
    of_store = of_store and bool(start or end or not Catalog(folder.catalog).runs())
    with (open_readings if of_store else open_run)(site, folder, reference) as stored:
        yield stored.within(start, end)
