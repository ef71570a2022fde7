"""Runs a daemon in the foreground, for `run`, `demo`, `replay` and `simulate --serve`."""

import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from services.cli.output import print_outcome, warn
from services.runtime.processes import start_logging

if TYPE_CHECKING:
    from services.daemon.reloading import Reloads
    from services.runtime.broker import EmbeddedBroker
    from services.runtime.run_config import RunConfig
    from services.runtime.service import Statuses


def run_daemon(
    run_config: "RunConfig",
    broker: "EmbeddedBroker | None",
    services: Sequence[str],
    stop: threading.Event,
    exit_after: bool = False,
    as_json: bool = False,
    browse: bool = False,
    until: "Callable[[Statuses], bool] | None" = None,
    reloads: "Reloads | None" = None,
) -> None:
    """Runs `services` until `stop` is set, and prints where the board and the data are.

    When a playback is all stored, its outcome is printed, and with `exit_after` the daemon stops.
    `browse` opens the board in a browser. `until` and `reloads` are passed to the supervisor.
    """
    from daq.store import StoreReader
    from services.analysis.outcome import outcome_document
    from services.daemon.supervisor import supervise

    address = run_config.site.web.url(run_config.port)
    say = sys.stderr if as_json else sys.stdout
    if "web" in services:
        print(f"Board: {address}", file=say)
        if not (run_config.site.web.is_local or run_config.site.web.cert_file):
            warn(["the board is on the network without TLS, so passwords travel in the clear."])
    print(f"Data:  {run_config.folder.path} ({run_config.origin})", file=say)

    def on_ready() -> None:
        with suppress(OSError):  # the output may be a file on a full disk
            print("Running. Ctrl-C stops it.", file=say)
        if browse:
            open_browser(address)

    def on_played() -> None:
        with StoreReader(run_config.folder.store) as store:
            print_outcome(
                outcome_document(run_config.site, store.summaries(), store.events()), as_json
            )
        if exit_after:
            stop.set()
        else:
            print("That was all of it. The board stays up until Ctrl-C.", file=say)

    start_logging("supervisor", run_config.folder.logs)
    supervise(run_config, services, broker, stop, on_ready, on_played, until, reloads)


def open_browser(address: str) -> None:
    """Only on a desktop: elsewhere Python would start a text browser in this terminal."""
    import os
    import webbrowser

    if sys.platform != "linux" or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
