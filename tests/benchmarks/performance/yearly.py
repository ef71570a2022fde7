"""A water heater's year, beside that of NREL's System Advisor Model.

To compare them in more climates, name EPW files: `python -m tests.benchmarks.performance.yearly
FILE...`.
"""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import rigwatch
from tests.benchmarks.performance.commands import timed
from tests.benchmarks.performance.verdict import Verdict
from tests.support.needs import ROOT
from tests.support.sites import COMMAND
from tests.support.weather import GREENSBORO, SAND_POINT

_USUAL = {"collectors": 2, "tilt": 30, "azimuth": 180, "draw": 200, "tank": 300, "set": 55}
_SIZES = [{"collectors": count} for count in (1, 2, 3)]
_OTHERS = [
    *({"tilt": tilt} for tilt in (10, 50, 70)),
    {"azimuth": 240},
    *({"draw": draw} for draw in (100, 400)),
    *({"tank": tank} for tank in (150, 600)),
    *({"set": hot} for hot in (45, 65)),
]
# What SAM does otherwise: it has no heat capacity, passes no beam beyond 60° of incidence, and
# counts the pipes' loss for the way out and again for the way back.
_AS_SAM = {
    "capacity": 100,
    "beam_modifier": [
        *([x, 1.2 - 0.2 / np.cos(np.radians(x))] for x in range(5, 61, 5)),
        [60.1, 0],
    ],
    "pipe_loss": 2 * 3.85,
}
_ROUNDS = 7


def _sam(weather, changes):
    cases = [{"weather": str(weather), **_USUAL, **change} for change in changes]
    rival = Path(__file__).with_name("sam_rival.py")
    return [ROOT / ".venv/sam/bin/python", "-P", rival, json.dumps(cases)]


def _printed(run):
    return np.array([line.split() for line in run.output.splitlines()], dtype=float).T


def _ours(weather, change, band=False, **more):
    case = _USUAL | change
    values = {
        "area": 2.98 * case["collectors"],
        "tilt": case["tilt"],
        "azimuth": case["azimuth"],
        "daily_draw": case["draw"] / 0.997,
        "tank_volume": case["tank"],
        "tank_loss": 2.6 * (case["tank"] / 300) ** (2 / 3),
        "set_temperature": case["set"],
    }
    with warnings.catch_warnings(action="ignore", category=rigwatch.RigwatchWarning):
        return rigwatch.annual_yield("sam-heater", weather, band=band, **values, **more)


def _differences(weather, changes):
    differences = []
    for change, theirs in zip(changes, _printed(timed(_sam(weather, changes)))[0], strict=True):
        ours = _ours(weather, change).totals.value["solar_fraction"]
        print(f"       {weather.name} {change}: {ours:.3f} against {theirs:.3f}", flush=True)
        differences.append(ours - theirs)
    return np.array(differences)


def _summary(differences):
    worst = differences[np.abs(differences).argmax()]
    return f"{len(differences)} cases, {differences.mean():+.3f} in the mean, at worst {worst:+.3f}"


def agreement(folder):
    sizes = _differences(GREENSBORO, _SIZES)
    yield Verdict("solar fraction", _summary(sizes), "within 0.03", abs(sizes).max() <= 0.03)
    for more in (*({name: x} for name, x in _AS_SAM.items()), _AS_SAM, {"tank_layers": 1}):
        ours = [_ours(GREENSBORO, size, **more).totals.value["solar_fraction"] for size in _SIZES]
        print(f"       with other {', '.join(more)}: {np.round(ours, 3)}")
    balances = _printed(timed(_sam(GREENSBORO, _SIZES)))[2]
    print(f"       SAM's tank gives out {balances.round(3)} of the heat that it gets")
    others = [_differences(GREENSBORO, _OTHERS), _differences(SAND_POINT, _SIZES + _OTHERS)]
    print(f"       other tilts, loads and tanks, and Alaska: {_summary(np.concatenate(others))}")


def _call(band):
    began = time.process_time()
    _ours(GREENSBORO, {}, band)
    return time.process_time() - began


def speed(folder):
    """The least CPU time of each. They take turns, so that a slow spell of the machine hits all."""
    command = [COMMAND, "yield", "sam-heater", "--weather", GREENSBORO, "--json"]
    rounds = []
    for _ in range(_ROUNDS):
        theirs = timed(_sam(GREENSBORO, [{}]))
        calls = _printed(theirs)[1, 0], _call(band=False), _call(band=True)
        rounds.append([*calls, theirs.cpu, timed([*command, "--no-band"]).cpu, timed(command).cpu])
    least = np.min(rounds, axis=0).reshape(2, 3)
    for what, (theirs, ours, banded) in zip(("the call", "the process"), least, strict=True):
        told = f"{ours:.2f} CPU-seconds against {theirs:.2f}: {ours / theirs:.1f} times"
        yield Verdict(f"a year, {what}", told, "at most 5", ours <= 5 * theirs)
        print(f"       with the band, which SAM lacks, {banded:.2f}: {banded / theirs:.1f} times")


if __name__ == "__main__":
    found = []
    for path in map(Path, sys.argv[1:]):
        is_southern = _ours(path, {}).to_dict()["weather"]["latitude"] < 0
        found += [
            *_differences(path, [size | {"azimuth": 180 * (not is_southern)} for size in _SIZES])
        ]
    print(_summary(np.array(found)))
