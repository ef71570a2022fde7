"""Turns the arguments of the public functions into the forms that the services take."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime, tzinfo
from numbers import Real
from pathlib import Path
from typing import Any, TypedDict

from daq.errors import InputError, unknown
from services.analysis.options import TimeRange, read_span
from services.analysis.solve import parse_value

PathArgument = str | os.PathLike[str]
TimeArgument = str | datetime | date | None
_HOME = Path(__file__).parent.parent
_LIBRARY = tuple(f"{_HOME / package}{os.sep}" for package in ("rigwatch", "services"))


class RigwatchWarning(UserWarning):
    """Something about the input that the command line would print as a note."""

    __module__ = "rigwatch"


class FileOptions(TypedDict, total=False):
    """How to read files. These are the command line's options, with ``_`` for ``-``."""

    timezone: str | tzinfo
    date_order: str
    decimal: str
    missing: float | Iterable[float]
    sheet: str
    time_column: str | Iterable[str]
    time_format: str
    separator: str
    encoding: str


def warn(messages: Iterable[str]) -> None:
    """Issues each message as a warning that points at the user's own line."""
    level, caller = 1, sys._getframe()
    while caller.f_back and (
        caller.f_code.co_filename.startswith(_LIBRARY)
        or caller.f_globals.get("__name__") == "contextlib"
    ):
        level, caller = level + 1, caller.f_back
    for message in messages:
        warnings.warn(message, RigwatchWarning, stacklevel=level)


def as_path(value: object, what: str) -> Path:
    """A string or path as a `Path`, with ``~`` expanded. `what` names it in an error."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{what} must be a path, and not a {type(value).__name__}.")
    text = os.fsdecode(value)
    if not text or "\0" in text:
        raise InputError(f"{what} must be a path, and not {text!r}.")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (pathlib refuses a name such as ~$a.xlsx)


def optional_path(value: object, what: str) -> Path | None:
    """As `as_path`, but None stays None."""
    return None if value is None else as_path(value, what)


def as_paths(value: object) -> list[Path]:
    """One path, or any number of them, as a list."""
    if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping):
        value = [value]
    if not (paths := [as_path(path, "a recording") for path in value]):
        raise InputError("the list of recordings is empty.")
    return paths


def as_texts(value: object) -> list[str]:
    """One string, or any number of them, as a list."""
    if value is None:
        return []
    is_several = isinstance(value, Iterable) and not isinstance(value, str)
    return [str(text) for text in value] if is_several else [str(value)]  # type: ignore[attr-defined]


def as_plain(value: object) -> object:
    """Tuples and arrays become lists, which is how a site file holds them."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return [as_plain(part) for part in value]
    return value


def as_values(values: Mapping[str, object]) -> dict[str, object]:
    """Keywords that give roles and parameters, as `name=value` on the command line gives them."""
    return {
        name: parse_value(value) if isinstance(value, str) else as_plain(value)
        for name, value in values.items()
    }


def as_span(start: TimeArgument, end: TimeArgument, zone: tzinfo) -> TimeRange:
    """Two times in seconds since 1970 UTC. A time with no zone is in `zone`."""
    return read_span(_time_text(start), _time_text(end), zone)


def _time_text(moment: object) -> str | None:
    from services.analysis.dataframes.marks import AssumedUTC

    if isinstance(moment, datetime) and isinstance(moment.tzinfo, AssumedUTC):
        moment = moment.replace(tzinfo=None)  # a clock time from a file that states no zone
    return None if moment is None else str(moment)


def as_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The reading options that are set, in the forms that a site file would give them."""
    for key in options.keys() - FileOptions.__annotations__.keys():
        raise InputError(unknown("option", key, FileOptions.__annotations__))
    reading = {key: value for key, value in options.items() if value is not None}
    if isinstance(reading.get("missing"), Real | str):
        reading["missing"] = [reading["missing"]]
    if "time_column" in reading:
        reading["time_column"] = as_texts(reading["time_column"])
    if "timezone" in reading:
        reading["timezone"] = str(reading["timezone"])
    return reading
