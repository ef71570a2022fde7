"""Detects a file's format from its contents. Each format's module turns the file into a `Grid`."""

from collections.abc import Callable, Collection
from pathlib import Path

from daq.errors import InputError
from drivers.recordings.delimited import delimited
from drivers.recordings.formats import console, davis, epw, loggers, lvm, surfrad, tmy3
from drivers.recordings.grid import Grid
from drivers.recordings.header import Head, find_header
from drivers.recordings.layout import Format
from drivers.recordings.page import Page, TextPage
from drivers.recordings.sources import ZIP, source_of

# Each reader returns None for a file of another format. Those in `_TEXTS` look at the plain text.
# Those in `_TABLES` look at a table's cells, which may also come from a sheet.
_TEXTS: tuple[Callable[[TextPage], Grid | None], ...] = (
    lvm.read,
    tmy3.read_text,
    surfrad.read,
    davis.read,
    console.read,
)
_TABLES: tuple[Callable[[Page, Head], Grid | None], ...] = (
    loggers.toa5,
    loggers.benchlink,
    loggers.hobo,
    loggers.picolog,
    loggers.pvgis,
    tmy3.read,
    loggers.isd,
    epw.read,
)
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook, or one with a password. Save it as .xlsx",
    b"Rar!\x1a": "compressed. Unpack it first",
    b"7z\xbc\xaf": "compressed. Unpack it first",
    b"%PDF-": "a PDF. Export the table as text or .xlsx",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"PAR1": "a Parquet file, which is written but not read. Export CSV",
    b"SQLite format 3": "a database. A stored run is named with --run",
    b"TDSh": "a TDMS file's index. Give the .tdms file itself",
    b'"TOB': "a Campbell binary table. Convert it to TOA5 with CardConvert",
    b"HOBO\x88": "a HOBO logger's own file. Export it from HOBOware as text",
}


def open_grid(path: Path, wanted: Collection[str], layout: Format) -> Grid:
    """Opens a file of any format, or raises `InputError`. The `wanted` names help find a header."""
    source = source_of(path)
    top = source.top()
    if top.startswith(b"TDSm"):
        from drivers.recordings.formats import tdms

        if not path.is_file() or path.stat().st_size != source.size:
            raise InputError("it is a TDMS file in an archive. Unpack it first")
        return tdms.read(path)
    if top.startswith(ZIP):
        from drivers.recordings.formats import workbook

        return workbook.read(source, wanted, layout.sheet, table_grid)
    if top[257:262] == b"ustar":
        raise InputError("it is a tar archive. Unpack it first")
    for mark, what in _OTHER_FILES.items():
        if top.startswith(mark):
            raise InputError(f"it is {what}")
    return text_grid(TextPage(source.open, source.size, layout.encoding), wanted, layout.separator)


def text_grid(page: TextPage, wanted: Collection[str], separator: str | None) -> Grid:
    """Makes the grid of a text file, in whichever format it has."""
    grid = next(filter(None, (read(page) for read in _TEXTS)), None)
    if grid is None:
        grid = table_grid(console.stamped(page), wanted, separator)
        grid.is_text = grid.format == "delimited"
    grid.notes += page.notes
    return grid


def table_grid(page: Page, wanted: Collection[str], separator: str | None = None) -> Grid:
    """Makes the grid of a table of cells, from a known logger or else as a delimited table."""
    head = find_header(page, wanted, separator)
    return next(filter(None, (read(page, head) for read in _TABLES)), None) or delimited(page, head)
