"""The loop that every service of the daemon runs."""

import os
import queue
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import ClassVar, Self

from daq.clock import SYSTEM_CLOCK, Clock
from daq.messages import Message, Status
from services.health.model import ServiceReport
from services.runtime.mqtt import Connected, MqttConnection
from services.runtime.run_config import RunConfig

# Statuses come more often in the first seconds and in a playback, when others wait on them.
_STATUS_EVERY, _EAGER_EVERY, _EAGER_FOR = 1.0, 0.25, 10.0
_TICK = 0.25

# The last report of each service, by the service's name.
Statuses = Mapping[str, ServiceReport]


class Service(ABC):
    """One process of the daemon. It is given its MQTT connection and clock, and works in `step`."""

    name: ClassVar[str]

    def __init__(
        self, run_config: RunConfig, mqtt: MqttConnection, clock: Clock = SYSTEM_CLOCK
    ) -> None:
        self.run_config = run_config
        self.mqtt = mqtt
        self.clock = clock
        self.new_run_configs: queue.SimpleQueue[RunConfig] = queue.SimpleQueue()
        # Tells the supervisor, with no need of the broker, that the loop goes round.
        self.pulse: Callable[[], object] = lambda: None

    @classmethod
    def prepare(cls, run_config: RunConfig) -> Callable[[MqttConnection], Self]:
        """Does what must come before this process has threads. Returns what makes the service."""
        return partial(cls, run_config)

    @classmethod
    @abstractmethod
    def filters(cls, run_config: RunConfig) -> Sequence[str]:
        """The topics to subscribe to."""

    @abstractmethod
    def step(self, messages: Sequence[Message | Connected]) -> None:
        """Deals with what has arrived, and with whatever else is due."""

    @abstractmethod
    def detail(self) -> ServiceReport:
        """The report that goes into the service's status."""

    @abstractmethod
    def close(self) -> None:
        """Finishes what can be finished quickly, and lets go of everything."""

    def covers(self) -> Sequence[str]:
        """The rigs, or for the acquirer the devices, that this process looks after."""
        return self.run_config.share.rigs

    def reload(self, run_config: RunConfig) -> None:
        """Takes up a changed site file. A service that cannot do so is started again instead."""
        raise NotImplementedError

    def run(self, stop: threading.Event) -> None:
        """Steps until `stop` is set, and publishes a status about once a second."""
        due = began = self.clock.monotonic()
        while not stop.is_set():
            while not self.new_run_configs.empty():
                self.reload(self.new_run_configs.get())
            self.step(self.mqtt.receive(_TICK))
            if (now := self.clock.monotonic()) >= due:
                is_eager = self.run_config.playback or now - began < _EAGER_FOR
                due = now + (_EAGER_EVERY if is_eager else _STATUS_EVERY)
                self.mqtt.publish("status", self.name, self._status().encode())
                self.pulse()
        self.close()

    def _status(self) -> Status:
        return Status(
            role=self.name,
            pid=os.getpid(),
            detail=self.detail().to_dict() | {"malformed": self.mqtt.malformed},
            daemon=self.run_config.daemon,
            host=socket.gethostname(),
            covers=tuple(self.covers()),
            time=self.clock.time(),
        )
