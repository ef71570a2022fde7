"""Commands that run the daemon."""

import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daq.scan import Origin
from services.cli import options
from services.cli.output import print_outcome, warn
from services.process import start_logging, stop_on_signals

if TYPE_CHECKING:
    from services.broker import EmbeddedBroker
    from services.plan import Plan
    from services.reloading import Reloads
    from services.supervisor import Statuses


def run(
    path: options.SiteFile,
    only: options.Only = None,
    rigs: options.Rigs = None,
    devices: options.Devices = None,
    port: options.Port = None,
    data: options.Data = None,
) -> None:
    """Run the daemon: read the devices, store, judge, and serve the board."""
    stop = stop_on_signals()
    from services import daemon
    from services.reloading import Reloads, on_hangup

    hangup, site = on_hangup(), options.open_site(path)
    roles, own_rigs, acquired = options.read_division(site, only, rigs, devices)
    live, records = daemon.live_devices(site), "recorder" in roles
    with daemon.data_folder(options.data_path(site, data)) as folder:
        made = daemon.make_plan(
            site,
            folder,
            Origin.LIVE,
            daemon.board_port(port) if "web" in roles else 0,
            devices=live,
            notices=site.notices if records else None,
            rigs=own_rigs,
            acquired=acquired,
        )
        serve_plan(*made, roles, stop, reloads=Reloads(folder, records, hangup))


def reload(path: options.SiteFile, data: options.Data = None) -> None:
    """Make the running daemon take up its changed site file. Recording goes on meanwhile."""
    from services.folder import DataFolder
    from services.reloading import ask_to_reload

    site = options.open_site(path)
    ask_to_reload(DataFolder(options.data_path(site, data)), path)
    print("The daemon has taken up the site file.")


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
    reloads: "Reloads | None" = None,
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
        with suppress(OSError):  # the output may be a file on a full disk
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

    start_logging("supervisor", plan.folder.logs)
    supervise(plan, roles, broker, stop, on_ready, on_played, until, reloads)


def _open_browser(address: str) -> None:
    """Only on a desktop: elsewhere Python would start a text browser in this terminal."""
    import os
    import webbrowser

    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
