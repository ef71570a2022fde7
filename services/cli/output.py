"""Printing results, for people and for programs."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from daq.errors import InputError
from services.wording import with_uncertainty


def print_json(document: Mapping[str, Any]) -> None:
    """Prints one JSON document on standard output."""
    print(json.dumps(document, indent=2, allow_nan=False))


def warn(warnings: Iterable[str]) -> None:
    """Prints each warning as a note on standard error."""
    for warning in warnings:
        print(f"note: {printable(warning)}", file=sys.stderr)


def printable(text: str) -> str:
    """Replaces control characters, so that text from a file cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def write_new(path: Path, text: str) -> None:
    """Writes a text file, and refuses to replace one that exists."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already. Name another file with --out.") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


@contextmanager
def progress_bar(quiet: bool = False) -> Iterator[Callable[[str, float], None]]:
    """Gives a function that shows a stage's progress.

    On a terminal it draws a bar. Elsewhere it prints a line for each tenth of a long stage, unless
    it is `quiet`.
    """
    if not sys.stderr.isatty():
        reported, began = set[tuple[str, int]](), time.monotonic()

        def report(stage: str, share: float) -> None:
            step = stage, int(10 * min(share, 0.99))
            if not quiet and step not in reported and time.monotonic() - began > 1:
                reported.add(step)
                print(f"{printable(stage)}: {min(share, 1):.0%}", file=sys.stderr)

        yield report
        return
    from rich import progress
    from rich.console import Console

    label = progress.TextColumn("{task.description}", markup=False)
    columns = label, progress.BarColumn(), progress.TaskProgressColumn()
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("opening", total=1.0)
        yield lambda stage, share: bar.update(task, description=printable(stage), completed=share)


def count_alarms(outcome: Mapping[str, Any]) -> int:
    """The number of alarms in the document of `check --json`."""
    return sum(event["level"] == "alarm" for event in outcome["events"])


def print_outcome(outcome: Mapping[str, Any], as_json: bool) -> None:
    """Prints the result of a check, as JSON or as tables."""
    if as_json:
        print_json(outcome)
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    for name, rig in outcome["rigs"].items():
        console.print(name, style="bold")
        table = Table("measured - expected, K", box=box.SIMPLE_HEAD, show_edge=False)
        statistics = ("mean_residual", "mae", "rmse", "max")
        for heading in ("n", "mean", *statistics[1:]):
            table.add_column(heading, justify="right")
        for role, errors in rig["targets"].items():
            cells = (f"{errors[key]:z.2f}" if errors["n"] else "-" for key in statistics)
            table.add_row(role, str(errors["n"]), *cells)
        console.print(table)
        if not any(errors["n"] for errors in rig["targets"].values()):
            console.print(
                " The model never applied. If the rig has the sensors that it needs, check the "
                "site's place and zone, and the rig's hours."
            )
        if not rig["calibrated"]:
            console.print(" Not calibrated, so its band is wide. `rigwatch fit` narrows it.")
        for figure, estimate in rig["figures"].items():
            if estimate["value"] is not None:
                value = with_uncertainty(estimate["value"], estimate["uncertainty"])
                console.print(f" {figure}: {value} {estimate['unit']}")
            for key, period in (("change_a_month", "month"), ("change_a_year", "year")):
                if slope := estimate.get(key):
                    interval = f"{slope['low']:+.1f} to {slope['high']:+.1f}"
                    console.print(f"  its trend: {slope['value']:+.1f}% a {period} ({interval})")
        console.print()
    if not outcome["rigs"]:
        console.print("The site has no rig, so only its sensors were checked.")
    for event in outcome["events"]:
        until = f"to {event['end'][:16]}" if event["end"] else "and still open"
        head = f"{event['level'].upper()} {event['cause']}, {event['start'][:16]} {until}"
        console.print(head, style="bold red" if event["level"] == "alarm" else "dim")
        console.print(f"  {event['message']}", soft_wrap=True)
    alarms = count_alarms(outcome)
    console.print(f"{alarms or 'No'} alarm{'' if alarms == 1 else 's'}.")


def write_text(path: Path, text: str) -> None:
    """Writes a text file, and makes its folder if that is missing."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def named_after(labels: list[str], ending: str) -> Path:
    """A safe file name that is made of runs' labels and an `ending`."""
    return Path(re.sub(r"[^\w@+-]+", "-", "+".join(labels)).strip("-")[:100] + ending)
