"""The `alarms` command. It works on the data folder, so the daemon need not be running."""

import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from daq.errors import InputError, nearest
from services.cli.groups import listing_group
from services.cli.options import AsJson, Data, SiteFile, Who, Why, data_path, open_site, person
from services.cli.output import print_json, warn
from services.cli.sources import RunName

if TYPE_CHECKING:
    from config.site import Site
    from services.alarms.actions import Action, Equipment
    from services.alarms.operator_actions import OperatorActions
    from services.storage.folder import DataFolder

Ids = Annotated[list[str], Argument(metavar="ID...", help="Alarms, by the start of their ids.")]
Name = Annotated[str | None, Option(metavar="NAME")]
Cause = Annotated[str | None, Option("--cause", metavar="CAUSE", help="For this cause only.")]


app = listing_group("alarms", "List, acknowledge and shelve alarms, and record their causes.")


@app.command("list")
def list_alarms(
    path: SiteFile,
    history: Annotated[
        bool, Option("--history", help="All alarms, and all that was done about them.")
    ] = False,
    run: RunName = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """List the alarms that are active or not yet acknowledged, or all those of a run."""
    from services.alarms.documents import alarms_document
    from services.cli.imported_alarms import holds_only_imports, imported_alarms_document
    from services.storage.folder import DataFolder

    site = open_site(path)
    if holds_only_imports(folder := DataFolder(data_path(site, data))) or run is not None:
        document = imported_alarms_document(site, folder, history, run)
    else:
        with _operator_of(site, folder) as operator:
            document = alarms_document(operator, history)
    if as_json:
        print_json(document)
    else:
        _print_list(document, run is not None)


@app.command()
def ack(
    path: SiteFile,
    ids: Annotated[list[str] | None, Argument(metavar="[ID]...")] = None,
    everything: Annotated[bool, Option("--all", help="Every open alarm.")] = False,
    why: Why = "",
    who: Who = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Acknowledge alarms, by the start of their ids."""
    if bool(ids) == everything:
        raise InputError("give the ids of alarms, or --all.")
    with _operator(path, data) as operator:
        alarms = operator.find(ids) if ids else operator.open_alarms(operator.states())
        added = operator.acknowledge(alarms, person(who), why)
        done = {action.event for action in added}
        warn(f"{alarm.id} was acknowledged already." for alarm in alarms if alarm.id not in done)
        warn([] if alarms else ["there is no open alarm."])
        _print_actions(operator, added, as_json)


@app.command()
def shelve(
    path: SiteFile,
    ids: Ids,
    span: Annotated[
        str | None, Option("--for", metavar="SPAN", help="Such as 8h or 30min.")
    ] = None,
    until: Annotated[
        str | None, Option(metavar="TIME", help="ISO 8601; the site's zone by default.")
    ] = None,
    why: Why = "",
    who: Who = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Keep alarms quiet for a time, even if they clear and return."""
    from daq.clock import parse_time

    if (span is None) == (until is None):
        raise InputError("say when the shelf ends, with --for or with --until.")
    with _operator(path, data) as operator:
        end = parse_time(until, operator.site.place.zone) if until else _from_now(span or "")
        _print_actions(
            operator, operator.shelve(operator.find(ids), end, person(who), why), as_json
        )


@app.command()
def unshelve(
    path: SiteFile,
    ids: Ids,
    why: Why = "",
    who: Who = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """End a shelf early."""
    with _operator(path, data) as operator:
        _print_actions(operator, operator.unshelve(operator.find(ids), person(who), why), as_json)


@app.command("cause")
def record_cause(
    path: SiteFile,
    key: Annotated[str, Argument(metavar="ID", help="The alarm, by the start of its id.")],
    cause: Annotated[
        str | None, Argument(metavar="[CAUSE]", help="A cause's name, false_alarm, or your words.")
    ] = None,
    withdraw: Annotated[bool, Option("--withdraw", help="Take back what was recorded.")] = False,
    run: RunName = None,
    why: Why = "",
    who: Who = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Record an alarm's true cause, or that it was false. Give it again to correct it."""
    from services.alarms.operator_actions import OperatorActions
    from services.cli.imported_alarms import holds_only_imports, run_with_alarm
    from services.runs.stored import open_readings
    from services.storage.folder import DataFolder

    if (cause is None) != withdraw:
        raise InputError("give the true cause, or false_alarm, or --withdraw.")
    site = open_site(path)
    folder = DataFolder(data_path(site, data))
    if (
        run is None
        and holds_only_imports(folder)
        and not (run := run_with_alarm(site, folder, key))
    ):
        raise InputError(f"no alarm has an id that starts with {key!r}.")
    with open_readings(site, folder, run) as stored:
        operator = OperatorActions(stored.site, stored.store, folder.logbook)
        (alarm,) = operator.find([key])
        _print_actions(operator, operator.record_cause(alarm, cause, person(who), why), as_json)


@app.command("out-of-service", help="Keep the alarms of a rig, channel or device quiet.")
@app.command("return", help="Return a rig, channel or device to service.")
def change_service(
    context: typer.Context,
    path: SiteFile,
    rig: Name = None,
    channel: Name = None,
    device: Name = None,
    cause: Cause = None,
    why: Why = "",
    who: Who = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Takes equipment out of service or returns it, by the name that the command was called by."""
    equipment = _equipment(rig, channel, device, cause)
    with _operator(path, data) as operator:
        if context.info_name == "return":
            added = operator.put_back(equipment, person(who), why)
        else:
            added = operator.take_out(equipment, person(who), why)
            seen = {event.cause for event in operator.store.events()}
            if cause and cause not in seen:
                hint = f" Did you mean {meant!r}?" if (meant := nearest(cause, seen)) else ""
                warn([f"no event here has had the cause {cause!r} so far.{hint}"])
        _print_actions(operator, added, as_json)


@app.command("test")
def send_test(
    path: SiteFile,
    names: Annotated[list[str] | None, Argument(metavar="[TARGET]...")] = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Send a test notice to the site's targets, or to some. Exits with 1 if any fails."""
    from services.notifier.trial import try_targets
    from services.storage.folder import DataFolder

    site = open_site(path)
    failures = try_targets(site, DataFolder(data_path(site, data)), names or [])
    if as_json:
        print_json({"targets": {name: {"problem": why} for name, why in failures.items()}})
    else:
        for name, why in failures.items():
            print(f"{name}: FAILED: {why}." if why else f"{name}: sent.")
    raise typer.Exit(1 if any(failures.values()) else 0)


def _operator(path: Path, data: Path | None) -> AbstractContextManager["OperatorActions"]:
    from services.storage.folder import DataFolder

    site = open_site(path)
    return _operator_of(site, DataFolder(data_path(site, data)))


@contextmanager
def _operator_of(site: "Site", folder: "DataFolder") -> Iterator["OperatorActions"]:
    """Opens the site's data folder for operator actions, or raises `InputError`."""
    from daq.store import StoreReader
    from services.alarms.operator_actions import OperatorActions
    from services.cli.imported_alarms import holds_only_imports

    try:
        if holds_only_imports(folder):
            raise InputError(
                f"{folder.path} holds only imported runs, whose alarms need no action. "
                "Name the daemon's folder with --data."
            )
        if not folder.store.is_file():
            raise InputError(
                f"there are no data in {folder.path}. Name the daemon's folder with --data."
            )
        with StoreReader(folder.store) as store:
            if (held := store.meta().get("site")) != site.name:
                raise InputError(f"{folder.path} holds the site {held!r}, not {site.name!r}.")
            yield OperatorActions(site, store, folder.logbook)
    except (sqlite3.Error, PermissionError) as error:
        raise InputError(f"cannot use the data in {folder.path}: {error}.") from None


def _from_now(span: str) -> float:
    from daq.units import parse_quantity, split_quantity

    if not split_quantity(span)[1]:
        raise InputError(f"--for needs a unit, as in {span}h or {span}min.")
    return round(parse_quantity(span, "s") + time.time(), 3)


def _equipment(
    rig: str | None, channel: str | None, device: str | None, cause: str | None
) -> "Equipment":
    from services.alarms.actions import Equipment

    match rig, channel, device:
        case str(name), None, None:
            return Equipment("rig", name, cause)
        case None, str(name), None:
            return Equipment("channel", name, cause)
        case None, None, str(name):
            return Equipment("device", name, cause)
    raise InputError("give one of --rig, --channel and --device.")


def _print_actions(operator: "OperatorActions", actions: Sequence["Action"], as_json: bool) -> None:
    from services.alarms.documents import action_documents

    documents = action_documents(actions, operator.site)
    if as_json:
        print_json({"actions": documents})
    else:
        print("".join(map(_action_line, documents)), end="")


def _print_list(document: Mapping[str, Any], of_run: bool) -> None:
    alarms, history = document["alarms"], "actions" in document
    if document["origin"] != "live":
        print(f"These are {document['origin']} data.\n")
    for alarm in sorted(alarms, key=lambda alarm: not history and alarm["state"]["held"]):
        end = f" to {_minute(alarm['end'])}" if alarm["end"] else ""
        print(f"{alarm['id']}  {alarm['cause']}, raised {_minute(alarm['raised'])}{end}")
        found = f"  {alarm['true_cause']['words']}\n" if alarm["true_cause"] else ""
        print(f"  {alarm['state']['words']}\n  {alarm['message']}\n{found}")
    for key, heading in (("holds", "Kept quiet"), ("actions", "History")):
        if document.get(key):
            print(
                f"{heading}:\n" + "".join(f"  {_action_line(action)}" for action in document[key])
            )
    kind = "alarm" if history or of_run or document["origin"] == "imported" else "open alarm"
    print(f"{len(alarms) or 'No'} {kind}{'' if len(alarms) == 1 else 's'}.")


def _action_line(action: Mapping[str, Any]) -> str:
    return (
        "  ".join(filter(None, [_minute(action["time"]), action["event"], action["words"]])) + "\n"
    )


def _minute(moment: str) -> str:
    return moment[:16].replace("T", " ")
