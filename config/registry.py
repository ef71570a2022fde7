"""The types of rig: our own, and those that other packages add through an entry point."""

import inspect
import pkgutil
from functools import cache
from importlib.metadata import entry_points
from importlib.resources import files
from pathlib import Path

from daq.errors import InputError
from models.rig import Rig

GROUP = "rigwatch.rigs"
_OWN = {
    "radiator": "models.radiator:Radiator",
    "collector": "models.collector:Collector",
    "thermosiphon": "models.collector:Thermosiphon",
    "batch-heater": "models.collector:BatchHeater",
    "glazing": "models.glazing:Glazing",
    "roof": "models.roof:Roof",
    "chimney": "models.chimney:Chimney",
}


@cache
def rig_type(model: str) -> type[Rig]:
    target = _OWN.get(model) or _added()[model]
    try:
        found = pkgutil.resolve_name(target)
    except Exception as error:  # another package's code may fail in any way
        raise InputError(f"the rig type {model!r} ({target}) cannot be loaded: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Rig)):
        raise InputError(f"the rig type {model!r} ({target}) is not a subclass of models.rig.Rig.")
    return found


def preset_names() -> list[str]:
    own = (entry.name for entry in (files("config") / "rigs").iterdir())
    return sorted(
        {name.removesuffix(".toml") for name in own if name.endswith(".toml")} | set(_added())
    )


def preset_text(name: str) -> str:
    """An added type's preset is NAME.toml, beside its module."""
    own = files("config") / "rigs" / f"{name}.toml"
    if own.is_file():
        return own.read_text("utf-8")
    beside = Path(inspect.getfile(rig_type(name))).with_name(f"{name}.toml")
    if not beside.is_file():
        raise InputError(f"the rig type {name!r} has no preset: there is no {beside}.")
    return beside.read_text("utf-8")


@cache
def _added() -> dict[str, str]:
    return {point.name: point.value for point in entry_points(group=GROUP)}
