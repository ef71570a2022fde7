"""The scoreboard's outcomes as tables."""

import math
import statistics
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from tests.benchmarks.scoreboard import rivals
from tests.benchmarks.scoreboard.climates import DAY

FALSE_ALARMS_A_DAY, FOUND, RIGHT, MINUTES = 1 / 30, 0.95, 0.85, 15
_BY_A_MODEL = "faults that only a model finds"
_PLAIN = (
    "sensor_open",
    "sensor_stuck",
    "sensor_spike",
    "device_silent",
    "clock",
    "limit",
    "freeze_risk",
    "overheat",
)


class Score(NamedTuple):
    """Shares are of all the faults put in. `minutes` counts a fault that is missed as for ever."""

    count: int
    found: float
    same_day: float
    right: float
    at_once: float
    alone: float
    minutes: float


def is_abrupt(outcome):
    return not outcome.fault.ramp and outcome.fault.cause != "clock"


def score(outcomes):
    alarms = [one.found for one in outcomes]
    delays = [
        (found[0].raised - one.fault.start) / 60 if found else math.inf
        for one, found in zip(outcomes, alarms, strict=True)
        if is_abrupt(one)
    ]
    right = [
        bool(a) and a[0].cause == one.fault.cause for one, a in zip(outcomes, alarms, strict=True)
    ]
    at_once = [
        bool(a) and a[0].first_cause == one.fault.cause
        for one, a in zip(outcomes, alarms, strict=True)
    ]
    same_day = [bool(one.found) and one.found[0].raised < one.start + DAY for one in outcomes]
    shares = (
        np.mean(x)
        for x in (
            [bool(a) for a in alarms],
            same_day,
            right,
            at_once,
            [len(a) == 1 for a in alarms],
        )
    )
    return Score(len(outcomes), *shares, statistics.median(delays or [math.nan]))


def _split(outcomes):
    return [one for one in outcomes if not one.fault], [one for one in outcomes if one.fault]


def meets_the_bars(outcomes):
    healthy, faulty = _split(outcomes)
    total = score(faulty)
    quiet = sum(len(one.alarms) for one in healthy) <= FALSE_ALARMS_A_DAY * len(healthy)
    return quiet and total.found >= FOUND and total.right >= RIGHT and total.minutes < MINUTES


def _rival(name, healthy, faulty):
    """Each kind of rig gets the lowest threshold that meets the bar on these very healthy runs."""
    worst = defaultdict(list)
    for one in healthy:
        worst[one.kind].append(one.rivals[name][1][-1])
    threshold = {k: sorted(x)[-1 - int(FALSE_ALARMS_A_DAY * len(x))] for k, x in worst.items()}
    false, delays = sum(x > threshold[kind] for kind in worst for x in worst[kind]), []
    for one in faulty:
        time, scores = one.rivals[name]
        first = time[scores > threshold[one.kind]].min(initial=math.inf)
        first = first if first < one.start + DAY else math.inf
        delays.append((first - one.fault.start) / 60 if first >= one.fault.start else math.inf)
    abrupt = [delay for delay, one in zip(delays, faulty, strict=True) if is_abrupt(one)]
    found = np.mean(np.isfinite(delays))
    return [name, false, "-", f"{found:.1%}", "-", _minutes(statistics.median(abrupt))]


def _minutes(value):
    return f"{value:.0f} min" if math.isfinite(value) else "-"


def table(heading, rows):
    lines = [heading, ["---"] * len(heading), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _by(title, faulty, key):
    groups = defaultdict(list)
    for one in faulty:
        groups[key(one)].append(one)
    rows = []
    for name, group in sorted(groups.items()):
        one = score(group)
        shares = (
            f"{share:.0%}" for share in (one.found, one.same_day, one.right, one.at_once, one.alone)
        )
        rows.append([name, one.count, *shares, _minutes(one.minutes)])
    return table(
        [
            title,
            "Runs",
            "Found",
            "On the first day",
            "Right cause first",
            "Already when raised",
            "Just one alarm",
            "Median delay",
        ],
        rows,
    )


def tables(outcomes):
    healthy, faulty = _split(outcomes)
    total, false = score(faulty), sum(len(one.alarms) for one in healthy)
    own = [
        "rigwatch",
        false,
        f"{total.found:.1%}",
        f"{total.same_day:.1%}",
        f"{total.right:.1%}",
        _minutes(total.minutes),
    ]
    heading = [
        "",
        f"False alarms in {len(healthy)} rig-days",
        f"Found, of {len(faulty)}",
        "On the first day",
        "Right cause first",
        "Median delay",
    ]
    early = sum(len(one.alarms) - len(one.found) for one in faulty)
    days = sum(one.fault.start - one.start for one in faulty) / DAY
    return "\n\n".join(
        [
            table(heading, [own, *(_rival(name, healthy, faulty) for name in rivals.NAMES)]),
            f"Before their faults began, faulty runs had {early} alarms in {days:.0f} rig-days.",
            _by(
                "Cause",
                faulty,
                lambda one: f"`{one.fault.cause}`" + ", over 3 h" * bool(one.fault.ramp),
            ),
            _by("Rig", faulty, lambda one: one.kind),
            _by(
                "", faulty, lambda one: "plain faults" if one.fault.cause in _PLAIN else _BY_A_MODEL
            ),
        ]
    )


def misses(outcomes):
    lines = []
    for one in outcomes:
        if [alarm.cause for alarm in one.alarms] != ([one.fault.cause] if one.fault else []):
            onset = one.fault.start if one.fault else one.start
            told = (
                f"{a.cause} {','.join(a.channels)} at {(a.raised - onset) / 60:.0f} min"
                for a in one.alarms
            )
            lines.append(
                f"{one.kind}, {one.climate}, {one.seed}: {one.text or 'healthy'}: {'; '.join(told)}"
            )
    return "\n".join(lines)
