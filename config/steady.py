"""A steady state for a preset, from names and values as they are typed."""

from collections.abc import Mapping

import numpy as np

from config.presets import load_preset, parse_role
from config.problems import Problems
from config.rigs import read_parameters
from daq.errors import InputError, unknown
from models.rig import RigError, Setup
from models.sun import Place

_HUMIDITIES = ("temp_dew", "relative_humidity")


def solve_steady(preset_name: str, given: Mapping[str, object]) -> dict[str, float]:
    """The outputs by role. Whatever is not `given` comes from the preset's reference case."""
    preset = load_preset(preset_name)
    model, problems = preset.type, Problems()
    roles = dict(preset.reference)
    if any(role in given for role in _HUMIDITIES):
        roles = {role: value for role, value in roles.items() if role not in _HUMIDITIES}
    for name, value in given.items():
        with problems.at(name):
            if name in model.inputs:
                roles[name] = parse_role(name, value)
            elif name not in model.parameters:
                raise InputError(
                    unknown("role or parameter", name, [*model.inputs, *model.parameters])
                )
    own = {name: value for name, value in given.items() if name in model.parameters}
    parameters = read_parameters(problems, (), preset, own)
    if "temp_dew" in given and roles.get("temp_dew", -np.inf) > roles.get("temp_air", np.inf):
        problems.add(("temp_dew",), "the dew point cannot be above the air's temperature.")
    problems.raise_any()
    try:
        rig = model(Setup(parameters, Place(), constants=roles))
        inputs = rig.with_every_role(1, {})
        inputs["solar_elevation"] = np.array([90.0 if roles.get("poa_global", 0) > 0 else -90.0])
        return rig.steady(inputs)
    except RigError as error:
        raise InputError(f"{preset_name}: {error}") from None
