"""A study's tables and charts, saved together in a folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from daq.errors import InputError
from services.plots.chart import FORMATS, Chart
from services.plots.files import write
from services.plots.table import Table


class Exhibits(NamedTuple):
    """Tables and charts by the names of their files. No name is in both."""

    tables: Mapping[str, Table]
    charts: Mapping[str, Chart]

    def save(self, folder: Path) -> None:
        """Writes each table as CSV and LaTeX, and each chart as SVG, PDF, PNG and CSV."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
        for name, table in self.tables.items():
            for kind in ("csv", "tex"):
                table.save(folder / f"{name}.{kind}")
        for name, chart in self.charts.items():
            for kind, content in chart.render_all(*FORMATS).items():
                write(folder / f"{name}.{kind}", content)
        captions = "".join(f"{name}: {chart.caption}\n" for name, chart in self.charts.items())
        write(folder / "captions.txt", captions.encode("utf-8", "replace"))

    def refuse_to_replace(self, folder: Path, source: Path) -> None:
        """Raises `InputError` if saving would write over the file that was read."""
        names = (*self.tables, *self.charts)
        if source.resolve() in (folder.resolve() / f"{name}.csv" for name in names):
            raise InputError(f"saving there would replace {source}. Choose another folder.")
