"""The `range` command: statistics and marks of a range of stored readings."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from daq.errors import InputError
from services.cli.groups import listing_group
from services.cli.options import (
    AsJson,
    Data,
    From,
    SiteFile,
    To,
    Who,
    data_path,
    open_site,
    person,
    read_span,
)
from services.cli.output import print_json, print_outcome, warn
from services.cli.sources import RunName
from services.wording import number_text

if TYPE_CHECKING:
    from services.runs.stored import StoredRun
    from services.storage.folder import DataFolder

Start = Annotated[
    str, Option("--from", metavar="TIME", help="ISO 8601; the site's zone by default.")
]
End = Annotated[str, Option("--to", metavar="TIME", help="The end, written like --from.")]

app = listing_group("range", "Statistics, exclusions and annotations of a range of time.")


@app.command("list")
def list_marks(
    path: SiteFile,
    run: RunName = None,
    start: From = None,
    end: To = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """List the exclusions and annotations of the daemon's data, or of a run."""
    from services.runs.ranges import mark_document

    with _opened(path, data, run, start, end) as (_, stored):
        marks = [mark_document(mark, stored.site.place.zone) for mark in stored.marks]
    if as_json:
        print_json({"marks": marks})
    else:
        print("\n".join(map(_mark_line, marks)) or "Nothing is marked.")


@app.command()
def stats(
    path: SiteFile,
    run: RunName = None,
    start: From = None,
    end: To = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Print the statistics of every reading and residual that is not excluded."""
    from services.runs.statistics import statistics_document

    with _opened(path, data, run, start, end) as (_, stored):
        document = statistics_document(stored)
    if as_json:
        print_json(document)
    else:
        _print_statistics(document)


@app.command()
def figures(
    path: SiteFile,
    run: RunName = None,
    start: From = None,
    end: To = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Print each rig's errors and figures over a range, less what is excluded."""
    from services.runs.summary import outcome_of

    with _opened(path, data, run, start, end) as (_, stored):
        print_outcome(outcome_of(stored), as_json)


@app.command("exclude", help="Leave a range out of statistics, figures, reports and fits.")
@app.command("annotate", help="Write a note on a range. The charts show it.")
def mark(
    context: typer.Context,
    path: SiteFile,
    text: Annotated[str, Argument(metavar="TEXT", help="The reason, or the note.")],
    start: Start,
    end: End,
    run: RunName = None,
    who: Who = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Excludes or annotates a range, by the name that the command was called by."""
    from services.runs.ranges import mark_document, mark_range

    with _opened(path, data, run, start, end, exact=True) as (folder, stored):
        is_exclusion = context.info_name == "exclude"
        made = mark_range(
            folder, stored, "exclusion" if is_exclusion else "annotation", text, person(who)
        )
        _print_mark(mark_document(made, stored.site.place.zone), as_json)


@app.command("remove", help="Undo an exclusion or an annotation.")
@app.command("restore", help="Bring back a mark that was removed.")
def change_mark(
    context: typer.Context,
    path: SiteFile,
    key: Annotated[int, Argument(metavar="ID", help="As the list gives it.")],
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Removes or restores a mark, by the name that the command was called by."""
    from services.runs.ranges import mark_document
    from services.storage.folder import DataFolder
    from services.storage.marks import Marks

    site = open_site(path)
    marks = Marks(DataFolder(data_path(site, data)).marks)
    changed = marks.set_removed(key, context.info_name == "remove")
    _print_mark(mark_document(changed, site.place.zone), as_json)


@app.command("name")
def name_run(
    path: SiteFile,
    name: Annotated[str, Argument(metavar="NAME", help="Of the new run.")],
    start: Start,
    end: End,
    run: RunName = None,
    data: Data = None,
) -> None:
    """List a range as a run of its own."""
    from services.runs.ranges import run_of_range

    with _opened(path, data, run, start, end, exact=True) as (folder, stored):
        print(f"Listed the run {run_of_range(folder, stored, name).name}.")


@contextmanager
def _opened(
    path: Path,
    data: Path | None,
    run: str | None,
    start: str | None,
    end: str | None,
    exact: bool = False,
) -> Iterator[tuple["DataFolder", "StoredRun"]]:
    from services.runs.stored import open_readings
    from services.storage.folder import DataFolder

    site = open_site(path)
    folder, span = DataFolder(data_path(site, data)), read_span(start, end, site.place.zone, exact)
    if run is None and not folder.store.exists():
        raise InputError(f"no daemon has recorded into {folder.path}. Name a run with --run.")
    with open_readings(site, folder, run) as stored:
        yield folder, stored.within(*span)


def _print_mark(document: Mapping[str, Any], as_json: bool) -> None:
    print_json({"mark": document}) if as_json else print(_mark_line(document))


def _mark_line(mark: Mapping[str, Any]) -> str:
    kind = "removed " * mark["removed"] + mark["kind"]
    span = f"{mark['start'][:19]} to {mark['end'][:19]}"
    return f"{mark['id']}  {kind}, {span}: {mark['text']} ({mark['who']})"


def _print_statistics(document: Mapping[str, Any]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    residuals = {
        f"{rig} {role}": row
        for rig, rows in document["residuals"].items()
        for role, row in rows.items()
    }
    for title, rows, keys in (
        ("channel", document["channels"], ("bad", "mean", "sd", "min", "max")),
        ("measured - expected", residuals, ("mean", "rms", "min", "max", "in_band")),
    ):
        table = Table(title, "unit", box=box.SIMPLE_HEAD, show_edge=False)
        for key in ("n", *keys):
            table.add_column(key.replace("_", " "), justify="right")
        for name, row in rows.items():
            table.add_row(name, row["unit"], str(row["n"]), *(number_text(row[k]) for k in keys))
        if rows:
            console.print(table)
    warn(f"left out: {_mark_line(mark)}" for mark in document["excluded"])
    if document["from_rollups"]:
        warn(["a part of the range is kept only as ten-minute rollups, so it has no sd."])
