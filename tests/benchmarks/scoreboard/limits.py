"""The smallest faults that are found, and what is lost without a sensor.

python -m tests.benchmarks.scoreboard.limits
"""

from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

from tests.benchmarks.scoreboard import report
from tests.benchmarks.scoreboard.__main__ import REPORTED_SEED
from tests.benchmarks.scoreboard.labs import KINDS, build_lab
from tests.benchmarks.scoreboard.runs import run_lab

CLIMATES = ("Lyngby, July", "Graz, May", "Temixco, March")
EVERY_SENSOR, BARE = "every sensor", "no optional sensor or twin"


def ladder(fault, *sizes):
    return [f"{fault}={size}" for size in sizes]


_OFFSETS, _OPTICAL, _LOSSES = ("0.25K", "0.5K"), ("2.5%", "5%"), ("7.5%", "15%")
_AIR = "sensor_drift:temp_air=1K"
CASES = {
    ("radiator", EVERY_SENSOR): [
        *ladder("sensor_drift:temp_outlet", *_OFFSETS),
        *ladder("optical_loss", *_OPTICAL),
    ],
    ("radiator", BARE): ["flow_lost=25%", "optical_loss=10%", "heat_loss=30%", _AIR],
    ("collector", EVERY_SENSOR): [
        *ladder("sensor_drift:temp_outlet", *_OFFSETS),
        *ladder("optical_loss", *_OPTICAL),
        *ladder("heat_loss", *_LOSSES),
    ],
    ("collector", BARE): ["flow_lost=25%", "irradiance_mismatch:poa_global=-20%", _AIR],
    ("glazing", EVERY_SENSOR): [
        *ladder("sensor_drift:temp_inner", *_OFFSETS),
        *ladder("optical_loss", *_OPTICAL),
        "irradiance_mismatch:poa_global=10%",
    ],
    ("roof", BARE): ["sensor_drift:temp_surface=1K", _AIR],
    ("chimney", EVERY_SENSOR): [
        *ladder("sensor_drift:temp_outlet", *_OFFSETS),
        *ladder("optical_loss", *_OPTICAL),
        *ladder("channel_blocked", "12%", "25%"),
    ],
}


def play(job):
    number, (kind, sensors), climate = job
    full = sensors == EVERY_SENSOR
    optional = KINDS[kind].optional if full else ()
    lab = build_lab(kind, climate, 100 * REPORTED_SEED + 50 + number, optional, twins=full)
    return [((kind, sensors, one.text), one) for one in run_lab(lab, 0, CASES[kind, sensors])]


def main():
    jobs = [(n, *job) for n, job in enumerate((case, c) for case in CASES for c in CLIMATES)]
    groups = defaultdict(list)
    with ProcessPoolExecutor() as pool:
        for key, outcome in (pair for lab in pool.map(play, jobs) for pair in lab):
            groups[key].append(outcome)
    rows = []
    for (kind, sensors, text), outcomes in groups.items():
        named = (one.found[0].cause if one.found else "-" for one in outcomes)
        rows.append([kind, sensors, f"`{text}`", ", ".join(named)])
    print(report.table(["Rig", "With", "Fault", f"Named as, at {'; '.join(CLIMATES)}"], rows))


if __name__ == "__main__":
    main()
