"""The rigs that come ready described, in `rigs/*.toml`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from config.registry import is_preset, preset_names, preset_text, rig_type
from config.values import parse_parameter, parse_role
from daq.errors import InputError, unknown
from daq.units import parse_quantity
from models.parameters import Value
from models.rig import Rig


@dataclass(frozen=True)
class Preset:
    """`reference` holds the defaults of `solve`, and `sensors` those that `init` proposes.

    A simulated test begins at `start` on the local clock, from `initial`, and lasts `duration` s.
    `every` is the scan interval that suits it.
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
    every: float
    alarm_delay: float

    @property
    def type(self) -> type[Rig]:
        return rig_type(self.model)


@cache
def load_preset(name: str) -> Preset:
    if not is_preset(name):
        raise InputError(unknown("preset", name, preset_names()))
    tables = _tables(name)
    model, simulation = rig_type(tables["model"]), tables.get("simulation", {})

    def roles(given: Mapping[str, Any]) -> dict[str, float]:
        return {role: parse_role(model.roles[role], value) for role, value in given.items()}

    return Preset(
        name,
        tables["description"],
        tables["model"],
        {k: parse_parameter(model.parameters[k], v) for k, v in tables["parameters"].items()},
        roles(tables.get("reference", {})),
        tables.get("sensors", {}),
        simulation.get("start", "06:00"),
        parse_quantity(simulation.get("duration", "12 h"), "s"),
        roles(simulation.get("initial", {})),
        parse_quantity(simulation.get("every", "1 min"), "s"),
        parse_quantity(tables.get("alarm_delay", "10 min"), "s"),
    )


def _tables(name: str) -> dict[str, Any]:
    """A preset's file, laid over the one that it `extends`."""
    own = tomllib.loads(preset_text(name))
    merged: dict[str, Any] = _tables(own["extends"]) if "extends" in own else {"model": name}
    for key, value in own.items():
        merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
    return merged
