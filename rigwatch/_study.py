"""What the results of `compare` and `collector_test` have in common."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rigwatch._arguments import PathArgument, as_path
from services.plots.chart import Chart
from services.plots.table import Table
from services.studies.exhibits import Exhibits


class StudyResult:
    """A study's `tables` and `charts` by name, and its `warnings`.

    Each table and chart shows itself in a notebook, and has ``save(path)``.
    """

    def __init__(
        self, document: dict[str, Any], exhibits: Exhibits, text: str, sources: Sequence[Path]
    ) -> None:
        self.tables: dict[str, Table] = dict(exhibits.tables)
        self.charts: dict[str, Chart] = dict(exhibits.charts)
        self.warnings: list[str] = list(document["warnings"])
        self._json, self._text = json.dumps(document, allow_nan=False), text
        self._sources = sources

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with ``--json``."""
        return dict(json.loads(self._json))

    def save(self, folder: PathArgument) -> None:
        """Writes the tables as CSV and LaTeX, and the charts as SVG, PDF, PNG and CSV."""
        Exhibits(self.tables, self.charts).save(as_path(folder, "folder"), self._sources)

    def __repr__(self) -> str:
        return self._text
