"""Time: the clock that is passed in, and how times are written and read."""

import re
import time
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Protocol
from zoneinfo import ZoneInfo, available_timezones

from daq.errors import InputError, nearest


class Clock(Protocol):
    """A source of time. It is passed in, so that tests need not wait."""

    def time(self) -> float:
        """Seconds since 1970 UTC. It may jump."""

    def monotonic(self) -> float:
        """Seconds since any moment. It never jumps."""


SYSTEM_CLOCK: Clock = time

# From 1970 to 2255: the times that every store, server and operating system can hold.
EARLIEST, LATEST = 0.0, 9e9
# Old weather files and recordings may be read from 1900 on.
EARLIEST_READ = -2208988800.0


def parse_zone(name: str) -> tzinfo:
    """Reads a time zone such as ``America/Mexico_City``, or an offset such as ``UTC-6``."""
    fixed = re.fullmatch(r"(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?", name.strip(), re.I)
    if fixed:
        offset = timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return timezone(-offset if fixed[1] == "-" else offset)
    if name.strip().upper() in ("UTC", "GMT", "Z"):
        return UTC
    try:
        return ZoneInfo(name.strip())
    except (KeyError, ValueError, OSError):
        match = nearest(name, sorted(available_timezones()))
        hint = f"Did you mean {match!r}?" if match else "Write 'Europe/Rome' or 'UTC-6'."
        raise InputError(f"unknown time zone {name!r}. {hint}") from None


def format_time(moment: float, zone: tzinfo) -> str:
    """Writes seconds since 1970 UTC as ISO 8601, with the zone's offset."""
    return datetime.fromtimestamp(moment, zone).isoformat()


def parse_time(text: str, zone: tzinfo) -> float:
    """Reads an ISO 8601 time as seconds since 1970 UTC. Without an offset it is in `zone`."""
    return within_reach(_seconds(text, zone), text)


def parse_start(text: str, zone: tzinfo) -> float:
    """As `parse_time`, for the start of a search. A time in the far past means "from the first"."""
    return within_reach(max(_seconds(text, zone), EARLIEST_READ), text)


def parse_end(text: str, zone: tzinfo) -> float:
    """As `parse_time`, for the end of a search. A time such as 9999-12-31 means "to the last"."""
    return within_reach(min(_seconds(text, zone), LATEST), text)


def storable(moment: float, what: str) -> float:
    """Checks a time that is about to be stored. `what` names it in the error."""
    if not EARLIEST <= moment <= LATEST:
        raise InputError(f"{what} must be between 1970 and 2255.")
    return moment


def within_reach(moment: float, text: str) -> float:
    """Checks that the time that `text` stands for can be written as a date."""
    if not EARLIEST_READ <= moment <= LATEST:
        raise InputError(f"{text!r} is not a time between 1900 and 2255.")
    return moment


def _seconds(text: str, zone: tzinfo) -> float:
    try:
        moment = datetime.fromisoformat(text.strip())
        return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"{text!r} is not a time such as 2024-07-14T23:00.") from None
