"""A table with a row for each night or day, and how a user's file becomes one."""

import csv
import io
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from numbers import Real
from pathlib import Path

import numpy as np

from daq.errors import InputError, unknown
from daq.scan import Quality
from daq.textfile import read_text
from drivers.text import decimal_evidence, parse_raw
from models.arrays import Array

# The columns that have a meaning of their own.
TREATMENT, RIG, RUN, EXPECTED = "treatment", "rig", "run", "expected"
HOURS, ALARMS, LEFT_OUT = "hours", "alarms", "left_out"
PERIODS = ("night", "day", "date")
RESERVED = (TREATMENT, RIG, RUN, EXPECTED, HOURS, ALARMS, LEFT_OUT, *PERIODS)

_WITH_UNIT = re.compile(r"(.+?)\s*(?:\((.*)\)|\[(.*)\])")
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True)
class NightTable:
    """Columns by name, and their units. `source` names the table in errors.

    A cell is a number, a date, a text or None. `decimal` is the mark in numbers that are text, and
    `notes` say what happened while the table was made.
    """

    columns: dict[str, list[object]]
    units: dict[str, str]
    source: str
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def find(self, name: str) -> str | None:
        """The column of this name, in any letter case, with spaces for _, and with its unit."""
        if name in self.columns:
            return name
        by_key = {folded(column): column for column in self.columns}
        return by_key.get(folded(name)) or by_key.get(folded(_name_and_unit(name)[0]))

    def need(self, name: str) -> str:
        """As `find`, but raises `InputError` if there is no such column."""
        if (column := self.find(name)) is None:
            raise InputError(f"{self.source}: {unknown('column', name, self.columns)}")
        return column

    def labels(self, name: str) -> list[str]:
        """A column as text. It is all blank if the table does not have it."""
        column = self.find(name)
        return [_label(cell) for cell in self.columns[column]] if column else [""] * len(self)

    def numbers(self, name: str) -> Array:
        """A column as numbers, with NaN for blanks. Raises `InputError` for any other text."""
        cells = self.columns[self.need(name)]
        marks = {decimal_evidence(cell): cell for cell in cells if isinstance(cell, str)}
        decimal = next((mark for mark in ".," if mark in marks), self.decimal)
        if decimal is None and "?" in marks:
            raise InputError(
                f"{self.source}: in {name}, the comma of {marks['?']!r} may mark decimals or "
                "thousands. Write the numbers with a decimal point."
            )
        return np.array([self._number(name, *entry, decimal or ".") for entry in enumerate(cells)])

    def _number(self, name: str, row: int, cell: object, decimal: str) -> float:
        if isinstance(cell, Real) and not math.isinf(cell):
            return float(cell)
        raw = parse_raw(_label(cell), decimal)
        if isinstance(raw, float) or raw.quality is Quality.MISSING:
            return raw if isinstance(raw, float) else math.nan
        raise InputError(
            f"{self.source}: in row {row + 1} of the data, {name} is not a number: {cell!r}."
        )


def table_of(
    headings: Sequence[object], rows: Iterable[Sequence[object]], source: str, decimal: str | None
) -> NightTable:
    """A table from its headings, such as "cooling (W/m2)", and its rows. Blank rows are skipped."""
    filled = [row for row in rows if any(map(_label, row))]
    if not filled:
        raise InputError(f"{source} has no rows of data.")
    named = {
        place: _name_and_unit(text) for place, text in enumerate(map(_label, headings)) if text
    }
    if len({name for name, _ in named.values()}) < len(named):  # such as T (in) and T (out)
        named = {place: (_label(headings[place]), "") for place in named}
    for name, count in Counter(name for name, _ in named.values()).items():
        if count > 1:
            raise InputError(f"{source} has {count} columns called {name!r}.")
    for number, row in enumerate(filled, start=1):
        if any(map(_label, row[len(headings) :])):
            raise InputError(
                f"{source}: row {number} of the data has more cells than the headings."
            )
    columns = {
        name: [row[place] if place < len(row) else None for row in filled]
        for place, (name, _) in named.items()
    }
    return NightTable(columns, dict(named.values()), source, decimal)


def read_table(path: Path) -> NightTable:
    """Reads a CSV file, or the first sheet of a workbook. Titles may stand above the headings."""
    rows, decimal = (_sheet(path), None) if path.suffix.lower() in _WORKBOOKS else _delimited(path)
    widths = [sum(bool(_label(cell)) for cell in row) for row in rows]
    if max(widths, default=0) < 2:
        raise InputError(f"{path} is not a table: it needs headings, and two columns or more.")
    first = next(number for number, width in enumerate(widths) if width > max(widths) / 2)
    return table_of(rows[first], rows[first + 1 :], str(path), decimal)


def _delimited(path: Path) -> tuple[Sequence[Sequence[object]], str | None]:
    """The rows by the separator that splits most lines alike, and the decimal mark it implies."""
    lines = read_text(path).splitlines(keepends=True)
    text = "".join(line for line in lines if not re.match(r"# |#$|sep=.$", line))

    def split(separator: str) -> list[list[str]]:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            return list(reader)
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}.") from None

    def lines_alike(separator: str) -> int:
        counts = Counter(len(row) for row in split(separator) if len(row) > 1)
        return max(counts.values(), default=0)

    separator = max("\t;,|", key=lines_alike)
    return split(separator), "," if separator == ";" else None


def folded(text: str) -> str:
    """Text without the differences that are usually slips of typing.

    >>> folded("Temp Air."), folded("-1.5")
    ('temp_air', '-1.5')
    """
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("._*")


def _sheet(path: Path) -> Sequence[Sequence[object]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with CalamineWorkbook.from_path(path) as workbook:
            return workbook.get_sheet_by_index(0).to_python()
    except (CalamineError, OSError) as error:
        raise InputError(f"cannot read {path}: {error}.") from None


def _name_and_unit(heading: str) -> tuple[str, str]:
    match = _WITH_UNIT.fullmatch(heading)
    return (match[1], match[2] or match[3] or "") if match else (heading, "")


def _label(cell: object) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "minutes").removesuffix(" 00:00")
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.12g}"
    text = "" if cell is None else " ".join(unicodedata.normalize("NFC", str(cell)).split())
    return re.sub(r"^'(?=[-+=@])", "", text)  # which kept a spreadsheet from seeing a formula
