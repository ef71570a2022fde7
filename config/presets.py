"""Presets: ready-made descriptions of rigs, in `rigs/*.toml` or beside a plug-in's module."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from config.materials import material_keys
from config.problems import Keys, Problems
from config.registry import is_preset, preset_names, preset_text, rig_type, role_of, type_names
from config.values import parse_parameter, parse_role
from daq.errors import InputError, unknown
from daq.units import parse_quantity
from models.parameters import Value
from models.rig import Rig
from models.rigs.network import Network, network_type

NETWORK = "network"
_TABLES = ("parameters", "reference", "sensors", "simulation")


@dataclass(frozen=True)
class Preset:
    """A type of rig, with a value for each parameter and the defaults of the commands.

    `reference` holds the inputs that `solve` starts from, and `sensors` those that `init` proposes.
    A simulation begins at `start` on the local clock, from the readings in `initial`, and lasts
    `duration` seconds. `every` is the scan interval that suits the rig. `asked` names the
    parameters that differ most from rig to rig, which the board asks for.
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
    network: Network | None = None
    asked: tuple[str, ...] = ()

    @property
    def type(self) -> type[Rig]:
        """The rig's class."""
        return rig_type(self.model) if self.network is None else network_type(self.network)


def network_preset(network: Network) -> Preset:
    """What a thermal network has in place of a preset."""
    values = {entry.name: entry.value for entry in network.declared()}
    simulation = "06:00", 24 * 3600.0, dict[str, float](), 60.0
    return Preset(
        NETWORK, "A thermal network", NETWORK, values, {}, {}, *simulation, 600.0, network
    )


@cache
def load_preset(name: str) -> Preset:
    """The preset called `name`. Raises `InputError` with one line for each mistake in its file."""
    if not is_preset(name):
        raise InputError(unknown("preset", name, preset_names()))
    tables = _tables(name)
    model, simulation = rig_type(tables["model"]), tables.get("simulation", {})
    problems = Problems(f"{name}.toml", preset_text(name))

    def roles(keys: Keys, table: Any) -> dict[str, float]:
        values = {}
        for role, written in table.items() if problems.is_table(keys, table) else ():
            with problems.at(*keys, role):
                values[role] = parse_role(role_of(model, role), written)
        return values

    def seconds(keys: Keys, written: Any) -> float:
        with problems.at(*keys):
            return parse_quantity(written, "s")
        return 0.0

    preset = Preset(
        name,
        tables.get("description", name),
        tables["model"],
        parse_parameters(problems, ("parameters",), model, tables.get("parameters", {})),
        roles(("reference",), tables.get("reference", {})),
        tables.get("sensors", {}),
        str(simulation.get("start", "06:00")),
        seconds(("simulation", "duration"), simulation.get("duration", "12 h")),
        roles(("simulation", "initial"), simulation.get("initial", {})),
        seconds(("simulation", "every"), simulation.get("every", "1 min")),
        seconds(("alarm_delay",), tables.get("alarm_delay", "10 min")),
        asked=tuple(tables.get("asked", ())),
    )
    for key in set(preset.asked) - model.parameters.keys():
        problems.add(("asked",), unknown("parameter", key, model.parameters))
    problems.raise_any()
    return preset


def parse_parameters(
    problems: Problems, keys: Keys, model: type[Rig], table: Mapping[str, Any]
) -> dict[str, Value]:
    """The values in a table of `model`'s parameters. Mistakes go to `problems`, under `keys`."""
    parameters = {}
    for name, written in table.items():
        with problems.at(*keys, name):
            if name not in model.parameters:
                raise InputError(
                    unknown("parameter", name, [*model.parameters, *material_keys(model)])
                )
            parameters[name] = parse_parameter(model.parameters[name], written)
    return parameters


def _tables(name: str, extended_by: tuple[str, ...] = ()) -> dict[str, Any]:
    """A preset's file, laid over the preset that it `extends`."""
    text = preset_text(name)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name}.toml: this is not valid TOML: {error}.") from None
    problems, base = Problems(f"{name}.toml", text), document.get("extends")
    for key in _TABLES:
        problems.is_table((key,), document.get(key, {}))
    if base in (name, *extended_by):
        problems.add(("extends",), "the preset extends itself.")
    elif base is not None and not is_preset(str(base)):
        problems.add(("extends",), unknown("preset", str(base), preset_names()))
    if "model" in document and document["model"] not in type_names():
        problems.add(("model",), unknown("type of rig", str(document["model"]), type_names()))
    problems.raise_any()
    merged: dict[str, Any] = _tables(base, (name, *extended_by)) if base else {"model": name}
    for key, value in document.items():
        merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
    return merged
