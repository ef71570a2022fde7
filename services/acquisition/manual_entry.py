"""Manual entry: readings that someone types, at the command line or on the board."""

from collections.abc import Mapping
from pathlib import Path

from config.site import Site
from daq.channel import Channel, Converter
from daq.clock import parse_time, storable
from daq.errors import InputError, unknown
from daq.scan import Quality
from daq.units import scale, split_quantity
from drivers.manual import write_entry


def manual_channels(site: Site) -> dict[str, Channel]:
    """The channels of the site's manual devices, by name."""
    return {c.name: c for d in site.devices.values() if d.driver == "manual" for c in d.channels}


def enter_readings(
    site: Site, readings: Mapping[str, object], when: str | None, now: float
) -> list[tuple[list[str], Path]]:
    """Checks manual readings and appends them to their devices' files, all or none.

    `when` is the time of the readings, by default `now`. Returns, for each device, the channels
    that were written and the file.
    """
    moment = parse_time(when, site.place.zone) if when else round(now, 3)
    if storable(moment, "the time of the reading (--at)") > now + 60:
        raise InputError("the time of the reading (--at) is in the future.")
    manual = manual_channels(site)
    raws: dict[str, dict[str, float]] = {}
    for name, text in readings.items():
        if name not in manual:
            raise InputError(unknown("channel of a manual device", name, manual))
        channel, (raw, unit) = manual[name], split_quantity(text)
        if unit:
            raw = channel.to_signal.undo(scale(unit, channel.sensor.signal_unit).apply(raw))
        raws.setdefault(channel.device, {})[name] = raw
    for device, device_raws in raws.items():
        for name, reading in (
            Converter(device, site.channels_of(device)).scan(moment, device_raws).readings()
        ):
            if reading.quality is Quality.OUT_OF_RANGE:
                raise InputError(f"{name}: {reading.raw:g} is out of range. Nothing was written.")
    return [
        (list(device_raws), write_entry(site.devices[device], moment, device_raws))
        for device, device_raws in raws.items()
    ]
