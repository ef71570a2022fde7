"""The `import` and `runs` commands. They work on the data folder, with or without the daemon."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from services.cli import options
from services.cli.groups import listing_group
from services.cli.options import AsJson, Data, SiteFile, Who, open_site, person
from services.cli.output import print_json, print_outcome, progress_bar, warn
from services.cli.sources import ReadOptions, open_site_for, reads_files

if TYPE_CHECKING:
    from config.site import Site
    from services.runs.building import BuildResult
    from services.storage.folder import DataFolder
    from services.storage.run_catalog import Run

Name = Annotated[str, Argument(metavar="NAME", help="The run.")]
At = Annotated[str | None, Option(metavar="TIME", help="ISO 8601; now by default.")]
Note = Annotated[str | None, Option(metavar="TEXT", help="A note to keep with the run.")]
Treatments = Annotated[
    list[str] | None,
    Option("--treatment", metavar="[RIG=]LABEL", help="What is being tried, for `compare`."),
]

app = listing_group("runs", "List, start, stop, annotate, label, move and revise runs.")


@reads_files
def import_files(
    reading: ReadOptions,
    path: SiteFile,
    files: options.Recordings,
    name: Annotated[
        str | None,
        Option("--name", "--run", metavar="NAME", help="An imported run's name adds to that run."),
    ] = None,
    note: Note = None,
    treatments: Treatments = None,
    start: options.From = None,
    end: options.To = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Store recordings as a run, and judge it. An interrupted import goes on where it stopped."""
    from services.runs.building import import_run
    from services.runs.treatments import read_treatments
    from services.storage.run_catalog import Catalog
    from services.wording import paragraphs

    site = open_site_for(path, reading)
    folder, span = _folder(site, data), options.read_span(start, end, site.place.zone)
    text, labels = paragraphs("note", note or ""), read_treatments(site, treatments or ())
    with progress_bar() as progress:
        built = import_run(site, folder, files, name, span, progress)
    if text and all(text != earlier.text for earlier in built.run.notes):
        run = Catalog(folder.catalog).add_note(built.run, time.time(), person(None), text)
        built = built._replace(run=run)
    if labels:
        run = Catalog(folder.catalog).set_treatments(built.run, {**built.run.treatments, **labels})
        built = built._replace(run=run)
    _print_built(site, folder, built, as_json)


@app.command("list")
def list_runs(path: SiteFile, data: Data = None, as_json: AsJson = False) -> None:
    """List the runs."""
    from services.storage.run_catalog import Catalog

    site = open_site(path)
    folder = _folder(site, data)
    documents = [_document(site, folder, run) for run in Catalog(folder.catalog).runs()]
    if as_json:
        print_json({"runs": documents})
        return
    width = max((len(document["name"]) for document in documents), default=0)
    for document in documents:
        print(f"{document['name']:<{width}}  {_one_line(document)}")
    if not documents:
        print(f"There are no runs in {folder.path}.")


