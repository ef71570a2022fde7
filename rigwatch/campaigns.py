"""`compare` and its result."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from config.site import Site
from rigwatch._arguments import PathArgument, as_path, as_texts, optional_path
from rigwatch._study import StudyResult
from rigwatch.sites import SiteArgument, as_site
from services.studies.campaign import analysis, display
from services.studies.campaign.question import Question
from services.studies.campaign.table import NightTable, table_of


class CompareResult(StudyResult):
    """What `compare` found.

    `means`, `differences` and `anova` are DataFrames. `significant` says whether the interval of
    any difference leaves out zero. `nights` is the table that was compared, and `compare` takes it
    again. Read the `warnings`: printing the result shows them too.
    """

    def __init__(self, document: dict[str, Any], sources: list[Path]) -> None:
        super().__init__(document, display.exhibits(document), display.text(document), sources)
        self.significant: bool = document["significant"]
        self.means: pd.DataFrame = pd.DataFrame(document["means"])
        self.differences: pd.DataFrame = pd.DataFrame(
            row | {"needed": row["needed"]["each"]} for row in document["differences"]
        )
        self.anova: pd.DataFrame = pd.DataFrame(document["anova"]).set_index("source")
        self.nights: pd.DataFrame = pd.DataFrame(document["nights"])
        self.nights.attrs["units"] = dict(document["units"])


def compare(
    source: SiteArgument | pd.DataFrame,
    response: str | None = None,
    *,
    runs: str | Iterable[str] | None = None,
    rig: str | Iterable[str] | None = None,
    control: str | None = None,
    baseline: str | None = None,
    adjust: str | Iterable[str] | None = None,
    by: str | Iterable[str] | None = None,
    per: str | None = None,
    alarms: str = "auto",
    errors: str = "auto",
    confidence: float = 0.95,
    difference: float | None = None,
    power: float = 0.8,
    data: PathArgument | None = None,
) -> CompareResult:
    """Compares treatments night by night, or day by day, as `rigwatch compare` does.

    `source` is a site, whose labelled `runs` are in the data folder `data`. Or it is a DataFrame or
    a CSV file with a row for each night, and the treatments in the column or columns `by`.

    `response` is a figure, a role, a channel or a column. A `control` is subtracted from it each
    night. `adjust` names ``weather``, ``model``, ``none``, channels or columns. `difference` is the
    smallest that matters, for the nights that are needed.

    >>> import pandas as pd, rigwatch
    >>> nights = {"treatment": ["bare", "film"] * 3, "cooling": [50, 61, 47, 60, 53, 65]}
    >>> differences = rigwatch.compare(pd.DataFrame(nights), "cooling").differences
    >>> differences[["treatment", "against", "value", "significant"]].round(1).values.tolist()
    [['film', 'bare', 12.0, True]]
    """
    question = Question(
        response=_text(response),
        by=as_texts(by),
        rigs=as_texts(rig),
        control=_text(control),
        baseline=_text(baseline),
        adjust=as_texts(adjust),
        per=per,
        alarms=alarms,
        errors=errors,
        confidence=confidence,
        difference=difference,
        power=power,
    )
    opened, folder = _opened(source), optional_path(data, "data")
    document = analysis.compare_source(opened, as_texts(runs), folder, question)
    return CompareResult(document, [opened.absolute()] if isinstance(opened, Path) else [])


def _text(value: object) -> str | None:
    return None if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)


def _opened(source: SiteArgument | pd.DataFrame) -> Site | Path | NightTable:
    if isinstance(source, pd.DataFrame):
        frame = source
        if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
            frame = frame.rename_axis("date")
        if named := [name for name in frame.index.names if name and name not in frame.columns]:
            frame = frame.reset_index(named)
        cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        table = table_of(list(frame.columns), cells, "the DataFrame", None)
        units = source.attrs.get("units", {}).items()
        table.units.update({name: unit for name, unit in units if unit and name in table.columns})
        return table
    if isinstance(source, str | os.PathLike):
        path = as_path(source, "source")
        return as_site(path) if analysis.is_site_file(path) else path
    return as_site(source)
