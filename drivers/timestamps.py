"""Dates and times as loggers and spreadsheets write them."""

import re
from collections.abc import Collection
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Literal

from daq.clock import parse_zone
from daq.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan ene",
            "feb",
            "mar",
            "apr abr",
            "may",
            "jun",
            "jul",
            "aug ago",
            "sep set",
            "oct",
            "nov",
            "dec dic",
        ),
        start=1,
    )
    for name in names.split()
}
_PART = r"(?:\d{1,4}|[A-Za-z]{3,10})"
_DATE = rf"{_PART}[-/.,\s]{{1,2}}{_PART}[-/.,\s]{{1,2}}\d{{1,4}}|\d{{8}}"
_TIME = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d{1,2})(?::(?P<second>\d{1,2})(?:[.,:](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?(?:m\.?)?)?\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"(?P<date>{_DATE})(?:(?:T|_|,?\s+){_TIME})?", re.IGNORECASE)
_TIME_ALONE = re.compile(_TIME, re.IGNORECASE)


def split_stamp(text: str) -> re.Match[str] | None:
    """The parts of a date with a time, or of a date alone, which stands for its midnight."""
    return _STAMP.fullmatch(text.strip())


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_ALONE.fullmatch(text.strip()))


@lru_cache(maxsize=4096)
def parse_date(text: str, order: DateOrder) -> date | None:
    """`order` settles only what the date itself leaves open."""
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    named = dict(zip(order, parts, strict=True))
    try:
        month = _MONTHS[named["m"][:3]] if named["m"].isalpha() else int(named["m"])
        year = int(named["y"])
        if len(named["y"]) == 2:
            year += 2000 if year < 70 else 1900
        return date(year, month, int(named["d"])) if 1900 <= year < 9000 else None
    except (KeyError, ValueError):
        return None


def detect_order(dates: Collection[str]) -> DateOrder:
    """The order in which most of `dates` can be read. Raises `InputError` if two differ."""
    readings = {order: [parse_date(text, order) for text in dates] for order in ORDERS}
    fewest = min(found.count(None) for found in readings.values())
    first, *rivals = (order for order in ORDERS if readings[order].count(None) == fewest)
    for rival in rivals:
        for text, one, other in zip(dates, readings[first], readings[rival], strict=True):
            if one != other:
                raise InputError(
                    f"{text!r} could be read as {first} ({one}) or as {rival} ({other}). "
                    f'Say which with date_order = "{first}" or "{rival}"'
                )
    return first


def to_datetime(stamp: re.Match[str], order: DateOrder) -> datetime | None:
    """Naive unless the text has a zone of its own. None if there is no such date or time."""
    day = parse_date(stamp["date"], order)
    hour, minute, second = (int(stamp[part] or 0) for part in ("hour", "minute", "second"))
    if stamp["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if stamp["half"].lower() == "p" else 0)
    if day is None or minute > 59 or second > 60 or (hour, minute, second) > (24, 0, 0):
        return None
    try:
        zone = parse_zone(stamp["zone"]) if stamp["zone"] else None
    except InputError:
        return None
    seconds = 3600 * hour + 60 * minute + second + float(f"0.{stamp['fraction'] or 0}")
    return datetime.combine(day, time(), zone) + timedelta(seconds=seconds)


def parse_with_format(text: str, time_format: str) -> datetime | None:
    """By a `strptime` format, or ``unix`` for seconds since 1970."""
    try:
        if time_format == "unix":
            return datetime.fromtimestamp(float(text.replace(",", ".")), UTC)
        return datetime.strptime(text.strip(), time_format)  # noqa: DTZ007 (see LocalTimes)
    except (ValueError, OverflowError, OSError, re.error):
        return None


class LocalTimes:
    """Turns a run of local times into UTC, telling the autumn's two passes of one hour apart."""

    def __init__(self, zone: tzinfo, previous: float = 0.0) -> None:
        self._zone = zone
        self._previous = previous

    def timestamp(self, moment: datetime) -> float:
        if moment.tzinfo:
            return moment.timestamp()
        first, second = (moment.replace(tzinfo=self._zone, fold=n).timestamp() for n in (0, 1))
        if first > second:
            raise InputError(
                f"{moment} does not exist in {self._zone}, where the clocks went forward. "
                'If the logger keeps one offset all year, give that: timezone = "UTC+1"'
            )
        self._previous = second if first <= self._previous < second else first
        return self._previous
