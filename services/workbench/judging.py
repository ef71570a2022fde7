"""Judges opened files with a set-up, as a run, and judges a run again with its present site."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from config.choices import Choices, Column, with_reading
from config.column_units import stated_unit
from config.proposal import channel_names
from config.site import Site
from daq.errors import InputError
from drivers.recordings import list_recordings
from services.analysis.options import ReadOptions, checked_format, with_options
from services.analysis.recording import Progress
from services.runs.building import import_run, revise_run
from services.workbench.calibrations import remember
from services.workbench.drafts import drafted, site_seen
from services.workbench.files import paths_of
from services.workbench.preview import plain, readable_columns, surveyed
from services.workbench.records import Records
from services.workbench.sites import Sites, checked


def judge(
    sites: Sites,
    progress: Progress,
    files: Sequence[str],
    reading: ReadOptions,
    site: str | None,
    version: str | None,
    choices: Mapping[str, Any] | None,
) -> dict[str, Any]:
    """Stores the files as a run. The set-up's file is written only if that succeeds."""
    paths, old = paths_of(sites.folder, files), site_seen(sites, site, version)
    try:
        if choices:
            progress("reading", 0.0)
            new = _set_up(sites, old, Choices(**choices), paths, reading)
        elif (new := drafted(sites, old, None)) is sites.own:
            new = with_options(new, reading)
        else:
            new = _reading(new, reading, paths)
        run = import_run(new, sites.folder, paths, progress=progress).run
    except InputError as error:
        raise InputError(plain(str(error), paths)) from None
    if old is not sites.own and (old is None or new.text != old.text):
        if old:
            remember(sites, old)
        sites.write(new, old)
    if run.versions[-1].site_text != new.text:  # it has had this set-up before, and others since
        revise_run(new, sites.folder, run.name, "an earlier set-up", progress)
    Records(sites.folder).note_files(run.versions[-1].readings, files)
    doubts = [doubt.removeprefix(f"{new.path}: ") for doubt in new.doubts()]
    return {"run": run.name, "site": new.name, "rig": next(iter(new.rigs), None), "doubts": doubts}


def _set_up(
    sites: Sites, old: Site | None, choices: Choices, paths: Sequence[Path], reading: ReadOptions
) -> Site:
    survey = surveyed(paths, reading, old)
    names = channel_names(held := readable_columns(survey))
    columns = [Column(c.name, names[c.name], stated_unit(c) * c.suits_its_unit) for c in held]
    # The next file may have only dates that could be read either way.
    if (order := survey.reader.settled.get("date_order")) in ("dmy", "mdy"):
        reading = {"date_order": order, **reading}
    reading = {key: value for key, value in reading.items() if key != "timezone"}  # it is a choice
    return _reading(drafted(sites, old, choices, columns, survey.every or 60.0), reading, paths)


def _reading(site: Site, reading: ReadOptions, paths: Sequence[Path]) -> Site:
    options = checked_format(reading).model_dump(mode="json", include=set(reading))
    names = [path.name for path in list_recordings(paths)]
    return checked(with_reading(site.text, options, names), site.path)


def judge_again(sites: Sites, progress: Progress, run: str, site: str, why: str) -> dict[str, Any]:
    """Judges a run with its site file as that is now. The run's earlier versions stay."""
    return {"run": revise_run(sites.get(site), sites.folder, run, why, progress).run.name}
