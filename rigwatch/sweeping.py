"""Studies of a rig on paper: `sweep`, `rank` and `annual_yield`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from rigwatch._arguments import PathArgument, as_path, as_plain, as_values, warn
from rigwatch.sites import SiteArgument, as_subject
from services.studies.annual import Yield, find_yield, read_year
from services.studies.annual_output import yield_chart
from services.studies.subject import Subject
from services.studies.sweep import Solver, Sweep, run_sweep
from simulator.year import Year

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def sweep(
    source: SiteArgument,
    /,
    *,
    weather: PathArgument | None = None,
    rig: str | None = None,
    keep_going: bool = False,
    jobs: int | None = None,
    **values: object,
) -> pd.DataFrame:
    """Solves a preset or a site's `rig` for every combination of `values`: `rigwatch sweep`.

    A value is a list or an array, a string such as ``"1:4:7"``, or one number to hold fixed. Each
    row has its inputs, and what `solve` gives for them. With `weather`, it has their yield instead.
    The units are in ``attrs["units"]``. With `keep_going`, a row that cannot be solved is empty.

    >>> import rigwatch
    >>> rows = rigwatch.sweep("radiator", temp_dew=[0, 10], emissivity="0.5:0.9:3", flow=0)
    >>> rows.pivot(index="temp_dew", columns="emissivity", values="depression").shape
    (2, 3)
    """
    found = _sweep(as_subject(source, rig), weather, values, keep_going, jobs=jobs)
    frame = pd.DataFrame(found.rows).astype(dict.fromkeys(found.outputs, float))
    frame.attrs["units"] = found.units
    return frame


def rank(
    source: SiteArgument,
    /,
    *,
    output: str | None = None,
    weather: PathArgument | None = None,
    rig: str | None = None,
    jobs: int | None = None,
    **values: object,
) -> pd.DataFrame:
    """Ranks what matters for an `output`, as `rigwatch sweep --rank` does. The largest comes first.

    Names with several `values` get Sobol' indices over their grid. If there are none, the uncertain
    parameters get Morris's effects. ``attrs`` has the ``method`` and the ``output``.

    >>> import rigwatch
    >>> rigwatch.rank("collector", poa_global=[400, 1000], wind_speed=[0, 5]).index[0]
    'poa_global'
    """
    found = _sweep(as_subject(source, rig), weather, values, rank=True, output=output, jobs=jobs)
    frame = pd.DataFrame(found.ranking).set_index("name")
    frame.attrs = {"method": found.method, "output": found.output}
    return frame


@dataclass(frozen=True)
class YieldResult:
    """What `annual_yield` finds.

    `totals` has a row for each result, with its value, uncertainty and unit. `monthly` has a row
    for each month. `budget` says how far each source of doubt moves each result.
    """

    totals: pd.DataFrame
    monthly: pd.DataFrame = field(repr=False)
    budget: pd.DataFrame = field(repr=False)
    _found: Yield = field(repr=False)
    _document: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `rigwatch yield --json` prints."""
        return self._document

    def plot(self) -> "Figure":
        """The main results month by month, as a Matplotlib figure."""
        return yield_chart(self._found).figure()


def annual_yield(
    source: SiteArgument,
    /,
    weather: PathArgument,
    *,
    rig: str | None = None,
    band: bool = True,
    **values: object,
) -> YieldResult:
    """Finds the yield of a preset or a site's `rig` in an EPW or TMY3 file: `rigwatch yield`.

    The keywords are parameters and roles as for `solve`, and ``cost`` and ``energy_price``. Without
    the `band`, it is some twenty times as fast.

    >>> import pvlib, rigwatch
    >>> greensboro = f"{pvlib.__path__[0]}/data/723170TYA.CSV"
    >>> year = rigwatch.annual_yield("sam-heater", greensboro, band=False)
    >>> round(float(year.totals.value["solar_fraction"]), 1), len(year.monthly)
    (0.7, 12)
    """
    subject = as_subject(source, rig)
    year = _year(subject, weather)
    found = find_yield(subject, year, as_values(values), band=band)
    warn(found.notes)
    document = found.document(subject, year)
    totals = pd.DataFrame.from_dict(document["figures"], orient="index")
    monthly = pd.DataFrame(
        {name: found.values[name][:-1] for name in document["months"][0]["figures"]},
        index=pd.PeriodIndex(found.months, freq="M", name="month"),
    )
    monthly.attrs["units"] = totals["unit"].to_dict()
    totals = totals.astype({"value": float, "uncertainty": float})
    return YieldResult(totals, monthly, pd.DataFrame(found.changes).fillna(0.0), found, document)


def _year(subject: Subject, weather: PathArgument) -> Year:
    year = read_year(subject, as_path(weather, "the weather file"))
    warn(year.remarks)
    return year


def _sweep(
    subject: Subject,
    weather: PathArgument | None,
    values: Mapping[str, object],
    keep_going: bool = False,
    **options: Any,
) -> Sweep:
    solver = Solver(subject, None if weather is None else _year(subject, weather), keep_going)
    found = run_sweep(solver, {name: as_plain(x) for name, x in values.items()}, **options)
    warn(found.notes)
    return found
