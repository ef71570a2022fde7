"""The steady state of a preset, for `rigwatch solve`."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from config.materials import material_keys
from config.presets import Preset, load_preset
from config.problems import Problems
from config.registry import role_of
from config.rigs import read_parameters
from config.values import parse_role
from daq.errors import InputError, unknown
from models.parameters import Value
from models.rig import RigError, Setup
from models.roles import Role
from models.sun import Place
from models.transposition import HORIZONTAL_ROLES

_ALTERNATIVES = (("temp_dew", "relative_humidity"), ("flow", "mass_flow"))
_BY_THE_SUN = (*HORIZONTAL_ROLES, "tracker_angle")
INCIDENCE = Role("degree", "the sun's angle from the normal", (0.0, 90.0), (0.0, 0.0))


class Values(NamedTuple):
    """Values by name, read and checked: of roles, and of all of a rig's parameters."""

    roles: dict[str, float]
    parameters: dict[str, Value]


def read_values(preset: Preset, values: Mapping[str, object]) -> Values:
    """Sorts `values` into roles and parameters. Raises `InputError` for a wrong name or value.

    The roles are only those in `values`, and may include `incidence`.
    """
    model, problems, roles = preset.type, Problems(), {}
    settable = dict.fromkeys([*model.parameters, *material_keys(model)])
    for name, value in values.items():
        with problems.at(name):
            if name in _BY_THE_SUN:
                raise InputError("a steady state has no sun's path: give poa_global and incidence.")
            if name in model.inputs:
                roles[name] = parse_role(role_of(model, name), value)
            elif name == "incidence":
                roles[name] = parse_role(INCIDENCE, value)
            elif name not in settable:
                raise InputError(unknown("role or parameter", name, [*model.inputs, *settable]))
    overrides = {name: value for name, value in values.items() if name in settable}
    parameters = read_parameters(problems, (), preset, overrides)
    problems.raise_any()
    return Values(roles, parameters)


def laid_over(roles: Mapping[str, float], newer: Mapping[str, float]) -> dict[str, float]:
    """`roles` with the `newer` ones, and without those that say the same in another way."""
    replaced = [role for pair in _ALTERNATIVES if newer.keys() & set(pair) for role in pair]
    return {role: value for role, value in roles.items() if role not in replaced} | dict(newer)


def solve_steady(preset: str | Preset, values: Mapping[str, object]) -> dict[str, float]:
    """The steady outputs by name, for `values` of roles and parameters.

    The rest comes from the preset. Raises `InputError` for a wrong name or value.

    >>> night = {"temp_air": 20, "temp_dew": 10, "wind_speed": 0, "flow": 0}
    >>> round(solve_steady("radiator", night)["temp_surface"], 1)
    13.5
    """
    preset = load_preset(preset) if isinstance(preset, str) else preset
    model, (given, parameters) = preset.type, read_values(preset, values)
    incidence = given.pop("incidence", 0.0)
    roles = laid_over(preset.reference, given)
    if "temp_dew" in values and roles.get("temp_dew", -np.inf) > roles.get("temp_air", np.inf):
        raise InputError("temp_dew: the dew point cannot be above the air's temperature.")
    try:
        rig = model(Setup(parameters, Place(), constants=roles))
        inputs = rig.blank()
        parts = roles.get("poa_direct", 0) + roles.get("poa_diffuse", 0)
        if "poa_global" not in values and {"poa_direct", "poa_diffuse"} <= values.keys():
            inputs["poa_global"][0] = parts
        elif "poa_direct" in inputs and not values.keys() & {"poa_direct", "poa_diffuse"}:
            inputs["poa_direct"] = inputs["poa_global"]
        sunny = roles.get("poa_global", 0) > 0 or parts > 0
        inputs["solar_elevation"] = np.array([90.0 if sunny else -90.0])
        inputs["incidence"] = np.array([incidence])
        if missing := [role for role in model.required if role not in roles]:
            raise InputError(f"{preset.name} needs {missing[0]}: give it as {missing[0]}=VALUE.")
        outputs = rig.steady(inputs)
    except RigError as error:
        raise InputError(f"{preset.name}: {error}") from None
    if not isinstance(outputs, Mapping) or any(np.size(x) != 1 for x in outputs.values()):
        raise InputError(f"{model.__name__}.steady must return a dict with a number for each name.")
    return {name: float(np.asarray(value, dtype=float).item()) for name, value in outputs.items()}
