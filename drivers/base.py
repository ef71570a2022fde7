"""What a driver must do."""

import logging
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from daq.channel import Channel
from daq.clock import Clock
from daq.errors import InputError
from daq.scan import Raw
from daq.sensors.on_board import OnBoard
from daq.sensors.thermocouple import Thermocouple
from daq.settings import Settings

log = logging.getLogger(__name__)

# The longest that `read` waits when there is nothing to do, in seconds.
IDLE_WAIT = 0.1


class DeviceError(Exception):
    """The link to a device is down. The acquirer closes the driver and tries again later."""


class Sample(NamedTuple):
    """Raw readings by channel. With no `time`, the acquirer stamps them as they arrive."""

    raws: Mapping[str, Raw]
    time: float | None = None


@dataclass(frozen=True, slots=True)
class Device:
    """A device as the site file describes it, with the channels that are read from it.

    Times are in seconds. Paths in its settings are relative to `folder`.
    """

    name: str
    driver: str
    settings: Any
    channels: Sequence[Channel]
    every: float
    silent_after: float
    zone: tzinfo
    folder: Path = Path()


class Driver(ABC):
    """Reads one device. `dropped` counts what was received and could not be used, by reason."""

    settings: ClassVar[type[Settings]] = Settings
    # Keys that a channel on this device may have. They come back as `Channel.wiring`.
    wiring: ClassVar[type[Settings]] = Settings
    # Whether the device converts these itself, a thermocouple with its own cold junction.
    converts_thermocouples: ClassVar[bool] = False
    converts_platinum: ClassVar[bool] = False
    # The unit in which it gives a signal, where that is not the sensor's own.
    native_units: ClassVar[Mapping[str, str]] = {}
    # What to check when it says nothing.
    advice: ClassVar[str] = "Check its power and its cable."
    # Whether readings come in bursts, so that a gap shorter than `silent_after` is no silence.
    bursts: ClassVar[bool] = False
    # Whether it is expected to keep giving readings at all.
    regular: ClassVar[bool] = True

    def __init__(self, device: Device, clock: Clock) -> None:
        self.device = device
        self.clock = clock
        self.dropped: Counter[str] = Counter()
        self.overruns = 0
        # What the device calls itself, once it is open.
        self.identity = ""
        # Kept on disk with each scan, and put back before the first `open` after a restart.
        self.bookmark: str | None = None

    @classmethod
    def check_channel(cls, settings: Any, channel: Channel) -> None:
        """Raises `InputError` unless this device can read the channel's input."""
        if channel.input is None:
            raise InputError("this key is missing.")

    @classmethod  # noqa: B027 (most devices have nothing to check)
    def check_together(cls, device: Device) -> None:
        """Raises `InputError` if the device's channels do not go together."""

    @property
    def has_own_clock(self) -> bool:
        """Whether its samples' times come from another clock than this computer's."""
        return False

    def complete_to(self) -> float:
        """A time on this computer's clock that all later samples will be after."""
        return self.clock.time() - 0.002

    @abstractmethod
    def open(self) -> None:
        """Connects and configures, or raises `DeviceError`."""

    @abstractmethod
    def read(self) -> list[Sample]:
        """What has come in, waiting `IDLE_WAIT` if nothing has. May raise `DeviceError`."""

    @abstractmethod
    def close(self) -> None:
        """Lets go of the link. It is safe in any state."""

    def first_samples(self) -> list[Sample]:
        """As `read`, for `doctor`: it need not keep to a schedule, or to what is new."""
        return self.read()

    def idle(self, seconds: float) -> None:
        time.sleep(seconds)

    def drop(self, reason: str, what: object = "") -> None:
        self.dropped[reason] += 1
        if self.dropped[reason].bit_count() == 1:  # the 1st, 2nd, 4th, 8th, ...
            log.warning("%s: dropped (%s): %.200r", self.device.name, reason, what)


def thermocouple_type(channel: Channel) -> str | None:
    """The type of the channel's thermocouple, if its device is to convert it."""
    sensor = channel.sensor
    if isinstance(sensor, OnBoard) and isinstance(sensor.probe, Thermocouple):
        return sensor.probe.type
    return None


def whole_input(channel: Channel, low: int, high: int, what: str) -> int:
    """The channel's input, which must be a whole number in this range."""
    if not isinstance(channel.input, int) or not low <= channel.input <= high:
        raise InputError(f"give {what}, as a whole number from {low} to {high}.")
    return channel.input
