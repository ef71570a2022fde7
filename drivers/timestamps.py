"""Parses dates and times as loggers and spreadsheets write them."""

import math
import re
from collections.abc import Collection, Sequence
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from daq.clock import parse_zone
from daq.errors import InputError
from drivers.local_times import LocalTimes as LocalTimes

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan ene gen",
            "feb fev fév",
            "mar mär mrz mrt",
            "apr abr avr",
            "may mai mag mei",
            "jun giu juin",
            "jul lug juil",
            "aug ago aoû aou",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dic dez déc",
        ),
        start=1,
    )
    for name in names.split()
}
# Hours east of UTC. CST, IST, BST and AST each name several zones, and so count as no zone.
ZONE_NAMES = {
    "WET": 0,
    "WEST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
    "HST": -10,
    "AKST": -9,
    "AKDT": -8,
    "JST": 9,
    "KST": 9,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
}
# A pair of names, for winter and summer, stands for a zone whose clocks change.
ZONE_PAIRS = {
    "GMT/BST": "Europe/London",
    "WET/WEST": "Europe/Lisbon",
    "CET/CEST": "Europe/Berlin",
    "MEZ/MESZ": "Europe/Berlin",
    "EET/EEST": "Europe/Athens",
    "AST/ADT": "America/Halifax",
    "EST/EDT": "America/New_York",
    "CST/CDT": "America/Chicago",
    "MST/MDT": "America/Denver",
    "PST/PDT": "America/Los_Angeles",
    "AKST/AKDT": "America/Anchorage",
    "AEST/AEDT": "Australia/Sydney",
    "NZST/NZDT": "Pacific/Auckland",
}
_UNCLEAR_ZONES = ("CST", "IST", "BST", "AST")
_PART = r"(?:\d{1,4}|[A-Za-zäéûç]{3,10})"
_BETWEEN = r"(?:\.?\s+del?\s+|[-/.,\s]{1,2})"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun|lun|martes|mi[eé]|jue|vie|s[aá]b|dom)[^\W\d]*\.?,?\s+"
_DATE = rf"{_PART}{_BETWEEN}{_PART}{_BETWEEN}\d{{1,4}}|(?:19|20)\d{{6}}"
_CLOCK = (
    r"(?P<hour>\d{1,5}):(?P<minute>\d{1,2})(?::(?P<second>\d{1,2})(?:[.,:](?P<fraction>\d+))?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?(?:m\.?)?)?"
)
_ZONE = (
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?"
    rf"|{'|'.join((*ZONE_NAMES, *_UNCLEAR_ZONES))})?"
)
_STAMP = re.compile(
    rf"(?:{_WEEKDAY})?(?P<date>{_DATE})"
    # In "Jun 14 10:00:00", the 10 is no year.
    rf"(?:(?:[T_,-]|(?<!\s\d)(?<!\s\d\d):|,?\s+(?:(?:-|at)\s+)?)(?P<clock>{_CLOCK}){_ZONE})?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[-T_ :]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(Z?)")
