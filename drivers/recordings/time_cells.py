"""Rewrites the cells that hold a part of a time, so that they can be joined into one stamp."""

import re
from datetime import date, timedelta

from drivers import timestamps

_SPAN = re.compile(r"^(.*[ T])(\d\d?:\d\d(:00)?) ?[-–] ?(\d\d?:\d\d(?(3):00))$")


def span_start(text: str) -> str:
    """The start of an interval such as 2024-07-14 10:00-11:00."""
    return _SPAN.sub(r"\1\2", text)


def are_spans(texts: list[str]) -> bool:
    """Whether times such as 10:00-11:00 are intervals. A zone would be the same in each row."""
    spans = [span for text in texts if (span := _SPAN.fullmatch(text))]
    if not spans or len({span[4] for span in spans}) > 2:
        return bool(spans)
    clocks = ([timestamps.clock_seconds(span[n]) or 0 for n in (2, 4)] for span in spans)
    lengths = {(end - start) % 86400 for start, end in clocks}
    return len(lengths) == 1 and 0 < min(lengths) <= 3600 and not spans[0][1].endswith("T")


def nearest_second(cell: str, seconds: float) -> float:
    """The seconds that a decimal number of hours means: a whole minute, if its digits allow."""
    decimals = len(re.sub(r"^[^.,]*[.,]?", "", cell))
    minute = 60.0 * round(seconds / 60)
    return minute if abs(seconds - minute) <= 3600 / 10**decimals / 2 else round(seconds, 3)


def date_part(cell: str) -> str:
    """The date of a cell that may hold a time too."""
    stamp = timestamps.split_stamp(cell)
    return stamp.date if stamp else cell


def clock_part(cell: str) -> str:
    """The time of day of a cell that may hold a date too, with colons."""
    if ":" not in cell:
        return re.sub(r"^(\d\d?)([.-])(\d\d)\2", r"\1:\3:", cell)
    stamp = timestamps.split_stamp(cell) if len(cell) > 12 else None
    return f"{stamp.clock} {stamp.zone or ''}".strip() if stamp and stamp.clock else cell


def serial_day(cell: str) -> str:
    """A spreadsheet's day number as an ISO date."""
    moment = timestamps.parse_with_format(cell, "serial")
    return moment.date().isoformat() if moment else cell


def packed_day(cell: str) -> str:
    """Puts slashes into a date such as 240614 or 14062024."""
    digits = cell.zfill(6 if len(cell) <= 6 else 8)
    return f"{digits[:2]}/{digits[2:4]}/{digits[4:]}" if cell.isdecimal() else ""


def whole_number(cell: str) -> str:
    """Removes the decimals from a whole number such as 14.0."""
    return re.sub(r"[.,]0*$", "", cell)


def full_year(cell: str) -> str:
    """A year with four digits."""
    year = whole_number(cell)
    return f"{20 if year < '70' else 19}{year}" if len(year) == 2 else year


def day_of_year(year: str, day: str, has_clock: bool) -> str:
    """A year and a day in it as an ISO date, with the time if the day has a fraction."""
    number = timestamps.plain_number(day)
    if number is None or not 1 <= number < 367 or not re.fullmatch(r"[12]\d{3}", full_year(year)):
        return ""
    moment = date(int(full_year(year)), 1, 1) + timedelta(days=int(number) - 1)
    if has_clock or number.is_integer():
        return moment.isoformat()
    return f"{moment} {timestamps.clock_text((timestamps.serial_seconds(day) or 0) % 86400)}"
