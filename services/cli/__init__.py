"""The `rigwatch` command. Each command imports what it needs when it runs, to start quickly."""

import os
import pkgutil
import sys
from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

from daq.errors import InputError
from services.cli.output import printable
from services.runtime.memory import collect_seldom
from services.runtime.processes import prepare_output

# Each is a function, or a group of commands, in this package.
_COMMANDS = {
    "demo": "demo:demo",
    "open": "open:open_files",
    "init": "init:init",
    "validate": "validate:validate",
    "doctor": "doctor:doctor",
    "run": "run:run",
    "reload": "run:reload",
    "status": "status:status",
    "enter": "enter:enter",
    "inspect": "inspect:inspect",
    "import": "runs:import_files",
    "report": "report:report",
    "export": "export:export",
    "replay": "replay:replay",
    "check": "check:check",
    "fit": "fit:fit",
    "compare": "compare:compare",
    "collector-test": "collector_test:collector_test",
    "maintenance": "maintenance:maintenance",
    "simulate": "simulate:simulate",
    "solve": "solve:solve",
    "sweep": "sweep:sweep",
    "yield": "sweep:annual_yield",
    "backup": "backup:backup",
    "restore": "backup:restore",
    "verify": "backup:verify",
    "service": "service:service",
    "grafana": "grafana:grafana",
    "convert": "convert:convert",
    "alarms": "alarms:app",
    "runs": "runs:app",
    "range": "ranges:app",
    "users": "users:app",
}
# So that `convert thermocouple-j -1.277` takes the negative number for an argument.
_SETTINGS = {"convert": {"ignore_unknown_options": True}}


def make_app(names: Iterable[str] = _COMMANDS) -> typer.Typer:
    """Builds the command line with the commands in `names`, and imports only their modules."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_rigwatch)
    for name in names:
        command = pkgutil.resolve_name(f"{__name__}.{_COMMANDS[name]}")
        if isinstance(command, typer.Typer):
            app.add_typer(command)
        else:
            app.command(name, context_settings=_SETTINGS.get(name))(command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rigwatch {version('rigwatch')}")
        raise typer.Exit


def _rigwatch(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Records a thermal rig, solves its physics beside the readings, and says when they part."""


def run_command(arguments: Sequence[str] | None = None) -> None:
    """Runs a command, by default this process's. Raises `InputError` for bad input."""
    collect_seldom(200_000)  # more than a short command ever makes
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them takes 10 ms
    # The matrices are small. Idle threads would cost time, and keep the daemon from forking.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_output()
    named = _COMMANDS.keys() & (arguments or sys.argv[1:])[:1]
    make_app(named or _COMMANDS)(arguments, prog_name="rigwatch")


def main() -> None:
    """Runs the `rigwatch` command. Bad input ends it with one message and exit code 2."""
    try:
        run_command()
    except InputError as error:
        print(printable(f"error: {error}").replace("\n", "\nerror: "), file=sys.stderr)
        sys.exit(2)
