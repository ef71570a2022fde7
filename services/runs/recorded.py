"""Runs that are spans of the daemon's store. They are started by hand or by a schedule."""

import logging
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress

from config.schedules import Span
from config.site import Site
from daq.clock import SYSTEM_CLOCK, Clock
from daq.errors import InputError
from daq.scan import Origin
from daq.store import StoreReader
from services.storage.folder import DataFolder
from services.storage.run_catalog import Catalog, Run, Version

log = logging.getLogger(__name__)

# A scan's time is believed if it is this close to the clock, in seconds, or if it follows one of
# the last few scans.
_CLOSE_TO_CLOCK, _REMEMBERED = 60.0, 16


def present(folder: DataFolder, clock: Clock = SYSTEM_CLOCK) -> tuple[Origin, float]:
    """The origin of a folder's data, and their present time.

    For live data that is this computer's time. For simulated or replayed data it is the time of the
    latest scan.
    """
    if folder.store.exists():
        with StoreReader(folder.store) as store, suppress(KeyError):
            origin, scans = Origin(store.meta()["origin"]), store.latest_scans()
            if origin is not Origin.LIVE and scans:
                return origin, scans[-1].time
            return origin, clock.time()
    return Origin.LIVE, clock.time()


def start_run(
    site: Site, folder: DataFolder, name: str, time: float | None, clock: Clock = SYSTEM_CLOCK
) -> Run:
    """Starts a run at `time`, or now if that is None."""
    origin, now = present(folder, clock)
    version = Version("recorded", clock.time(), site.text)
    run = Run(name, "hand", origin, round(now, 3) if time is None else time, None, [version])
    return Catalog(folder.catalog).add(run)


def stop_run(
    folder: DataFolder, name: str | None, time: float | None, clock: Clock = SYSTEM_CLOCK
) -> Run:
    """Ends a run at `time`, or now. With no `name`, it ends the only open run."""
    catalog, (_, now) = Catalog(folder.catalog), present(folder, clock)
    if name is None:
        still = [run.name for run in catalog.runs() if run.is_open(now)]
        if len(still) != 1:
            raise InputError(f"name one of {', '.join(still)}." if still else "no run is open.")
        (name,) = still
    run, end = catalog.get(name), round(now, 3) if time is None else time
    if not run.is_open(now):
        raise InputError(f"{run.name!r} has ended already.")
    return catalog.set_span(run, run.start, end)


def move_run(folder: DataFolder, name: str, start: float | None, end: float | None) -> Run:
    """Corrects a run's start, its end, or both. None leaves that one as it is."""
    catalog = Catalog(folder.catalog)
    run = catalog.get(name)
    if start is None and end is None:
        raise InputError("give the run's new start (--from), its new end (--to), or both.")
    if any(version.store for version in run.versions):
        raise InputError(
            f"{run.name!r} has its own copy of the readings, whose times cannot be changed. "
            "Mark a range of it as a new run, or remove it and make it again."
        )
    start, end = run.start if start is None else start, run.end if end is None else end
    return catalog.set_span(run, start, end)


class Scheduler:
    """Lists each scheduled run when its first scan arrives, so it follows the data's time.

    A lone scan that is far from all others may have a wrong time, and lists no run.
    """

    def __init__(self, site: Site, folder: DataFolder, origin: Origin, clock: Clock) -> None:
        self._site, self._origin, self._clock = site, origin, clock
        self._catalog = Catalog(folder.catalog)
        self._entered: dict[str, Span] = {}
        self._step = max([600.0, *(1.5 * device.every for device in site.devices.values())])
        self._previous: deque[float] = deque(maxlen=_REMEMBERED)
        self.problem: str | None = None

    def see(self, times: Iterable[float]) -> None:
        """Lists the scheduled runs that cover these scan times.

        It never raises, because a list of runs that cannot be written must not hold up the
        readings. It sets `problem` instead.
        """
        try:
            for time in self._believed(times) if self._site.schedules else ():
                for schedule in self._site.schedules:
                    known = self._entered.get(schedule.name)
                    if known and known.start <= time <= known.end:
                        continue
                    if span := schedule.span_at(time):
                        self._enter(span)
                        self._entered[schedule.name] = span
            self.problem = None
        except (InputError, OverflowError) as error:
            if not self.problem:
                log.error("A scheduled run cannot be entered: %s", error)
            self.problem = str(error)

    def _believed(self, times: Iterable[float]) -> Iterator[float]:
        now, previous = self._clock.time(), self._previous
        for time in times:
            steps = (time - earlier for earlier in reversed(previous))
            if abs(time - now) <= _CLOSE_TO_CLOCK or any(0 < step <= self._step for step in steps):
                yield time
            previous.append(time)

    def _enter(self, span: Span) -> None:
        if not self._catalog.find(span.name):
            version = Version("recorded", self._clock.time(), self._site.text)
            self._catalog.add(Run(span.name, "schedule", self._origin, *span[1:], [version]))
