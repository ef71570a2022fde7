"""The monitor over a finished recording, with no broker and no store."""

import math
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from config.site import Site
from daq import block
from daq.block import Block, pieces_of
from daq.results import Event, Forecast, Result, Summary
from daq.scan import Scan
from models.detection.tracker import Observer
from models.uncertainty.timeline import STRETCH
from services.analysis.outcome import outcome_document
from services.analysis.recording import Recording
from services.monitor.aligner import Aligner
from services.monitor.breaks import Breaks
from services.monitor.engine import Engine
from services.monitor.jobs import Solver
from services.monitor.state import MonitorState
from services.monitor.workers import Workers
from services.runtime.processes import Process

_SCANS_A_BATCH = 4000
# Another process gets this many frames at a time, and feeding waits while a rig has many more.
_FRAMES_A_JOB, _MOST_UNSOLVED = STRETCH, 6 * STRETCH
# In seconds. A thread that passes a job on waits this long for Python's lock, several times over.
_SWITCH_INTERVAL = 0.0005


class SolverPool(NamedTuple):
    """Solvers in other processes. `news` is set when a solver finishes a job."""

    workers: Workers
    news: threading.Event


@contextmanager
def solver_pool(site: Site, first: Process | None = None) -> Iterator[SolverPool]:
    """Runs solvers in other processes for as long as the block lasts.

    The first solver starts at once, so that it is ready when the files have been read.
    """
    news = threading.Event()
    workers = Workers(site.rigs, news.set, predicts=False, first=first)
    usual = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    try:
        yield SolverPool(workers, news)
    finally:
        sys.setswitchinterval(usual)
        workers.close()


class BatchMonitor:
    """The daemon's monitor, fed with batches of scans in place of messages.

    It continues from `state` if there is one. That must have been saved between two batches.
    `breaks` are those of the recording.
    """

    def __init__(
        self,
        site: Site,
        devices: Sequence[str],
        state: MonitorState | None = None,
        predicts: bool = True,
        breaks: Breaks | None = None,
        observers: Mapping[str, Observer] | None = None,
    ) -> None:
        self._site, self._devices = site, devices
        self._engine = Engine(site, devices, state, breaks=breaks or {})
        self._solver = Solver(site.rigs, predicts, observers)
        self.state = self._engine.state

    def process(self, batch: Sequence[Scan] | Block) -> list[Result]:
        """Returns all that the daemon's monitor would publish for one batch from `batches`."""
        results = self._feed(batch)
        for rig in self._site.rigs:
            while job := self._engine.job(rig):
                results += self._engine.complete(job, self._solver.solve(job))
        return results

    def process_with(self, helpers: SolverPool, scans: Iterable[Scan]) -> Iterator[Result]:
        """Processes all the scans, with the models solved in other processes.

        The next batch is fed while the last is solved. The batches are short, so neither side waits
        long.
        """
        for batch in pieces_of(scans):
            yield from self._feed(batch)
            yield from self._await(helpers, _MOST_UNSOLVED)
        yield from self._await(helpers, 1)

    def _await(self, helpers: SolverPool, unsolved: int) -> Iterator[Result]:
        """Yields results until every rig has fewer than `unsolved` frames left to solve."""
        while True:
            helpers.news.clear()
            for job, outcome in helpers.workers.finished():
                assert not isinstance(outcome, Forecast)
                yield from self._engine.complete(job, outcome)
            helpers.workers.offer(partial(self._engine.job, most=_FRAMES_A_JOB))
            if all(len(rig.rows) < unsolved for rig in self.state.rigs.values()):
                return
            helpers.news.wait(0.25)

    def _feed(self, batch: Sequence[Scan] | Block) -> list[Result]:
        if isinstance(batch, Block):
            in_order = tuple(sorted(batch.devices, key=lambda columns: columns.device))
            return [*self._engine.feed_block(Block(batch.time, in_order))]
        aligner = Aligner(self._devices)
        for scan in batch:
            aligner.add(scan)
        for device in self._devices:
            aligner.promise(device, math.inf)
        return [*self._engine.feed_all(aligner.release(len(batch)))]


def batches(scans: Iterable[Scan], size: int = _SCANS_A_BATCH) -> Iterator[list[Scan]]:
    """Cuts the scans into batches of about `size`, and splits no instant."""
    return block.batches(scans, size)


def results_of(
    site: Site,
    recording: Recording,
    predicts: bool = True,
    observers: Mapping[str, Observer] | None = None,
) -> Iterator[Result]:
    """Runs the monitor in this process. Without `predicts`, it yields no predictions."""
    monitor = BatchMonitor(
        site, recording.devices, predicts=predicts, breaks=recording.breaks, observers=observers
    )
    for batch in pieces_of(recording.scans):
        yield from monitor.process(batch)


def check(site: Site, recording: Recording, helpers: SolverPool | None = None) -> dict[str, Any]:
    """Runs the monitor over a recording, and returns the document of `check --json`."""
    results = results_of(site, recording, predicts=False)
    if helpers:
        monitor = BatchMonitor(site, recording.devices, breaks=recording.breaks)
        results = monitor.process_with(helpers, recording.scans)
    return summarise(site, results)


def summarise(site: Site, results: Iterable[Result]) -> dict[str, Any]:
    """The document of `check --json`, from each rig's last summary and each event's last state."""
    summaries: dict[str, Summary] = {}
    events: dict[str, Event] = {}
    for result in results:
        if isinstance(result, Event):
            events[result.id] = result
        elif isinstance(result, Summary):
            summaries[result.rig] = result
    return outcome_document(site, summaries.values(), events.values())
