"""Starts the daemon's processes, keeps them alive, and stops them in order."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from daq.errors import InputError
from daq.messages import Status
from services.broker import EmbeddedBroker
from services.link import Link
from services.plan import Plan
from services.process import BAD_INPUT, Child, Process, python_module, spawn

log = logging.getLogger(__name__)

# Upstream first, so that each role can hand on what it has to the ones still running.
_STOP_ORDER = (
    "simulator",
    "acquirer",
    "emulators",
    "monitor",
    "notifier",
    "web",
    "recorder",
    "broker",
)
_PATIENCE = 8.0

Statuses = Mapping[str, Mapping[str, Any]]


def supervise(
    plan: Plan,
    roles: Sequence[str],
    broker: EmbeddedBroker | None,
    stop: threading.Event,
    on_ready: Callable[[], None],
    on_played: Callable[[], None],
    until: Callable[[Statuses], bool] | None = None,
) -> None:
    """Runs until `stop` is set, or `until` says so from the roles' statuses.

    `on_ready` is called once every role has reported, and `on_played` once a playback is all
    stored and judged.
    """
    children = [Child("broker", broker.start, watches_stdin=False)] if broker else []
    children += [Child(role, partial(_start_role, role, plan)) for role in roles]
    statuses: dict[str, dict[str, Any]] = {}
    ready = played = False
    link = None
    try:
        while not stop.is_set() and not (until and until(statuses)):
            for child in children:
                code = child.tend(time.monotonic())
                if code is not None and not stop.is_set():
                    _died(child.name, code, broker, ready)
                    statuses.pop(child.name, None)
            link = link or Link(plan, "supervisor", [plan.topics.every("status")])
            for message in link.receive(0.1):
                if isinstance(message, Status):
                    statuses[message.role] = message.detail
            if not ready and statuses.keys() >= set(roles):
                ready = True
                on_ready()
            if ready and not played and _all_stored(statuses):
                played = True
                on_played()
    finally:
        if link:
            link.close()
        for child in sorted(children, key=lambda child: _STOP_ORDER.index(child.name)):
            child.stop(_PATIENCE)


def _start_role(role: str, plan: Plan) -> Process:
    process = spawn(python_module("services.child", role))
    assert process.stdin is not None
    with suppress(OSError):  # if it has died already, `tend` will find that
        pickle.dump(plan, process.stdin)
        process.stdin.flush()
    return process


def _died(name: str, code: int, broker: EmbeddedBroker | None, ready: bool) -> None:
    """A refusal before the daemon has ever been up ends the run. After that, it keeps trying."""
    if not ready and code > 0 and broker and name == "broker":
        raise InputError(f"the embedded broker did not start. See {broker.log}.")
    if not ready and code == BAD_INPUT:
        raise InputError(f"the {name} cannot start, for the reason above.")
    log.warning("The %s stopped (exit code %d), and is being started again.", name, code)


def _all_stored(statuses: Statuses) -> bool:
    acquirer, monitor = statuses.get("acquirer"), statuses.get("monitor")
    if not (acquirer and monitor and acquirer["finished"]):
        return False
    return not (monitor["unsolved"] or monitor["backlog"]) and all(
        not device["backlog"] and monitor["cursors"].get(device["source"], 0) >= device["seq"]
        for device in acquirer["devices"].values()
    )
