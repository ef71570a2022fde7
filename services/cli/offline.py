"""Commands that compute something and end, with no server."""

from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from services.cli.options import (
    AsJson,
    Data,
    Faults,
    From,
    SiteFile,
    To,
    read_assignments,
    read_span,
)
from services.cli.output import count_alarms, print_json, print_outcome
from services.cli.sources import (
    Files,
    FromInflux,
    Reading,
    RunName,
    open_site_for,
    open_source,
    reads_files,
)
from services.process import end as end_process
from services.process import spawn_solver

# Bytes of recordings from which solvers in other processes repay their start.
_WORTH_HELPERS = 2_000_000

Assignments = Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...")]


@reads_files
def check(
    reading: Reading,
    path: SiteFile,
    files: Files = None,
    run: RunName = None,
    influx: FromInflux = False,
    start: From = None,
    end: To = None,
    fault: Faults = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Run the monitor over recordings or a stored run. Exits with 1 if there are alarms."""
    with ExitStack() as stack:
        solver = spawn_solver() if _bytes_in(files or ()) > _WORTH_HELPERS else None
        if solver:
            stack.callback(end_process, solver, 0)
        from services import check as checking

        site = open_site_for(path, reading)
        span = read_span(start, end, site.place.zone)
        helpers = stack.enter_context(checking.helpers_for(site, solver)) if solver else None
        with open_source(site, files, run, data, span, fault, influx, once=True) as recording:
            outcome = checking.check(site, recording, helpers)
    print_outcome(outcome, as_json)
    raise typer.Exit(1 if count_alarms(outcome) else 0)


def _bytes_in(paths: Iterable[Path]) -> int:
    """What cannot be looked at is left for the reader to tell of."""
    size = 0
    for path in paths:
        with suppress(OSError):
            size += sum(one.stat().st_size for one in (path.iterdir() if path.is_dir() else [path]))
    return size


def solve(
    preset: Annotated[str, Argument(metavar="PRESET", help="Such as radiator.")],
    values: Assignments = None,
    as_json: AsJson = False,
) -> None:
    """Find a rig's steady state for given roles and parameters."""
    from config.presets import load_preset
    from config.steady import solve_steady

    outputs = solve_steady(preset, read_assignments(values))
    if as_json:
        print_json({name: float(f"{value:.8g}") for name, value in outputs.items()})
        return
    model = load_preset(preset).type
    units = {name: one.unit for name, one in model.parameters.items()}
    units |= {name: role.unit for name, role in model.roles.items()}
    units |= {name: figure.unit for name, figure in model.figures.items()}
    for name, value in outputs.items():
        print(f"{name:<22}{value:>10.4g} {units.get(name, '')}".rstrip())


def convert(
    sensor: Annotated[str, Argument(metavar="SENSOR", help="Such as thermocouple-k or pt100.")],
    value: Annotated[
        str, Argument(metavar="VALUE", help="The signal: mV, ohms, ... or with a unit.")
    ],
    settings: Assignments = None,
    cold_junction: Annotated[
        str | None, Option(metavar="C", help="A thermocouple's cold junction; 0 °C by default.")
    ] = None,
    inverse: Annotated[bool, Option("--inverse", help="Give the signal for a value.")] = False,
    as_json: AsJson = False,
) -> None:
    """Convert one reading. The sensor's settings are those of the site file."""
    from config.conversion import convert_one

    given = read_assignments(settings)
    if cold_junction is not None:
        given["cold_junction"] = cold_junction
    result, unit = convert_one(sensor, value, given, inverse)
    if as_json:
        print_json({"value": result, "unit": unit})
    else:
        print(f"{round(result, 4) + 0.0:.10g} {unit}".strip())
