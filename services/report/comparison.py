"""The first pages of a report on several runs, which set them side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from models.arrays import Array
from services.plots import style
from services.plots.chart import Chart
from services.plots.table import Cell, Column, Estimate, Table
from services.report import rig_tables
from services.report.document import Block, Exhibit, Heading, Paragraph
from services.report.findings import RigFindings, RunFindings, rig_title
from services.report.outline import mark_of
from services.report.timelines import numbers, trace
from services.wording import duration_text, labelled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES_A_TABLE, _MOST_CHANNELS = 5, 12
# By a run's label, its hours from the start and its values.
Courses = Mapping[str, tuple[Array, Array]]


def comparison_blocks(runs: Sequence[RunFindings]) -> Iterator[Block]:
    """The runs' verdicts, figures, residuals and courses."""
    yield Heading(1, f"{len(runs)} runs compared", mark_of(*runs))
    yield Paragraph(f"{runs[0].stored.site.name}. The report on each run follows.")
    rows = [
        (
            labelled(run.stored.label, mark_of(run)),
            run.clock(run.start),
            duration_text(run.end - run.start),
            ", ".join(dict.fromkeys(run.stored.run.treatments.values())) or None,
            run.verdict["headline"],
        )
        for run in runs
    ]
    columns = [*map(Column, ("run", "start", "length", "treatment", "verdict"))]
    yield Exhibit("runs", Table(columns, rows, "The runs."))
    targets = set()
    for name in dict.fromkeys(name for run in runs for name in run.rigs):
        rigs = [(run, run.rigs[name]) for run in runs if name in run.rigs]
        targets |= {c for _, rig in rigs for role in rig.targets for c in rig.spec.channels[role]}
        yield Heading(2, rig_title(name))
        yield from _figures(name, {run.stored.label: rig for run, rig in rigs})
        yield from _targets(name, rigs)
    units = {n: c.unit for run in runs for n, c in run.stored.site.channels.items()}
    others = [n for n in units if n not in targets and _readings(runs, n)]
    if others:
        yield Heading(2, "Other channels")
    for name in others[:_MOST_CHANNELS]:
        panels = {name: (units[name], _readings(runs, name))}
        yield Exhibit(f"compared {name}", _overlay(panels, f"{name} in each run."))
    if len(others) > _MOST_CHANNELS:
        yield Paragraph(f"{len(others) - _MOST_CHANNELS} more channels are not drawn.")


def _figures(name: str, rigs: Mapping[str, RigFindings]) -> Iterator[Exhibit]:
    # Each figure is shown in the unit of the last run that has it.
    last = {key: rig for rig in rigs.values() for key in rig.figures}
    declared = {key: rig.declared[key] for key, rig in last.items()}

    def estimate(rig: RigFindings, key: str) -> Estimate | None:
        found, factor = rig.estimate(key), last[key].scale(key) / rig.scale(key)
        return Estimate(*(factor * part for part in found)) if found else None

    note = (
        "Each ± is a 95% uncertainty. The runs share their sensors' errors, but not their weather, "
        "so a difference may be either more or less certain than these limits suggest."
    )
    for start in range(0, len(declared), _FIGURES_A_TABLE):
        keys = list(declared)[start : start + _FIGURES_A_TABLE]
        columns = [Column("run"), *(Column(declared[k].label, declared[k].unit) for k in keys)]
        rows = [[label, *(estimate(rig, k) for k in keys)] for label, rig in rigs.items()]
        table = Table(
            columns, rows, f"{rig_title(name)}: results in each run.", "" if start else note
        )
        yield Exhibit(f"compared {name} results", table)
        if not start:
            yield Exhibit(f"compared {name} {keys[0]}", _by_run(name, table))


def _by_run(name: str, table: Table) -> Chart:
    """The first figure of a table by run."""
    data = Table(table.columns[:2], [row[:2] for row in table.rows])

    def draw(figure: "Figure") -> None:
        axes, places = figure.subplots(), range(len(data.rows))
        values, reach = zip(*(cell or (None, None) for cell in data.column(1)), strict=True)
        axes.errorbar(numbers(values), places, xerr=numbers(reach), **style.points(0))
        axes.set_yticks(places, [style.wrapped(label, 30) for label in data.column(0)])
        axes.set(
            xlabel=style.label(*data.columns[1][:2]), ylabel="run", ylim=(len(places) - 0.5, -0.5)
        )

    caption = f"{rig_title(name)}: {data.columns[1].name} in each run. Bars are 95% uncertainties."
    return Chart(draw, data, caption, min(0.8 + 0.3 * len(data.rows), 8.0))


def _targets(name: str, rigs: Sequence[tuple[RunFindings, RigFindings]]) -> Iterator[Exhibit]:
    for role, any_rig in {role: rig for _, rig in rigs for role in rig.targets}.items():
        rows: list[Sequence[Cell]] = []
        measured, residuals = {}, {}
        for run, rig in (pair for pair in rigs if role in pair[1].targets):
            label, series = run.stored.label, rig.series["targets"][role]
            rows.append([label, *rig_tables.residual_cells(rig.targets[role].over())])
            hours, values = _hours(run, rig.series["time"]), numbers(series["measured"])
            measured[label] = hours, values
            residuals[label] = hours, (values - numbers(series["expected"])).round(4)
        what, unit = any_rig.quantity(role), any_rig.unit(role)
        columns = [Column("run"), *rig_tables.residual_columns(unit)]
        caption = f"{rig_title(name)}: agreement of the {what} with the model, in each run."
        yield Exhibit(
            f"compared {name} {role} residuals", Table(columns, rows, caption, rig_tables.RESIDUALS)
        )
        panels = {what: (unit, measured), "residual": (columns[2].unit, residuals)}
        yield Exhibit(
            f"compared {name} {role}", _overlay(panels, f"{rig_title(name)}: {what} in each run.")
        )


def _readings(runs: Sequence[RunFindings], channel: str) -> Courses:
    traces = ((run, run.traces[channel]) for run in runs if channel in run.traces)
    return {r.stored.label: (_hours(r, t.times), numbers(t.values)) for r, t in traces if t.times}


def _hours(run: RunFindings, times: Sequence[float]) -> Array:
    return ((numbers(times) - run.start) / 3600).round(5)


def _overlay(panels: Mapping[str, tuple[str, Courses]], caption: str) -> Chart:
    """Quantities in several runs, against the hours from each run's start."""
    x = Column("time from the run's start", "h")

    def draw(figure: "Figure") -> None:
        grid = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, (what, (unit, courses)) in zip(grid, panels.items(), strict=True):
            for number, (label, course) in enumerate(courses.items()):
                trace(axes, *course, label=f" {label}", linewidth=0.9, **style.line(number))
            axes.set_ylabel(style.label(what, unit, 20))
        grid[-1].set_xlabel(x.label)
        style.legend(figure)

    rows = [
        (label, labelled(what, unit), *point)
        for what, (unit, courses) in panels.items()
        for label, course in courses.items()
        for point in zip(*course, strict=True)
    ]
    table = Table([Column("run"), Column("quantity"), x, Column("value")], rows)
    runs = max(len(courses) for _, courses in panels.values())
    return Chart(draw, table, caption, 0.8 + 1.3 * len(panels) + 0.05 * runs)
