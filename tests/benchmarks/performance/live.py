"""The daemon in real time: what five rigs cost, how soon they alarm, and what a hundred cost."""

import os
import time
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
import psutil

from daq.store import StoreReader
from services.storage.folder import DataFolder
from simulator.emulators.wire import TerminalWire
from tests.benchmarks.performance.memory import Peak, megabytes
from tests.benchmarks.performance.sites import MORNING, kind_of, line, mornings, rig_text
from tests.benchmarks.performance.verdict import Verdict
from tests.support.browser import watched_page
from tests.support.servers import Daemons, wait_for
from tests.support.sites import HEAD, rigwatch

# Seconds of data. The first are sent at once and thinly, to take the rigs past their warm-up.
_PAST, _SETTLING, _MEASURED = 960, 20, 40


class Cost(NamedTuple):
    """By role, the share of a core and the megabytes. `lag` is the judging's worst, in seconds."""

    cores: Counter
    memory: Counter
    lag: float

    def __str__(self):
        return ", ".join(
            f"{role} {100 * self.cores[role]:.1f}% and {self.memory[role]:.0f} MB"
            for role in sorted(self.cores)
        )


@cache
def _mornings():
    return mornings(2 * _PAST)


class Bench:
    def __init__(self, daemons, count, settling=_SETTLING, env=None):
        self._raws, self._second = _mornings(), _PAST
        self._wires = [daemons.keep(TerminalWire(daemons.folder / f"p{n}")) for n in range(count)]
        self.site = site = daemons.folder / "site.toml"
        site.write_text(HEAD + "".join(rig_text(n, w.port) for n, w in enumerate(self._wires)))
        self.daemon = daemons.start("run", site, env=env)
        self.peak = daemons.keep(Peak(self.daemon.process.pid))
        self._began = time.monotonic()
        wait_for(self._are_open, "the ports")
        self._store = daemons.keep(StoreReader(DataFolder(self.daemon.data).store))
        for number, wire in enumerate(self._wires):
            past = (line(s, self._raws[kind_of(number)][s]) for s in range(0, _PAST + 1, 30))
            wire.write(b"\n" + b"".join(past))
        while self._judged() < _PAST:
            self._play(1)
        self._play(settling)
        self.peak.close()

    def cost(self, seconds):
        before, began = self._spent()[0], time.monotonic()
        lag = max(self._play(seconds, look=lambda: self._second - self._judged()))
        (spent, memory), lasted = self._spent(), time.monotonic() - began
        for rig in range(len(self._wires)):
            idle = self._store.latest_prediction(f"r{rig}").idle
            assert idle is None, f"r{rig} is not judged: {idle}\n{self.daemon.stderr}"
        return Cost(Counter({r: (spent[r] - before[r]) / lasted for r in spent}), memory, lag)

    def delays(self):
        """From each line that raised an alarm to that alarm in the store, in seconds, by cause."""
        written, seen, revision = {}, {}, self._store.revision()

        def disturbed(second, raws):
            written[round(second, 3)] = time.monotonic()
            stopped = {"flow": 0.0} if "flow" in raws and second % 24 < 12 else {}
            return line(second, raws | stopped, 2 * (int(second) % 2))

        def look():
            nonlocal revision
            before, revision = revision, self._store.revision()
            for event in self._store.events_after(before) if revision > before else ():
                sent = written.get(round(event.raised - MORNING, 3))
                if event.level == "alarm" and sent:
                    seen.setdefault(event.id, (event.cause, time.monotonic() - sent))

        self._play(_MEASURED, disturbed, look, every=0.005)
        return list(seen.values())

    def _play(self, seconds, write=line, look=lambda: None, every=0.5):
        """The loggers are not in step: their lines are spread evenly over each second."""
        began, first, found, looked = time.monotonic(), self._second + 1, [], 0.0
        for self._second in range(first, first + seconds):
            for number, wire in enumerate(self._wires):
                second = self._second + number / len(self._wires)
                due = began + second - first
                while (left := due - time.monotonic()) > 0:
                    time.sleep(min(left, every))
                    if time.monotonic() - looked >= every:
                        looked = time.monotonic()
                        found.append(look())
                wire.write(write(second, self._raws[kind_of(number)][self._second]))
        return found

    def _are_open(self):
        """The loggers print meanwhile, so that the monitor waits for the past of each."""
        second = (time.monotonic() - self._began) / 10 - 30
        for number, wire in enumerate(self._wires):
            wire.write(b"\n" + line(second, self._raws[kind_of(number)][0]))
        if not ((health := self.daemon.health()) and health["ok"]):
            return False
        return not any(one["problem"] for one in health["roles"]["acquirer"]["devices"].values())

    def _judged(self):
        newest = (self._store.latest_prediction(f"r{n}") for n in range(len(self._wires)))
        return min(one.time - MORNING if one else -1 for one in newest)

    def _spent(self):
        seconds, memory = Counter(), Counter()
        everyone = [psutil.Process(self.daemon.process.pid), *self.daemon.family()]
        sizes = megabytes([one.pid for one in everyone])
        for one in everyone:
            role = "broker" if "nats" in one.name() else one.cmdline()[-1].rpartition(".")[2]
            role = "supervisor" if one.pid == self.daemon.process.pid else role
            seconds[role] += sum(one.cpu_times()[:2])
            if role == "monitor":  # a solver that it has ended counts among its children
                seconds["workers"] += sum(one.cpu_times()[2:4])
            memory[role] += sizes[one.pid]
        return seconds, memory


