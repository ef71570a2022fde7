"""Reads a delimited table with a header, as most loggers and spreadsheets write it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest
from typing import NamedTuple

from drivers.recordings.cells import (
    TIMES,
    Kind,
    fold,
    is_unit,
    kind_of,
    looks_like_units,
    plain_unit,
    split_unit,
)
from drivers.recordings.grid import Grid, Log, Rows
from drivers.recordings.header import Head
from drivers.recordings.page import DAMAGED, UNFINISHED, Line, Page
from drivers.recordings.runs import Run
from drivers.recordings.vocabulary import CLOCK, COLUMN_KIND, SERIAL_NUMBER, TIME, words

NO_HEADER = "it has no header, so its columns are called 'column 1' and so on"


def delimited(page: Page, head: Head, under: int | None = None, ragged: bool = False) -> Grid:
    """Makes the grid of a delimited table.

    `under` is the number of header lines below the names. The first of them holds the units. In a
    `ragged` table, it is normal for a row to be shorter than the header.
    """
    separator, lines, header_index, _ = head
    if header_index is None:
        return _headless(page, head, ragged)
    written = lines[header_index].cells
    if separator == " " and head.rows and len(written) > len(head.rows[0].cells):
        written = _spaced_names(page, lines[header_index].number, head.rows[0].cells) or written
    below = lines[header_index + 1].cells if header_index + 1 < len(lines) else []
    if under is None and (grouped := _grouped_names(written, below)):
        written, header_index = grouped, header_index + 1
    is_open = under is None
    if under is None:
        under = 0
        while header_index + under + 1 < len(lines) and _is_units_row(
            lines[header_index + under + 1].cells
        ):
            under += 1
    top = lines[: header_index + under + 1]
    # A logger's file may be caught before its header is all written.
    end = top[-1].last + header_index + under + 1 - len(top)
    later = [line for line in lines[len(top) :] if _is_header(line.cells, written, separator)]
    first_rows = [row.cells for row in head.rows if not later or row.number < later[0].number]
    header = _fitted(written, first_rows, separator)
    stated = lines[header_index + 1].cells if under and header_index + 1 < len(lines) else []
    stated = _units_under(header, written, stated)
    widths = Counter(map(_named_width, first_rows)).most_common(1)
    unnamed = max(widths[0][0] - len(header), 0) if widths else 0
    count = len(header) + unnamed
    header = header + [""] * unnamed
    for line in later:
        known = set(map(fold, header + written))
        added = [name for name in line.cells if name and fold(name) not in known]
        header += [name for name in added if name != _renamed_time(header, line.cells)]
    best = stated
    if is_open and under > 1:  # a line of labels may come before that of the units
        cells = max((line.cells for line in top[header_index + 1 :]), key=_unit_count)
        best = _units_under(header, written, cells)
    units = [
        plain_unit(unit) or split_unit(name)[1]
        for name, unit in zip(header, best + [""] * len(header), strict=False)
    ]
    repeated = [line.cells for line in top]
    rows = TableRows(page, separator, header, end, repeated, ragged, count, stated if under else ())
    preamble = [line.cells for line in lines[:header_index]]
    grid = Grid("delimited", list(header), units, rows, lambda: page.share, preamble, end)
    grid.separator, grid.unnamed = separator, unnamed * (count == len(header))
    _name_from_above(grid)
    _fill_from_above(grid)
    dated = [cells for cells in preamble if kind_of(cells[0]) in TIMES and any(cells[1:])]
    if dated:
        grid.notes.append(f"{len(dated)} dated lines above its header were not read")
    return grid


def _unit_count(cells: list[str]) -> int:
    return sum(is_unit(plain_unit(cell)) for cell in cells)


def _name_from_above(grid: Grid) -> None:
    """If the header holds only units or kinds, as SMA's does, a line above names the columns."""
    are_units = all(len(name) > 1 and is_unit(name) for name in grid.header[1:])
    if not (are_units or all(COLUMN_KIND.fullmatch(words(name)) for name in grid.header[1:])):
        return
    for cells in reversed(grid.preamble):
        if cells[0] or len(cells) != len(grid.header):
            return
        if all(kind_of(c) is Kind.WORD and not COLUMN_KIND.fullmatch(words(c)) for c in cells[1:]):
            grid.aliases = {index: [name] for index, name in enumerate(grid.names())}
            grid.units[1:] = grid.header[1:] if are_units else grid.units[1:]
            grid.header[1:] = cells[1:]
            return


