"""Proposes a site file, or a column map for one, from what a recording holds."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from config.column_units import converts, sensor_keys, stated_unit
from config.guessing import Evidence, guess_roles, without_spare
from config.loading import parse_site
from config.presets import Preset
from config.problems import dotted
from config.site import Site
from config.template import other_roles_line, parameter_lines
from daq.errors import InputError, unknown
from drivers.recordings.cells import split_unit
from drivers.recordings.survey import Holding, Survey
from models.roles import ROLES, Role


class Proposal(NamedTuple):
    """Proposed TOML text, with notes on what the user should check."""

    text: str
    notes: list[str]


def propose_site(
    survey: Survey, preset: Preset | None, chosen: Mapping[str, str], options: Mapping[str, object]
) -> Proposal:
    """A valid site file with a channel for each column of numbers.

    `chosen` names the columns of some roles. The other roles are guessed from the names.
    """
    columns = [column for column in survey.columns if column.numbers.count and not column.is_text]
    if not columns:
        raise InputError(f"{survey.reader.path} has no column of numbers.")
    rig_roles = (*preset.type.inputs, *preset.type.targets) if preset else tuple(ROLES)
    roles = _roles(survey, columns, chosen, rig_roles)
    needed = without_spare(roles)
    roles = {role: column for role, column in roles.items() if role in needed or role in chosen}
    # A column that the rig has no use for still gets the sensor that its role implies.
    others = _roles(survey, columns, {role: column.name for role, column in roles.items()}, ROLES)
    described = {**ROLES, **(preset.type.roles if preset else {})}
    by_column = {column.name: described.get(role) for role, column in others.items()}
    names = channel_names(columns)
    head, notes = _head(survey, options)
    text = head + "[channels]\n"
    unknown_units, guessed_units = list[str](), list[str]()
    for column in columns:
        is_chosen = any(roles[role] is column for role in chosen)
        sensor = _sensor(column, by_column.get(column.name), is_chosen)
        if not column.unit and column.name in by_column:
            (unknown_units if sensor["sensor"] == "number" else guessed_units).append(column.name)
        keys = {"device": "logger", "input": column.name} | sensor
        pairs = ", ".join(f"{key} = {_quoted(value)}" for key, value in keys.items())
        text += f"{dotted((names[column.name],))} = {{ {pairs} }}\n"
    if guessed_units:
        listed = ", ".join(map(repr, guessed_units))
        notes.append(f"no unit is stated for {listed}: check the guess.")
    if unknown_units:
        notes.append(
            f"no unit is stated for {', '.join(map(repr, unknown_units))}, so they are plain "
            "numbers. Give each its sensor and unit in the site file, or its role with --role."
        )
    if preset is None:
        notes.append("it has no rig, so only the sensors are judged. --preset adds one.")
        return Proposal(text, notes)
    for role in chosen.keys() - set(rig_roles):
        raise InputError(unknown(f"role of a {preset.name}", role, rig_roles))
    rig = _rig(
        preset, {role: names[column.name] for role, column in roles.items() if role in rig_roles}
    )
    if guessed := [
        f"{r} from {c.name!r}" for r, c in roles.items() if r in set(rig_roles) - set(chosen)
    ]:
        notes.append(f"check what was guessed from the names: {', '.join(guessed)}.")
    try:
        parse_site(text + rig, Path("the rig"))
    except InputError as error:
        rig = re.sub(r"(?m)^(?=[^#\n])", "# ", rig)
        why = str(error).splitlines()[0].split(": ", 2)[-1]
        notes.append(f"the rig is written as comments, for you to complete: {why}")
    return Proposal(text + rig, notes)


def propose_map(survey: Survey, site: Site) -> Proposal:
    """A `[recording.columns]` table. Each channel is matched by its name, its input or its role."""
    columns = [column for column in survey.columns if not column.is_text]
    by_role, lines, notes = _roles(survey, columns, {}, ROLES), ["[recording.columns]"], []
    if "ghi" in by_role and not any("ghi" in rig.channels for rig in site.rigs.values()):
        by_role.setdefault("poa_global", by_role["ghi"])
    for name, channel in site.channels.items():
        if channel.derived_from:
            continue
        matches = [_named(survey, columns, str(label)) for label in (name, channel.input) if label]
        matches += [by_role.get(role) for _, role in site.roles_of(name)]
        column = next(filter(None, matches), None)
        if column is None:
            lines.append(f'# {dotted((name,))} = "?"')
            notes.append(f"no column seems to be the channel {name!r}.")
            continue
        columns.remove(column)
        by_role = {role: other for role, other in by_role.items() if other is not column}
        entry = _quoted(column.name)
        if converts(column.unit, channel.unit):
            entry = f"{{ name = {entry}, unit = {_quoted(column.unit)} }}"
        lines.append(f"{dotted((name,))} = {entry}")
    return Proposal("\n".join(lines) + "\n", notes)


def _head(survey: Survey, options: Mapping[str, object]) -> tuple[str, list[str]]:
    reader, notes = survey.reader, []
    offset = datetime(2024, 1, 1, tzinfo=reader.zone).utcoffset()
    place = reader.grid.location or (0.0, offset.total_seconds() / 240 if offset else 0.0, 0.0)
    place = place[0], (place[1] + 180) % 360 - 180, min(max(place[2], -500), 7000)
    if not reader.grid.location:
        notes.append("set latitude and longitude in it, or night cannot be told from day.")
    if reader.zone_source == "site":
        notes.append("set timezone in it to the zone of the logger's clock.")
    every = min(max(survey.every or 60, 0.01), 86400)
    stated = "".join(
        f"{key} = {_quoted(value)}\n" for key, value in options.items() if key != "timezone"
    )
    text = (
        "# Proposed by `rigwatch inspect`. Check it, then:  rigwatch import SITE FILE\n\n"
        f'[site]\nname = "my-lab"\nlatitude = {place[0]:g}   # degrees north\n'
        f"longitude = {place[1]:g}   # degrees east\n"
        f'altitude = "{place[2]:g} m"\ntimezone = {_quoted(str(reader.zone))}\n\n'
        f'[devices.logger]\ndriver = "recording"\nevery = "{every:g} s"\n\n'
    )
    return text + (f"[recording]\n{stated}\n" if stated else ""), notes


def _rig(preset: Preset, channels: Mapping[str, str]) -> str:
    text = f'\n[rigs.rig]\npreset = "{preset.name}"\n'
    text += '# constants = { wind_speed = "0.5 m/s" }   # for a role that has no sensor\n'
    text += "\n[rigs.rig.channels]\n"
    text += "".join(f"{role} = {_quoted(name)}\n" for role, name in channels.items())
    return text + other_roles_line(preset, channels) + parameter_lines(preset)


def _roles(
    survey: Survey, columns: Sequence[Holding], chosen: Mapping[str, str], wanted: Iterable[str]
) -> dict[str, Holding]:
    roles = {}
    for role, name in chosen.items():
        if (column := _named(survey, columns, name)) is None:
            raise InputError(unknown("column", name, (candidate.name for candidate in columns)))
        roles[role] = column
    free = [column for column in columns if all(column is not c for c in roles.values())]
    guesses = guess_roles(free, [role for role in wanted if role not in roles])
    return roles | {role: guess.column for role, guess in guesses.items()}


def _named(survey: Survey, columns: Sequence[Holding], name: str) -> Holding | None:
    index = survey.reader.grid.finder()(name)
    header = None if index is None else survey.reader.grid.names()[index]
    return next((column for column in columns if column.name == header), None)


def _sensor(column: Holding, role: Role | None, is_chosen: bool) -> dict[str, str]:
    """The sensor that a column's unit implies. `is_chosen` says that the user gave its role.

    Ohms and °F have the size of °C, and km/h that of m/s. So a name alone never gives those units.
    """
    unit = stated_unit(column) if column.suits_its_unit else "?"
    if not unit and role and (is_chosen or role.unit in ("%", "Pa", "W/m2")):
        unit = Evidence(column).unit_as(role.unit)
    return sensor_keys(unit, "%" if role is ROLES["relative_humidity"] else None)


def channel_names(columns: Sequence[Holding]) -> dict[str, str]:
    """By column, a plain name for its channel."""
    names: dict[str, str] = {}
    for column in columns:
        plain = re.sub(r"\W+", "_", split_unit(column.name)[0]).strip("_").lower()[:60] or "column"
        plain = f"ch{plain}" if plain[0].isdigit() else plain
        names[column.name] = f"{plain}_{len(names) + 1}" if plain in names.values() else plain
    return names


def _quoted(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", "\\u007f")
