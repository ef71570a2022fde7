"""A logger that prints one line of separated numbers for each scan, unasked, on a serial port."""

import logging
from typing import Annotated, Literal

import serial
from pydantic import AfterValidator, Field

from daq.clock import Clock
from daq.errors import InputError
from daq.scan import Flagged, Quality
from daq.settings import Settings
from drivers.base import Device, DeviceError, Driver, Input, Sample
from drivers.framing import LineFramer
from drivers.text import parse_raw
from drivers.timestamps import DateOrder, LocalTimes, parse_with_format, split_stamp, to_datetime

log = logging.getLogger(__name__)

_READ_TIMEOUT = 0.1
# A port that is quiet for this long after it opens is between lines, in seconds.
QUIET = 1.0
# This many lines in a row of another width mean that the logger's program has changed.
_RELEARN_AFTER = 3


def _serial_format(text: str) -> str:
    if len(text) != 3 or text[0] not in "78" or text[1].upper() not in "NEO" or text[2] not in "12":
        raise InputError(
            f"{text!r} is not data bits, parity and stop bits, such as '8N1' or '7E1'."
        )
    return text.upper()


class LineLoggerSettings(Settings):
    """`port` is a device name or a pyserial URL. Fields are counted from 1."""

    port: str = Field(min_length=1)
    baud: int = Field(9600, gt=0)
    format: Annotated[str, AfterValidator(_serial_format)] = "8N1"
    separator: str = Field(",", min_length=1)
    decimal: Literal[".", ","] = "."
    fields: int | None = Field(None, ge=1)
    time_field: int | None = Field(None, ge=1)
    date_order: DateOrder = "ymd"


class LineLogger(Driver):
    """A line wider or narrower than its neighbours is dropped: its values may be shifted."""

    settings = LineLoggerSettings

    def __init__(self, device: Device, clock: Clock) -> None:
        super().__init__(device, clock)
        self._settings: LineLoggerSettings = device.settings
        self._port: serial.Serial | None = None
        self._framer = LineFramer(self.dropped)
        self._opened = 0.0
        self._times = LocalTimes(device.zone)
        self._least_width = max([*map(int, device.inputs), self._settings.time_field or 1])
        self._width = self._settings.fields
        self._recent_widths: list[int] = []

    @classmethod
    def check_input(cls, settings: LineLoggerSettings, given: Input | None) -> None:
        if not isinstance(given, int) or given < 1:
            raise InputError("give the number of the field in the line, counting from 1: input = 2")
        if given == settings.time_field:
            raise InputError(f"field {given} is the time_field.")
        if settings.fields and given > settings.fields:
            raise InputError(f"the line has only {settings.fields} fields.")

    @property
    def has_own_clock(self) -> bool:
        return self._settings.time_field is not None

    def open(self) -> None:
        settings = self._settings
        try:
            self._port = serial.serial_for_url(
                settings.port,
                baudrate=settings.baud,
                bytesize=int(settings.format[0]),
                parity=settings.format[1],
                stopbits=int(settings.format[2]),
                timeout=_READ_TIMEOUT,
                exclusive=True,
            )
        except Exception as error:  # besides its own, pyserial lets termios and URL errors through
            raise DeviceError(f"cannot open {settings.port}: {error}") from error
        self._framer = LineFramer(self.dropped)
        self._opened = self.clock.monotonic()

    def read(self) -> list[Sample]:
        assert self._port is not None
        try:
            data = self._port.read(max(self._port.in_waiting, 1))
        except OSError as error:
            raise DeviceError(f"lost {self._settings.port}: {error}") from error
        if not data and self.clock.monotonic() - self._opened >= QUIET:
            self._framer.at_line_start()
        return [sample for line in self._framer.feed(data) if (sample := self.parse(line))]

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            port.close()

    def parse(self, line: bytes) -> Sample | None:
        """The sample in one whole line. Lines that start with # are the logger's remarks."""
        settings = self._settings
        text = line.decode("utf-8", "replace").strip(" ")
        if not text or text.startswith("#"):
            return None
        fields = text.split(None if settings.separator == " " else settings.separator)
        try:
            if len(fields) < self._least_width:
                raise _UnusableError("too few fields")
            raws = {
                number: parse_raw(fields[int(number) - 1].strip('"'), settings.decimal)
                for number in self.device.inputs
            }
            if all(raw == Flagged(Quality.GARBLED) for raw in raws.values()):
                raise _UnusableError("no numbers")
            self._check_width(len(fields))
            stamp = self._time(fields[settings.time_field - 1]) if settings.time_field else None
        except _UnusableError as error:
            reason = str(error)
            self.dropped[reason] += 1
            if self.dropped[reason].bit_count() == 1:  # the 1st, 2nd, 4th, 8th, ...
                log.warning("%s: dropped a line (%s): %.200r", self.device.name, reason, line)
            return None
        return Sample(raws, stamp)

    def _check_width(self, width: int) -> None:
        self._recent_widths = [*self._recent_widths[1 - _RELEARN_AFTER :], width]
        settled = self._recent_widths == [width] * _RELEARN_AFTER
        if self._width is None or (settled and not self._settings.fields):
            self._width = width
        if width != self._width:
            raise _UnusableError("wrong number of fields")

    def _time(self, text: str) -> float:
        text = text.strip('" ')
        stamp = split_stamp(text)
        if stamp and stamp["hour"]:
            moment = to_datetime(stamp, self._settings.date_order)
        else:
            moment = parse_with_format(text, "unix")
        try:
            if moment is not None and 2000 <= moment.year < 2200:
                return self._times.timestamp(moment)
        except InputError:
            pass
        raise _UnusableError("unreadable time")


class _UnusableError(Exception):
    """Why a line is dropped."""
