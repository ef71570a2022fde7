"""Presents a text file or a sheet as numbered rows of cells, which can be read many times."""

import io
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import BinaryIO, NamedTuple, Self

from daq.errors import InputError
from daq.textfile import encoding_of, other_code_page
from drivers.recordings import limits
from drivers.recordings.cells import cells_of
from drivers.recordings.runs import Run

# The header is first looked for within this many non-empty rows, and this many characters.
HEAD_ROWS, _HEAD_CHARACTERS = 500, 2_000_000
_BLOCK = 1 << 18
# In lines. One odd line, such as the header, keeps its whole lot from being a run.
_FIRST_LOT, _LARGEST_LOT = 16, 256
_LINE_END = re.compile(r"\r\r\n|\r\n?")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|])"(?:[^"]|"")*+$')
_QUOTED_WHOLE = re.compile(r'"((?:[^"]|"")*+)"')
# A terminal's colours, a web page's line ends, and InfluxDB's annotations.
_MARKUP = re.compile(
    r"\x1b\[[\d;?]*[A-Za-z]|<br ?/?>|^#(?:group|datatype|default),[^\r\n]*(?=[\r\n])", re.MULTILINE
)
_MARKS = ("\x1b", "<br", "#d", "#group")
_LINES_IN_A_CELL = 8

DAMAGED, UNFINISHED = "damaged", "unfinished"
# A `Line` whose text is not yet split into cells.
_Text = tuple[int, str, str | None, int]


class Line(NamedTuple):
    """One row of cells. It runs from line `number` to line `last`: a quoted cell may span lines."""

    number: int
    cells: list[str]
    flaw: str | None = None
    last: int = 0


class Page(ABC):
    """A source of rows. `share` is the part of it that the latest pass has read, from 0 to 1."""

    separators: tuple[str, ...] = (",", ";", "\t", "|", " ")
    share = 0.0

    @abstractmethod
    def lines(self, separator: str) -> Iterator[Line]:
        """Yields every row that is not empty."""

    def lots(self, separator: str) -> Iterator[tuple[Run | None, Iterator[Line]]]:
        """Yields the same rows, many at a time. Each lot also comes as a `Run`, if it is one."""
        yield None, self.lines(separator)

    def head(self, separator: str, count: int = HEAD_ROWS) -> list[Line]:
        """The first rows, among which the header must be."""
        return list(islice(self.lines(separator), count))


