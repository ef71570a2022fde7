"""The acquirer: a thread for each device writes its journal, and the main loop sends them on."""

import logging
import math
import sqlite3
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from daq.clock import SYSTEM_CLOCK, Clock
from daq.journal import Journal
from daq.messages import Ack, Message
from daq.outbox import Outbox
from drivers.registry import DRIVERS
from services.feeds import DeviceReader, Feed
from services.link import Connected, Link
from services.plan import Plan, Playback
from services.role import Role

log = logging.getLogger(__name__)

_HORIZON_EVERY = 0.2
_LAST_DELIVERY = 3.0
# A replay does not sit through a silence of this many seconds.
_SHORTEST_SKIP = 3600.0


class Acquirer(Role):
    name = "acquirer"

    def __init__(self, plan: Plan, link: Link, clock: Clock = SYSTEM_CLOCK) -> None:
        super().__init__(plan, link, clock)
        self._feeds = {
            name: Feed(name, Journal(plan.folder.journal(name)), link.wake) for name in plan.devices
        }
        self._outboxes = [
            Outbox(feed.journal, name, plan.origin, partial(link.publish, "scans"))
            for name, feed in self._feeds.items()
        ]
        self._horizons_sent = -_HORIZON_EVERY
        self._stop = threading.Event()
        self._position: Callable[[], float] = lambda: -math.inf
        work = self._work()
        self._threads = ThreadPoolExecutor(len(work))
        self._running = [self._threads.submit(one, self._stop) for one in work]

    @classmethod
    def filters(cls, plan: Plan) -> Sequence[str]:
        return [plan.topics.every("ack")]

    def step(self, messages: Sequence[Message | Connected]) -> None:
        for thread in self._running:
            if thread.done():
                thread.result()  # a thread that failed takes the process down, to be restarted
        now = self.clock.monotonic()
        for outbox in self._outboxes:
            for message in messages:
                if isinstance(message, Connected):
                    outbox.resend()
                elif isinstance(message, Ack):
                    try:
                        outbox.acknowledge(message, now)
                    except sqlite3.OperationalError as error:  # the scans in memory must live on
                        log.warning("Cannot shorten a journal: %s.", error)
            outbox.pump(now)
        if now - self._horizons_sent >= _HORIZON_EVERY:
            self._horizons_sent = now
            for feed in self._feeds.values():
                if horizon := feed.horizon():
                    self.link.publish("horizon", horizon.source, horizon.encode())

    def detail(self) -> dict[str, Any]:
        finished = all(feed.finished for feed in self._feeds.values())
        devices = {
            name: {
                "source": feed.journal.source,
                "seq": feed.journal.last_seq,
                "backlog": feed.journal.backlog,
                "newest": feed.newest,
                "problem": feed.disk_problem or feed.problem,
                "silent": feed.silent,
                "dropped": feed.dropped,
                "overruns": feed.overruns,
                "lost": feed.lost,
                "damaged_journal": feed.journal.set_aside and feed.journal.set_aside.name,
            }
            for name, feed in self._feeds.items()
        }
        position = self._position()
        played = {"position": position} if math.isfinite(position) else {}
        return {"finished": finished, "devices": devices, "disk": self.plan.folder.disk()} | played

    def run(self, stop: threading.Event) -> None:
        try:
            super().run(stop)
        finally:
            self._stop.set()

    def close(self) -> None:
        self._stop.set()
        self._threads.shutdown()
        deadline = self.clock.monotonic() + _LAST_DELIVERY
        journals = [feed.journal for feed in self._feeds.values()]
        while (
            any(j.backlog for j in journals)
            and not self.link.problem
            and self.clock.monotonic() < deadline
        ):
            self.step(self.link.receive(0.05))
        for journal in journals:
            journal.close()

    def _replay(self, playback: Playback, tape: Path, stop: threading.Event) -> None:
        from services.replaying.player import Player
        from services.replaying.remote import Remote
        from simulator.tape import Tape

        site, folder = self.plan.site, self.plan.folder
        gap = max(_SHORTEST_SKIP, *(3 * device.every for device in site.devices.values()))
        with ExitStack() as stack:
            scans = Tape(stack.enter_context(tape.open("rb")))
            player = Player(scans, self._feeds, Remote(folder.remote).wish, self.clock, gap)
            if playback.finished is not None:
                from services.replaying.wires import Wires

                wires = Wires(site, folder, playback.finished, self.clock)
                player.convey = stack.enter_context(closing(wires)).convey
            self._position = lambda: player.position
            player.run(stop)

    def _work(self) -> list[Callable[[threading.Event], None]]:
        site, playback = self.plan.site, self.plan.playback
        if playback and playback.tape:
            return [partial(self._replay, playback, playback.tape)]
        until = playback.end if playback else None
        work: list[Callable[[threading.Event], None]] = []
        for name, feed in self._feeds.items():
            device = site.devices[name]
            driver = DRIVERS[device.driver](device, self.clock)
            work.append(DeviceReader(driver, site.channels_of(name), feed, self.clock, until).run)
        return work
