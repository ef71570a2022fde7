"""What the board's form says about a recording's site, read from a site file and written to it.

The site file stays the only record, so it may be edited by hand too. Writing changes only the keys
whose choices differ from the file's.
"""

import json
import re
import tomllib
from collections.abc import Mapping, MutableMapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, NamedTuple

import tomlkit
from pydantic import BaseModel, ConfigDict, Field
from tomlkit.items import Table

from config.column_units import USUAL_UNITS, sensor_keys, unit_of
from config.fitted import with_lost_comments
from config.presets import Preset, load_preset
from config.problems import dotted
from config.registry import role_of
from config.template import parameter_comments
from config.values import parse_parameter, parse_role
from daq.errors import InputError, unknown
from daq.sensors import SENSORS

Word = Annotated[str, Field(max_length=300)]
_SKELETON = """\
# Written by the board. It is an ordinary site file: edit it here or there, and use it as in
#   rigwatch check THIS_FILE RECORDING

[site]
name = ""
latitude = 0   # degrees north. The place and the zone tell where the sun is
longitude = 0   # degrees east, so negative in the Americas
altitude = "0 m"
timezone = "UTC"   # of the logger's clock

# Its readings come from files, and no driver reads it.
[devices.{device}]
driver = "recording"
every = "{every:g} s"

[recording]   # how to read the files. What is not said here is detected

[channels]   # one for each column. `input` names it, and `sensor` and `unit` say what it holds
"""
_RIG = """\
[rigs.{name}]
preset = {preset}   # {about}

[rigs.{name}.channels]   # the channel that plays each role. A list stands for their mean

[rigs.{name}.constants]   # for roles that have no sensor

[rigs.{name}.parameters]
"""
_PRESET_COMMENT = re.compile(r"# (\w+ = .* # |The preset's values|Not set: )")


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Use(_Strict):
    """A column's role, and the unit that the column is in."""

    role: Word
    unit: Word = ""


class Choices(_Strict):
    """A site with one logger and at most one rig. A value is a number, or a number with a unit."""

    name: Word
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    altitude: Word = "0 m"
    timezone: Word
    preset: Word | None = None
    hours: Word = ""
    columns: dict[Word, Use] = Field({}, max_length=300)
    constants: dict[Word, Word] = Field({}, max_length=100)
    parameters: dict[Word, Word] = Field({}, max_length=200)


class Column(NamedTuple):
    """A recording's column: its name, a name for its channel, and the unit that it states."""

    name: str
    channel: str
    unit: str


def choices_in(text: str) -> Choices:
    """The choices that a valid site file holds. They are about its first rig."""
    document = tomllib.loads(text)
    site, channels = document["site"], document.get("channels", {})
    rig: dict[str, Any] = next(iter(document.get("rigs", {}).values()), {})
    columns = {
        _input(name, channels[name]): Use(role=role, unit=_unit(channels[name]))
        for role, names in rig.get("channels", {}).items()
        for name in ([names] if isinstance(names, str) else names)
    }
    values = {
        key: {
            name: str(x) for name, x in rig.get(key, {}).items() if not isinstance(x, list | dict)
        }
        for key in ("constants", "parameters")
    }
    return Choices.model_construct(
        **{key: site[key] for key in ("name", "latitude", "longitude", "timezone")},
        altitude=str(_quantity(str(site.get("altitude", 0)), "m")),
        preset=rig.get("preset"),
        hours=rig.get("hours", ""),
        columns=columns,
        constants=values["constants"],
        parameters=values["parameters"],
    )


def new_site(choices: Choices, columns: Sequence[Column], every: float) -> str:
    """A commented site file with a channel for each of `columns`, which are `every` s apart."""
    # With a device of its own, a second set-up makes a second run of a file, not a new version.
    device = re.sub(r"\W+", "_", f"{choices.name[:70]} logger").strip("_")
    head = _SKELETON.format(device=dotted((device,)), every=min(max(every, 0.01), 86400))
    document: Any = tomlkit.parse(head)
    for column in columns:
        _add_channel(document, column)
    return changed_site(tomlkit.dumps(document), choices, columns)


def changed_site(text: str, choices: Choices, columns: Sequence[Column]) -> str:
    """A site file's text with `choices` in it. A rig that is changed loses its fit."""
    old, preset = choices_in(text), load_preset(choices.preset) if choices.preset else None
    if choices.preset != old.preset:
        text = _with_new_rig(text, preset)
        old = choices_in(text)
    document: Any = tomlkit.parse(text)
    for key in ("name", "latitude", "longitude", "altitude", "timezone"):
        if getattr(choices, key) != getattr(old, key):
            document["site"][key] = getattr(choices, key)
    if preset is None:
        if choices.columns or choices.constants or choices.parameters or choices.hours:
            raise InputError("roles, constants, parameters and hours need a rig. Choose one.")
        return _dumped(document)
    rig = next(iter(document["rigs"].values()))
    is_new = not old.columns
    if choices.hours != old.hours:
        _put(rig, "hours", choices.hours or None)
    if choices.columns != old.columns:
        _map_columns(document, rig, preset, choices.columns, old.columns, columns)
    _set_values(rig, preset, choices, old)
    if is_new:
        rig["parameters"].add(tomlkit.comment("The preset's values. Uncomment one to change it."))
        for line in parameter_comments(preset, choices.parameters).splitlines():
            rig["parameters"].add(tomlkit.comment(line.removeprefix("# ")))
    if choices.model_dump(exclude={"name", "hours"}) != old.model_dump(exclude={"name", "hours"}):
        rig.pop("fit", None)
    return with_lost_comments(_dumped(document), text)


