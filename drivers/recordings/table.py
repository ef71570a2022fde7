"""Reads a whole recording into a table of times and raw readings."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, tzinfo
from itertools import chain
from operator import itemgetter
from pathlib import Path

from daq.scan import Raw
from drivers.recordings.grid import Location
from drivers.recordings.layout import Format
from drivers.recordings.reader import Reader


@dataclass(frozen=True)
class Table:
    """The wanted columns of a file, in order of time.

    `times` are in seconds since 1970. An empty cell is None. `header` names all of the file's
    columns. `zone` is the one that its times were read in, and `location` the one that it states.
    """

    path: Path
    header: list[str]
    times: list[float]
    columns: dict[str, list[Raw | None]]
    units: dict[str, str]
    warnings: list[str]
    format: str = ""
    zone: tzinfo = UTC
    location: Location | None = None


def read_table(path: Path, wanted: Collection[str], layout: Format, site_zone: tzinfo) -> Table:
    r"""Reads the `wanted` columns of a recording in any known format.

    Whatever `layout` leaves out is detected. `site_zone` applies if neither the file nor `layout`
    states a zone. A file with none of the columns gives a table with no rows.

    >>> path = Path("night.csv")
    >>> _ = path.write_text("Fecha;air (C);rh\n14/07/2024 23:00;21,5;60\n14/07/2024 23:01;;61\n")
    >>> table = read_table(path, ["air", "rh"], Format(), UTC)
    >>> table.times
    [1720998000.0, 1720998060.0]
    >>> table.columns
    {'air': [21.5, None], 'rh': [60.0, 61.0]}
    >>> table.units
    {'air': 'C', 'rh': ''}
    """
    reader = Reader(path, wanted, layout.for_file(path), site_zone)
    rows = sorted(reader.readings(), key=itemgetter(0)) if reader.indexes else []
    # Slices of one flat list are much faster than a pass over the rows for each column.
    cells, width = list(chain.from_iterable(map(itemgetter(1), rows))), len(reader.indexes)
    return Table(
        path,
        reader.grid.names(),
        [time for time, _ in rows],
        {name: cells[index::width] for index, name in enumerate(reader.indexes)},
        {name: reader.grid.units[index] for name, index in reader.indexes.items()},
        reader.warnings,
        reader.grid.format,
        reader.zone,
        reader.grid.location,
    )
