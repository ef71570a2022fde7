"""Recordings turned back into the scans of a site's devices."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from config.site import Site
from daq.channel import Channel, Converter
from daq.errors import InputError, unknown
from daq.scan import Flagged, Quality, Raw, Scan
from daq.units import Scale, scale
from drivers.recordings import Table, list_recordings, read_table
from drivers.registry import RECORDING

_EMPTY = Flagged(Quality.MISSING)


@dataclass(frozen=True)
class Recording:
    """Scans in order of time, and what the user should know about the files."""

    scans: list[Scan]
    warnings: list[str]
    files: list[str] = field(default_factory=list)

    @property
    def devices(self) -> list[str]:
        return sorted({scan.device for scan in self.scans})


def column_name(site: Site, channel: Channel) -> str:
    """From the column map; else a recording device's `input`; else the channel's own name."""
    if column := site.recording.columns.get(channel.name):
        return column.name
    if site.devices[channel.device].driver == RECORDING and channel.input is not None:
        return str(channel.input)
    return channel.name


def finished_columns(site: Site) -> dict[str, Scale]:
    """The channels whose columns hold converted values, with the change of unit for each."""
    return {
        name: scale(column.unit, site.channels[name].unit)
        for name, column in site.recording.columns.items()
        if column.unit is not None
    }


def read_recording(
    site: Site,
    paths: Sequence[Path],
    start: float | None = None,
    end: float | None = None,
    faults: Sequence[str] = (),
) -> Recording:
    """Joins files, which may overlap and may each hold only some of the channels."""
    columns = {
        name: column_name(site, channel)
        for name, channel in site.channels.items()
        if not channel.derived_from or name in site.recording.columns
    }
    tables = [
        read_table(path, set(columns.values()), site.recording, site.place.zone)
        for path in list_recordings(paths)
    ]
    warnings = [warning for table in tables for warning in table.warnings]
    warnings += _check_columns(site, columns, tables, paths)

    finished = finished_columns(site)
    scans = []
    for device in site.devices:
        converter = Converter(device, site.channels_of(device), finished)
        own = {c.name: columns[c.name] for c in site.channels_of(device) if c.name in columns}
        moments = _joined(own, tables)
        if clashes := sum(len(versions) - 1 for versions in moments.values()):
            warnings.append(
                f"{clashes} rows of {device} repeat an earlier row's time with other values. "
                "They are kept, but only the first at each time is judged."
            )
        for time in sorted(moments):
            converted = [converter.scan(time, raws) for raws in moments[time]]
            if (start is None or start <= time) and (end is None or time <= end):
                scans += converted
    if not scans:
        within = " between --from and --to" if start or end else ""
        raise InputError(f"there are no readings in {', '.join(map(str, paths))}{within}.")
    first, last = min(scan.time for scan in scans), max(scan.time for scan in scans)
    used = [t.path.name for t in tables if t.times and t.times[0] <= last and t.times[-1] >= first]
    scans.sort(key=lambda scan: scan.time)
    if faults:
        from simulator.faults import parse_fault
        from simulator.tampering import tamper  # which is slow to import

        scans = tamper(site, scans, [parse_fault(text, site, first, last) for text in faults])
        warnings.append(f"these readings have been changed by {', '.join(faults)}.")
    return Recording(scans, warnings, used)


def _check_columns(
    site: Site, columns: dict[str, str], tables: list[Table], named: Sequence[Path]
) -> Iterator[str]:
    """A missing column is an error if anything depends on it, and otherwise a warning."""
    present = {name for name, column in columns.items() if any(column in t.columns for t in tables)}
    raw = present - finished_columns(site).keys()
    needed = {name for name, channel in site.channels.items() if site.roles_of(name)}
    needed |= site.recording.columns.keys()
    for name, channel in site.channels.items():
        if name in raw or (name in needed and name not in columns):
            needed |= channel.needs
    headers = dict.fromkeys(name[:60] for table in tables for name in table.header[:60] if name)
    for name, column in columns.items():
        if name in present:
            continue
        if name in needed or not present:
            raise InputError(
                f"{', '.join(map(str, named))}: channel {name!r}: "
                f"{unknown('column', column, headers)} "
                "Columns are mapped under [recording.columns] in the site file."
            )
        yield f"there is no column {column!r}, so the channel {name!r} is left out."
    for table in tables:
        if not table.columns:
            if table.path in named:
                raise InputError(f"{table.path} has none of the site's columns.")
            yield f"{table.path} has none of the site's columns, and is left out."


def _joined(columns: dict[str, str], tables: list[Table]) -> dict[float, list[dict[str, Raw]]]:
    """One device's raw readings by time. Rows that agree are merged, and rows that differ kept."""
    moments: dict[float, list[dict[str, Raw]]] = defaultdict(list)
    for table in tables:
        cells = {
            name: table.columns[column]
            for name, column in columns.items()
            if column in table.columns
        }
        for time, *row in zip(table.times, *cells.values(), strict=True):
            if all(cell is None for cell in row):
                continue
            raws = {
                name: _EMPTY if cell is None else cell
                for name, cell in zip(cells, row, strict=True)
            }
            for version in moments[time]:
                if all(version.get(name, raw) == raw for name, raw in raws.items()):
                    version.update(raws)
                    break
            else:
                moments[time].append(raws)
    return moments
