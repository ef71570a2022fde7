"""Writes a commented site file for a preset, to be edited."""

from collections.abc import Collection, Mapping

from config.presets import Preset
from config.registry import role_of
from config.values import write_parameter
from daq.errors import InputError

_HEAD = """\
# {description}.
# Edit this, then:  rigwatch validate FILE,  rigwatch doctor FILE  and  rigwatch run FILE
# With no hardware yet:  rigwatch simulate FILE --out test.csv  and  rigwatch replay FILE test.csv

[site]
name = "my-lab"
latitude = 18.84     # degrees north. The place and the zone tell night from day
longitude = -99.23   # degrees east
altitude = "1280 m"
timezone = "America/Mexico_City"

# A logger that prints one line of numbers for each scan.
[devices.logger]
driver = "line-logger"
port = "/dev/ttyUSB0"   # "COM3" on Windows. On Linux, /dev/serial/by-id/... survives replugging
baud = 9600
separator = ","
every = "{every:g} s"

# A channel's input is its field in the line, counting from 1. Thermocouples are read in mV and
# PT-100s in ohms; where the logger has converted them already, use sensor = "temperature".
"""
_TERMINALS = """
[channels.terminals]   # the thermocouples' cold junction
device = "logger"
input = {input}
sensor = "temperature"
"""
_TAIL = """
# For `check` and `replay`: the column of each channel, where it is not the channel's own name.
# [recording.columns]
# air = { name = "AirTC_Avg", unit = "degC" }

# A run for each night, to report on and export by name.
# [runs.night]
# hours = "sunset-sunrise"

# Without this table, rigwatch starts a broker of its own.
# [broker]
# host = "broker.example.org"
# username = "rigwatch"
# password_env = "RIGWATCH_BROKER_PASSWORD"
"""
_NETWORK = """
[channels]
air = { device = "logger", input = 1, sensor = "temperature", uncertainty = "0.5 K" }
plate = { device = "logger", input = 2, sensor = "temperature", uncertainty = "0.5 K" }
sun = { device = "logger", input = 3, sensor = "irradiance" }
rise = { formula = "plate - air" }   # a calculated channel

# A node or a boundary has the role temp_NAME, a heater power_NAME, and a flow flow_NAME.
[rigs.rig]
parameters = { tilt = "0 degree", azimuth = "180 degree" }
channels = { temp_air = "air", temp_plate = "plate", poa_global = "sun" }

# One line for each part of your sketch. This is a plate under sun and sky, on a layer of foam.
[rigs.rig.network]
node.plate = { mass = "2.7 kg", heat_capacity = "900 J/kgK" }
sun.sun = { node = "plate", area = "1 m2", absorptance = 0.9 }
sky.sky = { node = "plate", area = "1 m2", emissivity = 0.9 }
convection.wind = { between = ["plate", "air"], area = "1 m2" }
conduction.foam = { between = ["plate", "air"], conductance = "0.8 W/K" }
# The other kinds:
# boundary.inlet = { temperature = "15 degC" }
# flow.water = { path = ["inlet", "plate"], rate = "1 L/min" }
# radiation.glow = { between = ["plate", "air"], area = "1 m2", emissivity = 0.1 }
# heater.foil = { node = "plate", power = "50 W" }
# fault.foam_wet = { more = "foam", likely = "the foam is wet", check = "Dry it." }
"""
# By unit, the sensor for a value that the logger has converted already.
DIRECT_SENSORS = {
    "degC": "temperature",
    "W/m2": "irradiance",
    "m/s": "wind-speed",
    "L/min": "flow",
    "kg/s": "mass-flow",
    "Pa": "pressure",
    "%": "humidity",
}
_CHANNEL_NAMES = {"relative_humidity": "rh", "wind_speed": "wind", "poa_global": "sun"}


def site_template(preset: Preset) -> str:
    """The text of a site file with one logger and one rig of this preset."""
    sensors = _sensors(preset)
    names = {role: _CHANNEL_NAMES.get(role, role.removeprefix("temp_")) for role in sensors}
    text = _HEAD.format(description=preset.description, every=preset.every)
    for number, (role, sensor) in enumerate(sensors.items(), start=1):
        text += f'\n[channels.{names[role]}]\ndevice = "logger"\n'
        text += f'input = {number}\nsensor = "{sensor}"\n'
        if sensor.startswith("thermocouple"):
            text += 'cold_junction = "terminals"\n'
        if preset.type.roles[role].unit == "degC":
            text += 'uncertainty = "0.5 K"\n'
    if "cold_junction" in text:
        text += _TERMINALS.format(input=len(names) + 1)

    text += f'\n[rigs.rig]\npreset = "{preset.name}"\n'
    text += '# hours = "18:00-09:00"   # judge the rig only in these hours\n'
    text += '# constants = { wind_speed = "0.5 m/s" }   # for a role that has no sensor\n'
    text += "\n# The channel that plays each role. A list of channels stands for their mean.\n"
    text += "[rigs.rig.channels]\n"
    text += "".join(f'{role} = "{name}"\n' for role, name in names.items())
    return text + other_roles_line(preset, names) + parameter_lines(preset) + _TAIL


def network_template() -> str:
    """The text of a site file with one logger and a small thermal network."""
    return (
        _HEAD.format(description="A rig of your own, as a thermal network", every=60)
        + _NETWORK
        + _TAIL
    )


def _sensors(preset: Preset) -> Mapping[str, str]:
    """The sensor for each role. If the preset names none, the targets and required inputs."""
    model = preset.type
    try:
        roles = {r: role_of(model, r) for r in preset.sensors or (*model.targets, *model.required)}
    except InputError as error:
        raise InputError(f"{preset.name}.toml: sensors: {error}") from None
    return preset.sensors or {r: DIRECT_SENSORS.get(x.unit, "number") for r, x in roles.items()}


def other_roles_line(preset: Preset, used: Collection[str]) -> str:
    """A comment that lists the rig's roles that are not in `used`."""
    others = [role for role in (*preset.type.inputs, *preset.type.targets) if role not in used]
    return f"# Other roles: {', '.join(others)}\n" if others else ""


def parameter_lines(preset: Preset) -> str:
    """A rig's `parameters` table, with each of the preset's values as a comment."""
    text = "\n# The preset's values. Uncomment and change those that differ on your rig.\n"
    return f"{text}[rigs.rig.parameters]\n{parameter_comments(preset)}"


def parameter_comments(preset: Preset, given: Collection[str] = ()) -> str:
    """A line of comment for each of the preset's values that is not `given`."""
    text = ""
    for name, value in preset.parameters.items():
        if name in given:
            continue
        declared = preset.type.parameters[name]
        written = write_parameter(
            declared._replace(unit="") if declared.columns else declared, value
        )
        columns = "".join(f", {c.name} {c.unit}".rstrip() for c in declared.columns)
        text += f"{f'# {name} = {written}':<43} # {declared.help}{columns}\n"
    if unset := [
        name for name in preset.type.parameters if name not in (*preset.parameters, *given)
    ]:
        text += f"# Not set: {', '.join(unset)}\n"
    return text
