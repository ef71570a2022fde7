"""Virtual rigs: the true value at every channel of a site."""

from collections.abc import Sequence

import numpy as np

from config.presets import load_preset
from config.site import RigSpec, Site
from daq.channel import Channel
from daq.sensors import base
from daq.sensors.radiometers import Pyrgeometer
from models.arrays import Array, Series, part
from simulator.faults import Fault
from simulator.weather import in_plane

# What a channel that no rig uses is taken to measure.
_UNASSIGNED = {
    base.TEMPERATURE: "temp_air",
    base.HUMIDITY: "relative_humidity",
    base.IRRADIANCE: "poa_global",
    base.WIND_SPEED: "wind_speed",
    base.PRESSURE: "pressure",
}


def true_values(
    site: Site, time: Array, weather: Series, faults: Sequence[Fault]
) -> dict[str, Array]:
    values = {name: _unassigned(channel, weather) for name, channel in site.channels.items()}
    for spec in site.rigs.values():
        by_role = run_virtual_rig(spec, time, weather, faults)
        for role, names in spec.channels.items():
            layers = [by_role[key] for key in by_role if key.startswith(f"{role}.")]
            for index, name in enumerate(names):
                values[name] = by_role[role]
                if spec.type.roles[role].layered and len(names) > 1:  # listed from the top down
                    values[name] = layers[int((index + 0.5) / len(names) * len(layers))]
    return values


def run_virtual_rig(
    spec: RigSpec, time: Array, weather: Series, faults: Sequence[Fault]
) -> dict[str, Array]:
    """Its inputs and outputs by role.

    A constant in the site file holds, except for wind, where it is only the user's guess.
    """
    rig = spec.type(spec.setup)
    guessed = spec.setup.constants.keys() - {"wind_speed"}
    sunshine = in_plane(weather, rig.plane, spec.setup.place, time)
    given = {
        role: values for role, values in {**weather, **sunshine}.items() if role not in guessed
    }
    operated = rig.operate(rig.complete(time, given))
    inputs = rig.complete(time, given | {r: v for r, v in operated.items() if r not in guessed})
    initial = {role: np.array([value]) for role, value in load_preset(spec.preset).initial.items()}
    state = rig.start(part(inputs, slice(1)) | initial)
    faulty = dict(inputs)
    for fault in faults:
        if fault.target == spec.name and fault.cause in rig.faults:
            for role, value in rig.faults[fault.cause].inputs.items():
                faulty[role] = np.where(fault.during(time), value, faulty[role])
                if rig.faults[fault.cause].shows:
                    inputs[role] = faulty[role]
    _, outputs = rig.run(state, np.diff(time, prepend=time[0]), faulty)
    return inputs | outputs


def _unassigned(channel: Channel, weather: Series) -> Array:
    if isinstance(channel.sensor, Pyrgeometer):
        return weather["longwave_down"]
    role = _UNASSIGNED.get(channel.sensor.measures)
    return weather[role] if role else np.zeros_like(weather["temp_air"])
