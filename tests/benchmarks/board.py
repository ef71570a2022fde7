"""The board in Chromium: the time from a reading to its pixel, and memory over a replayed week.

python -m tests.benchmarks.board
"""

import json
import socket
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from simulator.emulators.wire import SocketWire
from tests.support.browser import drawn, watched_page
from tests.support.servers import Daemons, wait_for
from tests.support.sites import HEAD, RADIATORS_SITE, rigwatch

READINGS, STALLED = 60, 20
SITE = f"""{HEAD}
[devices.logger]
driver = "line-logger"
port = "PORT"
every = "1 s"
[channels]
air = {{ device = "logger", input = 1, sensor = "temperature" }}
plate = {{ device = "logger", input = 2, sensor = "temperature" }}
[rigs.rig]
preset = "radiator"
channels = {{ temp_air = "air", temp_surface = "plate" }}
constants = {{ poa_global = 0, flow = 0 }}
"""
# A value counts as shown once the frame that holds it has been painted.
WATCH = """() => {
    const plot = document.querySelector('.charts .plot');
    window.shown = {};
    const look = () => {
        const value = plot.firstChild.drawn.series.find(line => line.name === 'measured').y.at(-1);
        if (!(value in shown)) {
            shown[value] = null;
            setTimeout(() => shown[value] = Date.now());
        }
        requestAnimationFrame(look);
    };
    look();
}"""


def delays(page, wire, first):
    """Seconds from each line's leaving the device to its point on the rig's chart."""
    sent = {}
    for number in range(first, first + READINGS):
        value = round(15.0001 + number / 1000, 4)
        sent[value] = time.time()
        wire.write(f"{20 + number % 9 / 100},{value}\n".encode())
        page.wait_for_timeout(1013)
    shown = {float(value): at for value, at in page.evaluate("shown").items()}
    return np.array([shown.get(value, np.inf) / 1000 - at for value, at in sent.items()])


def stall(stack, daemon):
    """Clients that ask for the stream, or for 5 MB, and never read."""
    for number in range(STALLED):
        client = stack.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        client.connect(("127.0.0.1", daemon.port))
        route = "/plotly.min.js" if number % 2 else "/api/v1/stream"
        client.sendall(f"GET {route} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())


def latency(daemons, page):
    with ExitStack() as stack:
        wire = SocketWire()
        stack.callback(wire.close)
        (daemons.folder / "site.toml").write_text(SITE.replace("PORT", wire.port))
        daemon = daemons.start("run", "site.toml")
        daemon.wait_healthy()
        page.goto(f"{daemon.url}/#/rig?name=rig&last=300")

        def is_drawn():
            wire.write(b"\n20,15\n")
            page.wait_for_timeout(1000)
            return len(drawn(page.locator(".charts .plot").first).get("measured", ())) > 5

        wait_for(is_drawn, "the first readings")
        page.evaluate(WATCH)
        alone = delays(page, wire, 0)
        stall(stack, daemon)
        beside = delays(page, wire, READINGS)
        page.goto("about:blank")
        daemon.close()
    for label, found in {"alone": alone, f"beside {STALLED} stalled clients": beside}.items():
        median, most = np.quantile(found, [0.5, 0.95])
        print(f"Reading to pixel, {label}: median {median:.2f} s, 95% within {most:.2f} s")
    return max(np.quantile(one, 0.95) for one in (alone, beside)) < 0.5


def heap(tools):
    """MB of the page's objects with their elements, and of the code that it has compiled."""
    chunks = []
    tools.on(
        event := "HeapProfiler.addHeapSnapshotChunk",
        take := lambda one: chunks.append(one["chunk"]),
    )
    tools.send("HeapProfiler.takeHeapSnapshot")
    tools.remove_listener(event, take)
    snapshot = json.loads("".join(chunks))
    meta = snapshot["snapshot"]["meta"]
    nodes = np.reshape(snapshot["nodes"], (-1, len(meta["node_fields"])))
    sizes = nodes[:, meta["node_fields"].index("self_size")] / 1e6
    is_code = nodes[:, 0] == meta["node_types"][0].index("code")
    return sizes[~is_code].sum(), sizes[is_code].sum()


def memory(daemons, page):
    span = ["--from", "2009-11-16T00:00", "--to", "2009-11-23T00:00"]
    rigwatch("simulate", RADIATORS_SITE, "--out", daemons.folder / "week.csv", *span)
    daemon = daemons.start("replay", RADIATORS_SITE, "week.csv", "--speed", "5000")
    daemon.wait_healthy()
    page.goto(f"{daemon.url}/#/rig?name=white")
    tools = page.context.new_cdp_session(page)
    heaps = []
    for day in range(17, 24):
        date = f"2009-11-{day}"
        wait_for(
            lambda d=date: page.wait_for_timeout(300) or d <= page.inner_text("#clock") < "3", "it"
        )
        heaps.append(heap(tools))
        print(f"After day {day - 16}: {heaps[-1][0]:.1f} MB of data, {heaps[-1][1]:.1f} MB of code")
    print(f"The last day's data are {heaps[-1][0] / heaps[1][0]:.2f} times the second's.")
    return heaps[-1][0] < 1.1 * heaps[1][0]


def main():
    with (
        tempfile.TemporaryDirectory() as name,
        Daemons(Path(name)) as daemons,
        watched_page() as page,
    ):
        return not all([latency(daemons, page), memory(daemons, page)])


if __name__ == "__main__":
    sys.exit(main())
