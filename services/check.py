"""The monitor over a finished recording, with no broker, store or worker."""

import math
from collections.abc import Iterator
from typing import Any

from config.site import Site
from daq.results import Event, Result, Summary
from services.monitor.aligner import Aligner
from services.monitor.engine import Engine
from services.monitor.jobs import Solver
from services.report import outcome_document
from simulator.replay import Recording

_INSTANTS_A_JOB = 4000


def check(site: Site, recording: Recording) -> dict[str, Any]:
    summaries: dict[str, Summary] = {}
    events: dict[str, Event] = {}
    for result in results_of(site, recording):
        if isinstance(result, Event):
            events[result.id] = result
        elif isinstance(result, Summary):
            summaries[result.rig] = result
    return outcome_document(site, summaries.values(), events.values())


def results_of(site: Site, recording: Recording) -> Iterator[Result]:
    """All that the daemon's monitor would publish."""
    aligner, engine = Aligner(recording.devices), Engine(site, recording.devices)
    solver = Solver(site.rigs)
    for scan in recording.scans:
        aligner.add(scan)
    for device in recording.devices:
        aligner.promise(device, math.inf)
    while instants := aligner.release(_INSTANTS_A_JOB):
        for instant in instants:
            yield from engine.feed(instant)
        for rig in site.rigs:
            while job := engine.job(rig):
                yield from engine.complete(job, solver.solve(job))
