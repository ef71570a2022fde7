"""`collector_test` and its result."""

from collections.abc import Iterable
from pathlib import Path
from typing import Unpack

import pandas as pd

from config.loading import parse_site
from config.site import Site
from rigwatch._arguments import (
    FileOptions,
    PathArgument,
    TimeArgument,
    as_options,
    as_path,
    as_span,
    as_texts,
    optional_path,
)
from rigwatch._sources import RecordingArgument, as_source, open_source
from rigwatch._study import StudyResult
from rigwatch.sites import SiteArgument, as_site
from services.analysis import fit
from services.analysis.dataframes.from_files import time_index
from services.analysis.options import with_options
from services.studies.collector_test import analysis, display, samples, site_file


class CollectorTestResult(StudyResult):
    """What `collector_test` found.

    `parameters`, `held_out` and `conditions` are DataFrames. `samples` has each usable sample's
    `measured` power in W/m², and that `predicted` by a fit which did not see its day. `site` has
    the new parameters, and `check` takes it.
    """

    def __init__(self, site: Site, outcome: analysis.Outcome, sources: list[Path]) -> None:
        document, usable = outcome.document, outcome.samples.usable
        super().__init__(document, display.exhibits(outcome), display.text(document), sources)
        self.site: Site = parse_site(site_file.site_with_test(site, outcome), site.path.absolute())
        self.parameters: pd.DataFrame = pd.DataFrame.from_dict(document["parameters"], "index")
        self.held_out: pd.DataFrame = pd.DataFrame(document["held_out"]["days"]).set_index("date")
        self.conditions: pd.DataFrame = pd.DataFrame(document["conditions"]).set_index("name")
        powers = {"measured": outcome.samples.balance.power, "predicted": outcome.predicted}
        times = time_index(outcome.samples.time.tolist(), site.place.zone)
        self.samples: pd.DataFrame = pd.DataFrame(powers, times)[usable]

    def write_site(self, path: PathArgument) -> None:
        """Writes the site file with the new parameters."""
        file = as_path(path, "path")
        fit.check_output(file, self._sources)
        fit.write_site(file, self.site.text)


def collector_test(
    site: SiteArgument,
    recording: RecordingArgument | None = None,
    *,
    rig: str | None = None,
    hold_out: TimeArgument | Iterable[TimeArgument] = None,
    cover: str = "auto",
    edition: int | None = None,
    terms: str | Iterable[str] | None = None,
    t_ratio: float = 3.0,
    keep_modifier: bool = False,
    minutes: float = 10.0,
    max_incidence: float = 70.0,
    start: TimeArgument = None,
    end: TimeArgument = None,
    run: str | None = None,
    data: PathArgument | None = None,
    **options: Unpack[FileOptions],
) -> CollectorTestResult:
    """Finds a collector's quasi-dynamic parameters, as `rigwatch collector-test` does.

    `site`, `recording`, `start`, `end`, `run`, `data` and the `options` are as in `check`.
    `hold_out` names days, or ranges such as "2026-03-14..2026-03-20", to score and not to fit. By
    default each day is left out in turn. The other arguments are the command's options.

    >>> import rigwatch
    >>> site = rigwatch.example_site("fhw-graz")
    >>> days = rigwatch.simulate(site, start="2017-05-01 06:00", end="2017-05-01 16:00")
    >>> result = rigwatch.collector_test(site, days)
    >>> round(float(result.parameters.loc["eta0_hem", "value"]), 1)
    0.7
    """
    method = analysis.Method(
        cover=cover,
        edition=edition,
        terms=None if terms is None else " ".join(as_texts(terms)).replace(",", " ").split(),
        t_ratio=t_ratio,
        keep_modifier=keep_modifier,
        minutes=minutes,
        max_incidence=max_incidence,
        hold_out=[day.partition(" ")[0] for day in as_texts(hold_out)],
    )
    loaded = with_options(as_site(site), as_options(options))
    spec, source = samples.collector_of(loaded, rig), as_source(loaded, recording)
    span, folder = as_span(start, end, loaded.place.zone), optional_path(data, "data")
    with open_source(loaded, source, run, folder, span) as opened:
        outcome = analysis.collector_test(loaded, spec, opened, method)
    paths = [path.absolute() for path in source] if isinstance(source, list) else []
    return CollectorTestResult(loaded, outcome, paths)
