"""A site of several devices, and its scans with every kind of trouble, drawn from a seed."""

from dataclasses import replace

import numpy as np

from daq.block import instants_of
from daq.scan import Quality, Reading, Scan
from tests.support.sites import HEAD, site_from
from tests.support.stations import HOUR, MIDNIGHT, daily, frozen, sunshine

SITE = site_from(
    HEAD
    + """
[devices]
box = { driver = "recording", every = 120 }
mast = { driver = "recording", every = 300 }
hand = { driver = "manual", every = 3600 }
[channels]
a = { device = "box", sensor = "temperature" }
c = { device = "box", sensor = "temperature", alarm = { high = 40, rate = "1 K/min" } }
top = { device = "box", sensor = "temperature" }
low = { device = "box", sensor = "temperature" }
b = { device = "mast", sensor = "temperature" }
total = { device = "mast", sensor = "irradiance" }
beam = { device = "mast", sensor = "irradiance" }
sky = { device = "mast", sensor = "irradiance" }
rh = { device = "hand", sensor = "humidity" }
wind = { device = "hand", sensor = "wind-speed" }
[checks]
sun = { total = "total", direct = "beam", diffuse = "sky" }
air = { twins = ["top", "b"], tolerance = "2 K" }
[rigs.plate]
preset = "radiator"
[rigs.plate.channels]
temp_air = ["a", "b"]
temp_surface = "c"
temp_tank = ["top", "low"]
poa_global = "total"
relative_humidity = "rh"
"""
)
_OF_A_CHANNEL = [*["frozen", "zero", "offset"] * 3, "unreal", "absent", *Quality.__members__]
_OF_A_DEVICE = ["gap", "no reply", "empty", "apart", "late", "clock", "twice"]


def troubled(seed, devices=("box", "mast", "hand"), span=16):
    """The instants of `span` hours, in the order in which a live monitor might get them."""
    random, arrivals = np.random.default_rng(seed), []
    for device in devices:
        hour = np.arange(0, span, SITE.devices[device].every / HOUR) + 2
        hour += (device == "mast") * random.choice([0, 1 / 60])
        scans = _scans(device, hour, random)
        comes = [scan.time for scan in scans]
        for kind in random.choice(_OF_A_DEVICE, random.integers(3)):
            for at in np.flatnonzero(_spell(hour, random)):
                comes[at] += 900 * (kind == "late")
                scans[at] = scans[at] and _spoilt(scans[at], kind, at)
                arrivals += [(comes[at], scans[at])] * (kind == "twice")
        arrivals += zip(comes, scans, strict=True)
    in_order = sorted((pair for pair in arrivals if pair[1]), key=lambda pair: pair[0])
    return list(instants_of(scan for _, scan in in_order))


def _spell(hour, random):
    start, length = random.uniform(hour[0] - 1, hour[-1]), random.choice([0.04, 0.1, 0.4, 3, 8])
    return (
        (hour >= start)
        & (hour < start + length)
        & (random.random(len(hour)) < random.choice([0.5, 1, 1]))
    )


def _scans(device, hour, random):
    sun, columns = sunshine(SITE, hour), {}
    usual = {"total": sun, "beam": 0.6 * sun, "sky": 0.4 * sun, "wind": 2 + 0 * sun}
    for number, channel in enumerate(SITE.channels_of(device)):
        values = usual.get(channel.name, daily(hour, number).round(random.choice([1, 3])))
        qualities = np.full(len(hour), "GOOD", object)
        for kind in random.choice(_OF_A_CHANNEL, random.choice([0, 0, 1, 2])):
            during = _spell(hour, random)
            changed = {"zero": 0.0, "offset": values + random.choice([4, 90]), "unreal": 2400.0}
            changed["frozen"] = frozen(values, hour, hour[during.argmax()], 99)
            values = np.where(during, changed.get(kind, values), values)
            qualities[during & (kind not in changed)] = str(kind)
        columns[channel.name] = [
            quality != "absent" and Reading(x, x if quality == "GOOD" else None, Quality[quality])
            for x, quality in zip(values.tolist(), qualities, strict=True)
        ]
    rows = ([(n, own[at]) for n, own in columns.items() if own[at]] for at in range(len(hour)))
    times = (MIDNIGHT + np.round(hour * HOUR)).tolist()
    return [
        Scan.of(device, time, row or [(next(iter(columns)), Reading(None, None, Quality.MISSING))])
        for time, row in zip(times, rows, strict=True)
    ]


def _spoilt(scan, kind, at):
    readings = list(scan.readings())
    if kind in ("no reply", "empty"):
        nothing = Reading(None, None, Quality.MISSING if kind == "empty" else Quality.NO_REPLY)
        return Scan.of(scan.device, scan.time, [(name, nothing) for name in scan.channels])
    if kind == "apart":
        return Scan.of(scan.device, scan.time, readings[at % 2 :: 2] or readings)
    return None if kind == "gap" else replace(scan, time=scan.time - 2 * HOUR * (kind == "clock"))
