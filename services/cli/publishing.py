"""The `export` and `report` commands."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from daq.errors import InputError
from services.cli.options import Data, From, SiteFile, To, data_path, open_site, read_span
from services.cli.sources import RunName


def export(
    path: SiteFile,
    run: RunName = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Ending in .csv, .xlsx or .parquet.")
    ] = None,
    locale: Annotated[
        str | None,
        Option(metavar="point|comma", help="CSV for a spreadsheet with this decimal mark."),
    ] = None,
    start: From = None,
    end: To = None,
    data: Data = None,
) -> None:
    """Write a run's readings and predictions as a table. By default it is the newest run."""
    from services.export import export as write
    from services.folder import DataFolder
    from services.runs.stored import open_span

    site = open_site(path)
    folder, span = DataFolder(data_path(site, data)), read_span(start, end, site.place.zone)
    with open_span(site, folder, run, *span) as stored:
        out = out or _named_after([stored.label], "-export.csv")
        if out.exists() and out.name in stored.version.files:
            raise InputError(f"{out} may be the recording that the run came from. Choose another.")
        print(f"Wrote {write(stored, out, locale)} rows of {stored.label} to {out}.")


def report(
    path: SiteFile,
    run: Annotated[
        list[str] | None,
        Option("--run", metavar="NAME[@N]", help="Give it several times to compare runs."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Ending in .html.")] = None,
    start: From = None,
    end: To = None,
    data: Data = None,
) -> None:
    """Write one HTML page on a run, or comparing runs. By default it is the newest run."""
    from services.files import replacing
    from services.folder import DataFolder
    from services.report.page import report_page
    from services.runs.stored import open_span

    site = open_site(path)
    folder, span = DataFolder(data_path(site, data)), read_span(start, end, site.place.zone)
    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} should end in .html. For a PDF, print the page from a browser.")
    with ExitStack() as stack:
        names: list[str | None] = [*(run or ())] or [None]
        stored = [stack.enter_context(open_span(site, folder, name, *span)) for name in names]
        out = out or _named_after([one.label for one in stored], ".html")
        with replacing(out) as draft:
            draft.write_bytes(report_page(stored).encode("utf-8", "replace"))
    print(f"Wrote {out}.")


def _named_after(labels: list[str], ending: str) -> Path:
    return Path(re.sub(r"[^\w@+-]+", "-", "+".join(labels)).strip("-")[:100] + ending)
