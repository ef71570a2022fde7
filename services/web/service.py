"""The web service: the HTTP server in a thread, and an MQTT connection that hears of changes."""

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from daq.clock import SYSTEM_CLOCK, Clock
from daq.messages import Message
from services.alarms.logbook import read_actions
from services.health.model import ServiceReport, ServiceStatus
from services.health.tracker import Health
from services.runtime.mqtt import Connected, MqttConnection
from services.runtime.run_config import SERVICES, RunConfig
from services.runtime.service import Service
from services.web.context import Context
from services.web.server import Server

_LOOK_EVERY = 1.0


class WebService(Service):
    """The service that serves the board and the HTTP API."""

    name = "web"

    def __init__(
        self, run_config: RunConfig, mqtt: MqttConnection, clock: Clock = SYSTEM_CLOCK
    ) -> None:
        super().__init__(run_config, mqtt, clock)
        services = run_config.with_companions(SERVICES)
        self._health = Health(clock, services, run_config.coverage(services))
        self._looked = -_LOOK_EVERY
        self._logbook_mark = (0, 0)
        shown = (
            replace(run_config, site=run_config.share.narrowed(run_config.site))
            if run_config.rigs
            else run_config
        )
        self._server = Server(Context(shown, self._health, clock=clock))

    @classmethod
    def filters(cls, run_config: RunConfig) -> Sequence[str]:
        return [run_config.topics.every("status"), run_config.topics.every("ack")]

    def step(self, messages: Sequence[Message | Connected]) -> None:
        if not self._server.is_up:
            raise RuntimeError("the HTTP server has stopped")
        self._health.broker_problem = self.mqtt.problem
        for message in messages:
            if isinstance(message, ServiceStatus):
                self._health.hear(message)
            else:
                self._health.changes += 1
        if self.clock.monotonic() - self._looked >= _LOOK_EVERY:
            self._looked = self.clock.monotonic()
            self._look_at_logbook()

    def detail(self) -> ServiceReport:
        return ServiceReport.model_construct(boards=self._server.app.state.broadcast.listeners)

    def close(self) -> None:
        self._server.close()

    def _look_at_logbook(self) -> None:
        """Notices an operator's action, or a shelving that has ended. No message announces them."""
        with suppress(sqlite3.Error):  # the routes that read it will report that
            actions, now = read_actions(self.run_config.folder.logbook), self.clock.time()
            mark = len(actions), sum(action.until <= now for action in actions if action.until)
            self._health.changes += mark != self._logbook_mark
            self._logbook_mark = mark
