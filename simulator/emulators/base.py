"""What an emulator is: a device's side of its protocol, with no wire and no clock of its own."""

import re
from collections.abc import Callable
from typing import Any

from daq.channel import OVERLOAD, Channel
from drivers.base import Device

# A channel's raw value just now, in its device's unit. An open sensor gives an overload.
Source = Callable[[Channel], float]


def is_open(raw: float) -> bool:
    return abs(raw) >= OVERLOAD


class Emulator:
    """`receive` and `tick` return what the device sends, frame by frame."""

    def __init__(self, device: Device, source: Source) -> None:
        self.device = device
        self.source = source
        self.by_input = {channel.input: channel for channel in device.channels}
        self._heard = b""
        self._last_tick: float | None = None
        # Once this is a number, a device that speaks by itself does so that many times, at once.
        self.cues: int | None = None
        self.reboot()

    @classmethod
    def wire_of(cls, settings: Any) -> tuple[str, bool]:
        """The name of the real wire, which devices on one bus share, and whether it is serial."""
        return settings.port, "://" not in settings.port

    @classmethod
    def moved_to(cls, settings: Any, port: str) -> Any:
        """The settings with which the driver finds the emulator at `port`."""
        return settings.model_copy(update={"port": port})

    def reboot(self) -> None:
        """Forgets what a power cut would."""

    def receive(self, data: bytes, now: float) -> list[bytes]:
        return []

    def tick(self, now: float) -> list[bytes]:
        return []

    def commands(self, data: bytes, end: bytes = rb"[\r\n]") -> list[str]:
        """The commands that `data` completes."""
        *whole, rest = re.split(end, self._heard + data)
        self._heard = rest[-4096:]
        return [text for command in whole if (text := command.decode("latin-1").strip())]

    def is_due(self, now: float, every: float) -> bool:
        if self.cues is not None:
            is_cued = self.cues > 0
            if is_cued:
                self.cues -= 1
            return is_cued
        last, self._last_tick = self._last_tick, now // every
        return last is not None and last != self._last_tick
