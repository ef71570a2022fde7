"""The `compare` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from services.cli.options import AsJson, Data, ExhibitsFolder, open_site
from services.cli.output import print_json, printable, progress_bar, warn


def compare(
    source: Annotated[
        Path, Argument(metavar="SITE|TABLE", help="A site file, or a CSV file with a row a night.")
    ],
    runs: Annotated[
        list[str] | None,
        Argument(metavar="[RUN]...", help="Names or patterns. By default, all labelled runs."),
    ] = None,
    response: Annotated[
        str | None,
        Option(metavar="NAME", help="A figure, role, channel or column; the rig's first figure."),
    ] = None,
    rig: Annotated[
        list[str] | None, Option(metavar="NAME", help="Give it twice for rigs side by side.")
    ] = None,
    control: Annotated[
        str | None, Option(metavar="NAME", help="A rig, channel or column to subtract each night.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="LABEL", help="Compare the others with this treatment only.")
    ] = None,
    adjust: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help="weather, model, none, a channel or a column. May be repeated."
        ),
    ] = None,
    by: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="A table's treatments. Repeat it for a factorial design."),
    ] = None,
    per: Annotated[
        str | None, Option(metavar="night|day", help="Keep to the dark or to the light hours.")
    ] = None,
    alarms: Annotated[
        str,
        Option(metavar="auto|keep|drop", help="auto drops nights with faults of sensor or flow."),
    ] = "auto",
    errors: Annotated[
        str, Option(metavar="KIND", help="auto, classical, unequal or serial.")
    ] = "auto",
    confidence: Annotated[float, Option(metavar="SHARE", help="Of the intervals.")] = 0.95,
    difference: Annotated[
        float | None,
        Option(metavar="SIZE", help="The smallest that matters, for the nights needed."),
    ] = None,
    power: Annotated[float, Option(metavar="SHARE", help="The chance to show it.")] = 0.8,
    out: ExhibitsFolder = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Compare treatments night by night, or day by day: intervals, ANOVA and the nights needed."""
    from services.studies.campaign import analysis, display
    from services.studies.campaign.question import Question

    question = Question(
        response=response,
        by=by or (),
        rigs=rig or (),
        control=control,
        baseline=baseline,
        adjust=adjust or (),
        per=per,
        alarms=alarms,
        errors=errors,
        confidence=confidence,
        difference=difference,
        power=power,
    )
    with progress_bar(quiet=True) as progress:
        opened = open_site(source) if analysis.is_site_file(source) else source
        document = analysis.compare_source(opened, runs or (), data, question, progress)
    if out:
        display.exhibits(document).save(out, [source])
        warn([f"wrote the tables and figures to {out}."])
    print_json(document) if as_json else print(printable(display.text(document)))
