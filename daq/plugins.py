"""Classes that are looked up by name: our own, and those that other packages add."""

import pkgutil
from collections.abc import Mapping
from functools import cached_property
from importlib.metadata import entry_points
from typing import Generic, TypeVar

from daq.errors import InputError

T = TypeVar("T")


class Registry(Generic[T]):
    """Maps names to ``module:Class``. Nothing is imported until it is asked for."""

    def __init__(self, group: str, base: str, own: Mapping[str, str]) -> None:
        self._group, self._base, self._own = group, base, own

    @cached_property
    def added(self) -> dict[str, str]:
        return {point.name: point.value for point in entry_points(group=self._group)}

    def __contains__(self, name: object) -> bool:
        return name in self._own or name in self.added

    def names(self) -> list[str]:
        return list({**self._own, **self.added})

    def __getitem__(self, name: str) -> type[T]:
        target = self._own.get(name) or self.added[name]
        try:
            found: type[T] = pkgutil.resolve_name(target)
        except Exception as error:  # another package's code may fail in any way
            raise InputError(f"{name!r} ({target}) cannot be loaded: {error}") from error
        if not (isinstance(found, type) and issubclass(found, pkgutil.resolve_name(self._base))):
            raise InputError(f"{name!r} ({target}) is not a subclass of {self._base}.")
        return found
