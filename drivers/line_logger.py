"""A logger that prints one line for each scan on a serial port, by itself or when it is asked."""

import csv
import json
import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from statistics import median
from typing import Any, Literal

from pydantic import Field

from daq.channel import Channel
from daq.clock import Clock
from daq.errors import InputError
from daq.scan import Flagged, Quality, Raw
from drivers.base import Device, Driver, Sample, no_effect
from drivers.decimals import live_from_json, parse_live
from drivers.framing import without_filler
from drivers.line_columns import LineColumns
from drivers.listener import QUIET as QUIET
from drivers.listener import LineListener
from drivers.polled import PollSchedule
from drivers.serial_link import READ_WAIT, SerialLink, SerialSettings, ignored_line_keys
from drivers.timestamps import DateOrder, parse_with_format, split_stamp, to_datetime

# If the logger is not polled, a read may wait this long. A byte ends the wait at once.
_LISTENING = 0.2
# Seconds since 1970, from 2001 to 2030. No date is written like these.
_UNIX_TIME = re.compile(r"1[0-8][0-9]{8}(?:\.[0-9]+)?").fullmatch
# This many lines in a row of another width mean that the logger's program has changed.
_RELEARN_AFTER = 3
# Numbers with decimal commas, between semicolons or tabs. Cut at its commas, it looks like numbers.
_DECIMAL_COMMAS = re.compile(r"(?:^|[;\t])\s*[-+]?\d+,\d+\s*[;\t]|[;\t]\s*[-+]?\d+,\d+\s*$")
_STARTS_AS_A_VALUE = re.compile(r"[-+]?\d+[-.,:/ ]")
# A logger's clock that is this close to the computer's agrees with it, in seconds.
_SAME_HOUR = 900.0


class LineLoggerSettings(SerialSettings):
    """The site file's keys for a line logger. If `poll` is set, it is sent at each tick."""

    layout: Literal["delimited", "key=value", "json"] = "delimited"
    separator: str = Field(",", min_length=1)
    decimal: Literal[".", ","] = "."
    fields: int | None = Field(None, ge=1)
    time_field: int | str | None = None
    date_order: DateOrder = "ymd"
    poll: str | None = Field(None, min_length=1)


