"""Finds the header of a delimited file, and cuts the lines under it into cells."""

import csv
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from daq.errors import InputError

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_WITHIN = 300
_LONGEST_LINE = 100_000


def fold(name: str) -> str:
    """A column's name without its case, spacing, or a spreadsheet's leading apostrophe."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removeprefix("'")


def cells_of(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip()
    if '"' not in line:
        cells = line.split(None if separator == " " else separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    return [cell.strip() for cell in cells]


@dataclass
class Grid:
    """A file's rows of cells with their line numbers, and the lines that were left out."""

    header: list[str]
    units: list[str]
    is_toa5: bool
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)

    def index_of(self, name: str) -> int | None:
        """An exact match wins over one that differs in case."""
        found = [at for at, cell in enumerate(self.header) if cell == name]
        found = found or [at for at, cell in enumerate(self.header) if fold(cell) == fold(name)]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named {name!r}. Rename all but one")
        return found[0] if found else None


def read_grid(text: str, wanted: Collection[str], separator: str | None) -> Grid:
    """The header is the line that names most of the `wanted` columns."""
    lines = text.replace("\ufeff", "").split("\n")
    at, separator = _find_header(lines, {fold(name) for name in wanted}, separator)
    header = cells_of(lines[at], separator)
    is_toa5 = _is_toa5(lines, at, separator)
    units = cells_of(lines[at + 1], separator) if is_toa5 and at + 1 < len(lines) else []
    grid = Grid(header, units + [""] * (len(header) - len(units)), is_toa5)
    grid.rows = list(_rows(grid, lines, at + (3 if is_toa5 else 1), separator))
    return grid


def header_length(text: str, wanted: Collection[str], separator: str | None) -> int:
    """How many lines come before the first row."""
    lines = text.split("\n")
    at, separator = _find_header(lines, {fold(name) for name in wanted}, separator)
    return at + (3 if _is_toa5(lines, at, separator) else 1)


def _is_toa5(lines: Sequence[str], header_at: int, separator: str) -> bool:
    return header_at > 0 and cells_of(lines[header_at - 1], separator)[:1] == ["TOA5"]


def _find_header(lines: Sequence[str], wanted: set[str], separator: str | None) -> tuple[int, str]:
    best: tuple[tuple[int, int], int, str] | None = None
    for at, line in enumerate(lines[:_HEADER_WITHIN]):
        if len(line) > _LONGEST_LINE or not line.strip():
            continue
        for candidate in [separator] if separator else _SEPARATORS:
            names = [fold(cell) for cell in cells_of(line, candidate) if cell]
            named = len(wanted.intersection(names))
            # Failing any wanted name, the error should quote the likeliest header: the widest
            # line of words. A space splits nearly anything, so it counts only with a match.
            words = sum(not name[:1].isdigit() and name[:1] not in "+-." for name in names)
            score = (named, 0 if candidate == " " else words)
            if best is None or score > best[0]:
                best = score, at, candidate
    if best is None:
        raise InputError("the file is empty")
    return best[1], best[2]


def _rows(
    grid: Grid, lines: Sequence[str], first: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    names = [fold(cell) for cell in grid.header]
    width = max((at + 1 for at, name in enumerate(names) if name), default=0)
    order: list[int] | None = None
    for number, line in enumerate(lines[first:], start=first + 1):
        # A power cut leaves NUL bytes; a logger that starts again writes on after them.
        cut, _, line = line.rpartition("\0")
        if cut.strip("\0") or len(line) > _LONGEST_LINE:
            grid.skipped.append((number, "damaged"))
        cells = cells_of(line[:_LONGEST_LINE], separator)
        if not any(cells) or len(line) > _LONGEST_LINE:
            continue
        if not cells[0][:1].isdigit() and sorted(again := list(map(fold, cells))) == sorted(names):
            order = None if again == names else [again.index(name) for name in names]
        elif any(cells[len(names) :]):
            grid.skipped.append((number, f"{len(cells)} fields under a header of {len(names)}"))
        elif len(cells) < width and number == len(lines):
            grid.skipped.append((number, "cut short"))
        else:
            cells += [""] * (len(names) - len(cells))
            yield number, [cells[at] for at in order] if order else cells