def five(folder):
    env, memory = os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled")}, {}
    (folder / "first").mkdir()
    with Daemons(folder / "first") as daemons:
        first = Bench(daemons, 5, env=env)
        memory["after compiling the models"] = first.cost(_MEASURED // 3).memory.total()
    with Daemons(folder) as daemons:
        bench = Bench(daemons, 5, env=env)
        memory["at the peak of its start"] = bench.peak.megabytes
        cost = bench.cost(_MEASURED)
        memory["running"] = cost.memory.total()
        with watched_page() as page:
            page.goto(f"{bench.daemon.url}/#/rig?name=r0&last=900")
            watched = bench.cost(_MEASURED // 2)
        memory["with a board open"] = watched.memory.total()
        assert rigwatch("reload", bench.site, "--data", bench.daemon.data).returncode == 0
        memory["after a reload"] = bench.cost(_MEASURED // 2).memory.total()
        delays = bench.delays()
    core = cost.cores.total()
    print(f"       {cost}\n       with a board open, {watched.cores.total():.1%} of a core")
    print(f"       while compiling, up to {first.peak.megabytes:.0f} MB")
    for when, size in memory.items():
        yield Verdict("five rigs, memory", f"{size:.0f} MB {when}", "at most 300 MB", size <= 300)
    yield Verdict("five rigs, processor", f"{core:.1%} of a core", "under 10%", core < 0.1)
    slow = np.percentile([delay for _, delay in delays], 99)
    solved = [delay for cause, delay in delays if cause != "limit"]
    told = f"{slow:.2f} s at the 99th percentile of {len(delays)}; "
    told += f"of the {len(solved)} that came from a solver, {max(solved):.2f} s at most"
    yield Verdict("reading to alarm", told, "under 1 s", max(slow, *solved) < 1)


def hundred(folder):
    costs = {}
    for count in (10, 100):
        (folder / str(count)).mkdir()
        with Daemons(folder / str(count)) as daemons:
            costs[count] = Bench(daemons, count).cost(_MEASURED)
        print(f"       {count} rigs: {costs[count]}")
    few, many = (cost.cores.total() for cost in costs.values())
    small, large = (cost.memory.total() for cost in costs.values())
    told = f"{many:.0%} of a core and {large:.0f} MB, against {few:.0%} and {small:.0f} MB: "
    told += f"{many / few:.1f} and {large / small:.1f} times"
    yield Verdict("100 rigs against 10", told, "at most 12", max(many / few, large / small) <= 12)
    lag = costs[100].lag
    told = f"no rig's stored prediction was ever more than {lag:.0f} s behind"
    yield Verdict("100 rigs keep up", told, "a calm rig's frames wait 5 s", lag <= 8)
