"""What a driver must do."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, ClassVar, NamedTuple

from daq.clock import Clock
from daq.scan import Raw
from daq.settings import Settings

Input = int | str


class DeviceError(Exception):
    """The link to a device is down. The acquirer closes the driver and tries again later."""


class Sample(NamedTuple):
    """Raw readings by input. `time` is given only if the device's own clock stamped them."""

    raws: Mapping[Input, Raw]
    time: float | None = None


@dataclass(frozen=True, slots=True)
class Device:
    """A device as the site file describes it. Times are in seconds."""

    name: str
    driver: str
    settings: Any
    inputs: Sequence[Input]
    every: float
    silent_after: float
    zone: tzinfo


class Driver(ABC):
    """Reads one device. `dropped` counts what was received and could not be used, by reason."""

    settings: ClassVar[type[Settings]]

    def __init__(self, device: Device, clock: Clock) -> None:
        self.device = device
        self.clock = clock
        self.dropped: Counter[str] = Counter()

    @classmethod
    @abstractmethod
    def check_input(cls, settings: Any, given: Input | None) -> None:
        """Raises `InputError` unless a channel may name this input."""

    @property
    def has_own_clock(self) -> bool:
        return False

    @abstractmethod
    def open(self) -> None:
        """Connects, or raises `DeviceError`."""

    @abstractmethod
    def read(self) -> list[Sample]:
        """What has come in, after a fraction of a second at most. May raise `DeviceError`."""

    @abstractmethod
    def close(self) -> None:
        """Lets go of the link. It is safe in any state."""
