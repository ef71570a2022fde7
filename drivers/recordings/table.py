"""A recording as a table of times and raw readings."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from itertools import pairwise
from pathlib import Path

from daq.clock import parse_zone
from daq.errors import InputError, unknown
from daq.scan import Flagged, Quality, Raw
from daq.textfile import read_text
from drivers import timestamps
from drivers.recordings.grid import Grid, read_grid
from drivers.recordings.layout import Format
from drivers.text import decimal_evidence, parse_raw

_SUFFIXES = (".csv", ".dat", ".tsv", ".txt")
# Campbell loggers write this for a value that their number format cannot hold.
_TOA5_OVER_RANGE = 7999.0
_LINES_NAMED = 5


@dataclass(frozen=True)
class Table:
    """The wanted columns that a file has, in order of time. An empty cell is None."""

    path: Path
    header: list[str]
    times: list[float]
    columns: dict[str, list[Raw | None]]
    units: dict[str, str]
    warnings: list[str]


def list_recordings(paths: Iterable[Path]) -> list[Path]:
    """`paths`, with each folder replaced by the text files in it."""
    found = []
    for path in paths:
        inside = [path]
        if path.is_dir():
            inside = sorted(p for p in path.iterdir() if p.suffix.lower() in _SUFFIXES)
            if not inside:
                raise InputError(f"{path} holds no {', '.join(_SUFFIXES)} file.")
        found += inside
    return found


def read_table(path: Path, wanted: Collection[str], layout: Format, site_zone: tzinfo) -> Table:
    """Reads the `wanted` columns. A file that has none of them gives a table with no rows."""
    return parse_table(read_text(path, layout.encoding), path, wanted, layout, site_zone)


def parse_table(
    text: str,
    path: Path,
    wanted: Collection[str],
    layout: Format,
    site_zone: tzinfo,
    after: float | None = None,
) -> Table:
    """With `after`, `text` is a header and rows that follow that time in a file that is growing.

    Those are kept in the file's order, and are skipped if none can be read.
    """
    try:
        grid = read_grid(text, [*wanted, *layout.time_column], layout.separator)
        indexes = {name: at for name in wanted if (at := grid.index_of(name)) is not None}
        if not indexes:
            return Table(path, grid.header, [], {}, {}, [])
        zone = parse_zone(layout.timezone) if layout.timezone else site_zone
        rows, warnings = _timed_rows(grid, layout, zone, after)
        decimal = layout.decimal or _decimal_mark(rows, indexes.values())
    except InputError as error:
        raise InputError(f"{path}: {str(error).rstrip('.')}.") from None

    markers = dict.fromkeys(layout.missing, Quality.MISSING)
    over_range = {}
    if grid.is_toa5:
        over_range = dict.fromkeys((_TOA5_OVER_RANGE, -_TOA5_OVER_RANGE), Quality.OUT_OF_RANGE)
    columns = {}
    for name, at in indexes.items():
        own = markers if grid.units[at] == "RN" else markers | over_range  # RN counts records
        column = columns[name] = [_cell(cells[at], decimal, own) for _, _, cells in rows]
        if Flagged(Quality.GARBLED) in column:
            _, line, cells = rows[column.index(Flagged(Quality.GARBLED))]
            count = column.count(Flagged(Quality.GARBLED))
            warnings.append(
                f"{count} cells of {name!r} are not numbers, first {cells[at]!r} on line {line}"
            )
    return Table(
        path,
        grid.header,
        [time for time, _, _ in rows],
        columns,
        {name: grid.units[at] for name, at in indexes.items()},
        [f"{path}: {warning}." for warning in warnings],
    )


_Row = tuple[float, int, list[str]]


def _cell(text: str, decimal: str, markers: dict[float, Quality]) -> Raw | None:
    if not text:
        return None
    raw = parse_raw(text, decimal)
    return Flagged(markers[raw], raw) if isinstance(raw, float) and raw in markers else raw


def _timed_rows(
    grid: Grid, layout: Format, zone: tzinfo, after: float | None
) -> tuple[list[_Row], list[str]]:
    timed = []
    if grid.rows:
        try:
            at = _time_columns(grid, layout)
        except InputError:
            if after is None:
                raise
            at = [0]
        texts = [" ".join(cells[index] for index in at) for _, cells in grid.rows]
        for (line, cells), text, moment in zip(
            grid.rows, texts, _moments(texts, layout), strict=True
        ):
            if moment:
                timed.append((moment, line, cells))
            else:
                grid.skipped.append((line, f"no time in {text[:40]!r}"))
    warnings = []
    if grid.skipped:
        some = "; ".join(f"line {n}: {why}" for n, why in sorted(grid.skipped)[:_LINES_NAMED])
        more = "; ..." if len(grid.skipped) > _LINES_NAMED else ""
        warnings.append(f"{len(grid.skipped)} lines skipped ({some}{more})")
        if not timed and after is None:
            raise InputError(f"no row can be read: {warnings[0]}")
    if not timed:
        return [], warnings or ["it has a header and no rows"] * (after is None)

    first, last = (m if m.tzinfo else m.replace(tzinfo=zone) for m in (timed[0][0], timed[-1][0]))
    if first > last and after is None:
        timed.reverse()
    local = timestamps.LocalTimes(zone, after or 0.0)
    rows = []
    for moment, line, cells in timed:
        try:
            rows.append((local.timestamp(moment), line, cells))
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    back = next((later[1] for row, later in pairwise(rows) if later[0] < row[0]), None)
    if back and after is None:
        warnings.append(f"the time goes back on line {back}; the rows were put in order")
        rows.sort(key=lambda row: row[0])
    return rows, warnings


def _moments(texts: Sequence[str], layout: Format) -> list[datetime | None]:
    if layout.time_format:
        return [timestamps.parse_with_format(text, layout.time_format) for text in texts]
    stamps = [timestamps.split_stamp(text) for text in texts]
    dates = dict.fromkeys(stamp["date"] for stamp in stamps if stamp)
    order = layout.date_order or timestamps.detect_order(dates)
    return [stamp and timestamps.to_datetime(stamp, order) for stamp in stamps]


def _time_columns(grid: Grid, layout: Format) -> list[int]:
    if layout.time_column:
        found = [grid.index_of(name) for name in layout.time_column]
        if None in found:
            raise InputError(
                unknown("time_column", layout.time_column[found.index(None)], grid.header)
            )
        return [at for at in found if at is not None]
    if layout.time_format:
        return [0]
    for _, cells in grid.rows[:100]:
        stamps = {
            at: stamp for at, cell in enumerate(cells) if (stamp := timestamps.split_stamp(cell))
        }
        clocks = [at for at, cell in enumerate(cells) if timestamps.is_time_of_day(cell)]
        if whole := [at for at, stamp in stamps.items() if stamp["hour"]]:
            return whole[:1]
        if stamps and clocks:
            return [next(iter(stamps)), clocks[0]]
    line, cells = grid.rows[min(3, len(grid.rows) - 1)]
    raise InputError(
        f"no column holds a date and a time (line {line} starts with {cells[0][:40]!r}). "
        "Name it with time_column, and give its time_format"
    )


def _decimal_mark(rows: Sequence[_Row], indexes: Iterable[int]) -> str:
    evidence: Counter[str | None] = Counter()
    example = ""
    for at in indexes:
        for text, count in Counter(cells[at] for _, _, cells in rows).items():
            evidence[mark := decimal_evidence(text)] += count
            example = text if mark == "?" else example
    if example and not evidence["."] and not evidence[","]:
        raise InputError(
            f"the comma in {example!r} could be a decimal or a thousands mark. "
            'Set decimal = "," or "."'
        )
    return "," if evidence[","] > evidence["."] else "."
