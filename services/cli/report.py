"""The `report` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from services.cli.options import Data, From, SiteFile, To, data_path, open_site, read_span
from services.cli.output import named_after, progress_bar
from services.wording import counted


def report(
    path: SiteFile,
    run: Annotated[
        list[str] | None,
        Option("--run", metavar="NAME[@N]", help="Give it several times to compare runs."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Ending in .html.")] = None,
    files: Annotated[
        Path | None,
        Option(
            metavar="DIR|ZIP",
            help="Also write each figure as SVG, PDF and CSV, and each table as LaTeX and CSV.",
        ),
    ] = None,
    start: From = None,
    end: To = None,
    data: Data = None,
) -> None:
    """Write one HTML page on a run, or comparing runs. By default it is the newest run."""
    from services.report.building import build_report
    from services.report.page import check_name, save_page
    from services.storage.folder import DataFolder

    site = open_site(path)
    folder, span = DataFolder(data_path(site, data)), read_span(start, end, site.place.zone)
    if out:
        check_name(out)
    with progress_bar(quiet=True) as progress:
        document = build_report(site, folder, run or (), span, progress)
        out = out or named_after(document.runs, ".html")
        save_page(document, out, progress)
    print(f"Wrote {out}.")
    if files:
        print(f"Wrote {counted(document.save_files(files), 'file')} to {files}.")
