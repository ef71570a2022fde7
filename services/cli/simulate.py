"""The `simulate` command."""

import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from daq.errors import InputError
from daq.scan import Origin
from services.cli.options import (
    Faults,
    From,
    Notify,
    Port,
    Scratch,
    SiteFile,
    To,
    asked_notices,
    open_site,
    read_span,
)
from services.cli.output import warn
from services.cli.serving import run_daemon
from services.runtime.processes import stop_on_signals

if TYPE_CHECKING:
    from config.notices import Notices
    from config.site import Site
    from simulator.simulation import Scenario

# How long emulated devices run unless --to says, in seconds.
_SERVED = 12 * 3600


def simulate(
    path: SiteFile,
    out: Annotated[Path | None, Option(metavar="FILE", help="The recording to write.")] = None,
    serve: Annotated[
        bool, Option("--serve", help="Run the daemon now, with emulated devices.")
    ] = False,
    weather: Annotated[
        Path | None, Option(metavar="FILE", help="A weather station's file.")
    ] = None,
    fault: Faults = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="The same seed gives the same file.")] = 0,
    sky: Annotated[str, Option(metavar="clear|passing|overcast", help="The cloud.")] = "passing",
    design_day: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="MIN MAX", help="A cloudless design day between these air temperatures, in °C."
        ),
    ] = None,
    start: From = None,
    end: To = None,
    port: Port = None,
    data: Scratch = None,
    notify: Notify = False,
) -> None:
    """Write a recording of the site's rigs, or run the site with its devices emulated."""
    stop = stop_on_signals() if serve else None
    from daq.clock import format_time
    from services.analysis.simulate import check_output, make_scenario, write_simulation

    if serve == bool(out) or (serve and start):
        raise InputError("give --out FILE, or --serve, which starts now.")
    if notify and not serve:
        raise InputError("--notify needs --serve.")
    site = open_site(path)
    zone = site.place.zone
    if out:
        check_output(out, site, weather)
    span = read_span(start, end, zone, exact=True)
    if serve:
        span = float(int(time.time())), span[1] or int(time.time()) + _SERVED
    scenario = make_scenario(
        site,
        span,
        seed=seed,
        sky=sky,
        faults=fault or (),
        weather=weather,
        design_day=design_day,
        warn=warn,
    )
    if stop:
        _serve(site, scenario, port, data, asked_notices(site, notify), stop)
    if out is None:
        return
    count = write_simulation(site, scenario, out)
    first, last = (format_time(moment, zone) for moment in (scenario.start, scenario.end))
    print(f"Wrote {count} simulated scans to {out}, {first} to {last}.")


def _serve(
    site: "Site",
    scenario: "Scenario",
    port: int | None,
    data: Path | None,
    notices: "Notices | None",
    stop: threading.Event,
) -> None:
    from dataclasses import replace

    from daq.clock import format_time
    from services.daemon import startup
    from services.playback.emulation import emulated_site
    from services.runtime.run_config import SERVICES, Emulation
    from simulator.simulation import time_grid

    if scenario.station:
        raise InputError("--serve runs in the present, so it takes no --weather.")
    if any(fault.cause == "clock" for fault in scenario.faults):
        raise InputError("--serve runs on this computer's clock, so it takes no clock fault.")
    time_grid(site, scenario)  # refuses a span that is too long
    with startup.data_folder(data) as folder:
        site, ports, stand_ins = emulated_site(site, folder)
        warn(f"{name} has no emulator, so a line logger stands in for it." for name in stand_ins)
        warn([f"the simulation ends at {format_time(scenario.end, site.place.zone)}."])
        board = startup.board_port(port)
        run_config, broker = startup.make_run_config(
            site, folder, Origin.SIMULATED, board, notices=notices
        )
        ending = threading.Timer(scenario.end - time.time(), stop.set)
        ending.daemon = True
        ending.start()
        run_daemon(
            replace(run_config, emulation=Emulation(scenario, ports)),
            broker,
            ["emulators", *SERVICES],
            stop,
        )
