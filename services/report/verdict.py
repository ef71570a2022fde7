"""The head of a run's report: what the run comes to, and what a reader must know to trust it."""

from collections.abc import Iterator

from services.plots.table import Rounded, in_prose
from services.report.document import Fact, Verdict
from services.report.findings import RigFindings, RunFindings
from services.report.rig_tables import main_figures
from services.wording import counted, difference_unit

_FIRST_ALARMS, _FIRST_FIGURES = 3, 2
_UNDER_ALARM = (
    "The residuals include those hours. The other results leave out only the hours in which their "
    "inputs were known to be wrong."
)


def verdict_of(run: RunFindings) -> Verdict:
    """The board's verdict, with the first alarms and each rig's main results."""
    marks, rows = run.stored.exclusions, []
    if marks:
        reasons = "; ".join(list(dict.fromkeys(mark.text for mark in marks))[:_FIRST_ALARMS])
        text = f"{counted(len(marks), 'range')} of the data, which no result uses: {reasons}"
        rows.append(Fact("Excluded", text))
    if not run.scans:
        return Verdict("not_judged", "Not judged: the run holds no readings to use.", rows)
    # The first alarm of each kind speaks for the rest.
    kinds = {(alarm.rig, alarm.cause): alarm for alarm in reversed(run.alarms)}
    first = sorted(kinds.values(), key=lambda alarm: alarm.start)[:_FIRST_ALARMS]
    rows[:0] = (Fact(run.clock(a.start), f"{a.message} {run.remarks_on(a)}".strip()) for a in first)
    rows += (Fact(name, " ".join(_sentences(run, rig))) for name, rig in run.rigs.items())
    if run.alarms and any(rig.targets for rig in run.rigs.values()):
        rows.append(Fact("Under alarm", _UNDER_ALARM))
    return Verdict(run.verdict["state"], run.verdict["headline"], rows)


def _sentences(run: RunFindings, rig: RigFindings) -> Iterator[str]:
    for name in main_figures(rig)[:_FIRST_FIGURES]:
        figure = rig.declared[name]
        label = figure.label[:1].upper() + figure.label[1:]
        yield f"{label}: {in_prose(rig.estimate(name), figure.unit)}."
    for role, tally in list(rig.targets.items())[:1]:
        found, unit = tally.over(), difference_unit(rig.unit(role))
        rmse, mean = (
            in_prose(Rounded(x, found.rmse), unit)
            for x in (found.rmse, found.mean(found.residuals))
        )
        yield f"The {rig.quantity(role)} has a mean residual of {mean} and an RMSE of {rmse}."
    yield run.verdict["rigs"][rig.name]["words"]
    baseline = rig.spec.policy.baseline
    if baseline and baseline.span and baseline.span[0] < run.end and run.start < baseline.span[1]:
        first, last = (run.clock(time)[:10] for time in baseline.span)
        yield (
            f"The model was fitted on data from {first} to {last}, so its agreement in that "
            "time is not an independent test."
        )