def _fill_from_above(grid: Grid) -> None:
    """If the header names only the time, the lines above may have the other names and units."""
    first = _named_width(grid.header)
    if first > 3 or not (unnamed := grid.header[first:]):
        return
    above = takewhile(lambda cells: len(cells) == len(grid.header), reversed(grid.preamble))
    lines = [cells[first:] for cells in above if {kind_of(c) for c in cells[first:]} == {Kind.WORD}]
    units = [cells for cells in lines if _unit_count(cells) == len(cells)]
    for index, name in enumerate(grid.names()[first:], first):
        grid.aliases[index] = [name]
    grid.header[first:] = next((cells for cells in lines if cells not in units), unnamed)
    grid.units[first:] = map(plain_unit, units[0]) if units else grid.units[first:]


def _headless(page: Page, head: Head, ragged: bool) -> Grid:
    width = max(len(line.cells) for line in head.rows or head.lines)
    rows = TableRows(page, head.separator, [""] * width, 0, [], ragged)
    first = head.rows[0].number if head.rows else 0
    preamble = [line.cells for line in head.lines if line.number < first]
    grid = Grid("delimited", [""] * width, [""] * width, rows, lambda: page.share, preamble)
    grid.separator = head.separator
    grid.notes.append(NO_HEADER)
    return grid


def _spaced_names(page: Page, number: int, row: list[str]) -> list[str] | None:
    """Names with spaces in them, if wider gaps set them apart."""
    text = next(line.cells[0] for line in page.lines("\0") if line.number >= number)
    names = re.split(r"\s{2,}|\t", text)
    has_clock = Kind.CLOCK in map(kind_of, row[1:2])
    return names if len(row) - has_clock <= len(names) <= len(row) else None


def _grouped_names(groups: list[str], below: list[str]) -> list[str] | None:
    """Joins a header of two lines, whose upper line names groups of columns."""
    if not below or below[0] or looks_like_units(below) or Kind.NUMBER in map(kind_of, below):
        return None
    pairs = list(zip_longest(groups, below, fillvalue=""))
    is_spread = not all(group or not name for group, name in pairs)
    is_repeated = len(set(pairs)) > len(set(groups))
    if not (is_spread or is_repeated or any(map(_has_unit, below))):
        return None
    names, latest = [], ""
    for group, name in pairs:
        latest = group or latest
        names.append(f"{latest} {name}" if name else group)
    return None if any(kind_of(name) in TIMES for name in below) else names


def _has_unit(name: str) -> bool:
    return is_unit(split_unit(name)[1])


def _fitted(written: list[str], rows: Sequence[list[str]], separator: str) -> list[str]:
    """Moves a header's names over their columns, if the rows show that they are not there."""
    if not rows:
        return list(written)
    width = Counter(map(_named_width, rows)).most_common(1)[0][0]
    row = next(cells for cells in rows if _named_width(cells) == width)
    header = list(written)
    if separator == " ":  # a comment's mark, or a unit, is no column
        header = []
        for name in written[written[0] in ("#", "%", "//") and len(written) != width :]:
            if header and (re.fullmatch(r"[(\[].*[)\]]|°[CF]", name)):
                header[-1] += f" {name}"
            else:
                header.append(name)
    times = [index for index, cell in enumerate(row[:6]) if kind_of(cell) in TIMES]
    lacking = width - _named_width(header)
    if lacking <= 0 or not times or len(header) >= len(row):
        return header
    named = [index for index, name in enumerate(header) if TIME.search(words(name))]
    first = times[0]
    if first not in named and (first - lacking in named or (not named and times[-1] < lacking)):
        return [""] * (lacking if named else times[-1] + 1) + header
    # Python's logging writes 10:00:00,250, and a comma between the cells splits that.
    after = [cells[first + 1] for cells in rows if len(cells) > first + 1]
    if (
        separator == ","
        and all(re.fullmatch(r"\d{3}", c) for c in after)
        and "0" in {c[0] for c in after}
    ):
        header.insert(first + 1, "ms")
        return header
    # One name, such as "timestamp", may stand over a date and a time.
    is_split = first in named and first + 1 in times and kind_of(row[first + 1]) is Kind.CLOCK
    if is_split and not CLOCK.search(words("".join(header[first + 1 : first + 2]))):
        header.insert(first + 1, "")
    return header


