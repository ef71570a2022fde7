"""Classes that are looked up by name: the built-in ones, and those that other packages add."""

import pkgutil
from collections.abc import Mapping
from functools import cached_property
from typing import Generic, TypeVar

from daq.errors import InputError

T = TypeVar("T")


class Registry(Generic[T]):
    """Maps names to ``module:Class``. Nothing is imported until it is asked for."""

    def __init__(self, group: str, base: str, built_in: Mapping[str, str]) -> None:
        self._group, self._base, self._built_in = group, base, built_in

    @cached_property
    def added(self) -> dict[str, str]:
        """The classes that other packages add, through the entry point group."""
        from importlib.metadata import entry_points  # slow to import, and seldom needed

        return {point.name: point.value for point in entry_points(group=self._group)}

    def __contains__(self, name: object) -> bool:
        return name in self._built_in or name in self.added

    def names(self) -> list[str]:
        """The names of all the classes, the built-in ones first."""
        return list({**self._built_in, **self.added})

    def __getitem__(self, name: str) -> type[T]:
        target = self._built_in.get(name) or self.added[name]
        try:
            loaded: type[T] = pkgutil.resolve_name(target)
        except Exception as error:  # another package's code may fail in any way
            raise InputError(f"{name!r} ({target}) cannot be loaded: {error}") from error
        if not (isinstance(loaded, type) and issubclass(loaded, pkgutil.resolve_name(self._base))):
            raise InputError(f"{name!r} ({target}) is not a subclass of {self._base}.")
        return loaded