class TextPage(Page):
    """A text file as a `Page`. It detects the encoding, and copes with damage from a power cut."""

    def __init__(self, opener: Callable[[], BinaryIO], size: int, encoding: str | None) -> None:
        self._opener, self._size = opener, size
        with opener() as file:
            top = file.read(1 << 20)
        self.encoding = encoding_of(top, encoding)
        self.notes: list[str] = []
        if not encoding and self.encoding == "cp1252" and (other := other_code_page(top)):
            self.encoding = other
            self.notes.append(f"its text was taken to be {other}. If it is not, set --encoding")

    @classmethod
    def of_text(cls, text: str) -> Self:
        data = text.encode("utf-8", "replace")
        return cls(lambda: io.BytesIO(data), len(data), "utf-8")

    @cached_property
    def top(self) -> list[_Text]:
        """The first lines, before they are split into cells."""
        return _first(self._joined(), HEAD_ROWS)

    def head(self, separator: str, count: int = HEAD_ROWS) -> list[Line]:
        lines = self.top[:count] if count <= HEAD_ROWS else _first(self._joined(), count)
        return list(self._cut(lines, separator))

    def lots(self, separator: str) -> Iterator[tuple[Run | None, Iterator[Line]]]:
        lines, count = self._joined(), _FIRST_LOT
        while lot := _first(lines, count):
            numbers, texts, flaws, _ = zip(*lot, strict=True)
            is_whole = not (any(flaws) or self._is_quoted_whole)
            yield Run.of(numbers, texts, separator) if is_whole else None, self._cut(lot, separator)
            count = min(2 * count, _LARGEST_LOT)

    def lines(self, separator: str) -> Iterator[Line]:
        return self._cut(self._joined(), separator)

    @cached_property
    def _is_quoted_whole(self) -> bool:
        """Whether a spreadsheet took each row for one cell, and saved it in quotes."""
        last = [text for _, text, _, _ in self.top[-10:]]
        return all(_QUOTED_WHOLE.fullmatch(text) and re.search(r"[,;\t]", text) for text in last)

    def _cut(self, lines: Iterable[_Text], separator: str) -> Iterator[Line]:
        unquotes = self._is_quoted_whole
        for number, text, flaw, last in lines:
            whole = unquotes and _QUOTED_WHOLE.fullmatch(text)
            if any(cells := cells_of(whole[1].replace('""', '"') if whole else text, separator)):
                yield tuple.__new__(Line, (number, cells, flaw, last))  # twice as fast as Line()

    def _joined(self) -> Iterator[_Text]:
        """Joins a line that ends inside quotes to the next line, unless that starts like a row."""
        held: _Text | None = None
        for number, text, flaw in self._texts():
            if not held and '"' not in text:  # most lines
                yield number, text, flaw, number
                continue
            if held:
                fits = number - held[0] < _LINES_IN_A_CELL and flaw != DAMAGED
                if fits and not re.match(r'"?\d', text):
                    text = f"{held[1]} {text}"
                else:
                    yield held
                    held = None
            line, held = (held[0] if held else number, text, flaw, number), None
            if text.count('"') % 2 and not flaw and _OPEN_QUOTE.search(text[-2000:]):
                held = line
            else:
                yield line
        if held:
            yield held

    def _texts(self) -> Iterator[tuple[int, str, str | None]]:
        number, rest = 0, ""
        with io.TextIOWrapper(self._opener(), self.encoding, "replace", newline="") as file:
            while True:
                try:
                    block = file.read(_BLOCK)
                except UnicodeError as error:
                    raise InputError(f"it is not {self.encoding} text: {error}") from None
                self.share = file.buffer.tell() / max(self._size, 1)
                text = rest + block.replace("\ufeff", "")
                # One character is found much faster than several.
                if any(mark[0] in text and mark in text for mark in _MARKS):
                    text = _MARKUP.sub("", text)
                if "\0" in text:
                    text = re.sub("\0+", "\0", text)
                # A carriage return at the block's end may be the first half of a line end.
                whole = max(len(text.rstrip("\r")), len(text) - 2) if block else len(text)
                *lines, rest = _with_line_feeds(text[:whole]).split("\n")
                rest += text[whole:]
                for line in lines:
                    number += 1
                    if len(line) > limits.LINE_CHARACTERS or "\0" in line:
                        yield from _mended(number, line, None)
                    elif line and not line.isspace():
                        yield number, line, None
                _check_length(number + 1, rest)
                if not block:
                    yield from _mended(number + 1, rest.rstrip("\x1a"), UNFINISHED)
                    return


def _first(lines: Iterator[_Text], count: int) -> list[_Text]:
    """Up to `count` of the next lines, and fewer if they are very long."""
    taken, room = [], _HEAD_CHARACTERS
    for line in islice(lines, count):
        taken.append(line)
        if (room := room - len(line[1])) < 0:
            break
    return taken


def _with_line_feeds(text: str) -> str:
    """Writes each kind of line end as a line feed."""
    if "\r" not in text:
        return text
    if "\r\r" in text:
        return _LINE_END.sub("\n", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _mended(number: int, line: str, flaw: str | None) -> Iterator[tuple[int, str, str | None]]:
    """Yields the parts of a line around NUL bytes.

    A power cut leaves NUL bytes, and a logger that starts again writes on after them.
    """
    _check_length(number, line)
    cut, _, line = line.rpartition("\0")
    if cut.strip("\0"):
        yield number, "?", DAMAGED
    if line.strip():
        yield number, line, flaw


def _check_length(number: int, line: str) -> None:
    if len(line) > limits.LINE_CHARACTERS:
        raise InputError(
            f"line {number} is longer than the limit of {limits.LINE_CHARACTERS:,} characters. "
            "This may not be a recording"
        )