def _units_under(header: list[str], written: list[str], stated: list[str]) -> list[str]:
    """The cells of a units row, moved along with the names that they stand under."""
    if header == written or len(stated) == len(header):
        return list(stated)
    by_name = dict(zip(written, stated, strict=True)) if len(stated) == len(written) else {}
    return [by_name.get(name, "") for name in header]


def _is_header(cells: list[str], header: Sequence[str], separator: str) -> bool:
    """Whether a line between the rows is a header of the same table."""
    if cells[0][:1].isdigit() or cells[0].startswith("-") or not any(header):
        return False
    if any(kind_of(cell) in TIMES for cell in cells[:8]):
        return False
    known = set(map(fold, header)) - {""}
    shared = known.intersection(map(fold, cells))
    numbers = sum(kind_of(cell) is Kind.NUMBER for cell in cells[:60] if fold(cell) not in known)
    if len(shared) >= min(2, len(known)) and numbers <= len(shared):
        return True
    if separator == " " or len(cells) < 2 or any(kind_of(cell) is not Kind.WORD for cell in cells):
        return False
    if looks_like_units(cells):
        return False
    is_renamed = len(cells) == len(header) and _renamed_time(header, cells)
    return bool(is_renamed) or any(TIME.search(name) for name in shared)


def _renamed_time(header: Sequence[str], later: Sequence[str]) -> str | None:
    """The name that a later header has for the time in the first column, if that is a new name."""
    is_new = fold(header[0]) not in map(fold, later) and fold(later[0]) not in map(fold, header)
    both = all(TIME.search(words(names[0])) for names in (header, later))
    # Another unit or zone in the name would change what the times mean.
    is_alike = not re.search(r"(?i)[(\[]|utc|gmt|ms\b", header[0] + later[0])
    return later[0] if is_new and both and is_alike else None


def _is_units_row(cells: list[str]) -> bool:
    is_words = all(kind_of(cell) in (Kind.WORD, Kind.BLANK) or cell == "1" for cell in cells)
    return is_words and looks_like_units(cells)


@dataclass(frozen=True)
class TableRows:
    """The rows below line `after`, each as wide as `header`. A call makes a pass over them.

    Where files were joined, the lines of `top` may come again, and are skipped. A later header may
    have other columns, or another order. Its rows are rearranged to fit `header`, of which the
    first rows have only the first `count` columns. `units` is the row under the first header.
    """

    page: Page
    separator: str
    header: Sequence[str]
    after: int
    top: Sequence[list[str]]
    ragged: bool
    count: int | None = None
    units: Sequence[str] = ()

    def __call__(self, log: Log) -> Rows:
        return _Pass(self, log).rows(self.page.lines(self.separator))

    def in_runs(self, log: Log) -> Iterator[Run | Rows]:
        """The same pass, with as many of the rows as possible in runs."""
        reading = _Pass(self, log)
        for run, lines in self.page.lots(self.separator):
            yield run if run and reading.fits(run) else reading.rows(lines)


class _Shape(NamedTuple):
    """Rows have so many `cells`, and some are `needed`. `order` puts them under the header."""

    cells: int
    needed: int
    order: list[int | None] | None