class LineLogger(Driver):
    """The driver for a line logger.

    A line gets the time at which it arrives, unless it has a time field. So a late answer to a poll
    is recorded late, and is never taken for another scan. If the logger prints a header with its
    columns in a new order, each channel follows its column.
    """

    settings = LineLoggerSettings
    advice = "Check its power and its cable, and set `poll` if it prints only when asked."

    def __init__(self, device: Device, clock: Clock) -> None:
        super().__init__(device, clock)
        self._settings = settings = device.settings
        wait = READ_WAIT if settings.poll else _LISTENING
        self.link = SerialLink(settings.port, settings.baud, settings.format, wait)
        self._listener = LineListener(self.link, device, clock, self.dropped)
        self._opened = 0.0
        self._schedule = PollSchedule(device.every, clock.time())
        self._decimal = settings.decimal if "decimal" in settings.model_fields_set else None
        self._recent_times: deque[float] = deque(maxlen=3)
        self._width: int | None = settings.fields
        self._recent_widths: list[int] = []
        self._names = [channel.name for channel in device.channels]
        self._inputs = [channel.input for channel in device.channels]
        inputs = [*self._inputs, settings.time_field]
        self._columns = LineColumns(device.name, [n for n in inputs if isinstance(n, int)])
        # Lines of names since the last reading. Only one that is as wide as the next is a header.
        self._headers: deque[list[str]] = deque(maxlen=8)
        self._has_new_columns = False

    @classmethod
    def check_channel(cls, settings: LineLoggerSettings, channel: Channel) -> None:
        field = channel.input
        if settings.layout != "delimited":
            if not isinstance(field, str):
                raise InputError('give the key of its value in the line: input = "temp"')
        elif not isinstance(field, int) or field < 1:
            raise InputError("give the number of the field in the line, counting from 1: input = 2")
        elif settings.fields and field > settings.fields:
            raise InputError(f"the line has only {settings.fields} fields.")
        if field == settings.time_field:
            raise InputError(f"{field!r} is the time_field.")

    @classmethod
    def check_together(cls, device: Device) -> None:
        field, numbered = device.settings.time_field, device.settings.layout == "delimited"
        if field is not None and (isinstance(field, int) != numbered or (numbered and field < 1)):
            raise InputError(
                f"time_field is written like an input: {'from 1' if numbered else 'a key'}."
            )
        if numbered and field and field > (device.settings.fields or field):
            raise InputError(f"time_field is {field}, but the line has fewer fields.")

    @classmethod
    def ignored_keys(cls, device: Device) -> Iterator[str]:
        settings = device.settings
        yield from ignored_line_keys(device, settings.port)
        if settings.layout != "delimited":
            yield from no_effect(device, ["fields"], f"{settings.layout} has no fixed fields")
        if settings.layout == "json":
            yield from no_effect(device, ["separator"], "JSON has its own")
        elif settings.separator == settings.decimal:
            reason = "it is also the separator, so only a number in quotes can hold it"
            yield from no_effect(device, ["decimal"], reason)
        if settings.time_field is None:
            yield from no_effect(device, ["date_order"], "there is no time_field")

    @property
    def has_own_clock(self) -> bool:
        return self._settings.time_field is not None

    def open(self) -> None:
        self.link.open(self)
        self._listener.start()
        if self.bookmark:
            self._columns.restore(self.bookmark, self._setup)
        self._opened = self.clock.monotonic()
        self._schedule = PollSchedule(self.device.every, self.clock.time())

    def read(self) -> list[Sample]:
        if self._settings.poll:
            tick, missed = self._schedule.take(self.clock.time())
            self.overruns += missed
            if tick is not None:
                self._ask()
        lines, framer = self._listener.lines(self.has_own_clock), self._listener.framer
        if framer.fragment:  # it is no reading, but it may be the header
            self._note_header(without_filler(framer.fragment).decode("utf-8", "replace"))
            framer.fragment = b""
        samples = [sample for line in lines if (sample := self.parse(line))]
        # The bookmark is given only once. If it stayed, lost lines would count as readable again.
        self.bookmark = self._columns.saved(self._setup) if self._has_new_columns else None
        self._has_new_columns &= not samples
        return samples

    def first_samples(self) -> list[Sample]:
        if self._settings.poll and self.clock.monotonic() - self._opened >= QUIET:
            self._opened = self.clock.monotonic()
            self._ask()
        return self.read()

    def close(self) -> None:
        self.link.close(self)

    def parse(self, line: bytes) -> Sample | None:
        """The sample in one whole line, or None. A line that starts with # is a comment."""
        settings = self._settings
        text = without_filler(line).decode("utf-8", "replace").strip(" ")
        if not text or text == (settings.poll or "").strip():
            return None
        if text.startswith("#"):
            self._note_header(text)
            return None
        try:
            raws, time_field = (
                self._by_place(text) if settings.layout == "delimited" else self._by_key(text)
            )
            stamp = self._time(time_field) if self.has_own_clock else None
        except _UnusableError as error:
            self.drop(str(error), line)
            return None
        return Sample(raws, stamp)

    def _ask(self) -> None:
        self._listener.ask(self._settings.poll.encode())

    @property
    def _setup(self) -> dict[str, object]:
        """The keys that say which column holds what."""
        inputs = {f"input of {channel.name}": channel.input for channel in self.device.channels}
        return {**inputs, **self._settings.model_dump(include={"fields", "time_field"})}

    def _split(self, text: str) -> list[str]:
        separator: str = self._settings.separator
        if '"' in text and len(separator) == 1 and separator not in ' "\r\n':
            with suppress(csv.Error):
                return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        return text.split(None if separator == " " else separator)

    def _note_header(self, text: str) -> bool:
        """Returns whether `text` is a line of names, and keeps it if so."""
        if self._settings.layout != "delimited":
            return False
        names = [part.strip('" ').lower() for part in self._split(text.lstrip("# "))]
        filled = list(filter(None, names))
        if len(filled) < 2 or not all(map(_is_name, filled)):
            return False
        # A name that comes twice, such as a unit, identifies no column.
        self._headers.append([name if filled.count(name) == 1 else "" for name in names])
        return True

    def _follow_headers(self, width: int) -> None:
        for header in self._headers:
            if len(header) == width:
                if self._columns.follow(header):
                    self._width = self._settings.fields or width
                self._has_new_columns = True
        self._headers.clear()

    def _by_key(self, text: str) -> tuple[dict[str, Raw], object]:
        """The readings and the time field of a line that names its values."""
        channels, is_json = self.device.channels, self._settings.layout == "json"
        fields = _json_fields(text) if is_json else self._pairs(text)
        if not any(key in fields or str(key).split(".")[0] in fields for key in self._inputs):
            raise _UnusableError("no numbers")
        if is_json:
            raws = [live_from_json(fields, str(c.input), self._decimal) for c in channels]
        else:
            raws = [
                self._parsed(fields[c.input]) if c.input in fields else _ABSENT for c in channels
            ]
        return self._by_channel(raws), fields.get(self._settings.time_field)

    def _pairs(self, text: str) -> dict[Any, Any]:
        parts = filter(None, map(str.strip, self._split(text)))
        pairs = [re.split(r"\s*[=:]\s*", part, maxsplit=1) for part in parts]
        if any(len(pair) != 2 for pair in pairs) or len({key for key, _ in pairs}) < len(pairs):
            raise _UnusableError("not key=value")
        return {key: value for key, value in pairs}  # noqa: C416 (pairs are lists)

    def _by_place(self, text: str) -> tuple[dict[str, Raw], object]:
        """The readings and the time field of a delimited line."""
        parts = self._split(text)
        is_plain_data = text[0].isdigit() and text[-1].isdigit()  # the usual case, and quick to see
        if not is_plain_data and self._note_header(text):
            raise _UnusableError("no numbers")
        is_foreign = self._settings.separator == "," and (";" in text or "\t" in text)
        if is_foreign and _DECIMAL_COMMAS.search(text):
            raise _UnusableError("decimal commas")
        if self._headers:
            self._follow_headers(len(parts))
        try:
            cells = self._columns.pick(parts)
        except IndexError:
            raise _UnusableError("too few fields") from None
        values = cells[: len(self._names)]
        raws = self._by_channel(self._plain(text, values) or list(map(self._parsed, values)))
        self._check_width(len(parts))
        return raws, cells[-1]

    def _plain(self, text: str, cells: Sequence[str]) -> Sequence[Raw] | None:
        """The quick way for a line of ordinary numbers. None for any other line."""
        if self._decimal == "," or "_" in text:
            return None
        try:
            numbers = list(map(float, cells))
        except ValueError:
            return None
        return numbers if math.isfinite(sum(numbers)) else None

    def _parsed(self, cell: str) -> Raw:
        return parse_live(cell.strip('" '), self._decimal)

    def _by_channel(self, raws: Sequence[Raw]) -> dict[str, Raw]:
        if all(raw == _GARBLED for raw in raws):
            raise _UnusableError("no numbers")
        return dict(zip(self._names, raws, strict=True))

    def _check_width(self, width: int) -> None:
        """Refuses a line that is wider or narrower than usual: its values may be shifted."""
        self._recent_widths = [*self._recent_widths[1 - _RELEARN_AFTER :], width]
        settled = self._recent_widths == [width] * _RELEARN_AFTER
        if self._width is None or (settled and not self._settings.fields):
            self._width = width
        if width != self._width:
            raise _UnusableError("wrong number of fields")

    def _time(self, field: object) -> float:
        text = str(field).strip('" ')
        stamp = None if _UNIX_TIME(text) else split_stamp(text)
        if stamp and stamp.clock:
            moment = to_datetime(stamp, self._settings.date_order)
        else:
            moment = parse_with_format(text, "unix")
        if moment is None or not 2000 <= moment.year < 2200:
            raise _UnusableError("unreadable time")
        self._recent_times.appendleft(moment.timestamp() if moment.tzinfo else self._local(moment))
        return self._recent_times[0]

    def _local(self, moment: datetime) -> float:
        """Converts a local time. In autumn one hour comes twice, and this picks the right pass.

        The computer's clock decides if it agrees with either. Otherwise the last three lines do, so
        that a single wrong time among them changes nothing.
        """
        first = moment.replace(tzinfo=self.device.zone).timestamp()
        second = moment.replace(tzinfo=self.device.zone, fold=1).timestamp()
        if second <= first:
            return first
        expected = self.clock.time()
        if self._recent_times and min(abs(first - expected), abs(second - expected)) > _SAME_HOUR:
            recent = enumerate(self._recent_times, start=1)
            expected = median(time + age * self.device.every for age, time in recent)
        return first if abs(first - expected) <= abs(second - expected) else second


def _json_fields(text: str) -> dict[Any, Any]:
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        raise _UnusableError("not JSON") from None
    return fields if isinstance(fields, dict) else {}


def _is_name(text: str) -> bool:
    """Whether `text` could head a column. A number, a time or a mark such as NaN could not."""
    is_text = not _STARTS_AS_A_VALUE.match(text)
    return is_text and parse_live(text, None) == _GARBLED


_GARBLED, _ABSENT = Flagged(Quality.GARBLED), Flagged(Quality.MISSING)


class _UnusableError(Exception):
    """A line cannot be used. The message is the reason that `dropped` counts."""
