"""The rigs that come ready described, in `rigs/*.toml`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from daq.errors import InputError, unknown
from daq.units import parse_quantity
from models.registry import RIG_TYPES
from models.rig import Parameter, Rig, Value
from models.roles import ROLES


@dataclass(frozen=True)
class Preset:
    """`reference` holds the defaults of `solve`, and `sensors` those that `init` proposes.

    A simulated test begins at `start` on the local clock, from `initial`, and lasts `duration` s.
    """

    name: str
    description: str
    model: str
    parameters: Mapping[str, Value]
    reference: Mapping[str, float]
    sensors: Mapping[str, str]
    start: str
    duration: float
    initial: Mapping[str, float]

    @property
    def type(self) -> type[Rig]:
        return RIG_TYPES[self.model]


def preset_names() -> list[str]:
    found = (entry.name for entry in (files("config") / "rigs").iterdir())
    return sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml"))


@cache
def load_preset(name: str) -> Preset:
    if name not in preset_names():
        raise InputError(unknown("preset", name, preset_names()))
    tables = _tables(name)
    declared = RIG_TYPES[tables["model"]].parameters
    simulation = tables["simulation"]
    return Preset(
        name,
        tables["description"],
        tables["model"],
        {key: parse_parameter(declared[key], given) for key, given in tables["parameters"].items()},
        {role: parse_role(role, given) for role, given in tables["reference"].items()},
        tables["sensors"],
        simulation["start"],
        parse_quantity(simulation["duration"], "s"),
        {role: parse_role(role, given) for role, given in simulation.get("initial", {}).items()},
    )


def parse_parameter(declared: Parameter, given: object) -> Value:
    if isinstance(given, list) and declared.bands:
        if len(given) != declared.bands:
            raise InputError(f"give one value or {declared.bands}, not {len(given)}.")
        return tuple(_within(one, declared.unit, declared.limits) for one in given)
    value = _within(given, declared.unit, declared.limits)
    if declared.whole and not value.is_integer():
        raise InputError(f"{given!r} is not a whole number.")
    return value


def parse_role(role: str, given: object) -> float:
    return _within(given, ROLES[role].unit, ROLES[role].limits)


def _within(given: object, unit: str, limits: tuple[float, float]) -> float:
    value = parse_quantity(given, unit)
    if not limits[0] <= value <= limits[1]:
        span = f"{limits[0]:g} to {limits[1]:g} {unit}".strip()
        raise InputError(f"{given!r} is outside {span}.")
    return value


def _tables(name: str) -> dict[str, Any]:
    """A preset's file, laid over the one that it `extends`."""
    own = tomllib.loads((files("config") / "rigs" / f"{name}.toml").read_text("utf-8"))
    merged = _tables(own["extends"]) if "extends" in own else {}
    for key, value in own.items():
        merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
    return merged
