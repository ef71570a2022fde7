"""Reads a site's columns from one file, as a stream of parts that another process could send."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from config.columns import columns_of, finished_units, unit_doubt
from config.site import Site
from daq.errors import InputError
from daq.raw_rows import RawRows, laid_out
from daq.scan import Origin
from drivers.recordings import Reader
from drivers.recordings.exported import ORIGIN, Export, is_export, open_export
from drivers.recordings.grid import Log
from drivers.recordings.siblings import Siblings


class FileHead(NamedTuple):
    """What a file holds. `finished` has the unit of each channel whose values are converted.

    The channels in `raw` are still to be converted.
    """

    header: list[str]
    channels: list[str]
    finished: Mapping[str, str]
    raw: set[str]
    is_sparse: bool
    warnings: list[str]


class FileRows(NamedTuple):
    """Some of its rows, and the `share` of the file that has been read."""

    rows: RawRows
    share: float


class FileEnd(NamedTuple):
    """What is known only after its last row."""

    uses_site_zone: bool
    origin: Origin
    warnings: list[str]


FilePart = FileHead | FileRows | FileEnd


def file_parts(site: Site, path: Path, siblings: Siblings) -> Iterator[FilePart]:
    """The file's head. If it has any of the site's channels, its rows and its end follow."""
    source = _open(site, path, siblings)
    if isinstance(source, Export):
        reader, grid, channels = source.reader, source.reader.grid, source.channels
        yield FileHead(grid.header, channels, source.finished, set(), grid.is_sparse, [])
        blocks = laid_out(source.readings(), len(channels))
    else:
        reader, grid, finished = source, source.grid, finished_units(site)
        present = {n: column for n, column in columns_of(site).items() if column in reader.indexes}
        doubts = (unit_doubt(site, n, grid.units[reader.indexes[c]]) for n, c in present.items())
        warnings = [f"{reader.path}: {doubt}" for doubt in doubts if doubt]
        channels, raw = list(present), present.keys() - finished.keys()
        yield FileHead(grid.header, channels, finished, raw, grid.is_sparse, warnings)
        blocks = reader.blocks(list(present.values()))
    if channels:
        yield from (FileRows(rows, grid.share()) for rows in blocks)
        yield FileEnd(reader.zone_source == "site", _origin(reader), reader.warnings)


def _open(site: Site, path: Path, siblings: Siblings) -> Reader | Export:
    wanted = set(columns_of(site).values())
    units = {name: channel.unit for name, channel in site.channels.items()}
    try:
        layout = site.recording.for_file(path)
        reader = Reader(path, wanted, layout, site.place.zone, siblings=siblings)
    except InputError:
        if export := open_export(path, units):
            return export
        raise
    # An exported workbook's sheet of events names some channels, and can pass for the readings.
    is_partial = len(reader.indexes) < len(wanted)
    is_workbook = path.suffix.lower() == ".xlsx"
    if is_export(reader.grid.header) or not reader.indexes or (is_workbook and is_partial):
        return open_export(path, units) or reader
    return reader


def _origin(reader: Reader) -> Origin:
    """The `origin` column of the first row, which files that rigwatch wrote have."""
    if ORIGIN in reader.grid.header:
        with suppress(ValueError, StopIteration):
            _, cells = next(reader.grid.rows(Log()))
            return Origin(cells[reader.grid.header.index(ORIGIN)].lower())
    return Origin.IMPORTED
