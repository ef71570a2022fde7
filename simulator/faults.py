"""Faults to put into a simulation, written as ``CAUSE[:TARGET][=SIZE][@START][+DURATION]``."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo

from config.site import Site
from daq.clock import parse_time
from daq.errors import InputError, unknown
from daq.units import CELSIUS, parse_quantity
from models.arrays import Array, Mask
from simulator.emulators.bench import Mishap

_FORM = re.compile(
    r"(?P<cause>[^:=@+]+)(?::(?P<target>[^=@]+?))?(?:=(?P<size>[^@]+?))?"
    r"(?:@(?P<start>.+?))?(?:\+(?P<duration>[\d.]+ ?[a-z]+))?"
)
# What each does to an emulated device. Only silence can be written into a recording.
DEVICE_CAUSES = {f"device_{mishap}": mishap for mishap in Mishap}
_SENSOR_CAUSES = ("sensor_open", "sensor_stuck", "sensor_drift")


@dataclass(frozen=True, slots=True)
class Fault:
    """`target` names a rig, a channel or a device, and is empty for the weather."""

    cause: str
    target: str
    start: float
    end: float = math.inf
    size: float = 1.0

    def during(self, times: Array) -> Mask:
        return (self.start <= times) & (times < self.end)


def next_clock_time(clock: str, after: float, zone: tzinfo) -> float:
    """The first moment from `after` on at which the local clock shows `clock`, such as 01:30."""
    try:
        hour, minute = map(int, clock.split(":"))
        wanted = datetime.combine(datetime.fromtimestamp(after, zone), time(hour, minute), zone)
    except ValueError:
        raise InputError(f"{clock!r} is not a time of day.") from None
    return (wanted if wanted.timestamp() >= after else wanted + timedelta(days=1)).timestamp()


def parse_fault(text: str, site: Site, start: float, end: float) -> Fault:
    """With no START it begins a third of the way from `start` to `end`."""
    try:
        match = _FORM.fullmatch(text.strip())
        if not match:
            raise InputError("write it like flow_lost:black@01:00 or sensor_open:outlet@3h+20min.")
        cause, target = match["cause"], _target(site, match["cause"], match["target"])
        begins = _start(match["start"], start, site) if match["start"] else (2 * start + end) / 3
        if not start <= begins <= end:
            raise InputError("it starts outside the simulated time.")
        lasts = parse_quantity(match["duration"], "s") if match["duration"] else math.inf
        return Fault(
            cause, target, begins, begins + lasts, _size(site, cause, target, match["size"])
        )
    except InputError as error:
        raise InputError(f"--fault {text}: {error}") from None


def _target(site: Site, cause: str, given: str | None) -> str:
    choices = {
        "cloud": ("target", [""]),
        **dict.fromkeys(DEVICE_CAUSES, ("device", list(site.devices))),
        **dict.fromkeys(
            _SENSOR_CAUSES, ("channel", [n for n, c in site.channels.items() if not c.derived_from])
        ),
    }
    for rig in site.rigs.values():
        for own in rig.type.faults:
            choices.setdefault(own, ("rig", []))[1].append(rig.name)
    if cause not in choices:
        raise InputError(unknown("cause", cause, choices))
    kind, names = choices[cause]
    if given is None and len(names) > 1:
        raise InputError(f"say which {kind}, as in {cause}:{names[0]}.")
    if given is not None and given not in names:
        raise InputError(unknown(kind, given, filter(None, names)))
    return given or names[0]


def _start(text: str, start: float, site: Site) -> float:
    if re.fullmatch(r"\d\d?:\d\d", text):
        return next_clock_time(text, start, site.place.zone)
    if re.match(r"\d{4}-", text):
        return parse_time(text, site.place.zone)
    return start + parse_quantity(text, "s")


def _size(site: Site, cause: str, target: str, given: str | None) -> float:
    if given is None:
        return 1.0
    if cause == "sensor_drift":
        unit = site.channels[target].unit
        return parse_quantity(given, "K" if unit == CELSIUS else unit)
    if cause != "cloud":
        raise InputError(f"{cause} takes no size.")
    if not 0 <= (fraction := parse_quantity(given, "")) <= 1:
        raise InputError("a cloud fraction lies from 0 to 1.")
    return fraction
