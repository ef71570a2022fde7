"""A table that is written as terminal text, CSV, HTML or LaTeX."""

import html
import math
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from drivers.text import as_spreadsheet_text
from services.plots import latex
from services.plots.files import format_of, write
from services.wording import labelled, number_text, rounded, unit_text, with_uncertainty

FORMATS = ("csv", "tex", "html", "txt")
_BRIEF = 22  # characters
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Estimate(NamedTuple):
    """A value with its uncertainty, which decides its digits: "71.0 ± 9.0"."""

    value: float
    uncertainty: float


class Interval(NamedTuple):
    """A value with the ends of its interval, whose width decides the digits: "1.2 (0.8 to 1.9)"."""

    value: float
    low: float
    high: float


class Rounded(NamedTuple):
    """A value alone, with the digits that an `uncertainty` allows: "71.0"."""

    value: float
    uncertainty: float


Cell = str | int | float | Estimate | Interval | Rounded | None


class Column(NamedTuple):
    """A column's name and unit, and the format of its plain floats, such as ".2f"."""

    name: str
    unit: str = ""
    form: str = ".4g"

    @property
    def label(self) -> str:
        """The name with the unit, which also suits an axis."""
        return labelled(self.name, self.unit)


@dataclass(frozen=True)
class Table:
    """Rows of cells under named columns. None and NaN are missing values.

    People get rounded numbers. CSV gets all digits, and more columns for an uncertainty or an
    interval. The caption stands above the table and the note below it. CSV has neither. The last
    `totals` rows stand under a rule.

    >>> columns = [Column("night"), Column("cooling", "W/m2")]
    >>> print(Table(columns, [("first", Estimate(71.04, 9.03)), ("second", None)]).text())
    night      cooling
                (W/m²)
    ------  ----------
    first   71.0 ± 9.0
    second           -
    """

    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    caption: str = ""
    note: str = ""
    totals: int = 0

    def column(self, key: int | str) -> list[Any]:
        """The cells of a column, which is given by its number from 0 or by its name."""
        index = key if isinstance(key, int) else [c.name for c in self.columns].index(key)
        return [row[index] for row in self.rows]

    def text(self) -> str:
        """The table in aligned columns, for a terminal. It has no control characters."""
        heads, rows, numeric = self._written()
        lines = [[_for_terminal(cell) for cell in row] for row in (*heads, *rows)]
        widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
        lines.insert(len(heads), ["-" * width for width in widths])

        def aligned(row: Sequence[str]) -> Iterable[str]:
            for cell, width, right in zip(row, widths, numeric, strict=True):
                space = " " * (width - _width(cell))
                yield space + cell if right else cell + space

        body = ("  ".join(aligned(row)).rstrip() for row in lines)
        above, below = ([_for_terminal(text)] * bool(text) for text in (self.caption, self.note))
        return "\n".join([*above, *body, *below])

    def csv(self) -> str:
        """The table as CSV, in which no text is a spreadsheet's formula."""
        parts = [_parts(self.column(index)) for index in range(len(self.columns))]
        names = (
            labelled(f"{column.name} {part}" if part != "value" else column.name, column.unit)
            for column, own in zip(self.columns, parts, strict=True)
            for part in own
        )
        # A spreadsheet may split at another separator than ours, so text is always in quotes.
        lines = [",".join(map(_for_csv, names))]
        for row in self.rows:
            cells = (
                _part(cell, part) for cell, own in zip(row, parts, strict=True) for part in own
            )
            lines.append(",".join(map(_for_csv, cells)) or '""')
        return "\r\n".join(lines) + "\r\n"

    def html(self) -> str:
        """The table as an HTML element.

        A cell has its column's class: "number", "brief" for text that need not wrap, or "long".
        """
        heads, rows, numeric = self._written()
        longest = [max((len(row[n]) for row in rows), default=0) for n in range(len(numeric))]
        kinds = [
            "number" if right else "brief" if length <= _BRIEF else "long"
            for right, length in zip(numeric, longest, strict=True)
        ]

        def lines(part: Sequence[Sequence[str]], tag: str, start: str = "<tr>") -> Iterable[str]:
            for row in part:
                cells = zip(kinds, map(html.escape, row), strict=True)
                yield start + "".join(f'<{tag} class="{a}">{b}</{tag}>' for a, b in cells) + "</tr>"

        caption = f"<caption>{html.escape(self.caption)}</caption>" if self.caption else ""
        note = f'<p class="note">{html.escape(self.note)}</p>' if self.note else ""
        head, cut = "".join(lines(heads, "th")), len(rows) - self.totals
        body = "\n".join([*lines(rows[:cut], "td"), *lines(rows[cut:], "td", '<tr class="total">')])
        return f"<table>{caption}<thead>{head}</thead><tbody>{body}</tbody></table>{note}"

    def latex(self) -> str:
        """The table for LaTeX's ``\\input``. Its first line names the packages that it needs."""
        return latex.table(*self._written(), self.caption, self.note, self.totals)

    def render(self, kind: str) -> bytes:
        """The table as the content of a file, in one of `FORMATS`."""
        writers = {"csv": self.csv, "tex": self.latex, "html": self.html, "txt": self.text}
        start = '<!doctype html><meta charset="utf-8">\n' if kind == "html" else ""
        return (start + writers[kind]()).encode("utf-8", "replace")

    def save(self, path: Path | str) -> None:
        """Writes the table in the format of the file's suffix: .csv, .tex, .html or .txt."""
        write(Path(path), self.render(format_of(Path(path), FORMATS)))

    def _repr_html_(self) -> str:
        return self.html()

    def _written(self) -> tuple[list[list[str]], list[list[str]], list[bool]]:
        """The headings and the rows as people read them, and which columns are numeric."""
        units = [f"({unit_text(column.unit)})" if column.unit else "" for column in self.columns]
        heads = [[column.name for column in self.columns], *[units] * any(units)]
        rows = [
            [cell_text(cell, column.form) for cell, column in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]
        numeric = [
            not all(isinstance(cell, str | None) for cell in self.column(index))
            for index in range(len(self.columns))
        ]
        return heads, rows, numeric


def cell_text(cell: Cell, form: str = ".4g") -> str:
    """A cell as people read it, with true minus signs. `form` is for a plain float."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Integral):
        return str(cell).replace("-", "−")
    if not isinstance(cell, tuple):
        return number_text(cell, form)
    if not math.isfinite(cell.value):
        return number_text(None)
    if not isinstance(cell, Interval) and (power := _power_of_ten(*cell)):
        scaled = cell_text(type(cell)(*(part / 10.0**power for part in cell)))
        scaled = f"({scaled})" if isinstance(cell, Estimate) else scaled
        return f"{scaled}×10{str(power).translate(_RAISED)}"
    if isinstance(cell, Rounded):
        return rounded(*cell).replace("-", "−")
    if isinstance(cell, Estimate):
        return with_uncertainty(*cell).replace("-", "−")
    value, low, high = (rounded(part, (cell.high - cell.low) / 2) for part in cell)
    return f"{value} ({low} to {high})".replace("-", "−")


def in_prose(cell: Cell, unit: str) -> str:
    """A cell and its unit for a sentence, in which no line's end can part them."""
    return f"{cell_text(cell)} {unit_text(unit)}".strip().replace(" ", "\N{NO-BREAK SPACE}")


def _power_of_ten(value: float, uncertainty: float) -> int:
    """The power to take out of a number that would need many zeros, or else 0."""
    size = max(abs(value), uncertainty)
    is_awkward = 1e5 <= uncertainty < math.inf or 0 < uncertainty <= size < 1e-4
    return math.floor(math.log10(size)) if is_awkward else 0


def _parts(cells: Sequence[Cell]) -> list[str]:
    """The columns that these cells need in CSV."""
    kinds = (kind for kind in (Estimate, Interval) if any(isinstance(c, kind) for c in cells))
    return ["value", *(part for kind in kinds for part in kind._fields[1:])]


def _part(cell: Cell, part: str) -> Any:
    if part == "value":
        return cell.value if isinstance(cell, tuple) else cell
    return None if isinstance(cell, Rounded) else getattr(cell, part, None)


def _for_csv(cell: Any) -> str:
    if isinstance(cell, str):
        return '"' + as_spreadsheet_text(cell).replace('"', '""') + '"'
    if isinstance(cell, Integral):
        return str(cell)
    return repr(float(cell)) if cell is not None and math.isfinite(cell) else ""


def _for_terminal(text: str) -> str:
    plain = text.replace("−", "-").replace("–", "-")
    return "".join(sign if sign.isprintable() else " " if sign.isspace() else "?" for sign in plain)


def _width(text: str) -> int:
    """The number of a terminal's cells that a text takes."""
    signs = (sign for sign in text if not unicodedata.combining(sign))
    return sum(1 + (unicodedata.east_asian_width(sign) in "WF") for sign in signs)
