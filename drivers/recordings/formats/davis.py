"""Davis WeatherLink's text export. It has two lines of names, no units and no time zone."""

import re

from drivers.recordings import limits
from drivers.recordings.cells import fold
from drivers.recordings.delimited import TableRows
from drivers.recordings.grid import Grid
from drivers.recordings.page import TextPage

_ALIASES = {
    "temp out": ["temp_air"],
    "out hum": ["relative_humidity"],
    "dew pt.": ["temp_dew"],
    "solar rad.": ["poa_global"],
}


def read(page: TextPage) -> Grid | None:
    """Makes the grid of a WeatherLink export, or returns None for another format."""
    texts = [text for _, text, _, _ in page.top[:12]]
    starts = (
        index for index, text in enumerate(texts) if fold(text[:80]).startswith("date time out")
    )
    names_index = next(starts, 0)
    if not names_index:
        return None
    upper, lower = texts[names_index - 1], texts[names_index]
    separator = "\t" if "\t" in lower else " "
    limits.check_columns(len(upper.split()) + len(lower.split()))
    header = _joined_by_tabs(upper, lower) if separator == "\t" else _joined_by_place(upper, lower)
    is_ruled = bool(re.fullmatch(r"[-\s]+", "".join(texts[names_index + 1 : names_index + 2])))
    end = page.top[names_index + is_ruled][0]
    top = [line.cells for line in page.head(separator) if line.number <= end]
    rows = TableRows(page, separator, header, end, top, False)
    grid = Grid("davis", header, [""] * len(header), rows, lambda: page.share, header_end=end)
    grid.time_columns, grid.orders = (0, 1), ("dmy", "mdy")
    grid.order_reason = "WeatherLink never writes the year first"
    grid.aliases = {index: _ALIASES.get(fold(name), []) for index, name in enumerate(header)}
    grid.notes.append("WeatherLink states no units: they are those that the station was set to")
    return grid


def _joined_by_tabs(upper: str, lower: str) -> list[str]:
    names = lower.split("\t")
    pairs = zip(upper.split("\t") + [""] * len(names), names, strict=False)
    return [" ".join(f"{above} {below}".split()) for above, below in pairs]


def _joined_by_place(upper: str, lower: str) -> list[str]:
    """Joins each word of the upper line to the word below whose middle is nearest."""
    below = list(re.finditer(r"\S+", lower))
    parts: list[list[str]] = [[] for _ in below]
    for word in re.finditer(r"\S+", upper):
        distances = [abs(sum(other.span()) - sum(word.span())) for other in below]
        parts[distances.index(min(distances))].append(word[0])
    return [" ".join([*above, word[0]]) for above, word in zip(parts, below, strict=True)]
