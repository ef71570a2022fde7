"""`check` and its result."""

import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from config.site import Site
from daq.results import Prediction, Result
from models.detection.trend import PERFORMANCE_RATIO
from rigwatch._arguments import (
    FileOptions,
    PathArgument,
    TimeArgument,
    as_options,
    as_span,
    as_texts,
    optional_path,
)
from rigwatch._sources import RecordingArgument, as_source, open_source
from rigwatch.sites import SiteArgument, as_site
from services.analysis.check import results_of, summarise
from services.analysis.dataframes.results import (
    PredictionRow,
    events_table,
    prediction_rows,
    predictions_table,
)
from services.analysis.options import with_options
from services.wording import counted

if TYPE_CHECKING:
    from plotly.graph_objects import Figure  # type: ignore[import-untyped]

_LISTED_ALARMS = 10


class CheckResult:
    """What `check` found.

    `events` has a row for each alarm or note. `start` is its estimated onset, `raised` is when the
    monitor reported it, and `end` is NaT while it is open.

    `predictions` has a row for each time, `rig` and `target`. `low` and `high` are the edges of
    the band around `expected`. `residual` is `measured` minus `expected`. Where the model does not
    apply, `expected` is NaN and `idle` says why.

    All times are in the site's zone.
    """

    def __init__(self, site: Site, outcome: dict[str, Any], predictions: pd.DataFrame) -> None:
        self.site = site
        self.events: pd.DataFrame = events_table(outcome["events"], site.place.zone)
        self.predictions: pd.DataFrame = predictions
        self._json = json.dumps(outcome, allow_nan=False)

    @property
    def alarms(self) -> pd.DataFrame:
        """The events on which someone should act."""
        return self.events[self.events["level"] == "alarm"]

    @property
    def performance(self) -> pd.DataFrame:
        """Each rig's daily performance `ratio`, measured over expected, with its 95% limit."""
        rows = [
            (rig, *day)
            for rig, outcome in self.to_dict()["rigs"].items()
            for day in outcome["figures"].get(PERFORMANCE_RATIO, {}).get("days", ())
        ]
        table = pd.DataFrame(rows, columns=["rig", "date", "ratio", "uncertainty"])
        return table.astype({"date": "datetime64[s]"}).set_index("date")

    def to_dict(self) -> dict[str, Any]:
        """What `rigwatch check --json` prints.

        Its `mean_residual` is measured minus expected. `bias` has the opposite sign.

        >>> import rigwatch
        >>> site = rigwatch.example_site("radiators")
        >>> night = rigwatch.simulate(site, start="2009-11-16 22:00", end="2009-11-17 00:00")
        >>> rigwatch.check(site, night).to_dict()["rigs"]["black"]["calibrated"]
        False
        """
        return dict(json.loads(self._json))

    def plot(
        self, rig: str | Iterable[str] | None = None, target: str | Iterable[str] | None = None
    ) -> "Figure":
        """Plots each target against what was expected, with its residual and the alarms.

        `rig` and `target` choose what to plot. The Plotly figure shows itself in a notebook.
        A script calls its `show()` or `write_html(path)`.

        >>> import rigwatch
        >>> site = rigwatch.example_site("radiators")
        >>> night = rigwatch.simulate(site, start="2009-11-16 22:00", end="2009-11-17 00:00")
        >>> figure = rigwatch.check(site, night).plot("black", "temp_outlet")
        >>> figure.layout.yaxis2.title.text
        'residual (K)'
        """
        from rigwatch._plot import plot_check

        return plot_check(self.site, self.predictions, self.alarms, as_texts(rig), as_texts(target))

    def __repr__(self) -> str:
        outcome, alarms = self.to_dict(), self.alarms
        notes = counted(len(self.events) - len(alarms), "note")
        lines = [f"Check of {self.site.name}: {counted(len(alarms), 'alarm')}, {notes}"]
        for name, rig in outcome["rigs"].items():
            lines.append(f"  {name}{'' if rig['calibrated'] else ' (not calibrated)'}")
            targets = {role: errors for role, errors in rig["targets"].items() if errors["n"]}
            lines += [
                f"    {role}: RMS error {errors['rmse']:.2f} K over {errors['n']} samples"
                for role, errors in targets.items()
            ] or ["    The model never applied. Check the site's place and zone, and the hours."]
        for alarm in alarms.head(_LISTED_ALARMS).itertuples():
            subject = alarm.rig if isinstance(alarm.rig, str) else ", ".join(alarm.channels)
            where = f" ({subject})" if subject else ""
            lines.append(f"  ALARM {alarm.cause}{where} from {alarm.start:%Y-%m-%d %H:%M}")
        if len(alarms) > _LISTED_ALARMS:
            lines.append(f"  and {len(alarms) - _LISTED_ALARMS} more in .alarms")
        return "\n".join(lines)


def check(
    site: SiteArgument,
    recording: RecordingArgument | None = None,
    *,
    start: TimeArgument = None,
    end: TimeArgument = None,
    faults: str | Iterable[str] | None = None,
    run: str | None = None,
    data: PathArgument | None = None,
    **options: Unpack[FileOptions],
) -> CheckResult:
    """Runs the monitor over a recording, as `rigwatch check` does.

    `site` is the path of a site file, a loaded site, or the result of `fit`. `recording` is a
    file, a folder, a list of them, or a DataFrame. In its place, `run` names a stored run in the
    data folder `data`.

    A DataFrame has the columns and the units of the logger's file. Its times are in the index or
    in a column, and times with no zone are on the site's clock.

    `start` and `end` are the command's --from and --to. `faults` are put into the readings first,
    as with --fault. The `options` say how to read files, as in `read`.

    >>> import rigwatch
    >>> site = rigwatch.example_site("radiators")
    >>> night = rigwatch.simulate(
    ...     site, start="2009-11-16 22:00", end="2009-11-17 03:00", faults="flow_lost:black@01:00"
    ... )
    >>> rigwatch.check(site, night).alarms[["rig", "cause"]].values.tolist()
    [['black', 'flow_lost']]
    """
    loaded = with_options(as_site(site), as_options(options))
    span, folder = as_span(start, end, loaded.place.zone), optional_path(data, "data")
    rows: list[PredictionRow] = []

    def keeping_predictions(results: Iterable[Result]) -> Iterator[Result]:
        for result in results:
            if isinstance(result, Prediction):
                rows.extend(prediction_rows(result))
            yield result

    source = as_source(loaded, recording)
    with open_source(loaded, source, run, folder, span, as_texts(faults)) as opened:
        outcome = summarise(loaded, keeping_predictions(results_of(loaded, opened)))
    return CheckResult(loaded, outcome, predictions_table(rows, loaded))
