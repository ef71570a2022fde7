"""The `sweep` and `yield` commands."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from daq.errors import InputError
from services.cli.options import (
    AsJson,
    Assignments,
    PresetOrSite,
    Rig,
    read_assignments,
    split_assignments,
)
from services.cli.output import print_json, progress_bar, warn
from services.runtime.memory import keep_freed_memory

if TYPE_CHECKING:
    from services.studies.subject import Subject

Out = Annotated[
    Path | None, Option(metavar="FILE", help="Write the table, as .csv, .tex, .html or .txt.")
]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Draw a chart, as .svg, .pdf or .png.")]
# With --out, a longer table is not printed too.
_LONG = 50


def sweep(
    source: PresetOrSite,
    values: Annotated[
        list[str] | None,
        Argument(
            metavar="[NAME=FROM:TO:N|NAME=A,B|NAME=VALUE]...",
            help="Roles and parameters: N even values, a list, or one fixed value.",
        ),
    ] = None,
    weather: Annotated[
        Path | None,
        Option(metavar="FILE", help="Find yields in this weather, and not steady states."),
    ] = None,
    rig: Rig = None,
    rank: Annotated[
        bool,
        Option("--rank", help="Rank the ranges by effect, or else the uncertain parameters."),
    ] = False,
    output: Annotated[
        str | None, Option(metavar="NAME", help="The output to plot and to rank by.")
    ] = None,
    out: Out = None,
    plot: Plot = None,
    keep_going: Annotated[
        bool, Option("--keep-going", help="Leave a row empty if it cannot be solved.")
    ] = False,
    jobs: Annotated[
        int | None,
        Option(min=1, max=256, metavar="N", help="Processes; by default, all cores if it pays."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Solve a rig for every combination of some values, and rank what matters."""
    from services.studies.subject import open_subject
    from services.studies.sweep import MORRIS, Solver, run_sweep
    from services.studies.sweep_output import ranking_table, rows_table, sweep_chart

    keep_freed_memory()
    given, subject, year = split_assignments(values), open_subject(source, rig), None
    _check_files(subject, weather, out, plot)
    warn(subject.notes)
    if weather:
        from services.studies.annual import read_year

        year = read_year(subject, weather)
        warn(year.remarks)
    with progress_bar() as progress:
        solver = Solver(subject, year, keep_going)
        found = run_sweep(solver, given, rank=rank, output=output, jobs=jobs, progress=progress)
    warn(found.notes)
    if plot:
        sweep_chart(found).save(plot)
    if out and found.method == MORRIS:
        ranking_table(found).save(out)
    elif out:  # a program finds a CSV's columns by the names in --json
        rows_table(found, units=out.suffix.lower() != ".csv").save(out)
    if as_json:
        print_json(found.document())
        return
    has_rows = found.method != MORRIS and not (out and len(found.rows) > _LONG)
    tables = [rows_table(found, fixed=False)] if has_rows else []
    _show([table.text() for table in (*tables, *[ranking_table(found)] * rank)], out, plot)


def annual_yield(
    source: PresetOrSite,
    weather: Annotated[
        Path, Option(metavar="FILE", help="An EPW or TMY3 file, or a weather station's.")
    ],
    values: Assignments = None,
    rig: Rig = None,
    no_band: Annotated[
        bool, Option("--no-band", help="Leave out the uncertainty, which takes many more runs.")
    ] = False,
    out: Out = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find a rig's heat, cooling or solar fraction in a year's weather, and its payback."""
    from services.studies.annual import find_yield, read_year
    from services.studies.annual_output import months_table, totals_table, yield_chart
    from services.studies.subject import open_subject

    keep_freed_memory()
    given, subject = read_assignments(values), open_subject(source, rig)
    _check_files(subject, weather, out, plot)
    year = read_year(subject, weather)
    warn([*subject.notes, *year.remarks])
    with progress_bar() as progress:
        found = find_yield(subject, year, given, band=not no_band, progress=progress)
    warn(found.notes)
    if out:
        months_table(found).save(out)
    if plot:
        yield_chart(found).save(plot)
    if as_json:
        print_json(found.document(subject, year))
        return
    _show([months_table(found, brief=True).text(), totals_table(found).text()], out, plot)


def _check_files(
    subject: "Subject", weather: Path | None, out: Path | None, plot: Path | None
) -> None:
    """Refuses a file that cannot be written, before the work and not after it."""
    from services.plots import chart, table
    from services.plots.files import format_of

    taken = [path.resolve() for path in (subject.path, weather) if path]
    for path, formats in ((out, table.FORMATS), (plot, chart.FORMATS)):
        if path:
            format_of(path, formats)
            if path.resolve() in taken:
                raise InputError(f"{path} would be overwritten, and this command uses it.")
            if not path.parent.is_dir():
                raise InputError(f"cannot write {path}: there is no folder {path.parent}.")
            taken.append(path.resolve())


def _show(tables: Sequence[str], *files: Path | None) -> None:
    written = " and ".join(str(path) for path in files if path)
    print("\n\n".join([*tables, *[f"Wrote {written}."] * bool(written)]))
