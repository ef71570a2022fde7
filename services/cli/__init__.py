"""The `rigwatch` command. Each command imports what it needs when it runs, to start quickly."""

import sys
from typing import Annotated

import typer

from daq.errors import InputError
from services.cli import (
    alarms,
    devices,
    fitting,
    inspecting,
    keeping,
    offline,
    provisioning,
    publishing,
    replaying,
    runs,
    serving,
    setup,
    simulating,
    status,
    users,
)
from services.cli.output import printable

# So that `convert thermocouple-j -1.277` takes the negative number for an argument.
_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    serving.demo,
    setup.init,
    setup.validate,
    devices.doctor,
    serving.run,
    serving.reload,
    status.status,
    devices.enter,
    inspecting.inspect,
):
    app.command()(_command)
app.command("import")(runs.import_files)
for _offline in (
    publishing.report,
    publishing.export,
    replaying.replay,
    offline.check,
    fitting.fit,
    simulating.simulate,
    offline.solve,
    keeping.backup,
    keeping.restore,
    keeping.verify,
    provisioning.service,
    provisioning.grafana,
):
    app.command()(_offline)
app.command(context_settings=_NEGATIVE_NUMBERS)(offline.convert)
app.add_typer(alarms.app)
app.add_typer(runs.app)
app.add_typer(users.app)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"rigwatch {version('rigwatch')}")
        raise typer.Exit


@app.callback()
def _rigwatch(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Records a thermal rig, solves its physics beside the readings, and says when they part."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks ° or ± must not end a run
            stream.reconfigure(errors="replace", line_buffering=True)
    try:
        app(prog_name="rigwatch")
    except InputError as error:
        print(printable(f"error: {error}").replace("\n", "\nerror: "), file=sys.stderr)
        sys.exit(2)
