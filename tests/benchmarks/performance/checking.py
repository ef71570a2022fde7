"""`check` on the Graz month, beside SunPeek's power check of the same files."""

import json
from pathlib import Path

from tests.benchmarks.performance.commands import best_of
from tests.benchmarks.performance.verdict import Verdict
from tests.support.needs import ROOT, shared_path
from tests.support.sites import COMMAND


def measure(folder):
    files = sorted(shared_path("data/fhw-graz").glob("FHW_*.csv"))
    python = ROOT / ".venv/sunpeek/bin/python"
    ours, theirs = best_of(
        7,
        [COMMAND, "check", ROOT / "config/examples/fhw-graz.toml", *files, "--json"],
        [python, "-P", Path(__file__).with_name("sunpeek_rival.py"), *files],
        cwd=folder,
        codes=(0, 1),
    )
    figures = json.loads(ours.output)["rigs"]["array"]["figures"]
    hours, ratio = map(float, theirs.output.split()[-2:])
    print(f"       power check {figures['power_check']['value']:.3f} over ", end="")
    print(
        f"{figures['steady_hours']['value']:.0f} hours; SunPeek's is {ratio:.3f} over {hours:.0f}"
    )
    faster = theirs.seconds / ours.seconds
    told = f"{ours.seconds:.1f} s against {theirs.seconds:.1f} s: {faster:.1f} times as fast"
    yield Verdict("check", told, "at least 2", faster >= 2)
    told = f"{ours.megabytes:.0f} MB against {theirs.megabytes:.0f} MB"
    yield Verdict("check, memory", told, "less", ours.megabytes < theirs.megabytes)