@app.command()
def show(
    path: SiteFile,
    name: Annotated[str, Argument(metavar="NAME[@N]", help="The run, or one version of it.")],
    site_file: Annotated[
        bool, Option("--site-file", help="Print only the site file as it then stood.")
    ] = False,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Print a run's versions, notes, errors, figures and events."""
    from services.runs.stored import open_run
    from services.runs.summary import outcome_of

    site = open_site(path)
    folder = _folder(site, data)
    with open_run(site, folder, name) as stored:
        if site_file:
            print(stored.site.text, end="")
            return
        document, outcome = _document(site, folder, stored.run), outcome_of(stored)
    if as_json:
        print_json({"run": document, "version": stored.number} | outcome)
        return
    print(f"{stored.label}: {_one_line(document)}")
    for entry in document["versions"]:
        about = entry["why"] or ", ".join(entry["files"])
        print(f"  version {entry['number']}: {entry['how']} {entry['made'][:16]} {about}".rstrip())
    for entry in document["notes"]:
        print(f"  note by {entry['who']}, {entry['time'][:16]}: {entry['text']}")
    print()
    print_outcome(outcome, False)


@app.command()
def start(
    path: SiteFile,
    name: Name,
    at: At = None,
    note: Note = None,
    treatments: Treatments = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Start a run of the daemon's data, now or at a time that may be past."""
    from services.runs.recorded import start_run
    from services.runs.treatments import read_treatments
    from services.storage.run_catalog import Catalog
    from services.wording import paragraphs

    site = open_site(path)
    folder, text = _folder(site, data), paragraphs("note", note or "")
    labels = read_treatments(site, treatments or ())
    run = start_run(site, folder, name, _time(site, at))
    if text:
        run = Catalog(folder.catalog).add_note(run, time.time(), person(None), text)
    if labels:
        run = Catalog(folder.catalog).set_treatments(run, labels)
    _print_run(site, folder, run, as_json)


@app.command()
def stop(
    path: SiteFile,
    name: Annotated[str | None, Argument(metavar="[NAME]", help="If several are open.")] = None,
    at: At = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """End an open run."""
    from services.runs.recorded import stop_run

    site = open_site(path)
    folder = _folder(site, data)
    run = stop_run(folder, name, _time(site, at))
    _print_run(site, folder, run, as_json)


@app.command()
def move(
    path: SiteFile,
    name: Name,
    start: options.From = None,
    end: options.To = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Correct the start or the end of a run of the daemon's data."""
    from services.runs.recorded import move_run

    site = open_site(path)
    folder = _folder(site, data)
    _print_run(site, folder, move_run(folder, name, _time(site, start), _time(site, end)), as_json)


@app.command()
def note(
    path: SiteFile,
    name: Name,
    text: Annotated[str, Argument(metavar="TEXT")],
    who: Who = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Add a note to a run."""
    from services.storage.run_catalog import Catalog

    site = open_site(path)
    folder = _folder(site, data)
    catalog = Catalog(folder.catalog)
    run = catalog.add_note(catalog.get(name), time.time(), person(who), text)
    _print_run(site, folder, run, as_json)


@app.command()
def label(
    path: SiteFile,
    names: Annotated[
        list[str], Argument(metavar="NAME...", help="Runs, or patterns such as 'night-2026-03-*'.")
    ],
    treatments: Treatments = None,
    clear: Annotated[bool, Option("--clear", help="Remove the labels that they have.")] = False,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Label runs with the treatment that was being tried."""
    from daq.errors import InputError
    from services.runs.treatments import read_treatments, runs_named
    from services.storage.run_catalog import Catalog

    if not treatments and not clear:
        raise InputError("give a --treatment, or --clear to remove the labels.")
    site = open_site(path)
    folder, labels = _folder(site, data), read_treatments(site, treatments or ())
    catalog = Catalog(folder.catalog)
    runs = [
        catalog.set_treatments(run, labels if clear else {**run.treatments, **labels})
        for run in runs_named(catalog, names)
    ]
    if as_json:
        print_json({"runs": [_document(site, folder, run) for run in runs]})
        return
    for run in runs:
        _print_run(site, folder, run, as_json)


@app.command()
def revise(
    path: SiteFile, name: Name, why: options.Why = "", data: Data = None, as_json: AsJson = False
) -> None:
    """Apply today's site file to a run's raw values, as a new version. The original stays."""
    from services.runs.building import revise_run

    site = open_site(path)
    folder = _folder(site, data)
    with progress_bar() as progress:
        built = revise_run(site, folder, name, why, progress)
    _print_built(site, folder, built, as_json)


@app.command()
def remove(
    path: SiteFile,
    name: Name,
    yes: Annotated[bool, Option("--yes", help="Needed if imported readings would go.")] = False,
    data: Data = None,
) -> None:
    """Remove a run with its versions and notes. What the daemon recorded stays in its store."""
    from services.runs.removal import remove_run

    print(f"Removed {remove_run(_folder(open_site(path), data), name, yes).name}.")


def _folder(site: "Site", data: Path | None) -> "DataFolder":
    from services.storage.folder import DataFolder

    return DataFolder(options.data_path(site, data))


def _time(site: "Site", text: str | None) -> float | None:
    return options.read_span(text, None, site.place.zone, exact=True)[0]


def _document(site: "Site", folder: "DataFolder", run: "Run") -> dict[str, Any]:
    from services.runs.documents import run_document
    from services.runs.recorded import present

    return run_document(run, site.place.zone, present(folder)[1])


def _one_line(run: Mapping[str, Any]) -> str:
    parts = [f"{run['start'][:16]} to {(run['end'] or '...')[:16]}", run["origin"]]
    parts += ["open"] * run["open"]
    parts += ["wrongly dated: see `runs move` and `runs remove`"] * run["misdated"]
    parts += [f"treatment {run['treatment']}"] * bool(run["treatment"])
    parts += [f"treatment {name} on {rig}" for rig, name in run["rig_treatments"].items()]
    parts += [f"{len(run['versions'])} versions"] * (len(run["versions"]) > 1)
    parts += [f"{len(run['notes'])} note{'s' * (len(run['notes']) > 1)}"] * bool(run["notes"])
    return ", ".join(parts)


def _print_run(site: "Site", folder: "DataFolder", run: "Run", as_json: bool) -> None:
    document = _document(site, folder, run)
    print_json({"run": document}) if as_json else print(f"{run.name}: {_one_line(document)}")


def _print_built(site: "Site", folder: "DataFolder", built: "BuildResult", as_json: bool) -> None:
    from services.runs.stored import open_run
    from services.runs.summary import outcome_of

    warn(built.warnings)
    with open_run(site, folder, built.run.name) as stored:
        outcome = outcome_of(stored)
    if as_json:
        counts = {"added": built.is_new, "scans": built.scans, "resumed": built.resumed}
        print_json({"run": _document(site, folder, built.run), **counts, **outcome})
    elif built.is_new:
        print_outcome(outcome, False)
        resumed = f", going on from scan {built.resumed}" if built.resumed else ""
        print(f"Stored {built.scans} scans as the run {stored.label}{resumed}.")
    else:
        print(f"Nothing was added: the run {stored.label} holds just this already.")