def with_reading(text: str, options: Mapping[str, Any], files: Sequence[str]) -> str:
    """A site file's text with options for reading. A start or a zone is only for these `files`."""
    document: Any = tomlkit.parse(text)
    stated = tomllib.loads(text).get("recording", {})
    for key, value in options.items():
        if key in ("start", "timezone"):
            for file in files:
                entries = document.setdefault("recording", {}).setdefault("files", {})
                entries.setdefault(file, tomlkit.inline_table())[key] = value
        elif stated.get(key) != value:
            document.setdefault("recording", {})[key] = value
    return _dumped(document)


def _dumped(document: Any) -> str:
    # A site file that holds this character as it is counts as one in the wrong encoding.
    return tomlkit.dumps(document).replace("\ufffd", "\\uFFFD")


def _input(name: str, channel: Mapping[str, Any]) -> str:
    return str(channel.get("input", name))


def _unit(channel: Mapping[str, Any]) -> str:
    return unit_of(channel.get("sensor", "number"), channel.get("unit"))


def _put(table: MutableMapping[str, Any], key: str, value: object) -> None:
    if value is None:
        table.pop(key, None)
    else:
        table[key] = value


def _with_new_rig(text: str, preset: Preset | None) -> str:
    document: Any = tomlkit.parse(text)
    if len(rigs := document.get("rigs", {})) > 1:
        raise InputError("this site file has several rigs. Change their presets in the file.")
    if rigs:
        del document["rigs"]
    users = "\n".join(line for line in text.split("\n") if not _PRESET_COMMENT.match(line))
    text = with_lost_comments(_dumped(document), users)
    if preset is None:
        return text
    about = " ".join(preset.description.split())
    rig = _RIG.format(about=about, name=dotted((preset.name,)), preset=json.dumps(preset.name))
    return f"{text.rstrip()}\n\n{rig}"


def _add_channel(document: Any, column: Column) -> str:
    channels, name = document.setdefault("channels", {}), column.channel
    while name in channels:
        name += "_"
    entry = tomlkit.inline_table()
    entry.update({"device": next(iter(document["devices"])), "input": column.name})
    entry.update(sensor_keys(column.unit, None))
    channels[name] = entry
    return name


def _map_columns(
    document: Any,
    rig: Any,
    preset: Preset,
    uses: Mapping[str, Use],
    old: Mapping[str, Use],
    columns: Sequence[Column],
) -> None:
    known = {_input(name, channel): name for name, channel in document["channels"].items()}
    offered = {column.name: column for column in columns}
    by_role: dict[str, list[str]] = {}
    for column, use in uses.items():
        if column not in known and column not in offered:
            raise InputError(unknown("column", column, offered))
        name = known.get(column) or _add_channel(document, offered[column])
        by_role.setdefault(use.role, []).append(name)
        if use != old.get(column):
            keys = _sensor(column, use, role_of(preset.type, use.role).unit)
            for key in ("sensor", "unit"):
                _put(document["channels"][name], key, keys.get(key))
    for role in [*rig["channels"], *by_role]:
        names = by_role.get(role, [])
        _put(rig["channels"], role, names[0] if len(names) == 1 else names or None)


def _sensor(column: str, use: Use, role_unit: str) -> dict[str, str]:
    if use.unit in SENSORS:
        return {"sensor": use.unit}
    keys = sensor_keys(use.unit, role_unit)
    if role_unit in USUAL_UNITS and keys["sensor"] == "number":
        usual = ", ".join(USUAL_UNITS[role_unit])
        raise InputError(f"say which unit {column!r} is in. As {use.role}, it may be in {usual}.")
    return keys


def _set_values(rig: Any, preset: Preset, choices: Choices, old: Choices) -> None:
    for key, check in (("constants", _constant), ("parameters", _parameter)):
        chosen, before = getattr(choices, key), getattr(old, key)
        for name in before.keys() - chosen.keys():
            del rig[key][name]
        for name in (name for name, text in chosen.items() if text != before.get(name)):
            try:
                unit, remark = check(preset, name, chosen[name])
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
            table = rig.setdefault(key, {})
            table[name] = _quantity(chosen[name], unit)
            if name not in before and isinstance(table, Table):
                table[name].comment(remark)


def _constant(preset: Preset, name: str, text: str) -> tuple[str, str]:
    """Checks a constant, and gives its unit and a comment for it."""
    parse_role(role := role_of(preset.type, name), text)
    return role.unit, role.label


def _parameter(preset: Preset, name: str, text: str) -> tuple[str, str]:
    """Checks a parameter, and gives its unit and a comment for it."""
    if (declared := preset.type.parameters.get(name)) is None:
        raise InputError(unknown("parameter", name, preset.type.parameters))
    parse_parameter(declared, text)
    return declared.unit, declared.help


def _quantity(text: str, unit: str) -> str | float:
    """A valid value as the file will have it: as it was typed, with its unit."""
    with suppress(ValueError):
        number = float(text)
        return f"{text.strip()} {unit}" if unit else int(number) if number.is_integer() else number
    return text.strip()
