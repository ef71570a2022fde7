"""Reads the `[rigs]` of a site file."""

from collections.abc import Mapping, Sequence
from typing import Any

from config.presets import Preset, load_preset, parse_parameter, parse_role
from config.problems import Keys, Problems
from config.schema import RigTable
from config.site import RigSpec
from daq.channel import Channel
from daq.errors import InputError, unknown
from drivers.base import Device
from models.rig import Setup, Value
from models.roles import ROLES
from models.sun import Place
from models.watch.tracker import Policy


def read_parameters(
    problems: Problems, keys: Keys, preset: Preset, given: Mapping[str, Any]
) -> dict[str, Value]:
    """The preset's parameters, with the `given` ones in their place."""
    declared = preset.type.parameters
    parameters = dict(preset.parameters)
    for name, value in given.items():
        with problems.at(*keys, name):
            if name not in declared:
                raise InputError(unknown("parameter", name, declared))
            parameters[name] = parse_parameter(declared[name], value)
    return parameters


def read_rig(
    problems: Problems,
    name: str,
    given: Any,
    place: Place,
    devices: Mapping[str, Device],
    channels: Mapping[str, Channel],
    channel_names: Sequence[str],
) -> RigSpec | None:
    keys = ("rigs", name)
    before = len(problems)
    table = problems.read_whole(keys, RigTable, given)
    if table is None:
        return None
    try:
        preset = load_preset(table.preset)
    except InputError as error:
        problems.add((*keys, "preset"), str(error))
        return None
    model = preset.type

    parameters = read_parameters(problems, (*keys, "parameters"), preset, table.parameters)
    for role, names in table.channels.items():
        with problems.at(*keys, "channels", role):
            if role not in model.inputs + model.targets:
                raise InputError(unknown("role", role, model.inputs + model.targets))
            for channel in names:
                _check_channel(role, channel, channels, channel_names)
    constants = {}
    for role, value in table.constants.items():
        with problems.at(*keys, "constants", role):
            if role in table.channels:
                raise InputError("this role has a channel too. Keep one of them.")
            if role not in model.inputs:
                raise InputError(unknown("input role", role, model.inputs))
            constants[role] = parse_role(role, value)
    if len(problems) > before:
        return None

    setup = Setup(parameters, place, frozenset(table.channels), constants)
    with problems.at(*keys, "channels"):
        if missing := [role for role in model.required if role not in setup.roles]:
            raise InputError(f"this rig needs {missing[0]}: give it a channel, or a constant.")
        if not setup.measured.intersection(model.targets):
            raise InputError(f"give a channel to compare with, one of: {', '.join(model.targets)}.")
    with problems.at(*keys):
        model(setup)

    used = {channels[c].device for names in table.channels.values() for c in names if c in channels}
    slowest = max((devices[device].every for device in used if device in devices), default=0.0)
    policy = Policy(table.alarm_delay, table.margin, max(1200.0, 3 * slowest), table.hours)
    roles = {role: tuple(names) for role, names in table.channels.items()}
    return RigSpec(name, preset.name, preset.model, setup, roles, policy)


def _check_channel(
    role: str, name: str, channels: Mapping[str, Channel], names: Sequence[str]
) -> None:
    if name not in names:
        raise InputError(unknown("channel", name, names))
    if name in channels and channels[name].unit != ROLES[role].unit:
        has = channels[name].unit or "plain numbers"
        raise InputError(f"this role is in {ROLES[role].unit}, but {name!r} gives {has}.")
