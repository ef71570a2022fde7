"""What the board shows of files before they are judged, and what it guesses about them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from config.choices import choices_in
from config.column_units import USUAL_UNITS, stated_unit
from config.columns import columns_of
from config.guessing import Evidence, guess_roles, likely_preset, without_spare
from config.presets import Preset, load_preset
from config.proposal import channel_names
from config.registry import preset_names
from config.site import Site
from daq.errors import InputError
from daq.textfile import decode_text
from drivers.recordings import Format, Reader, list_recordings
from drivers.recordings.reader import NO_START
from drivers.recordings.sources import source_of
from drivers.recordings.survey import Holding, Survey, survey_all
from services.analysis.options import ReadOptions, format_for
from services.workbench.files import paths_of
from services.workbench.sites import Sites, version_of

_FLAG = re.compile(rf"--({'|'.join(Format.model_fields).replace('_', '-')})\b=?")
_POINTS, _LINES = 120, 12


def preview(
    sites: Sites, files: Sequence[str], reading: ReadOptions, site: str | None, anew: bool
) -> dict[str, Any]:
    """Reads the files as `site` would, or unless `anew` as the first site that suits them would.

    If they cannot be read, `problem` says why, and `asks` names the options that could help.
    """
    paths = paths_of(sites.folder, files)
    known = sites.get(site) if site else None if anew else _suited(sites, paths)
    head = {"files": [path.name for path in paths], "site": known and _site(sites, known)}
    if known and not site and known is not sites.own:
        known = _without_starts(known)
    try:
        survey = surveyed(paths, reading, known)
    except InputError as error:
        asks = [flag.replace("-", "_") for flag in _FLAG.findall(str(error))]
        problem = {"problem": plain(str(error), paths), "asks": list(dict.fromkeys(asks))}
        return head | problem | {"top": _first_lines(paths)}
    columns, document = readable_columns(survey), survey.document()
    names = channel_names(columns)
    # The form has a field of its own for the zone.
    warnings = [text for text in document["warnings"] if "states no time zone" not in text]
    return head | {
        **{key: document[key] for key in ("format", "rows", "start", "end", "every", "gaps")},
        "location": document["location"],
        "timezone": document["timezone"] if survey.reader.zone_source == "file" else None,
        "warnings": [plain(text, paths) for text in warnings[:30]],
        "assumed": [plain(text, paths) for text in document["assumed"]],
        "columns": [_column(column, names[column.name], survey) for column in columns],
        "units": USUAL_UNITS,
        "preset": likely_preset(columns),
        "presets": [_preset(load_preset(name), columns) for name in preset_names()],
    }


def surveyed(paths: Sequence[Path], reading: ReadOptions, site: Site | None) -> Survey:
    """A survey of files that hold dated numbers. Raises `InputError` for any others."""
    survey = survey_all(paths, lambda path: format_for(path, reading, site))
    if survey.reader.is_undated:
        raise InputError(f"{survey.reader.path}: {NO_START}.")
    if not readable_columns(survey):
        raise InputError(f"{survey.reader.path} has no column of numbers.")
    return survey


def readable_columns(survey: Survey) -> list[Holding]:
    """The columns of numbers. A name that the files give in two units counts once."""
    numeric = (c for c in reversed(survey.columns) if c.numbers.count and not c.is_text)
    return [*{column.name: column for column in numeric}.values()][::-1]


def plain(message: str, paths: Iterable[Path]) -> str:
    """A reader's message for the page: with no folder, and with a field's name for each flag."""
    for path in paths:
        message = message.replace(str(path), path.name)
    message = re.sub(r" \([^()]* in a site file\)| \(--[a-z, -]+\)", "", message)
    return _FLAG.sub(lambda flag: f"“{flag[1].replace('-', ' ').capitalize()}” ", message).replace(
        "”  ", "” "
    )


def _first_lines(paths: Sequence[Path]) -> list[str]:
    """The top of the first file, if it is text. A user answers a question from it."""
    with suppress(InputError, OSError):
        text = decode_text(source_of(list_recordings(paths)[0]).top(8000))
        return [] if "\0" in text else [line[:300] for line in text.splitlines()[:_LINES]]
    return []


def _suited(sites: Sites, paths: Sequence[Path]) -> Site | None:
    """The first site whose rigs find all of their columns in the first file."""
    path = list_recordings(paths)[0]
    for site in (sites.own, *sites.set_ups()[0]):
        columns = columns_of(site)
        needed = {columns[name] for name in columns if site.roles_of(name) or not site.rigs}
        with suppress(InputError):
            reader = Reader(path, needed, site.recording.for_file(path), site.place.zone)
            if needed and reader.indexes.keys() >= needed:
                return site
    return None


def _without_starts(site: Site) -> Site:
    """A logger may give each file the same name, so an earlier file's start is not this one's."""
    files = {name: layout for name, layout in site.recording.files.items() if not layout.start}
    return replace(site, recording=site.recording.model_copy(update={"files": files}))


def _site(sites: Sites, site: Site) -> dict[str, Any]:
    is_own = site is sites.own
    return {
        "name": site.name,
        "own": is_own,
        "rigs": {name: rig.preset for name, rig in site.rigs.items()},
        "fitted": any(rig.setup.fitted for rig in site.rigs.values()),
        "version": version_of(site),
        "choices": None if is_own else choices_in(site.text).model_dump(),
    }


def _column(column: Holding, channel: str, survey: Survey) -> dict[str, Any]:
    evidence = Evidence(column)
    return {
        "name": column.name,
        "channel": channel,
        "unit": stated_unit(column),
        "min": column.low,
        "max": column.high,
        "missing": max(survey.rows - column.numbers.count, 0),
        "running": float(f"{evidence.running:.3g}"),
        "likely_units": {target: evidence.unit_as(target) for target in USUAL_UNITS},
        "outline": _outline(column, survey),
    }


def _outline(column: Holding, survey: Survey) -> list[tuple[float, float, float]]:
    """The place in the span, from 0 to 1, and the least and greatest value, of each small step."""
    steps: dict[int, list[float]] = {}
    for time, value in column.sample.items():
        share = (time - survey.start) / (survey.end - survey.start or 1)
        steps.setdefault(round(share * _POINTS), []).append(value)
    return [(round(step / _POINTS, 4), min(x), max(x)) for step, x in sorted(steps.items())]


def _preset(preset: Preset, columns: Sequence[Holding]) -> dict[str, Any]:
    model = preset.type
    roles = [*model.targets, *model.inputs]
    numbers = {n: p for n, p in model.parameters.items() if not p.columns}
    return {
        "name": preset.name,
        "description": preset.description,
        "roles": [
            {
                "role": role,
                "label": model.roles[role].label.removeprefix("the "),
                "unit": model.roles[role].unit,
                "target": role in model.targets,
                "required": role in model.required,
            }
            for role in roles
        ],
        "parameters": {
            name: {
                "unit": declared.unit,
                "help": declared.help,
                "usual": preset.parameters.get(name),
            }
            for name, declared in numbers.items()
        },
        "asked": [name for name in preset.asked or model.usually_fitted if name in numbers],
        "guesses": {
            guess.column.name: {"role": role, "unit": guess.unit, "by": guess.by}
            for role, guess in without_spare(guess_roles(columns, roles)).items()
        },
    }
