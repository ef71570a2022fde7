"""The monitor over a finished recording, with no broker, store or worker."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from config.site import Site
from daq.results import Event, Result, Summary
from daq.scan import Scan
from services.monitor.aligner import Aligner
from services.monitor.engine import Engine
from services.monitor.jobs import Solver
from services.monitor.state import MonitorState
from services.outcome import outcome_document
from simulator.replay import Recording

_SCANS_A_BATCH = 4000


class Judge:
    """It goes on from `state` if there is one, which must have been saved between two batches."""

    def __init__(
        self, site: Site, devices: Sequence[str], state: MonitorState | None = None
    ) -> None:
        self._site, self._devices = site, devices
        self._engine, self._solver = Engine(site, devices, state), Solver(site.rigs)
        self.state = self._engine.state

    def judge(self, batch: Sequence[Scan]) -> list[Result]:
        """All that the daemon's monitor would publish for one of `batches`."""
        engine, aligner = self._engine, Aligner(self._devices)
        for scan in batch:
            aligner.add(scan)
        for device in self._devices:
            aligner.promise(device, math.inf)
        results: list[Result] = []
        for instant in aligner.release(len(batch)):
            results += engine.feed(instant)
        for rig in self._site.rigs:
            while job := engine.job(rig):
                results += engine.complete(job, self._solver.solve(job))
        return results


def batches(scans: Iterable[Scan], size: int = _SCANS_A_BATCH) -> Iterator[list[Scan]]:
    """Cut only before a scan that is later than all before it, so that no instant is split."""
    batch: list[Scan] = []
    newest = -math.inf
    for scan in scans:
        if len(batch) >= size and scan.time > newest:
            yield batch
            batch = []
        batch.append(scan)
        newest = max(newest, scan.time)
    if batch:
        yield batch


def results_of(site: Site, recording: Recording) -> Iterator[Result]:
    judge = Judge(site, recording.devices)
    for batch in batches(recording.scans):
        yield from judge.judge(batch)


def check(site: Site, recording: Recording) -> dict[str, Any]:
    summaries: dict[str, Summary] = {}
    events: dict[str, Event] = {}
    for result in results_of(site, recording):
        if isinstance(result, Event):
            events[result.id] = result
        elif isinstance(result, Summary):
            summaries[result.rig] = result
    return outcome_document(site, summaries.values(), events.values())
