"""`report` and its result."""

import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Unpack

from daq.errors import InputError
from rigwatch._arguments import (
    FileOptions,
    PathArgument,
    TimeArgument,
    as_options,
    as_path,
    as_span,
    as_texts,
    optional_path,
    warn,
)
from rigwatch._sources import RecordingArgument, as_source
from rigwatch.sites import SiteArgument, as_site
from services.analysis.options import data_path, with_options
from services.plots.chart import Chart
from services.plots.table import Table
from services.report.building import build_report
from services.report.document import Document, Exhibit, Verdict
from services.report.page import save_page
from services.runs.building import import_run
from services.storage.folder import DataFolder
from services.wording import counted


class Report:
    """What `report` made.

    `figures` and `tables` are by the names of their files. Each shows itself in a notebook, and has
    `save(path)`. A figure's `data` is the table of what it draws, and its `figure()` is a new
    Matplotlib figure to change as you like.
    """

    def __init__(self, document: Document) -> None:
        self._document = document
        exhibits = {b.name: b.shown for b in document.blocks if isinstance(b, Exhibit)}
        self.figures: dict[str, Chart] = {k: x for k, x in exhibits.items() if isinstance(x, Chart)}
        self.tables: dict[str, Table] = {k: x for k, x in exhibits.items() if isinstance(x, Table)}

    def save(self, path: PathArgument) -> None:
        """Writes the report as one HTML page, as `rigwatch report --out` does."""
        save_page(self._document, as_path(path, "path"))

    def save_files(self, path: PathArgument) -> None:
        """Writes all figures and tables into a folder or a .zip file, as --files does."""
        self._document.save_files(as_path(path, "path"))

    def __repr__(self) -> str:
        lines = [f"Report on {self._document.title}"]
        lines += (f"  {b.headline}" for b in self._document.blocks if isinstance(b, Verdict))
        for noun, names in (("figure", self.figures), ("table", self.tables)):
            lines.append(f"  {counted(len(names), noun)}: {', '.join(names)}")
        return "\n".join(lines)


def report(
    site: SiteArgument,
    recording: RecordingArgument | None = None,
    *,
    run: str | Iterable[str] | None = None,
    start: TimeArgument = None,
    end: TimeArgument = None,
    data: PathArgument | None = None,
    **options: Unpack[FileOptions],
) -> Report:
    """Makes the report on a recording or on stored runs, as `rigwatch report` does.

    `site`, `recording`, `start`, `end` and the `options` are as in `check`. A recording is not
    kept. In its place, `run` names one stored run in the data folder `data`, or several to compare.
    With neither, it is the newest run.

    >>> import rigwatch
    >>> site = rigwatch.example_site("radiators")
    >>> night = rigwatch.simulate(site, start="2009-11-16 22:00", end="2009-11-17 00:00")
    >>> made = rigwatch.report(site, night)
    >>> made.tables["black-results"].column("quantity")[0]
    'cooling power'
    >>> made.figures["black-temp-outlet-parity"].save("parity.pdf")
    """
    loaded = with_options(as_site(site), as_options(options))
    span, source = as_span(start, end, loaded.place.zone), as_source(loaded, recording)
    if source is None:
        folder = DataFolder(data_path(loaded, optional_path(data, "data")))
        return Report(build_report(loaded, folder, as_texts(run), span))
    if run is not None:
        raise InputError("give a recording or run=, and not both.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = DataFolder(Path(scratch))
        warn(import_run(loaded, folder, source, None, span).warnings)
        return Report(build_report(loaded, folder, ()))
