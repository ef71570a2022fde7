"""Starts the daemon's processes, keeps them alive, and stops them in order."""

import importlib
import logging
import threading
import time
from collections.abc import Callable, Collection, Sequence
from functools import partial

from daq.errors import InputError
from services.daemon.child import send_run_config
from services.daemon.reloading import Reloads
from services.daemon.systemd import Systemd
from services.health.model import ServiceReport, ServiceStatus
from services.runtime.broker import EmbeddedBroker
from services.runtime.forking import start_module
from services.runtime.mqtt import MqttConnection, prepare_decoding
from services.runtime.processes import BAD_INPUT, Child, Process
from services.runtime.run_config import RunConfig
from services.runtime.service import Statuses

log = logging.getLogger(__name__)

# Upstream first, so that each service can hand on what it has to the ones still running.
_STOP_ORDER = (
    "simulator",
    "acquirer",
    "emulators",
    "monitor",
    "notifier",
    "forwarder",
    "web",
    "recorder",
    "broker",
)
_SHARED = ("concurrent.futures.thread", "daq.outbox", "encodings.idna", "services.monitor.state")
_PATIENCE, _TICK = 8.0, 0.25


def supervise(
    run_config: RunConfig,
    services: Sequence[str],
    broker: EmbeddedBroker | None,
    stop: threading.Event,
    on_ready: Callable[[], None],
    on_played: Callable[[], None],
    until: Callable[[Statuses], bool] | None = None,
    reloads: Reloads | None = None,
) -> None:
    """Runs `services` until `stop` is set, or `until` returns true for their statuses.

    `on_ready` is called once every service has reported. `on_played` is called once a playback is
    all stored and monitored.
    """
    _load_shared()
    family, systemd = _Family(run_config, services, broker), Systemd()
    statuses: dict[str, ServiceReport] = {}
    ready = played = False
    hearing = _Hearing(run_config)
    try:
        while not stop.is_set() and not (until and until(statuses)):
            for name, child in family.children.items():
                code = child.tend(time.monotonic())
                if code is not None and not stop.is_set():
                    _died(name, code, broker, ready or systemd.is_ready)
                    statuses.pop(name, None)
            # Not by the statuses: with the broker out of reach, acquisition must still go on.
            systemd.report(all(child.is_working for child in family.children.values()))
            if ready and not (run_config.playback or until):
                hearing.close()
                time.sleep(_TICK)
            else:
                statuses |= hearing.reports(_TICK)
            if not ready and statuses.keys() >= family.children.keys() - {"broker"}:
                ready = True
                on_ready()
            if ready and not played and run_config.playback and _all_stored(statuses):
                played = True
                on_played()
            if reloads:
                reloads.serve(family.run_config, family.reload)
    finally:
        systemd.tell("STOPPING=1")
        hearing.close()
        family.stop(family.children)


class _Hearing:
    """The supervisor's connection to the broker, open only while it needs the services' reports.

    A connection has threads, and a process with threads does not fork its children.
    """

    def __init__(self, run_config: RunConfig) -> None:
        self._run_config = run_config
        self._mqtt: MqttConnection | None = None

    def reports(self, timeout: float) -> dict[str, ServiceReport]:
        """The new reports of this daemon's services. It waits up to `timeout` seconds for one."""
        config = self._run_config
        if self._mqtt is None:
            self._mqtt = MqttConnection(config, "supervisor", [config.topics.every("status")])
        return {
            message.role: message.report
            for message in self._mqtt.receive(timeout)
            if isinstance(message, ServiceStatus) and message.daemon == config.daemon
        }

    def close(self) -> None:
        if self._mqtt:
            self._mqtt.close()
            self._mqtt = None


class _Family:
    """The supervisor's child processes: the services, and the embedded broker if there is one."""

    def __init__(
        self, run_config: RunConfig, services: Sequence[str], broker: EmbeddedBroker | None
    ) -> None:
        self.run_config, self._services = run_config, services
        self.children: dict[str, Child] = {}
        if broker:
            self.children["broker"] = Child("broker", broker.start, watches_stdin=False)
        self._add_services()

    def reload(self, run_config: RunConfig) -> None:
        """Restarts all services but the acquirer. The journals hold the scans meanwhile."""
        self.run_config = run_config
        if (acquirer := self.children.get("acquirer")) and acquirer.process:
            send_run_config(acquirer.process, run_config)
        self.stop(self.children.keys() - {"broker", "acquirer"})
        self._add_services()

    def stop(self, names: Collection[str]) -> None:
        for name in sorted(names, key=_STOP_ORDER.index):
            self.children.pop(name).stop(_PATIENCE)

    def _add_services(self) -> None:
        for name in self.run_config.with_companions(self._services):
            self.children.setdefault(name, Child(name, partial(self._start, name)))

    def _start(self, name: str) -> Process:
        process = start_module("services.daemon.child", name)
        send_run_config(process, self.run_config)
        return process


def _load_shared() -> None:
    """Loads what several services need, so that those forked from this process share it."""
    for module in _SHARED:
        importlib.import_module(module)
    prepare_decoding()


def _died(name: str, code: int, broker: EmbeddedBroker | None, ready: bool) -> None:
    """Ends the run if a child refuses to start before the daemon was ever up. Else it only logs."""
    if not ready and code > 0 and broker and name == "broker":
        raise InputError(f"the embedded broker did not start. See {broker.log}.")
    if not ready and code == BAD_INPUT:
        raise InputError(f"the {name} cannot start, for the reason above.")
    log.warning("The %s stopped (exit code %d), and is being started again.", name, code)


def _all_stored(statuses: Statuses) -> bool:
    acquirer, monitor = statuses.get("acquirer"), statuses.get("monitor")
    if not (acquirer and monitor and acquirer.finished):
        return False
    return not (monitor.unsolved or monitor.backlog) and all(
        not device.backlog and monitor.cursors.get(device.source, 0) >= device.seq
        for device in acquirer.devices.values()
    )
