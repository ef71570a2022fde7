"""Converts a run's raw values again, with another site file."""

from collections.abc import Iterator
from dataclasses import replace

from config.columns import finished_units, scales_from
from config.site import Site
from daq.channel import Channel, Converter
from daq.errors import InputError
from daq.scan import Flagged, Quality, Raw, Reading, Scan
from daq.sensors.base import BadReadingError
from services.analysis.recording import Recording
from services.runs.stored import RepeatableScans, StoredRun, known_part

# These qualities come from the conversion. The device or file did not flag the raw value.
OF_CONVERSION = (Quality.GOOD, Quality.NO_REFERENCE, Quality.STARTING)


def reconverted(stored: StoredRun, site: Site) -> Recording:
    """A run's scans as `site` would have converted them.

    Where the logger had already converted a value, only a change of unit or calibration applies.
    """
    recording = stored.recording()
    if site.text == stored.site.text:
        return recording
    # The column map's units may have been put right, but it cannot change what was recorded.
    stated = finished_units(site)
    finished = {name: stated.get(name, unit) for name, unit in recording.finished.items()}
    old, new = stored.site.channels, site.channels
    lost = [name for name in old if name not in new or new[name].device != old[name].device]
    if len(lost) == len(old):
        raise InputError(f"{site.path} has none of the channels of the run {stored.label!r}.")

    def scans() -> Iterator[Scan]:
        before = _converters(stored.site, recording)
        after = _converters(site, replace(recording, finished=finished))
        recalibrated = [
            name
            for name in finished
            if name in new and new[name].calibration != old[name].calibration
        ]
        for whole in recording.scans:
            if not (scan := known_part(site, whole)):
                continue
            raws = {
                name: raw
                for name, raw in _raws(whole, before[scan.device]).items()
                if name in scan.channels and (name in finished or not new[name].derived_from)
            }
            scan = after[scan.device].scan(scan.time, raws) if raws else scan
            if changed := [name for name in recalibrated if name in raws]:
                readings = dict(scan.readings())
                raws |= {
                    name: _recalibrated(readings[name], old[name], new[name]) for name in changed
                }
                raws |= {n: r for n, r in readings.items() if n in raws and n not in changed}
                scan = after[scan.device].scan(scan.time, raws)
            yield scan

    warnings = recording.warnings + [
        f"{site.path} no longer has {name!r} on its device, so it is left out." for name in lost
    ]
    return replace(recording, scans=RepeatableScans(scans), warnings=warnings, finished=finished)


def _converters(site: Site, recording: Recording) -> dict[str, Converter]:
    scales = scales_from(site, recording.finished)
    return {name: Converter(name, site.channels_of(name), scales) for name in site.devices}


def _raws(scan: Scan, old: Converter) -> dict[str, Raw | Reading]:
    """A scan's raw readings, with the flags that came from the device.

    A flag came from the device if the old conversion does not give it again.
    """
    raws: dict[str, Raw | Reading] = {
        name: reading if reading.raw is None else reading.raw for name, reading in scan.readings()
    }
    if any(quality not in OF_CONVERSION for quality in scan.qualities):
        again = dict(old.scan(scan.time, raws).readings())
        for name, (raw, _, quality) in scan.readings():
            if quality not in OF_CONVERSION and again[name].quality != quality:
                raws[name] = Flagged(quality, raw)
    return raws


def _recalibrated(reading: Reading, old: Channel, new: Channel) -> Reading:
    if reading.value is None or reading.raw is None:
        return reading
    try:
        value = old.calibration.undo(reading.value) if old.calibration else reading.value
        value = new.calibration.apply(value) if new.calibration else value
        if not new.allows(value):
            return Reading(reading.raw, None, Quality.OUT_OF_RANGE)
    except BadReadingError as bad:
        return Reading(reading.raw, None, bad.quality)
    return reading._replace(value=value)
