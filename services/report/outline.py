"""What the report on a run holds, and in which order."""

from collections.abc import Iterator, Sequence
from datetime import date
from statistics import median

from daq.scan import Origin
from daq.store.schema import DAY
from services.report import budget_tables, rig_tables, run_tables, scatter_charts, time_charts
from services.report.document import Block, Exhibit, Fact, Facts, Heading, Paragraph
from services.report.findings import STEPS_A_CHART, RigFindings, RunFindings, rig_title, thinned
from services.report.provenance import provenance
from services.report.time_charts import Window
from services.report.verdict import verdict_of
from services.wording import duration_text

# So many nights or days fit side by side. With more than the second number, a table is by month.
_SIDE_BY_SIDE, _MOST_DAYS = 3, 62
_PANELS_A_CHART, _CHANNELS_A_PANEL, _MOST_PANELS = 5, 5, 30
_LEGEND = (
    "The band is what the uncertainties and the weather that is not measured allow. "
    f"{rig_tables.RESIDUALS}"
)


def run_blocks(run: RunFindings, first: RunFindings, charts: bool = True) -> Iterator[Block]:
    """The report on one run. `first` is the first run of the same report."""
    stored = run.stored
    yield Heading(1, stored.label, mark_of(run))
    span = f"{run.clock(run.start)} to {run.clock(run.end)}"
    length = duration_text(run.end - run.start)
    yield Paragraph(f"{stored.site.name}, {span} ({length}, {run.zone})")
    yield verdict_of(run)
    if remarks := list(_remarks(run)):
        yield Facts(remarks)
    for rig in run.rigs.values() if run.scans else ():
        yield from _rig_blocks(run, rig, charts)
    if run.events or run.marks:
        yield Heading(2, "Events")
    if run.events:
        yield run_tables.events_table(run)
    if run.marks:
        yield Exhibit("marked ranges", run_tables.marks_table(run))
    if run.scans:
        yield Heading(2, "Readings")
        yield Exhibit("coverage", run_tables.coverage_table(run))
        yield from _readings(run) if charts else ()
    yield from provenance(run, first)


def mark_of(*runs: RunFindings) -> str:
    """The words that warn of data that are not real, or nothing."""
    origins = {run.stored.run.origin for run in runs}
    return " and ".join(each for each in (Origin.SIMULATED, Origin.REPLAYED) if each in origins)


def _remarks(run: RunFindings) -> Iterator[Fact]:
    for rig, treatment in run.stored.run.treatments.items():
        yield Fact("Treatment", f"{rig}: {treatment}" if rig else treatment)
    for note in run.stored.run.notes:
        signed = ", ".join(filter(None, [note.who, run.clock(note.time)]))
        yield Fact("Note", f"{note.text} ({signed})")


def _rig_blocks(run: RunFindings, rig: RigFindings, charts: bool) -> Iterator[Block]:
    calibrated = "calibrated" if rig.spec.policy.baseline else "not calibrated"
    yield Heading(2, f"{rig_title(rig.name)} ({rig.spec.preset}, {calibrated})")
    days, noun = rig_tables.judged_days(rig), rig.breakdown.periods.noun
    if not (rig.figures or rig.targets):
        yield Paragraph(run.verdict["rigs"][rig.name]["words"])
        return
    windows = _windows(run, rig) if charts else []
    if rig.figures:
        yield Heading(3, "Results")
        yield Exhibit(f"{rig.name} results", rig_tables.figures_table(rig))
    if charts and (curve := rig.breakdown.curve()):
        yield Exhibit(f"{rig.name} curve", scatter_charts.curve_chart(run, rig, curve))
    if days:
        table = rig_tables.period_table(rig)
        shown = rig_tables.period_table(rig, by_month=True) if len(days) > _MOST_DAYS else table
        yield Exhibit(f"{rig.name} by {noun}", shown, table)
    if charts:
        yield from _figure_charts(run, rig, windows, days)
    if rig.targets:
        yield Heading(3, "Measured against expected")
        yield Exhibit(f"{rig.name} residuals", rig_tables.residuals_table(rig))
    for role in rig.targets if charts else ():
        yield from _target_charts(run, rig, role, windows)
    yield Heading(3, "Uncertainty and parameters")
    if budgets := list(budget_tables.budget_tables(rig)):
        if rig is next(each for each in run.rigs.values() if each.targets or each.figures):
            yield Paragraph(budget_tables.METHOD)
        yield from budgets
    yield from budget_tables.parameters_table(rig)


