"""A run's events and the coverage of its channels, as tables."""

from collections.abc import Sequence

from daq.results import Event
from daq.scan import Quality
from services.plots.table import Cell, Column, Rounded, Table
from services.report.document import Exhibit
from services.report.findings import RunFindings
from services.wording import counted, duration_text, unit_text

_MOST_EVENTS = 25
_MARKS = {"exclusion": "excluded", "annotation": "note"}


def events_table(run: RunFindings) -> Exhibit:
    """The alarms and the notes. If there are many, the page has the first alarms only."""

    def row(event: Event) -> Sequence[Cell]:
        lasted = "not ended" if event.end is None else duration_text(event.end - event.start)
        seen = f"{event.message} {run.remarks_on(event)}".strip()
        return run.clock(event.start), lasted, event.level, event.cause, seen

    shown = sorted(run.events, key=lambda event: (event.level, event.start))[:_MOST_EVENTS]
    note = "An alarm needs action. A note is explained by the weather or by the rig's operation."
    if len(shown) < len(run.events):
        note += f" These are {len(shown)} of {len(run.events)} events. The CSV file has all."
    columns = [*map(Column, ("onset", "lasted", "level", "cause", "what was seen"))]
    shown.sort(key=lambda event: event.start)
    table = Table(columns, list(map(row, shown)), "Events.", note)
    rows = [
        (*row(event), run.clock(event.raised), event.rig, ", ".join(event.channels))
        for event in run.events
    ]
    return Exhibit(
        "events", table, Table([*columns, *map(Column, ("raised", "rig", "channels"))], rows)
    )


def marks_table(run: RunFindings) -> Table:
    """The ranges that people have excluded or annotated."""
    rows = [
        (run.clock(mark.start), run.clock(mark.end), _MARKS[mark.kind], mark.text, mark.who)
        for mark in run.marks
    ]
    columns = [*map(Column, ("from", "to", "kind", "reason or note", "by"))]
    note = "No result, residual or chart uses an excluded range." * bool(run.stored.exclusions)
    return Table(columns, rows, "Ranges that were marked.", note)


def coverage_table(run: RunFindings) -> Table:
    """Each channel's good readings, its faults and gaps, and its range."""
    site, rows = run.stored.site, []
    for name, cover in run.coverage.channels.items():
        channel = site.channels[name]
        faults = [
            f"{count} {quality.replace('_', ' ')}"
            for quality, count in cover.qualities.most_common()
            if quality != Quality.GOOD
        ]
        if cover.gaps:
            size = ", up to" if cover.gaps > 1 else " of"
            faults.append(f"{counted(cover.gaps, 'gap')}{size} {duration_text(cover.widest)}")
        values: list[Cell] = [None] * 4
        if (mean := cover.mean) is not None:
            limit = channel.uncertainty.at(mean)
            values = [Rounded(value, limit) for value in (cover.low, mean, cover.high)]
            values.append(Rounded(limit, limit) if limit else None)
        covered = 100 * run.coverage.share(cover), cover.qualities[Quality.GOOD]
        rows.append([name, *covered, ", ".join(faults), *values, unit_text(channel.unit)])
    columns = [Column("channel"), Column("covered", "%", ".1f"), Column("good")]
    columns += map(Column, ("not good, and gaps", "lowest", "mean", "highest", "±", "unit"))
    note = "± is the channel's 95% uncertainty at its mean."
    note += " An excluded range counts as a gap." * bool(run.stored.exclusions)
    return Table(columns, rows, "Data coverage, by channel.", note)
