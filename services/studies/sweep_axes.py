"""Reads the values of a sweep: ``FROM:TO:N``, ``a,b`` or one fixed value for each name."""

import math
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from config.materials import material_keys
from config.steady import Values
from daq.errors import InputError
from daq.units import parse_quantity, split_quantity
from models.parameters import Value
from services.analysis.solve import parse_value
from services.studies.subject import Subject

MOST_ROWS = 100_000
_COMMA = re.compile(r",(?![^\[]*\])")  # outside square brackets


class Axis(NamedTuple):
    """A name's values, as they were `written` and as rows show them, in rigwatch's units."""

    name: str
    written: list[object]
    shown: list[Value | str]


def read_axes(
    subject: Subject, given: Mapping[str, object], read: Callable[[Mapping[str, object]], Values]
) -> list[Axis]:
    """An axis for each name. Every value is checked by `read`, which raises `InputError`.

    A value is text as on the command line, or a number, or a list of values.
    """
    written = {}
    for name, value in given.items():
        if name not in material_keys(subject.preset.type):
            _check_name(name, read)
        try:
            written[name] = _values(subject, name, value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if (rows := math.prod(map(len, written.values()))) > MOST_ROWS:
        sizes = " × ".join(str(len(values)) for values in written.values() if len(values) > 1)
        raise InputError(f"{sizes} values make {rows:,} rows. The most is {MOST_ROWS:,}.")
    firsts = {name: values[0] for name, values in written.items()}
    return [
        Axis(name, values, [_shown(subject, name, x, read(firsts | {name: x})) for x in values])
        for name, values in written.items()
    ]


def _check_name(name: str, read: Callable[[Mapping[str, object]], Values]) -> None:
    """A wrong name is told first, because its unit is needed to read its values."""
    try:
        read({name: 0})
    except InputError as error:
        if "unknown role or parameter" in str(error):
            raise


def _values(subject: Subject, name: str, value: object) -> list[object]:
    model = subject.preset.type
    is_text, unit = name in material_keys(model), subject.unit_of(name, is_input=True)
    if isinstance(value, str):
        if ":" in value and not is_text:
            return _range(value, unit)
        values: list[object] = [parse_value(part.strip()) for part in _COMMA.split(value)]
        if "" in values:
            raise InputError(f"{value!r} lacks a value. Write a,b or FROM:TO:N, with no spaces.")
        if not is_text:
            _check_units([text for text in values if isinstance(text, str)], unit)
        return values
    if not isinstance(value, list):
        return [value]
    if not value:
        raise InputError("the list of values is empty.")
    declared, depth = model.parameters.get(name), _depth(value)
    is_table = declared is not None and bool(declared.columns) and (depth < 3 or is_text)
    is_banded = declared is not None and declared.bands == len(value) and depth == 1
    return [value] if is_table or is_banded else value


def _depth(value: object) -> int:
    return 1 + _depth(value[0]) if isinstance(value, list) and value else 0


def _range(text: str, unit: str) -> list[object]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) != 3 or not all(parts):
        raise InputError(f"{text!r} is not a range. Write FROM:TO:N, such as 1:4:7 for 7 values.")
    if not re.fullmatch(r"[0-9]{1,18}", parts[2]) or int(parts[2]) < 2:
        raise InputError(
            f"in FROM:TO:N, N is how many values: a whole number from 2, and not {parts[2]!r}."
        )
    if int(parts[2]) > MOST_ROWS:
        raise InputError(f"{int(parts[2]):,} values are too many. The most is {MOST_ROWS:,}.")
    _check_units(parts[:2], unit)
    first, last = (parse_quantity(part, unit) for part in parts[:2])
    if first == last or not math.isfinite(last - first):
        raise InputError(f"{text!r} is not a range between two different numbers.")
    # The rounding makes 0.3 of 0.30000000000000004, and 0 of 1e-17.
    digits = 12 - math.floor(math.log10(max(abs(first), abs(last))))
    inner = np.linspace(first, last, int(parts[2])).tolist()[1:-1]
    return [parts[0], *(round(x, digits) + 0.0 for x in inner), parts[1]]


def _check_units(texts: list[str], unit: str) -> None:
    """In ``50:80degF:4`` the 50 would be in °C, which is hardly what was meant."""
    split = {text: split_quantity(text) for text in texts}
    bare = [text for text, (number, own) in split.items() if not own and (number or unit == "degC")]
    for text, (number, _) in split.items():
        if bare and parse_quantity(text, unit) != number:
            raise InputError(f"{text} has a unit, so give {bare[0]} its unit too.")


def _shown(subject: Subject, name: str, written: object, read: Values) -> Value | str:
    model = subject.preset.type
    if name in material_keys(model):
        return ", ".join(map(str, written)) if isinstance(written, list) else str(written)
    value = read.roles[name] if name in read.roles else read.parameters[name]
    if isinstance(value, tuple):
        return value
    if subject.unit_of(name, is_input=True) == "degC":  # or 32 °F would be −2e-13
        value = round(value, 10) + 0.0
    is_whole = name in model.parameters and model.parameters[name].whole
    return int(value) if is_whole else float(f"{value:.13g}")
