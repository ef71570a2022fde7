"""Printing results, for people and for programs."""

import json
import math
import sys
from collections.abc import Iterable, Mapping
from typing import Any


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"note: {warning}", file=sys.stderr)


def with_uncertainty(value: float, uncertainty: float) -> str:
    """Both to the uncertainty's second digit."""
    if not 0 < uncertainty < math.inf:
        return f"{value:.4g}"
    decimals = min(max(1 - math.floor(math.log10(uncertainty)), 0), 12)
    return f"{value:.{decimals}f} ± {uncertainty:.{decimals}f}"


def count_alarms(outcome: Mapping[str, Any]) -> int:
    return sum(event["level"] == "alarm" for event in outcome["events"])


def print_outcome(outcome: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(outcome)
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    for name, rig in outcome["rigs"].items():
        console.print(name, style="bold")
        table = Table("predicted - measured, K", box=box.SIMPLE_HEAD, show_edge=False)
        statistics = ("bias", "mae", "rmse", "max")
        for heading in ("n", *statistics):
            table.add_column(heading, justify="right")
        for role, errors in rig["targets"].items():
            cells = (f"{errors[key]:.2f}" if errors["n"] else "-" for key in statistics)
            table.add_row(role, str(errors["n"]), *cells)
        console.print(table)
        if not any(errors["n"] for errors in rig["targets"].values()):
            console.print(
                " The model never applied. Check the site's place and zone, and the rig's hours."
            )
        if not rig["calibrated"]:
            console.print(" Not calibrated, so its band is wide. `rigwatch fit` narrows it.")
        for figure, found in rig["figures"].items():
            if found["value"] is not None:
                told = f"{with_uncertainty(found['value'], found['uncertainty'])} {found['unit']}"
                console.print(f" {figure}: {told}")
        console.print()
    for event in outcome["events"]:
        until = f"to {event['end'][:16]}" if event["end"] else "and still open"
        head = f"{event['level'].upper()} {event['cause']}, {event['start'][:16]} {until}"
        console.print(head, style="bold red" if event["level"] == "alarm" else "dim")
        console.print(f"  {event['message']}", soft_wrap=True)
    alarms = count_alarms(outcome)
    console.print(f"{alarms or 'No'} alarm{'' if alarms == 1 else 's'}.")
