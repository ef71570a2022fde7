"""The `collector-test` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from services.cli.options import AsJson, Data, ExhibitsFolder, From, SiteFile, To, read_span
from services.cli.output import print_json, printable, progress_bar, warn
from services.cli.sources import (
    Files,
    ReadOptions,
    RunName,
    open_site_for,
    open_source,
    reads_files,
)


@reads_files
def collector_test(
    reading: ReadOptions,
    path: SiteFile,
    files: Files = None,
    run: RunName = None,
    data: Data = None,
    rig: Annotated[str | None, Option(metavar="NAME", help="If the site has several.")] = None,
    start: From = None,
    end: To = None,
    hold_out: Annotated[
        list[str] | None,
        Option(metavar="DATE[..DATE]", help="Days to score and not fit. By default, each in turn."),
    ] = None,
    cover: Annotated[
        str, Option(metavar="auto|glazed|unglazed", help="Decides which terms are tried.")
    ] = "auto",
    edition: Annotated[
        int | None,
        Option(metavar="2013|2017", help="c1 to c6, or a1 to a8. By default the site's."),
    ] = None,
    terms: Annotated[
        str | None, Option(metavar="NAME,...", help="The terms to try, such as b0,kd,a2,a3.")
    ] = None,
    t_ratio: Annotated[float, Option(metavar="T", help="A term under this is dropped.")] = 3.0,
    keep_modifier: Annotated[
        bool, Option("--keep-modifier", help="Keep the site's modifier for the beam; fit no b0.")
    ] = False,
    minutes: Annotated[float, Option(metavar="N", help="Readings are averaged so long.")] = 10.0,
    max_incidence: Annotated[
        float, Option(metavar="DEGREES", help="Samples beyond it are left out.")
    ] = 70.0,
    out: ExhibitsFolder = None,
    write_site: Annotated[
        Path | None, Option(metavar="SITE2", help="Write a site file with these parameters.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find a collector's quasi-dynamic parameters, and the conditions that are still missing."""
    from services.analysis import fit
    from services.studies.collector_test import analysis, display, samples, site_file

    method = analysis.Method(
        cover=cover,
        edition=edition,
        terms=None if terms is None else terms.replace(",", " ").split(),
        t_ratio=t_ratio,
        keep_modifier=keep_modifier,
        minutes=minutes,
        max_incidence=max_incidence,
        hold_out=hold_out or (),
    )
    site = open_site_for(path, reading)
    spec = samples.collector_of(site, rig)
    if write_site:
        fit.check_output(write_site, files or ())
    with (
        open_source(site, files, run, data, read_span(start, end, site.place.zone)) as recording,
        progress_bar(quiet=True) as progress,
    ):
        outcome = analysis.collector_test(site, spec, recording, method, progress)
    if out:
        display.exhibits(outcome).save(out, files or ())
        warn([f"wrote the tables and figures to {out}."])
    if write_site:
        fit.write_site(write_site, site_file.site_with_test(site, outcome))
        warn([f"wrote {write_site}."])
    print_json(outcome.document) if as_json else print(printable(display.text(outcome.document)))
