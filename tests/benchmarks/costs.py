"""What each role costs with ten radiators, each on its own serial line, at 1 Hz in real time."""

import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

from simulator.emulators.wire import TerminalWire
from simulator.simulation import Scenario, simulate
from tests.support.databases import InfluxDB
from tests.support.season import START
from tests.support.servers import Daemons
from tests.support.sites import HEAD, SENSORS, site_from

RIGS, WARMING, SECONDS = 10, 30, 40
ROLES = ["temp_inlet", "temp_outlet", "temp_surface", "temp_tank"]
ROLES += ["temp_air", "relative_humidity", "wind_speed", "poa_global"]


def rig_text(number, port):
    text = f'[devices.d{number}]\ndriver = "line-logger"\nport = "{port}"\ntime_field = 1\n'
    text += 'every = "1 s"\n'
    for field, role in enumerate(ROLES, start=2):
        text += f'[channels.{role}{number}]\ndevice = "d{number}"\ninput = {field}\n'
        text += f'sensor = "{SENSORS.get(role, "pt100")}"\n'
    channels = ", ".join(f'{role} = "{role}{number}"' for role in ROLES)
    return f'{text}[rigs.r{number}]\npreset = "radiator"\nchannels = {{ {channels} }}\n'


def spent(daemon):
    """Processor seconds and megabytes, by role."""
    found = {}
    for child in daemon.family():
        name = "broker" if "nats" in child.name() else child.cmdline()[-1].rpartition(".")[2]
        seconds, memory = found.get(name, (0, 0))
        own = sum(child.cpu_times()[:2]), child.memory_full_info().pss / 1e6
        found[name] = seconds + own[0], memory + own[1]
    return found


def main():
    with tempfile.TemporaryDirectory() as folder, Daemons(Path(folder)) as daemons:
        wires = [daemons.keep(TerminalWire(daemons.folder / f"port{n}")) for n in range(RIGS)]
        text = HEAD + "".join(rig_text(number, wire.port) for number, wire in enumerate(wires))
        site = daemons.folder / "site.toml"
        site.write_text(text + daemons.keep(InfluxDB(daemons.folder)).table)
        raws = simulate(site_from(text), Scenario(START + 14400, START + 14400 + WARMING + SECONDS))
        daemon = daemons.start("run", site)
        daemon.wait_healthy()
        began, before = time.monotonic(), None
        for raw in raws:
            second, number = raw.time - raws[0].time, int(raw.device[1:])
            time.sleep(max(began + second - time.monotonic(), 0))
            before = before or (second >= WARMING and spent(daemon))
            cells = [f"{raw.raws[f'{role}{number}']:.4f}" for role in ROLES]
            stamp = datetime.fromtimestamp(raw.time, UTC).isoformat()
            wires[number].write(f"{stamp},{','.join(cells)}\r\n".encode())
        print("role       ms a rig and second  PSS, MB")
        for name, (seconds, memory) in sorted(spent(daemon).items()):
            cost = 1000 * (seconds - before.get(name, (0, 0))[0]) / SECONDS / RIGS
            print(f"{name:10} {cost:19.2f} {memory:8.0f}")
        roles = daemon.health()["roles"]
        print(f"{sum(roles['monitor']['cursors'].values())} of {len(raws)} scans were judged.")


if __name__ == "__main__":
    main()
