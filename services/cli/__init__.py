"""The `rigwatch` command. Each command imports what it needs when it runs, to start quickly."""

import os
import pkgutil
import sys
from collections.abc import Iterable
from typing import Annotated

import typer

from daq.errors import InputError
from services.cli.output import printable
from services.process import collect_seldom

# Each is a function, or a group of commands, in this package.
_COMMANDS = {
    "demo": "serving:demo",
    "init": "setup:init",
    "validate": "setup:validate",
    "doctor": "devices:doctor",
    "run": "serving:run",
    "reload": "serving:reload",
    "status": "status:status",
    "enter": "devices:enter",
    "inspect": "inspecting:inspect",
    "import": "runs:import_files",
    "report": "publishing:report",
    "export": "publishing:export",
    "replay": "replaying:replay",
    "check": "offline:check",
    "fit": "fitting:fit",
    "simulate": "simulating:simulate",
    "solve": "offline:solve",
    "backup": "keeping:backup",
    "restore": "keeping:restore",
    "verify": "keeping:verify",
    "service": "provisioning:service",
    "grafana": "provisioning:grafana",
    "convert": "offline:convert",
    "alarms": "alarms:app",
    "runs": "runs:app",
    "users": "users:app",
}
# So that `convert thermocouple-j -1.277` takes the negative number for an argument.
_SETTINGS = {"convert": {"ignore_unknown_options": True}}


def make_app(names: Iterable[str] = _COMMANDS) -> typer.Typer:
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


def main() -> None:
    collect_seldom(200_000)  # more than a short command ever makes
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # looking for them takes 10 ms
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks ° or ± must not end a run
            stream.reconfigure(errors="replace", line_buffering=True)
    try:
        make_app(_COMMANDS.keys() & sys.argv[1:2] or _COMMANDS)(prog_name="rigwatch")
    except InputError as error:
        print(printable(f"error: {error}").replace("\n", "\nerror: "), file=sys.stderr)
        sys.exit(2)
