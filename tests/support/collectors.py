"""Collectors with known parameters, and the plain regression that a test must beat."""

from datetime import datetime

import numpy as np

import rigwatch
from models import air, sky
from models.rigs.collector.testing.equation import Form
from simulator.noise import wander
from tests.support.sites import rig_site, site_from

GLAZED = {"eta0": 0.75, "b0": 0.15, "kd": 0.92, "a1": 3.2, "a2": 0.015, "a5": 7000.0}
UNGLAZED = {"eta0": 0.8, "b0": 0.05, "kd": 0.96, "a1": 16.0, "a5": 12000.0}
UNGLAZED |= {"a3": 2.5, "a4": 0.8, "a6": 0.02}
ROLES = ("temp_inlet", "temp_outlet", "flow", "temp_air", "poa_global", "poa_diffuse", "wind_speed")


def collector_text(truth, roles=ROLES, every="2 min"):
    values = Form().parameters(truth).items()
    lines = "\n".join(f"{name} = {np.array(value).tolist()}" for name, value in values)
    extra = f'[rigs.rig.parameters]\narea = 2\nnominal_flow = "2.4 L/min"\n{lines}'
    return rig_site(roles, extra, "collector", every)


def simulated_days(site, days, seed, slow=0.0, daily=0.0):
    """A recording whose outlet errs by `slow` K for an hour or so, and by `daily` K all day."""
    table = rigwatch.simulate(site, start="2009-11-01", end=f"2009-11-{days:02} 19:00", seed=seed)
    rng, step = np.random.default_rng(seed), site.devices["logger"].every
    of_day = rng.normal(size=days)[table.index.day - 1]
    table["temp_outlet"] += slow * wander(rng, len(table), step, 3600) + daily * of_day
    return table


def collector_site(truth, roles=ROLES, every="2 min"):
    return site_from(collector_text(truth, roles, every))


def plain_regression(folder):
    """The four days of the unglazed collector, each predicted by least squares on the other three.

    For each day it gives the samples' times, their measured W/m², and the prediction. The terms are
    η0 with the data sheet's modifier, c1, c3, c4 with a clear sky, c5 with a centred difference,
    and c6. It leaves out the repeated rows, and those with an incidence of 70° or more.
    """
    days, year = [], datetime.fromisoformat("2018-01-01T00:00+02:00").timestamp()
    for path in sorted(folder.glob("*.txt")):
        table = np.loadtxt(path, skiprows=2)
        total, diffuse, angle, humidity, wind, temp_air = table.T[[1, 2, 4, 7, 9, 11]]
        mean = (table[:, 12] + table[:, 14]) / 2
        modifier = np.interp(angle, [20, 30, 40, 50, 60, 70], [1, 0.99, 0.99, 0.98, 0.96, 0.92])
        longwave = sky.clear_longwave(temp_air, air.dew_point(temp_air, humidity))
        terms = [modifier * (total - diffuse) + diffuse, temp_air - mean, wind * (temp_air - mean)]
        terms += [longwave - sky.black_body(temp_air), -np.gradient(mean, 120), -wind * total]
        used = (angle < 70) & (table[:, 1:] != table[0, 1:]).any(axis=1)
        days.append((year + table[used, 0], np.array(terms).T[used], table[used, 18] / 1.66))
    for left_out, (time, terms, power) in enumerate(days):
        _, columns, powers = zip(*days[:left_out], *days[left_out + 1 :], strict=True)
        yield time, power, terms @ np.linalg.lstsq(np.vstack(columns), np.concatenate(powers))[0]
