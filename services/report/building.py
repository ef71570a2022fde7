"""Makes the report on one run, or on several."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace

from config.site import Site
from services.analysis.options import TimeRange
from services.analysis.recording import Progress
from services.report.comparison import comparison_blocks
from services.report.document import Block, Document, Exhibit, Listing, Paragraph
from services.report.findings import RunFindings, gather
from services.report.outline import run_blocks
from services.report.provenance import release
from services.runs.stored import open_span
from services.storage.folder import DataFolder

# With more runs, the charts of each would make the page too slow and too large.
_RUNS_WITH_CHARTS = 2


def build_report(
    site: Site,
    folder: DataFolder,
    names: Sequence[str],
    span: TimeRange = (None, None),
    progress: Progress = lambda *_: None,
) -> Document:
    """Reads runs as `open_span` does. For several, a comparison comes before the report on each.

    The charts are drawn only when they are first written.
    """
    now = time.time()
    with ExitStack() as stack:
        references: Sequence[str | None] = names or [None]
        opened = (stack.enter_context(open_span(site, folder, name, *span)) for name in references)
        stored = {run.label: run for run in opened}
        runs = [gather(run, folder.logbook, now, progress) for run in stored.values()]
        blocks = _several(runs) if len(runs) > 1 else run_blocks(runs[0], runs[0])
        made = f"Made by {release()} on {runs[0].clock(now)}"
        return Document(runs[0].stored.site.name, list(stored), made, blocks)


def _several(runs: Sequence[RunFindings]) -> Iterator[Block]:
    yield from comparison_blocks(runs)
    if not (charts := len(runs) <= _RUNS_WITH_CHARTS):
        yield Paragraph(
            "The reports that follow have no charts. For those, report on one run alone."
        )
    for run in runs:
        for block in run_blocks(run, runs[0], charts):
            if isinstance(block, Exhibit | Listing):
                block = replace(block, name=f"{run.stored.label} {block.name}")
            yield block