class _Pass:
    """One pass over a table, which follows the headers that come between its rows."""

    def __init__(self, table: TableRows, log: Log) -> None:
        self._table, self._log = table, log
        self._names = [fold(cell) for cell in table.header]
        self._again = {tuple(map(fold, cells)) for cells in table.top}
        self._shape = self._first_shape = self._shape_of(self._names[: table.count or None])

    def fits(self, run: Run) -> bool:
        """Whether `rows` would yield these lines' cells just as they are."""
        count, _, order = self._shape
        return run.lines[0] > self._table.after and run.width == count and not order

    def rows(self, lines: Iterable[Line]) -> Rows:
        table, log = self._table, self._log
        for number, cells, flaw, last in lines:
            if number <= table.after:
                continue
            if flaw == DAMAGED:
                log.skip(number, "damaged")
                continue
            is_row = cells[0][:1].isdigit() or _starts_like_a_row(cells)
            if not is_row and self._takes_as_header(cells, number, last):
                continue
            count, width, order = self._shape
            if len(cells) != count:
                if any(cells[count:]):
                    log.skip(number, f"{len(cells)} fields under a header of {count}")
                    continue
                if len(cells) < width and not table.ragged:
                    # Between spaces, a cell that is left out would shift the others.
                    if flaw == UNFINISHED or table.separator == " ":
                        log.skip(number, "cut short")
                        continue
                    log.note(number, "a row has fewer fields than the header")
                cells = (cells + [""] * count)[:count]
            yield number, ["" if at is None else cells[at] for at in order] if order else cells

    def _takes_as_header(self, cells: list[str], number: int, last: int) -> bool:
        """Whether the line belongs to a later header, which the next rows then follow."""
        table, log, names = self._table, self._log, self._names
        folded = [fold(cell) for cell in cells]
        if _is_header(cells, table.header, table.separator):
            log.header = list(range(number, last + 1))
            if tuple(folded) in self._again:
                self._shape = self._first_shape
                return True
            if _renamed_time(table.header, cells):
                folded[0] = names[0]
            if table.separator == " " and names[1:2] == [""]:  # one name over a date and a time
                folded.insert(1, "")
            self._shape = self._shape_of(folded)
            if new := [c for c in cells[1:] if c and fold(c) not in names]:
                log.note(number, f"a later header adds {new[0][:60]!r}, which is not read")
            return True
        if table.units and log.header[-1:] == [number - 1] and _is_units_row(cells):
            if len(log.header) == 1:
                order = self._shape.order
                order = _with_same_units(order, table.header, table.units, cells, number, log)
                self._shape = self._shape._replace(order=order)
            log.header.append(number)
            return True
        return tuple(folded) in self._again

    def _shape_of(self, names: list[str]) -> _Shape:
        return _Shape(len(names), _needed_width(names), _order(self._names, names))


def _starts_like_a_row(cells: list[str]) -> bool:
    return cells[0].startswith("-") or any(kind_of(cell) in TIMES for cell in cells[:8])


def _with_same_units(
    order: list[int | None] | None,
    header: Sequence[str],
    units: Sequence[str],
    later_units: list[str],
    line: int,
    log: Log,
) -> list[int | None]:
    """Takes out of `order` the columns whose unit a later header changes."""
    places: list[int | None] = list(order or range(len(header)))
    for index, (place, unit) in enumerate(zip(places, units, strict=False)):
        later = "" if place is None else "".join(later_units[place : place + 1])
        if is_unit(plain_unit(later)) and unit and fold(later) != fold(unit):
            log.note(line, f"{header[index]!r} changes to {later}, and is not read from there on")
            places[index] = None
    return places


def _needed_width(names: Sequence[str]) -> int:
    """How many cells a whole row has. A logger writes its serial number in the first row only."""
    return _named_width(["" if SERIAL_NUMBER.fullmatch(words(name)) else name for name in names])


def _named_width(names: Sequence[str]) -> int:
    return max((index + 1 for index, name in enumerate(names) if name), default=len(names))


def _order(names: list[str], later_names: list[str]) -> list[int | None] | None:
    """For each column of the first header, its index under a later header. None if both agree."""
    if later_names == names:
        return None
    places: dict[str, list[int]] = {}
    for index, name in enumerate(later_names):
        places.setdefault(name, []).append(index)
    return [places[name].pop(0) if places.get(name) else None for name in names]
