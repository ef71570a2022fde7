"""Finds the separator and the header of a table, among titles, units and remarks."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from daq.errors import InputError
from drivers.recordings import limits
from drivers.recordings.cells import TIMES, Kind, fold, kind_of, looks_like_units
from drivers.recordings.page import DAMAGED, HEAD_ROWS, Line, Page
from drivers.recordings.vocabulary import TIME, words
from drivers.timestamps import with_year

# The last 30 lines of the head, and the first 60 cells of each, show what a row looks like.
_TYPICAL, _CELLS = 30, 60
# At most this many lines that look like rows may stand above a header that names no time.
_FALSE_ROWS = 2


class Head(NamedTuple):
    """The first lines of a page, their separator, and the index of the header if there is one.

    `rows` are the first of the lines that are surely rows of the table.
    """

    separator: str
    lines: list[Line]
    header_index: int | None
    rows: Sequence[Line] = ()


def find_header(page: Page, wanted: Collection[str], separator: str | None) -> Head:
    """Finds the separator and the header line.

    The header is above the first row. If several lines are there, the `wanted` names decide.
    """
    names = {fold(name) for name in wanted}
    candidates = [separator] if separator else _declared(page) or page.separators
    separator, lines = _split_head(page, candidates, names, HEAD_ROWS)
    if not lines:
        raise InputError("the file is empty, or holds no text")
    count = HEAD_ROWS
    # If the head does not end in dated rows, it may be all preamble.
    while _likeness(lines) < 2 and count < limits.PREAMBLE_LINES:
        if len(page.head("\0", count)) < count:
            break
        count = min(4 * count, limits.PREAMBLE_LINES + _TYPICAL)
        longer = _split_head(page, candidates, names, count)
        if _likeness(longer[1]) > _likeness(lines):
            separator, lines = longer
    limits.check_columns(max(_width(line.cells) for line in lines))
    is_row, width = _row_test(lines)
    header_index = _header_index(lines, is_row, width, names)
    below = lines if header_index is None else lines[header_index + 1 :][: 2 * _TYPICAL]
    return Head(separator, lines, header_index, [line for line in below if is_row(line.cells)])


def _split_head(
    page: Page, separators: Sequence[str], names: set[str], count: int
) -> tuple[str, list[Line]]:
    """The first `count` lines, split at the separator that suits them best."""
    # A separator that is nowhere in the text cannot win, and splitting at it takes time.
    text = "".join(cell for line in page.head("\0", count) for cell in line.cells)
    heads = {
        separator: [line for line in page.head(separator, count) if line.flaw != DAMAGED]
        for separator in separators
        if separator in text or separator == separators[0]
    }
    best = max(heads, key=lambda separator: _fitness(heads[separator], separator, names))
    return best, heads[best]


def _likeness(lines: Sequence[Line]) -> int:
    """How much the last lines are like a recording: 2 for dated rows, and 1 for rows of numbers."""
    typical = _typical_rows(lines)
    if len(typical) < 2 or not _has_number(typical[0]):
        return 2 * bool(typical and all(sum(map(bool, cells)) == 1 for cells in typical))
    timed, kind = _shape(typical[0]) or (-1, Kind.WORD)
    return 2 if timed >= 0 else int(kind is Kind.NUMBER)


def _header_index(
    lines: Sequence[Line], is_row: Callable[[list[str]], bool], width: int, names: set[str]
) -> int | None:
    @cache
    def rank(index: int) -> tuple[int, bool, bool, int, int]:
        cells = lines[index].cells
        distinct = {fold(cell) for cell in cells if kind_of(cell) is not Kind.BLANK}
        named = len(names & distinct) if 2 * len(cells) >= width else 0
        # A row of units has its names above it. So "millis,V" below a title is a header.
        is_first = not index or 2 * _width(lines[index - 1].cells) <= _width(cells)
        is_names = not looks_like_units(cells) or (is_first and _names_a_time(cells))
        # A table's header names its time. A short one is trusted only just above the rows.
        below = (line.cells for line in lines[index + 1 : index + 5])
        rest = (row for row in below if is_row(row) or (row[0] and not looks_like_units(row)))
        first = next(rest, [""])
        is_near = is_row(first) or bool(_shape(first) and len(first) >= width)
        is_timed = is_near and is_names and len(cells) > 1 and _names_a_time(cells)
        fit = -abs(len(distinct) - width) if width else len(distinct)
        return named, is_timed, is_names and 2 * len(distinct) >= width, fit, index

    best: int | None = None
    rows = 0
    for index, line in enumerate(lines):
        if not is_row(line.cells):
            is_dated = any(kind_of(cell) in TIMES for cell in line.cells[:_CELLS])
            if is_dated and not rank(index)[0]:
                continue
            # A title may look like a row. After more such lines, only a plain header counts.
            if rows > _FALSE_ROWS and not (rank(index)[1] and _width(line.cells) >= width):
                continue
            best = index if best is None else max(best, index, key=rank)
        elif sum(map(bool, line.cells)) > 1:  # a time alone may be a title, or an empty row
            # One line of settings under its labels is no table, if a header follows it.
            following = lines[index + 1].cells if index + 1 < len(lines) else [""]
            is_header = all(kind_of(cell) is Kind.WORD for cell in following if cell)
            if best is not None and is_header and 2 * _width(following) > width > 2:
                names_above = set(map(fold, lines[best].cells)) - {""}
                if not any(rank(best)[:2]) and names_above.isdisjoint(map(fold, following)):
                    best = None
            if best is not None and (any(rank(best)[:2]) or 2 * _width(lines[best].cells) > width):
                return _first_of_its_kind(lines, best)
            rows += 1
    return None if rows else best


def _names_a_time(cells: list[str]) -> bool:
    is_words = Kind.NUMBER not in map(kind_of, cells[:2])
    return is_words and any(len(cell) < 40 and TIME.search(words(cell)) for cell in cells[:8])


def _first_of_its_kind(lines: Sequence[Line], header_index: int) -> int:
    """In joined files, an earlier header with fewer columns belongs to the same table."""
    names = set(map(fold, lines[header_index].cells)) - {""}
    for index, line in enumerate(lines[:header_index]):
        is_alike = len(names.intersection(map(fold, line.cells))) > 1 and not _shape(line.cells)
        if is_alike and any(_shape(row.cells) for row in lines[index + 1 : header_index][:4]):
            return index
    return header_index


def _declared(page: Page) -> list[str]:
    """The separator that a first line such as ``sep=;`` declares for Excel, if there is one."""
    for line in page.head("\0", 1):
        if len(page.separators) > 1 and re.fullmatch(r"sep=[,;|]", line.cells[0], re.IGNORECASE):
            return [line.cells[0][-1]]
    return []


def _fitness(lines: Sequence[Line], separator: str, names: set[str]) -> tuple[float, int, int]:
    """Scores a separator by the numbers and times that it yields, and then by the wanted names."""
    split = [line.cells for line in lines if len(line.cells) > 1]
    rows = [line for line in lines[-_TYPICAL:] if len(line.cells) > 1 and _shape(line.cells)]
    cells = (cell for line in rows for cell in line.cells[: 10 * _CELLS])
    clean = sum(
        len(cell) - cell.count(" ")
        for cell in cells
        if kind_of(cell) is not Kind.WORD or with_year(cell, 2000)
    )
    top = split[:_TYPICAL]
    named = max((len(names.intersection(map(fold, cells[:_CELLS]))) for cells in top), default=0)
    if separator == " ":  # it splits nearly anything, a date in a title too
        return 0.8 * clean * (len(rows) > 2 or rows[-1:] == lines[-1:]), named, 0
    return clean, named, max(map(len, split), default=0)


def _shape(cells: list[str]) -> tuple[int, Kind] | None:
    """The index of a row's time, or else -1 and its first cell's kind. None if it is no row."""
    kinds = [kind_of(cell) for cell in cells[:_CELLS]]
    numbers, words = kinds.count(Kind.NUMBER), kinds.count(Kind.WORD)
    timed = next((index for index, kind in enumerate(kinds) if kind in TIMES), None)
    if timed is not None:
        return (timed, Kind.STAMP) if numbers or not words or not timed else None
    return (-1, kinds[0]) if numbers >= max(words, 1) else None


def _typical_rows(lines: Sequence[Line]) -> list[list[str]]:
    """The last lines that have the most usual shape. Lines with numbers count for most."""
    last = reversed(lines[-4 * _TYPICAL :])
    rows = ((shape, line.cells) for line in last if (shape := _shape(line.cells)))
    shaped = list(islice(rows, _TYPICAL))[::-1]
    counts = Counter[tuple[int, Kind]]()
    for shape, cells in shaped:
        is_reading = shape[1] is not Kind.WORD and _has_number(cells)
        counts[shape] += (40 if shape[0] >= 0 else 10) if is_reading else 1
    usual = max(
        counts, key=lambda shape: (counts[shape], shape[0] >= 0, shape[1] is Kind.NUMBER), default=0
    )
    alike = [cells for shape, cells in shaped if shape == usual]
    return [cells for cells in alike if _has_number(cells)] or alike


def _has_number(cells: list[str]) -> bool:
    return Kind.NUMBER in map(kind_of, cells[:_CELLS])


def _row_test(lines: Sequence[Line]) -> tuple[Callable[[list[str]], bool], int]:
    """Returns a test of whether a line is a row, and the rows' width."""
    typical = _typical_rows(lines)
    if not typical:
        return lambda _: False, 0
    usual, width = _shape(typical[0]), max(map(_width, typical))
    is_dated, has_numbers = usual is not None and usual[0] >= 0, _has_number(typical[0])
    fewest = Counter(map(len, typical[-10:])).most_common(1)[0][0]

    def is_row(cells: list[str]) -> bool:
        if _shape(cells) != usual:
            return False
        if not is_dated:
            return _width(cells) > width // 2
        # A dated remark has words and no number, or fewer cells than a row.
        if Kind.WORD in map(kind_of, cells[:_CELLS]):
            return (_has_number(cells) or not has_numbers) and len(cells) >= min(fewest, width)
        return True

    return is_row, width


def _width(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)
