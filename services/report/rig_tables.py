"""A rig's results as tables: its figures, its residuals, and both by night or day."""

from datetime import date
from itertools import groupby

from models.detection.trend import PERFORMANCE_RATIO
from models.figures import Hourly
from services.plots.table import Cell, Column, Estimate, Interval, Rounded, Table
from services.report.agreement import Agreement
from services.report.findings import RigFindings
from services.wording import difference_unit, labelled, unit_text

RESIDUALS = "A residual is measured minus expected."
_FIGURES_A_TABLE = 3
_MEANINGS = {
    "power_check": "The power check is measured over certified power.",
    PERFORMANCE_RATIO: "The performance ratio is measured over expected output. Its ± is from the "
    "scatter and the weather that is not measured, and not from the sensors.",
}
_TAKEN_AS = {
    "mean": "the time in which it applies",
    "nightly": "each night, and averaged",
    "daily": "each day, and averaged",
}


def main_figures(rig: RigFindings) -> list[str]:
    """The first few figures that have a value for each night or day."""
    names = (name for name in rig.figures if rig.breakdown.figure(name, rig.breakdown.judged))
    return list(names)[:_FIGURES_A_TABLE]


def figures_table(rig: RigFindings) -> Table:
    """The figures over the run."""
    rows: list[tuple[Cell, ...]] = []
    for name in rig.figures:
        figure = rig.declared[name]
        how = (
            "the steady hours"
            if isinstance(figure.over_run, Hourly)
            else _TAKEN_AS[figure.over_run]
        )
        if name == PERFORMANCE_RATIO:
            how = f"the last {rig.breakdown.periods.noun}s, up to 7, as their median"
        rows.append((figure.label, rig.estimate(name), unit_text(figure.unit), how))
    for key, period in (("change_a_month", "month"), ("change_a_year", "year")):
        if slope := rig.figures.get(PERFORMANCE_RATIO, {}).get(key):
            rows.append(("its trend", Interval(**slope), f"% a {period}", "the healthy days"))
    columns = [Column(name) for name in ("quantity", "value", "unit", "taken over")]
    note = (
        "Each ± is an expanded uncertainty, with about 95% coverage. Over a time, a ratio is that "
        "of two totals, and any other quantity is a mean."
    )
    note = " ".join([note, *(text for name, text in _MEANINGS.items() if name in rig.figures)])
    return Table(columns, rows, rig.caption("results over the run."), note)


def residual_columns(unit: str) -> list[Column]:
    """The columns of `residual_cells`, for a target in `unit`."""
    sizes = (
        Column(name, difference_unit(unit)) for name in ("mean residual", "MAE", "RMSE", "largest")
    )
    return [Column("samples"), *sizes, Column("in band", "%", ".1f")]


def residual_cells(found: Agreement) -> list[Cell]:
    """The residuals' statistics, with as many digits as their scatter allows."""
    sizes = found.mean(found.residuals), found.mean(found.absolute), found.rmse, found.largest
    cells = (Rounded(size, found.rmse) if found.count else None for size in sizes)
    return [found.count, *cells, 100 * found.mean(found.inside)]


def residuals_table(rig: RigFindings) -> Table:
    """How well each target agrees with the model."""
    units = {rig.unit(role) for role in rig.targets}
    shared = units.pop() if len(units) == 1 else ""
    rows = [
        [
            labelled(rig.label(role), "" if shared else difference_unit(rig.unit(role))),
            *residual_cells(tally.over()),
        ]
        for role, tally in rig.targets.items()
    ]
    idle = rig.tally.idle
    note = f"{RESIDUALS} MAE is its mean absolute value, and RMSE its root mean square."
    if reasons := [f"{why} ({n / idle.total():.1%})" for why, n in idle.most_common() if why]:
        note += f" Samples that were not judged: {'; '.join(reasons)}."
    caption = rig.caption("agreement with the model.")
    return Table([Column("target"), *residual_columns(shared)], rows, caption, note)


def judged_days(rig: RigFindings) -> list[date]:
    """The nights or days on which the model applied."""
    compared = {day for tally in rig.targets.values() for day in tally.by_period}
    return sorted(compared | {day for day, seconds in rig.breakdown.judged.items() if seconds})


def period_table(rig: RigFindings, by_month: bool = False) -> Table:
    """The main figures and the first target's residuals, for each night or day, or each month."""
    noun, names, role = rig.breakdown.periods.noun, main_figures(rig), next(iter(rig.targets), None)
    ratios = {} if by_month else _ratios(rig)
    columns = [Column("month" if by_month else noun), Column("judged", "h", ".1f")]
    columns += (Column(rig.declared[name].label, rig.declared[name].unit) for name in names)
    columns += [Column(rig.declared[PERFORMANCE_RATIO].label)] * bool(ratios)
    rows = []
    for key, group in groupby(judged_days(rig), lambda day: str(day)[: 7 if by_month else 10]):
        days = list(group)
        row: list[Cell] = [key, sum(rig.breakdown.judged.get(day, 0.0) for day in days) / 3600]
        row += (rig.estimate(name, days) for name in names)
        row += [ratios.get(key)] * bool(ratios)
        if role:
            found, scatter = rig.targets[role].over(days), rig.targets[role].over().rmse
            row += (Rounded(size, scatter) for size in (found.mean(found.residuals), found.rmse))
        rows.append(row)
    note = "A day runs from solar midnight to solar midnight."
    if noun == "night":
        note = "A night runs from solar noon to solar noon, and has the date of its evening."
    if role:
        columns += (
            Column(name, difference_unit(rig.unit(role))) for name in ("mean residual", "RMSE")
        )
        note += f" The residuals are those of the {rig.quantity(role)}."
    note += f" The CSV file has a row for each {noun}." * by_month
    return Table(columns, rows, rig.caption(f"results by {columns[0].name}."), note)


def period_series(rig: RigFindings) -> Table:
    """The columns of `period_table` that have an uncertainty, for its chart."""
    table = period_table(rig)
    uncertain = {n for row in table.rows for n, x in enumerate(row) if isinstance(x, Estimate)}
    kept = [0, *sorted(uncertain)]
    return Table([table.columns[n] for n in kept], [[row[n] for n in kept] for row in table.rows])


def _ratios(rig: RigFindings) -> dict[str, Estimate]:
    days = rig.figures.get(PERFORMANCE_RATIO, {}).get("days", ())
    return {day: Estimate(ratio, uncertainty) for day, ratio, uncertainty in days}
