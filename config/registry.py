"""The types of rig: our own, and those that other packages add through an entry point."""

import inspect
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path

from daq.errors import InputError, unknown
from daq.plugins import Registry
from models.parameters import Parameter
from models.rig import Rig
from models.roles import Role

_TYPES: Registry[Rig] = Registry(
    "rigwatch.rigs",
    "models.rig:Rig",
    {
        "radiator": "models.rigs.radiator:Radiator",
        "collector": "models.rigs.collector:Collector",
        "thermosiphon": "models.rigs.collector:Thermosiphon",
        "batch-heater": "models.rigs.collector:BatchHeater",
        "glazing": "models.rigs.glazing:Glazing",
        "roof": "models.rigs.roof:Roof",
        "chimney": "models.rigs.chimney:Chimney",
    },
)


@cache
def rig_type(model: str) -> type[Rig]:
    """The class of the type called `model`. Raises `InputError` if it is not a complete rig."""
    rig_class = _TYPES[model]
    if mistake := _mistake_in(rig_class):
        raise InputError(f"the rig type {model!r} cannot be used: {mistake}")
    return rig_class


def _mistake_in(model: type[Rig]) -> str | None:
    name, lists = model.__name__, ("inputs", "required", "targets")
    lacking = [key for key in lists if not hasattr(model, key)] + sorted(model.__abstractmethods__)
    if lacking:
        return f"{name} lacks {', '.join(lacking)}."
    for key in lists:
        if isinstance(roles := getattr(model, key), str):
            return f"{name}.{key} must be a tuple. Write it with a comma: {(roles,)}."
    for role in model.required:
        if role not in (*model.inputs, *model.targets):
            return f"{name}.required has {role}, which is not in {name}.inputs."
    if not isinstance(model.parameters, Mapping):
        return f"{name}.parameters must be a dict of Parameter by name."
    for key, declared in model.parameters.items():
        if not isinstance(declared, Parameter):
            return f"{name}.parameters[{key!r}] must be a Parameter. Its value goes in the preset."
    return None


def role_of(model: type[Rig], role: str) -> Role:
    """The unit and limits of `role`. Raises `InputError` if the type does not describe it."""
    if role in model.roles:
        return model.roles[role]
    used = (*model.inputs, *model.targets)
    if role in used:
        raise InputError(f"{role!r} is not a usual role: add it to {model.__name__}.roles.")
    raise InputError(unknown("role", role, used))


def type_names() -> list[str]:
    """The names of all types of rig."""
    return _TYPES.names()


def preset_names() -> list[str]:
    """The names of all presets, with those of other packages."""
    return sorted({*_built_in_presets(), *_TYPES.added})


def is_preset(name: str) -> bool:
    """Whether a preset has this name. Other packages are searched only if no built-in one has."""
    return name in _built_in_presets() or name in _TYPES.added


def _built_in_presets() -> list[str]:
    names = (entry.name for entry in (files("config") / "rigs").iterdir())
    return [name.removesuffix(".toml") for name in names if name.endswith(".toml")]


def preset_text(name: str) -> str:
    """The text of a preset's file. A plug-in's preset is NAME.toml, beside its module."""
    built_in = files("config") / "rigs" / f"{name}.toml"
    if built_in.is_file():
        return built_in.read_text("utf-8")
    beside = Path(inspect.getfile(rig_type(name))).with_name(f"{name}.toml")
    if not beside.is_file():
        raise InputError(f"the rig type {name!r} has no preset: there is no {beside}.")
    return beside.read_text("utf-8")


def example_sites() -> dict[str, Path]:
    """The site files that come with rigwatch, by name."""
    return {path.stem: path for path in sorted(Path(__file__).with_name("examples").glob("*.toml"))}
