"""Short commands, beside importing NumPy and pydantic."""

import sys

from tests.benchmarks.performance.commands import best_of
from tests.benchmarks.performance.verdict import Verdict
from tests.support.needs import ROOT
from tests.support.sites import COMMAND

COMMANDS = {
    "--help": [],
    "validate": [ROOT / "config/examples/demo.toml"],
    "convert": ["thermocouple-k", "4.096"],
}


def measure(folder):
    lines = [[COMMAND, name, *rest] for name, rest in COMMANDS.items()]
    rival, *ours = best_of(15, [sys.executable, "-c", "import numpy, pydantic"], *lines, cwd=folder)
    for name, own in zip(COMMANDS, ours, strict=True):
        ratio = own.seconds / rival.seconds
        told = f"{own.seconds:.2f} s against {rival.seconds:.2f} s: {ratio:.1f} times"
        yield Verdict(name, told, "at most 3", ratio <= 3)
