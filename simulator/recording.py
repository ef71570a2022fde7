"""Writes a simulation as a logger's file."""

import csv
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from config.columns import column_name, finished_units, scales_from
from config.site import Site
from daq.channel import Converter
from daq.clock import format_time, parse_zone
from daq.errors import InputError
from daq.scan import Origin
from drivers.recordings.timing import ELAPSED
from drivers.text import as_spreadsheet_text
from drivers.timestamps import write_with_format
from simulator.misreading import OVERLOAD
from simulator.simulation import RawScan


def write_recording(site: Site, scans: Sequence[RawScan], path: Path) -> None:
    """Writes a CSV file that `check` and `replay` read with the same site file.

    A device that has no scan at a row's time leaves its cells empty. The `origin` column marks the
    readings as simulated.
    """
    layout = site.recording
    channels = [channel for channel in site.channels.values() if not channel.derived_from]
    finished = scales_from(site, finished_units(site))
    converters = {name: Converter(name, site.channels_of(name)) for name in site.devices}
    rows: dict[float, dict[str, str]] = {}
    for scan in scans:
        numbers = dict(scan.raws)
        if finished:
            for name, reading in converters[scan.device].scan(scan.time, scan.raws).readings():
                if name in finished:
                    value = reading.value
                    numbers[name] = OVERLOAD if value is None else finished[name].undo(value)
        rows.setdefault(scan.time, {}).update(
            (name, f"{number:.10g}".replace(".", layout.decimal or "."))
            for name, number in numbers.items()
        )
    time_names = layout.time_column or ("time",)
    header = [*time_names, *(column_name(site, channel) for channel in channels), "origin"]
    try:
        with path.open("w", newline="", encoding=layout.encoding or "utf-8") as file:
            writer = csv.writer(file, delimiter=layout.separator or ",", lineterminator="\n")
            writer.writerow(map(as_spreadsheet_text, header))
            for moment, cells in rows.items():
                values = (cells.get(channel.name, "") for channel in channels)
                writer.writerow(
                    [*_time_cells(site, moment, scans[0].time), *values, Origin.SIMULATED]
                )
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None


def _time_cells(site: Site, moment: float, first: float) -> list[str]:
    layout = site.recording
    zone = parse_zone(layout.timezone) if layout.timezone else site.place.zone
    text = format_time(moment, zone)
    if layout.time_format in ELAPSED:
        start = layout.start or datetime.fromtimestamp(first, zone)
        elapsed = moment - start.replace(tzinfo=start.tzinfo or zone).timestamp()
        text = repr(elapsed / ELAPSED[layout.time_format])
    elif layout.time_format:
        text = write_with_format(datetime.fromtimestamp(moment, zone), layout.time_format)
    return re.split("[T ]", text, maxsplit=1) if len(layout.time_column) == 2 else [text]
