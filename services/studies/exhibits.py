"""A study's tables and charts, saved together in a folder."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from daq.errors import InputError
from services.plots.chart import FORMATS, Chart
from services.plots.files import write
from services.plots.table import Table

_PRINTABLE_ROWS = 400


class Exhibits(NamedTuple):
    """Tables and charts by the names of their files. No name is in both."""

    tables: Mapping[str, Table]
    charts: Mapping[str, Chart]

    def save(self, folder: Path, sources: Iterable[Path] = ()) -> None:
        """Writes each table as CSV and LaTeX, and each chart as SVG, PDF, PNG and CSV.

        It refuses to write over the `sources` that were read, or into a folder that is one.
        """
        files = (folder / f"{name}.csv" for name in (*self.tables, *self.charts))
        written = {path.resolve() for path in (folder, *files)}
        for source in (source for source in sources if source.resolve() in written):
            raise InputError(f"saving there would change {source}. Choose another folder.")
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
        for name, table in self.tables.items():
            for kind in ("csv", "tex") if len(table.rows) <= _PRINTABLE_ROWS else ("csv",):
                table.save(folder / f"{name}.{kind}")
        for name, chart in self.charts.items():
            for kind, content in chart.render_all(*FORMATS).items():
                write(folder / f"{name}.{kind}", content)
        captions = "".join(f"{name}: {chart.caption}\n" for name, chart in self.charts.items())
        write(folder / "captions.txt", captions.encode("utf-8", "replace"))
