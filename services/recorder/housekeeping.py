"""When the recorder compacts its store, and what retention may take."""

import logging
import math
import sqlite3

from daq.clock import Clock
from daq.scan import Origin
from daq.store import Store
from daq.store.compaction import Spared
from services.influx.cursors import saved_cursor
from services.runtime.run_config import RunConfig
from services.storage.run_catalog import Catalog

log = logging.getLogger(__name__)

_LOOK_EVERY, _RETIRE_EVERY = 10.0, 3600.0


class Housekeeping:
    """Runs compaction and retention between the recorder's batches.

    It works in short pieces, and the recorder takes its batches between them. While batches keep
    the recorder busy, it takes at most a quarter of the time.
    """

    def __init__(self, run_config: RunConfig, store: Store, clock: Clock) -> None:
        self._run_config, self._compactor, self._clock = run_config, store.compactor, clock
        self._due = self._retire_due = clock.monotonic()
        self._has_more = False
        self._problem: str | None = None

    def step(self, is_busy: bool) -> bool:
        """Does one piece of work if it is due. Returns whether there may be more to do."""
        began = self._clock.monotonic()
        if began < self._due and (is_busy or not self._has_more):
            return self._has_more
        try:
            age = self._run_config.site.store.compact_after
            worked = self._compactor.compact(age) or self._retire() or self._compactor.shrink()
            self._problem = None
        except sqlite3.DatabaseError as error:
            if str(error) != self._problem:
                log.warning("Cannot compact the store: %s.", error)
            worked, self._problem = False, str(error)
        now = self._clock.monotonic()
        self._due = now + (3 * (now - began) if worked else _LOOK_EVERY)
        self._has_more = worked
        return worked

    def _retire(self) -> bool:
        site, folder, now = self._run_config.site, self._run_config.folder, self._clock.monotonic()
        if (
            not site.store.keep
            or self._run_config.origin is not Origin.LIVE
            or now < self._retire_due
        ):
            return False
        spans = [
            (run.start, run.end or math.inf)
            for run in Catalog(folder.catalog).runs()
            if run.started_by == "hand" or (run.started_by == "schedule" and run.notes)
        ]
        spared = Spared(spans)
        if site.influx:
            cursor = saved_cursor(folder.cursors, site.influx)
            spared = Spared(spans, cursor.seqs, cursor.predictions)
        worked = self._compactor.retire(site.store.keep, self._clock.time(), spared)
        self._retire_due = now if worked else now + _RETIRE_EVERY
        return worked