def _figure_charts(
    run: RunFindings, rig: RigFindings, windows: Sequence[Window], days: Sequence[date]
) -> Iterator[Exhibit]:
    """A long run's figures for each night or day. A short run's at each sample."""
    noun = rig.breakdown.periods.noun
    if len(days) > _SIDE_BY_SIDE + 1:
        if len((series := rig_tables.period_series(rig)).columns) > 1:
            caption = rig.caption(f"results for each {noun}. Bars are 95% uncertainties.")
            chart = time_charts.period_chart(run, rig, series, caption)
            yield Exhibit(f"{rig.name} results by {noun}", chart)
        return
    names = [name for name in rig.declared if name in rig.series["figures"]]
    for start in range(0, len(names), _PANELS_A_CHART):
        some = names[start : start + _PANELS_A_CHART]
        yield Exhibit(f"{rig.name} {some[0]}", time_charts.figures_chart(run, rig, some, windows))


def _target_charts(
    run: RunFindings, rig: RigFindings, role: str, windows: Sequence[Window]
) -> Iterator[Exhibit]:
    name, noun = f"{rig.name} {role}", rig.breakdown.periods.noun
    caption = rig.caption(f"{rig.quantity(role)}, measured and expected")
    is_first = role == next(iter(rig.targets))
    if run.end - run.start <= _MOST_DAYS * DAY:
        text = f"{caption}. {_LEGEND}" if is_first else f"{caption}."
        yield Exhibit(name, time_charts.target_chart(run, rig, role, windows, text))
    else:
        yield Exhibit(name, time_charts.residual_chart(run, rig, role))
    periods = rig.targets[role].by_period
    if is_first and len(periods) > _SIDE_BY_SIDE + 1:
        usual = median(found.count for found in periods.values())
        full = [day for day, found in periods.items() if found.count >= usual / 2]
        full.sort(key=lambda day: periods[day].rmse)
        chosen = {"best": full[0], "median": full[len(full) // 2], "worst": full[-1]}
        picked = [
            _window(run, rig, f"{day} ({rank})", periods[day].first, periods[day].last)
            for rank, day in chosen.items()
        ]
        text = (
            f"{caption}, on the {noun}s with the least, the median and the greatest RMSE, "
            "among those that have at least half of the usual number of samples."
        )
        yield Exhibit(
            f"{name} three {noun}s", time_charts.target_chart(run, rig, role, picked, text)
        )
    yield Exhibit(f"{name} parity", scatter_charts.parity_chart(run, rig, role))


def _windows(run: RunFindings, rig: RigFindings) -> list[Window]:
    """The whole run. Or its few nights or days, if the model rests for most of the time between."""
    days = sorted({day for tally in rig.targets.values() for day in tally.by_period})
    spans = []
    for day in days if 0 < len(days) <= _SIDE_BY_SIDE + 1 else ():
        found = [tally.over([day]) for tally in rig.targets.values()]
        spans.append((day, min(each.first for each in found), max(each.last for each in found)))
    if not 0 < sum(last - first for _, first, last in spans) < (run.end - run.start) / 2:
        return [Window("", run.start, run.end, rig.series)]
    title = "night of " * (rig.breakdown.periods.noun == "night")
    return [_window(run, rig, f"{title}{day}", first, last) for day, first, last in spans]


def _window(run: RunFindings, rig: RigFindings, title: str, first: float, last: float) -> Window:
    predictions = run.stored.within(first, last).predictions(rig.name)
    step = (last - first) * _SIDE_BY_SIDE / STEPS_A_CHART
    return Window(title, first, last, thinned(rig.spec, predictions, step))


def _readings(run: RunFindings) -> Iterator[Block]:
    """The channels, in panels by unit. Those with no unit get a panel each."""
    by_unit: dict[str, list[str]] = {}
    for name, channel in run.stored.site.channels.items():
        if run.coverage.channels[name].mean is not None:
            by_unit.setdefault(channel.unit, []).append(name)
    panels = []
    for unit, names in by_unit.items():
        size = _CHANNELS_A_PANEL if unit else 1
        panels += [names[n : n + size] for n in range(0, len(names), size)]
    shown = panels[:_MOST_PANELS]
    count = -(-len(shown) // (_PANELS_A_CHART + 1))
    for number in range(count):
        some = shown[number * len(shown) // count : (number + 1) * len(shown) // count]
        yield Exhibit("readings", time_charts.readings_chart(run, some))
    if rest := sum(map(len, panels[_MOST_PANELS:])):
        yield Paragraph(f"{rest} more channels are not drawn. `rigwatch export` gives them all.")
