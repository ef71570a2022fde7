"""The `check` command."""

from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

import typer

from services.cli.options import (
    AsJson,
    Data,
    Faults,
    From,
    SiteFile,
    To,
    read_span,
)
from services.cli.output import count_alarms, print_outcome
from services.cli.sources import (
    Files,
    FromInflux,
    ReadOptions,
    RunName,
    open_site_for,
    open_source,
    reads_files,
)
from services.runtime.memory import keep_freed_memory
from services.runtime.processes import SOLVER
from services.runtime.processes import end as end_process

# Bytes of recordings from which solvers in other processes repay their start.
_WORTH_HELPERS = 2_000_000


@reads_files
def check(
    reading: ReadOptions,
    path: SiteFile,
    files: Files = None,
    run: RunName = None,
    influx: FromInflux = False,
    start: From = None,
    end: To = None,
    fault: Faults = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Run the monitor over recordings or a stored run. Exits with 1 if there are alarms."""
    from services.analysis import check as checking
    from services.runtime.forking import start_module

    keep_freed_memory()
    with ExitStack() as stack:
        solver = start_module(SOLVER) if _bytes_in(files or ()) > _WORTH_HELPERS else None
        if solver:
            stack.callback(end_process, solver, 0)
        site = open_site_for(path, reading)
        span = read_span(start, end, site.place.zone)
        helpers = stack.enter_context(checking.solver_pool(site, solver)) if solver else None
        with open_source(site, files, run, data, span, fault, influx, once=True) as recording:
            outcome = checking.check(site, recording, helpers)
    print_outcome(outcome, as_json)
    raise typer.Exit(1 if count_alarms(outcome) else 0)


def _bytes_in(paths: Iterable[Path]) -> int:
    """The total size of the recordings. The reader reports a path that cannot be read."""
    size = 0
    for path in paths:
        with suppress(OSError):
            size += sum(
                file.stat().st_size for file in (path.iterdir() if path.is_dir() else [path])
            )
    return size
