"""Sites of any number of rigs, each on a logger of its own that scans once a second."""

from datetime import UTC, datetime

from simulator.simulation import Scenario, simulate
from simulator.weather import Sky
from tests.support.sites import HEAD, SENSORS, site_from

# A morning on which all five kinds are at work, and so are all judged.
MORNING = datetime.fromisoformat("2009-11-17T10:30-06:00").timestamp()
_WEATHER = ["temp_air", "relative_humidity", "wind_speed", "poa_global"]
KINDS = {
    "radiator": [*_WEATHER, "temp_inlet", "temp_outlet", "temp_surface", "temp_tank"],
    "collector": [*_WEATHER, "temp_inlet", "temp_outlet", "temp_tank", "flow"],
    "glazing": [*_WEATHER, "temp_room", "temp_outer", "temp_inner"],
    "roof": [*_WEATHER, "temp_surface", "spray"],
    "chimney": [*_WEATHER, "temp_room", "temp_surface", "temp_outlet"],
}


def kind_of(number):
    return list(KINDS)[number % len(KINDS)]


def rig_text(number, port):
    """After the time and the rig's roles, its logger prints a level that has an alarm."""
    roles = KINDS[kind_of(number)]
    text = f'[devices.d{number}]\ndriver = "line-logger"\nport = "{port}"\ntime_field = 1\n'
    text += 'every = "1 s"\n'
    for field, role in enumerate([*roles, "level"], start=2):
        text += f'[channels.{role}{number}]\ndevice = "d{number}"\ninput = {field}\n'
        text += f'sensor = "{(SENSORS | {"level": "number"}).get(role, "pt100")}"\n'
    text += "alarm = { high = 1, delay = 0 }\n"
    channels = ", ".join(f'{role} = "{role}{number}"' for role in roles)
    text += f'[rigs.r{number}]\npreset = "{kind_of(number)}"\nchannels = {{ {channels} }}\n'
    return text + 'alarm_delay = "10 s"\n' * ("flow" in roles)


def mornings(seconds):
    """For each kind, the raw values by role in each second."""
    site = site_from(HEAD + "".join(rig_text(n, f"port{n}") for n in range(len(KINDS))))
    found = {kind: [] for kind in KINDS}
    for raw in simulate(site, Scenario(MORNING, MORNING + seconds, sky=Sky.CLEAR)):
        number = int(raw.device[1:])
        kind = kind_of(number)
        found[kind].append({role: raw.raws[f"{role}{number}"] for role in KINDS[kind]})
    return found


def line(second, raws, level=0):
    stamp = datetime.fromtimestamp(MORNING + second, UTC).isoformat()
    return f"{stamp},{','.join(f'{raw:.4f}' for raw in raws.values())},{level}\r\n".encode()
