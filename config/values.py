"""A rig's parameters and roles, from TOML and back."""

from collections.abc import Sequence

from daq.errors import InputError, unknown
from daq.units import parse_quantity
from models.parameters import Column, Parameter, Value
from models.roles import Role


def parse_parameter(declared: Parameter, given: object) -> Value:
    if declared.columns:
        if not isinstance(given, list) or not given:
            names = ", ".join(column.name for column in declared.columns)
            raise InputError(f"give a list of rows, each with {names}.")
        return tuple(_row(declared.columns, row, number) for number, row in enumerate(given, 1))
    if isinstance(given, list) and declared.bands:
        if len(given) != declared.bands:
            raise InputError(f"give one value or {declared.bands}, not {len(given)}.")
        return tuple(_within(one, declared.unit, declared.limits) for one in given)
    value = _within(
        int(given) if declared.whole and isinstance(given, bool) else given,
        declared.unit,
        declared.limits,
    )
    if declared.whole and not value.is_integer():
        raise InputError(f"{given!r} is not a whole number.")
    return value


def parse_role(role: Role, given: object) -> float:
    return _within(given, role.unit, role.limits)


def write_parameter(declared: Parameter, value: Value) -> str:
    """As TOML that `parse_parameter` reads back."""
    if not isinstance(value, tuple):
        return f'"{value:g} {declared.unit}"' if declared.unit else f"{value:g}"
    return f"[{', '.join(write_parameter(declared, part) for part in value)}]"


def _row(columns: Sequence[Column], given: object, number: int) -> tuple[float, ...]:
    names = [column.name for column in columns]
    if isinstance(given, list) and len(given) == len(columns):
        given = dict(zip(names, given, strict=True))
    try:
        if not isinstance(given, dict):
            raise InputError(f"it should be a list of {', '.join(names)}, or a table of them.")
        for key in given.keys() - set(names):
            raise InputError(unknown("key", key, names))
        for column in columns:
            if column.default is None and column.name not in given:
                raise InputError(f"{column.name} is missing.")
        return tuple(_within(given.get(c.name, c.default), c.unit, c.limits) for c in columns)
    except InputError as error:
        raise InputError(f"row {number}: {error}") from None


def _within(given: object, unit: str, limits: tuple[float, float]) -> float:
    value = parse_quantity(given, unit)
    if not limits[0] <= value <= limits[1]:
        span = f"{limits[0]:g} to {limits[1]:g} {unit}".strip()
        raise InputError(f"{given!r} is outside {span}.")
    return value
