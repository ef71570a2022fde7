"""Commands that run the daemon."""

import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daq.errors import InputError, unknown
from daq.scan import Origin
from services.cli import options
from services.cli.output import print_outcome, warn
from services.process import log_to_stderr, stop_on_signals

if TYPE_CHECKING:
    from services.broker import EmbeddedBroker
    from services.plan import Plan
    from services.supervisor import Statuses


def run(
    path: options.SiteFile,
    only: Annotated[
        str | None, Option(metavar="ROLE,...", help="Of acquirer, recorder, monitor, web.")
    ] = None,
    port: options.Port = None,
    data: options.Data = None,
) -> None:
    """Run the daemon: read the devices, store, judge, and serve the board."""
    stop = stop_on_signals()
    from services import daemon
    from services.plan import ROLES

    site = options.open_site(path)
    roles = list(dict.fromkeys(role.strip() for role in only.split(","))) if only else list(ROLES)
    if "notifier" in roles:
        raise InputError("the notifier starts by itself with the recorder: leave it out of --only.")
    for role in roles:
        if role not in ROLES:
            raise InputError(unknown("role", role, ROLES))
    if len(roles) < len(ROLES) and not site.broker.host:
        raise InputError("--only needs a broker that all the roles share: give [broker] a host.")
    devices = [device.name for device in site.live_devices]
    if not devices:
        raise InputError(f"{path} has only recordings for devices. Use check or replay with it.")
    with daemon.data_folder(options.data_path(site, data)) as folder:
        board = daemon.board_port(port) if "web" in roles else 0
        notices = site.notices if "recorder" in roles else None
        made = daemon.make_plan(site, folder, Origin.LIVE, board, devices=devices, notices=notices)
        serve_plan(*made, roles, stop)


def demo(
    port: options.Port = None,
    data: options.Scratch = None,
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open the board.")] = False,
    speed: options.Speed = "1000",
    exit_after: options.Exit = False,
    fault: options.Faults = None,
    notify: Annotated[
        Path | None,
        Option(metavar="SITE", help="Send this site file's notices, marked as simulated."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Play a simulated night and morning on all five kinds of rig, through the whole pipeline."""
    stop = stop_on_signals()
    from services import daemon
    from services.demo import demo_playback, demo_site, story
    from services.plan import ROLES
    from services.replaying.remote import read_speed

    pace = read_speed(speed)
    lent = options.asked_notices(options.open_site(notify), True) if notify else None
    notices = lent.for_all_rigs() if lent else None
    with daemon.data_folder(data) as folder:
        site = demo_site(folder)
        board, playback = daemon.board_port(port), demo_playback(site, pace, fault)
        made = daemon.make_plan(site, folder, Origin.SIMULATED, board, playback, notices=notices)
        print(story(playback), file=sys.stderr)
        serve_plan(*made, [*ROLES, "simulator"], stop, exit_after, as_json, browse=not no_browser)


def serve_plan(
    plan: "Plan",
    broker: "EmbeddedBroker | None",
    roles: Sequence[str],
    stop: threading.Event,
    exit_after: bool = False,
    as_json: bool = False,
    browse: bool = False,
    until: "Callable[[Statuses], bool] | None" = None,
) -> None:
    from daq.store import StoreReader
    from services.outcome import outcome_document
    from services.supervisor import supervise

    address = plan.site.web.url(plan.port)
    say = sys.stderr if as_json else sys.stdout
    if "web" in roles:
        print(f"Board: {address}", file=say)
        if not (plan.site.web.is_local or plan.site.web.cert_file):
            warn(["the board is on the network without TLS, so passwords travel in the clear."])
    print(f"Data:  {plan.folder.path} ({plan.origin})", file=say)

    def on_ready() -> None:
        print("Running. Ctrl-C stops it.", file=say)
        if browse:
            _open_browser(address)

    def on_played() -> None:
        with StoreReader(plan.folder.store) as store:
            print_outcome(outcome_document(plan.site, store.summaries(), store.events()), as_json)
        if exit_after:
            stop.set()
        else:
            print("That was all of it. The board stays up until Ctrl-C.", file=say)

    log_to_stderr("supervisor")
    roles = [*roles, "notifier"] if plan.notices else roles
    supervise(plan, roles, broker, stop, on_ready, on_played, until)


def _open_browser(address: str) -> None:
    """Only on a desktop: elsewhere Python would start a text browser in this terminal."""
    import os
    import webbrowser

    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
