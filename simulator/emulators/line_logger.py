"""The lines that a `line-logger` device prints."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from daq.channel import Channel
from drivers.base import Device
from drivers.line_logger import LineLoggerSettings


class LineLoggerEmulator:
    """Prints what the device's own settings describe. Fields that no channel uses read zero."""

    # Loggers announce themselves when they start, which also shows the driver where lines begin.
    BANNER = b"\r\n# line logger emulator\r\n"

    def __init__(self, device: Device, channels: Iterable[Channel]) -> None:
        self._zone = device.zone
        self._settings: LineLoggerSettings = device.settings
        self._fields = {c.name: int(c.input) for c in channels if c.input is not None}
        self._width = self._settings.fields or max(
            self._settings.time_field or 1, *self._fields.values()
        )

    def line(self, time: float, raws: Mapping[str, float]) -> bytes:
        settings = self._settings
        fields = ["0"] * self._width
        for name, raw in raws.items():
            fields[self._fields[name] - 1] = f"{raw:.10G}".replace(".", settings.decimal)
        if settings.time_field:
            local = datetime.fromtimestamp(time, self._zone).replace(tzinfo=None)
            fields[settings.time_field - 1] = local.isoformat()
        return f"{settings.separator.join(fields)}\r\n".encode()