# Rarer ways to write a timestamp, and how each becomes a usual one.
_REWRITES = (
    (r"^['\[#]+|['\]#]+$|(?<=\d{4}) \([\w ]+\)$|(?<=\d)(?:st|nd|rd|th)\b", ""),
    (r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?", r"\1-\2-\3 "),
    (r"(\d\d?)[时時시] ?(\d\d?)[分분] ?(\d\d?)[秒초]$", r"\1:\2:\3"),
    (r"(上午|午前|오전) ?([\d:]+)$", r"\2 AM"),
    (r"(下午|午後|오후) ?([\d:]+)$", r"\2 PM"),
    (r"(?<=\d) ?(?:dop|vorm|fm|de|ap|π\.? ?μ|ص|SA)\.?$", " AM"),
    (r"(?<=\d) ?(?:odp|nachm|em|du|ip|μ\.? ?μ|م|CH)\.?$", " PM"),
    (rf"^((?:{_DATE})[ T][\d:.]{{4,}}Z?)(?:/| - )(?:{_DATE})[ T][\d:.]{{4,}}Z?$", r"\1"),
    (rf"^({_DATE}) (\d\d)(\d\d) ?(UTC|GMT|Z)$", r"\1 \2:\3 \4"),
    (r"^(?:[a-z]{3} )?([a-z]{3} +\d\d?) ([\d:.]{5,})( [a-z]{3,4})? (\d{4})$", r"\1 \4 \2\3"),
    (rf"^(\d\d?:[\d:.]+(?: ?[ap]m)?)[ ,-]+({_DATE})$", r"\2 \1"),
    (rf"^({_DATE})[ T_-]+(\d\d?)[-._h](\d\d)[-._m](\d\d)s?", r"\1 \2:\3:\4"),
    (rf"^({_DATE})[ T_]+(\d\d?)[.h](\d\d)$", r"\1 \2:\3"),
    (rf"^({_DATE}) (\d\d?) ?([ap]m)$", r"\1 \2:00 \3"),
    (r"([-+]\d\d:?\d\d) [a-z]{3,4}$", r"\1"),
)
_CLOCK_ALONE = re.compile(rf"(?:(?P<days>\d{{1,4}}) ?d(?:ays?)?,? )?{_CLOCK}{_ZONE}", re.IGNORECASE)
_YEARLESS = re.compile(r"(\d\d?[-/.]\d\d?|[A-Za-z]{3} +\d\d?)\.? +(\d\d?:\d\d.{0,12})")
_LONGEST = 80
_UNIX_FORMATS = {"unix": 1, "unix-ms": 1e3, "unix-us": 1e6, "unix-ns": 1e9}
_SECONDS_FROM_1904_TO_1970 = 2_082_844_800
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 (see LocalTimes)


class NoTimeError(InputError):
    """A table has no column that could be its time."""


class Stamp(NamedTuple):
    """A timestamp, split into the texts of its parts. A date with no `clock` means midnight."""

    date: str
    clock: str | None
    zone: str | None


@cache
def _rewrites() -> list[tuple[re.Pattern[str], str]]:
    """Compiles them when first needed, since that is slow and many commands read no timestamp."""
    return [(re.compile(pattern, re.IGNORECASE), usual) for pattern, usual in _REWRITES]


def split_stamp(text: str) -> Stamp | None:
    """Splits a timestamp into its date, time of day and zone. Returns None for other text."""
    text = text.strip()
    if len(text) > _LONGEST:
        return None
    if match := _COMPACT.fullmatch(text):
        return Stamp(match[1], f"{match[2]}:{match[3]}:{match[4] or 0}", match[5] or None)
    if not (match := _STAMP.fullmatch(text)) and len(text) > 9:
        for pattern, usual in _rewrites():
            text = pattern.sub(usual, text)
        match = _STAMP.fullmatch(text.strip())
    if match is None:
        return None
    zone = (match["zone"] or "").upper()
    if zone in ZONE_NAMES:
        zone = f"{ZONE_NAMES[zone]:+}"
    return Stamp(match["date"], match["clock"], None if zone in _UNCLEAR_ZONES else zone or None)


def with_year(text: str, year: int) -> str | None:
    """Puts a year into a timestamp that has none. Returns None for any other text.

    >>> with_year("Jun 14 10:00:00", 2024), with_year("14.06. 10:00", 2024)
    ('Jun 14 2024 10:00:00', '14.06/2024 10:00')
    """
    if not (match := _YEARLESS.fullmatch(text)):
        return None
    return f"{match[1]}{' ' if match[1][0].isalpha() else '/'}{year} {match[2]}"


@lru_cache(maxsize=4096)
def clock_seconds(text: str) -> float | None:
    """Parses a time of day, or an elapsed time of any number of hours, into seconds."""
    match = _CLOCK_ALONE.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    if match is None:
        return None
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if minute > 59 or second > 60 or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"].lower() == "p" else 0)
    hour += 24 * int(match["days"] or 0)
    return 3600 * hour + 60 * minute + second + float(f"0.{match['fraction'] or 0}")


def clock_text(seconds: float | None) -> str:
    """Writes seconds since midnight as H:M:S. The text is empty if they are not within a day."""
    if seconds is None or not 0 <= seconds <= 86400:
        return ""
    minutes, rest = divmod(round(seconds, 3), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:.0f}:{rest:.3f}"


def plain_number(text: str) -> float | None:
    """Parses a number with either decimal mark. A time never has a thousands mark."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def serial_seconds(text: str) -> float | None:
    """Turns a spreadsheet's serial days into seconds.

    The result is rounded to a whole second, or minute, if the digits are too few to say otherwise.
    """
    days = plain_number(text)
    if days is None or abs(days) > 1e7:
        return None
    decimals = len(re.sub(r"^[^.,]*[.,]?", "", text.strip())[:20])
    seconds, tolerance = 86400 * days, 0.51 * 86400 / 10**decimals
    if decimals == 4 and abs(seconds - 60 * round(seconds / 60)) <= tolerance:
        return 60.0 * round(seconds / 60)
    return (
        float(round(seconds)) if abs(seconds - round(seconds)) <= tolerance else round(seconds, 3)
    )


@lru_cache(maxsize=4096)
def parse_date(text: str, order: DateOrder) -> date | None:
    """Parses a date, or returns None. `order` is used only where the text leaves a choice."""
    parts = [
        part for part in re.findall(r"\d+|[^\W\d_]+", text.lower()) if part not in ("de", "del")
    ]
    if len(parts) not in (1, 3):
        return None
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
        name = named["m"]
        month = (_MONTHS.get(name[:4]) or _MONTHS[name[:3]]) if name.isalpha() else int(name)
        year = int(named["y"])
        if len(named["y"]) not in (2, 4):
            return None
        if len(named["y"]) == 2:
            year += 2000 if year < 70 else 1900
        return date(year, month, int(named["d"])) if 1900 <= year < 9000 else None
    except (KeyError, ValueError):
        return None


def has_one_reading(text: str) -> bool:
    """Whether a date is unambiguous, because its year comes first or its month is spelt out."""
    is_spelt = re.search(r"\d{4}", text) and re.search("[a-z]", text, re.IGNORECASE)
    return bool((re.match(r"\d{4}", text) or is_spelt) and parse_date(text, "ymd"))


def fitting_orders(dates: Collection[str]) -> list[DateOrder]:
    """The orders that can read the most of `dates`. Of orders that agree, it keeps the first."""
    readings = {order: tuple(parse_date(text, order) for text in dates) for order in ORDERS}
    fewest = min(days.count(None) for days in readings.values())
    distinct = {days: order for order, days in reversed(readings.items())}
    return [
        order
        for order in ORDERS
        if order in distinct.values() and readings[order].count(None) == fewest
    ]


def days_in_a_row(dates: Collection[str], order: DateOrder) -> int:
    """Counts the dates that are one day from the date before them, when read in `order`."""
    days = filter(None, (parse_date(text, order) for text in dates))
    return sum(abs((later - first).days) == 1 for first, later in pairwise(days))


def only_order(dates: Collection[str], orders: Sequence[DateOrder]) -> DateOrder:
    """Picks the date order. Raises `InputError` if two of `orders` read a date differently."""
    first, *rivals = sorted(orders, key=lambda order: -days_in_a_row(dates, order))
    for rival in rivals:
        for text in dates:
            if (day := parse_date(text, first)) != (other := parse_date(text, rival)):
                raise InputError(
                    f"the date {text!r} is ambiguous: it could be {first} ({day}) or {rival} "
                    f"({other}). Say which with --date-order {first} or --date-order {rival} "
                    "(date_order in a site file)"
                )
    return first


def to_datetime(stamp: Stamp, order: DateOrder) -> datetime | None:
    """The stamp as a datetime, which is naive unless it states a zone. None if it is invalid."""
    day, seconds = parse_date(stamp.date, order), clock_seconds(stamp.clock or "0:0")
    if day is None or seconds is None or seconds > 86400:
        return None
    try:
        zone = _offset(stamp.zone) if stamp.zone else None
    except InputError:
        return None
    return datetime.combine(day, time(), zone) + timedelta(seconds=seconds)


_offset = lru_cache(maxsize=64)(parse_zone)


def parse_stamp(text: str, order: DateOrder) -> datetime | None:
    """Parses a timestamp in any of the usual forms, or returns None."""
    if len(text) >= 16 and text[4] == "-" and text[10] in "T " and text[13] == ":":
        try:  # most files, and several times faster
            moment = datetime.fromisoformat(text)
            if 1900 <= moment.year < 9000 and text[19:20] != ":":
                return moment
        except ValueError:
            pass
    stamp = split_stamp(text)
    return stamp and to_datetime(stamp, order)


def parse_with_format(text: str, time_format: str) -> datetime | None:
    """Parses a timestamp in a stated format, or returns None.

    The format is one of `strptime`, or ``unix``, ``unix-ms``, ``unix-us`` or ``unix-ns``. It may
    also be ``labview`` for seconds since 1904, or ``serial`` or ``serial-1904`` for a spreadsheet's
    days.
    """
    try:
        if time_format in _UNIX_FORMATS:
            number = float(text.replace(",", ".")) / _UNIX_FORMATS[time_format]
            moment = datetime.fromtimestamp(number, UTC)
        elif time_format == "labview":
            number = float(text.replace(",", ".")) - _SECONDS_FROM_1904_TO_1970
            moment = datetime.fromtimestamp(number, UTC)
        elif time_format in ("serial", "serial-1904"):
            if (seconds := serial_seconds(text)) is None:
                return None
            moment = _SPREADSHEET_EPOCH + timedelta(1462 * (time_format != "serial"), seconds)
        else:
            moment = datetime.strptime(text.strip(), time_format)  # noqa: DTZ007 (see LocalTimes)
    except (ValueError, OverflowError, OSError, re.error):
        return None
    return moment if 1900 <= moment.year < 9000 else None


def write_with_format(moment: datetime, time_format: str) -> str:
    """The inverse of `parse_with_format`, for a time that has a zone.

    >>> noon = datetime(2024, 7, 14, 12, tzinfo=UTC)
    >>> [write_with_format(noon, form) for form in ("unix-ms", "serial", "%H:%M")]
    ['1720958400000.0', '45487.5', '12:00']
    """
    if time_format in _UNIX_FORMATS:
        return repr(moment.timestamp() * _UNIX_FORMATS[time_format])
    if time_format == "labview":
        return repr(moment.timestamp() + _SECONDS_FROM_1904_TO_1970)
    if time_format in ("serial", "serial-1904"):
        days = (moment.replace(tzinfo=None) - _SPREADSHEET_EPOCH) / timedelta(1)
        return repr(days - 1462 * (time_format != "serial"))
    return moment.strftime(time_format)
