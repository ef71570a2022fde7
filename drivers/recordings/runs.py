"""Many lines of a table that are plain rows, and can be parsed with no list of cells for each."""

import re
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, Self

import numpy as np

from daq.block import Numbers
from drivers.recordings.cells import cells_of


class Run(NamedTuple):
    """Lines that each start with a digit, and have `width` cells. `lines` are their numbers.

    >>> run = Run.of([7, 8], ['"10:00";1,5;x', "10:01 ;2;y"], ";")
    >>> list(run.first_cells(1)), run.numbers([1], ",").ravel(), run.numbers([2], ",")
    ([['10:00'], ['10:01']], array([1.5, 2. ]), None)
    """

    lines: Sequence[int]
    texts: Sequence[str]
    separator: str
    width: int

    @classmethod
    def of(cls, lines: Sequence[int], texts: Sequence[str], separator: str) -> Self | None:
        """The run, or None if any of the lines needs a closer look."""
        if separator not in (",", ";", "\t", "|"):
            return None
        if '"' in (whole := "\n".join(texts)):
            edge = re.escape(f"{separator}\n")
            whole = re.sub(f'"(?<![^{edge}]")([^"{edge}]*)"(?![^{edge}])', r"\1", whole)
            texts = whole.split("\n")
        counts = set(map(str.count, texts, repeat(separator)))
        is_dated = "0" <= min(texts)[:1] <= max(texts)[:1] <= "9"
        if '"' in whole or not is_dated or len(counts) > 1 or counts == {0}:
            return None
        return cls(lines, texts, separator, counts.pop() + 1)

    def columns(self, indexes: Sequence[int]) -> list[list[str]]:
        """The cells of these columns."""
        cells = self.separator.join(self.texts).split(self.separator)
        return [list(map(str.strip, cells[index :: self.width])) for index in indexes]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each line's number and cells."""
        return zip(self.lines, map(cells_of, self.texts, repeat(self.separator)), strict=True)

    def first_cells(self, count: int) -> Iterator[list[str]]:
        """So many cells of each line."""
        if count == 1:
            return ([text.partition(self.separator)[0].strip()] for text in self.texts)
        parts = (text.split(self.separator, count)[:count] for text in self.texts)
        return (list(map(str.strip, cells)) for cells in parts)

    def numbers(self, columns: Sequence[int], decimal: str) -> Numbers | None:
        """These columns as a table, if each of their cells is an ordinary number."""
        texts = self.texts
        if decimal != ".":
            if self.separator == ",":
                return None
            # A point is then a thousands mark, or a mistake.
            texts = "\n".join(texts).replace(".", "?").replace(",", ".").split("\n")
        try:
            return np.loadtxt(
                texts, delimiter=self.separator, usecols=columns, comments=None, ndmin=2
            )
        except ValueError:
            return None
