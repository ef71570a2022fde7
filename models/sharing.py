"""A cache that lets the members of an ensemble share what they compute from the same arrays.

The monitor runs a rig's model dozens of times on the same weather. A function marked `shared`
then computes the dew point, say, only once.

>>> @shared("temp_air")
... def kelvin(inputs, zero=273.15):
...     return inputs["temp_air"] + zero
>>> weather = {"temp_air": np.array([20.0])}
>>> with sharing():
...     kelvin(weather) is kelvin(weather)
True
>>> kelvin(weather) is kelvin(weather)
False
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# Each result is kept with its arguments, so that no other array can come to have their ids.
_cache: ContextVar[dict[object, tuple[Any, ...]] | None] = ContextVar("cache", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Turns the cache on for a block of code.

    In that block, do not change an array that goes into a `shared` function or comes out of it.
    """
    token = _cache.set({})
    try:
        yield
    finally:
        _cache.reset(token)


def shared(*roles: str) -> Callable[[F], F]:
    """Marks a pure function of arrays and numbers, so that `sharing` can cache its results.

    With `roles`, the first argument is a table of arrays by role. The function then sees only
    those roles. A call is not cached if an argument is neither a plain array nor hashable.
    """

    def mark(function: F) -> F:
        parameters = signature(function)

        @wraps(function)
        def cached(*arguments: Any, **keywords: Any) -> Any:
            if keywords or not arguments:
                bound = parameters.bind(*arguments, **keywords)
                bound.apply_defaults()
                arguments, keywords = bound.args, bound.kwargs
            values = arguments
            if roles:
                series, rest = arguments[0], arguments[1:]
                values = (*map(series.get, roles), *rest)
            if keywords:
                values = (*values, *keywords, *keywords.values())
            cache, key = _cache.get(), None
            if cache is not None:
                key = function, *[id(x) if type(x) is np.ndarray else (x,) for x in values]
                try:
                    if (entry := cache.get(key)) is not None:
                        return entry[0]
                except TypeError:  # an argument such as a list, which may change
                    cache = None
            if roles:
                arguments = {role: series[role] for role in roles if role in series}, *rest
            result = function(*arguments, **keywords)
            if cache is not None:
                cache[key] = result, values
            return result

        return cast(F, cached)

    return mark
