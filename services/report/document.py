"""A report as a list of blocks, from which its page and its files are both made."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from daq.errors import InputError
from services.plots import style
from services.plots.chart import Chart
from services.plots.files import write
from services.plots.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SITE_COPY = "site-copy"
# In characters, a line of a cell that wraps. In lines, a table that no page break may part.
_LINE, _SHORT_TABLE = 45, 35


class Heading(NamedTuple):
    """A title, of level 1 to 3. `mark` warns that the data are not real."""

    level: int
    text: str
    mark: str = ""


class Paragraph(NamedTuple):
    text: str


class Fact(NamedTuple):
    """A short text under a name, with the SHA-256 of what it speaks of."""

    name: str
    text: str
    digest: str = ""


class Facts(NamedTuple):
    rows: Sequence[Fact]


class Verdict(NamedTuple):
    """What a run comes to. `state` is that of `verdict_document`."""

    state: str
    headline: str
    rows: Sequence[Fact]


@dataclass(frozen=True)
class Listing:
    """A text that is shown as it is. `whole` is what its file holds."""

    shown: str
    name: str
    whole: str
    kind: str = "toml"

    @property
    def files(self) -> dict[str, bytes]:
        return {f"{self.name}.{self.kind}": self.whole.encode("utf-8", "replace")}


@dataclass(frozen=True)
class Exhibit:
    """A numbered figure or table. `whole` is a longer table, of which the page shows a part."""

    name: str
    shown: Chart | Table
    whole: Table | None = None

    @property
    def is_short(self) -> bool:
        """Whether it should stay in one piece, on a page that it fills by two thirds at most."""
        if isinstance(self.shown, Chart):
            return True
        lengths = (
            max(len(str(cell)) for cell in row if not isinstance(cell, tuple))
            for row in self.shown.rows
        )
        return sum(1 + length // _LINE for length in lengths) <= _SHORT_TABLE

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The contents of its files, by their names."""
        if isinstance(self.shown, Chart):
            contents = self.shown.render_all("svg", "pdf", "csv")
        else:
            whole = self.whole or self.shown
            contents = {"tex": self.shown.render("tex"), "csv": whole.render("csv")}
        return {f"{self.name}.{kind}": content for kind, content in contents.items()}


Block = Heading | Paragraph | Facts | Verdict | Listing | Exhibit


class Document:
    """A report's blocks. Each name is made safe for a file and for LaTeX, and unique.

    `made` says which version made the report, and when.
    """

    def __init__(self, site: str, runs: list[str], made: str, blocks: Iterable[Block]) -> None:
        self.title = f"{' and '.join(runs)} · {site}"
        self.runs, self.made, self.blocks = runs, made, list(_named(_marked(blocks)))

    def files(self) -> dict[str, bytes]:
        """The files of all figures, tables and site files, by name."""
        blocks = (block for block in self.blocks if isinstance(block, Exhibit | Listing))
        return {name: content for block in blocks for name, content in block.files.items()}

    def save_files(self, path: Path) -> int:
        """Writes the files into a folder, or a file that ends in .zip. Returns their number.

        Files are replaced only in a folder that a report has been written to before.
        """
        files = self.files()
        if path.suffix.lower() == ".zip":
            packed = io.BytesIO()
            with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in files.items():
                    archive.writestr(name, content)
            write(path, packed.getvalue())
            return len(files)
        clashes = [name for name in files if (path / name).exists()]
        if clashes and not any(path.glob(f"*{SITE_COPY}*.toml")):
            raise InputError(f"{path / clashes[0]} is not from a report. Name another folder.")
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {path}: {error.strerror}.") from None
        for name, content in files.items():
            write(path / name, content)
        return len(files)


def _marked(blocks: Iterable[Block]) -> Iterator[Block]:
    """Puts each title's mark on its figures and tables, which may be used apart from the page."""
    mark = ""
    for block in blocks:
        if isinstance(block, Heading) and block.level == 1:
            mark = block.mark
        elif mark and isinstance(block, Exhibit):
            shown = replace(block.shown, caption=f"{block.shown.caption} From {mark} data.")
            if isinstance(shown, Chart):
                shown = replace(shown, draw=partial(_stamped, shown.draw, f"{mark} data"))
            block = replace(block, shown=shown)
        yield block


def _stamped(draw: Callable[["Figure"], None], words: str, figure: "Figure") -> None:
    draw(figure)
    figure.text(0.005, 0.005, words, color=style.FAINT, fontsize=6.5, va="bottom")


def _named(blocks: Iterable[Block]) -> Iterator[Block]:
    taken: set[str] = set()
    for block in blocks:
        if isinstance(block, Exhibit | Listing):
            name = stem = "-".join(re.findall(r"[^\W_]+", block.name.lower()))[-60:].strip("-")
            number = 1
            while name in taken:
                name = f"{stem}-{(number := number + 1)}"
            taken.add(name)
            block = replace(block, name=name)
        yield block
