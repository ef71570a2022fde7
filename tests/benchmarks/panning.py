"""Pans and zooms a simulated month of five rigs in Chromium, and looks for stalls.

    python -m tests.benchmarks.panning [FOLDER]

Making the month takes some minutes. A FOLDER keeps it for the next time. A stall is a task of
over 50 ms on the page's thread. Tasks are timed by that thread's CPU time, so other programs
change them little. The times to a new picture are by the clock, and need a quiet machine.
"""

import json
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tomlkit

from tests.support.browser import WAITING, watched_page
from tests.support.needs import ROOT
from tests.support.servers import Daemons, wait_for
from tests.support.sites import rigwatch

LONG_TASK = 50
# From the month down to two days, along and back, and out again.
KEYS = ["+", "ArrowLeft", "ArrowRight", "+", "ArrowRight", "+", "+", "ArrowLeft", *"----"]
# Gives the milliseconds from a key to the first frame that has moved, and to the one with all data.
TIMED_KEY = f"""async key => {{
    const frame = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    const chart = document.querySelector('.charts .plot, .spark'), before = chart.firstChild;
    const start = performance.now();
    for (const one of ['t', key]) dispatchEvent(new KeyboardEvent('keydown', {{ key: one }}));
    do await frame(); while (chart.firstChild === before);
    const moved = performance.now();
    while ({WAITING}) await frame();
    await frame();
    return [moved - start, performance.now() - start];
}}"""


def make_month(folder):
    """The demo's site with one rig of each type, read every 30 s or 2 min, and one fault."""
    site = tomlkit.parse((ROOT / "config/examples/demo.toml").read_text())
    del site["rigs"]["white"], site["rigs"]["coated"]
    (site_file := folder / "site.toml").write_text(tomlkit.dumps(site))
    month = "--from", "2009-11-01T00:00", "--to", "2009-12-01T00:00"
    fault = "--fault", "flow_lost:black@2009-11-20T01:00+5h"
    rigwatch("simulate", site_file, "--out", folder / "month.csv", *month, *fault)
    rigwatch("import", site_file, folder / "month.csv", "--data", folder / "data")


@contextmanager
def tasks_of(page):
    """Collects the CPU time, in ms, of each task on the page's thread."""
    browser, tasks = page.context.browser, []
    browser.start_tracing(page=page, categories=["disabled-by-default-devtools.timeline"])
    yield tasks
    events = json.loads(browser.stop_tracing())["traceEvents"]
    named = (event for event in events if event["name"] == "thread_name")
    threads = {(e["pid"], e["tid"]) for e in named if e["args"]["name"] == "CrRendererMain"}
    runs = (e for e in events if e["name"] == "RunTask" and (e["pid"], e["tid"]) in threads)
    tasks += [event.get("tdur", 0) / 1000 for event in runs]


def settle(page):
    page.locator(".charts .plot svg, .sparkline").first.wait_for()
    page.wait_for_function(f"() => !{WAITING}")


def drag_and_wheel(page):
    """Zooms in with the wheel, and then drags the range by half its width."""
    area = page.locator(".overlay").first.bounding_box()
    x, y = area["x"] + area["width"] / 4, area["y"] + area["height"] / 2
    page.mouse.move(x, y)
    page.keyboard.down("Control")
    for _ in range(4):
        page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    page.wait_for_timeout(500)
    settle(page)
    page.keyboard.down("Shift")
    page.mouse.down()
    page.mouse.move(x + area["width"] / 2, y, steps=30)
    page.mouse.up()
    page.keyboard.up("Shift")
    settle(page)


def cpu_of(process):
    return sum(process.cpu_times()[:2])


def measure(page, server, name, address):
    page.goto("about:blank")
    page.goto(address)
    settle(page)
    page.locator(".verdict-headline").wait_for()
    with tasks_of(page) as tasks:
        before = cpu_of(server)
        moved, whole = np.transpose([page.evaluate(TIMED_KEY, key) for key in KEYS]) / 1000
        served = (cpu_of(server) - before) / len(KEYS)
        if page.locator(".overlay").count():
            drag_and_wheel(page)
    stalls = sum(task > LONG_TASK for task in tasks)
    print(
        f"{name}: {stalls} stalls, and the longest task took {max(tasks):.0f} ms. "
        f"It moves after {np.median(moved):.2f} s (at most {moved.max():.2f}), "
        f"and has all its data after {np.median(whole):.2f} s (at most {whole.max():.2f}). "
        f"A move costs the daemon {served:.2f} s of CPU."
    )
    return stalls


def main(folder):
    if not (folder / "data").exists():
        folder.mkdir(parents=True, exist_ok=True)
        make_month(folder)
    with Daemons(folder) as daemons, watched_page() as page:
        broker = f'[broker]\nhost = "127.0.0.1"\nport = {daemons.mosquitto().port}\n'
        (folder / "served.toml").write_text(f"{(folder / 'site.toml').read_text()}\n{broker}")
        daemon = daemons.start("run", "served.toml", "--only=recorder,web", data=folder / "data")
        wait_for(daemon.health, "the board")
        page.set_viewport_size({"width": 1920, "height": 1600})
        page.goto(f"{daemon.url}/#/boards?run=month")
        pages = {
            f"The board {name!r}": page.get_by_role("link", name=name).evaluate("a => a.href")
            for name in ("All rigs", "All channels", "Slow change")
        }
        pages["A rig's page"] = f"{daemon.url}/#/rig?name=chimney&run=month"
        pages["Overview"] = f"{daemon.url}/#/?run=month"
        server = daemon.child("web")
        return sum(measure(page, server, *one) for one in pages.items())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(bool(main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())))
