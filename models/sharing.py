"""Lets the members of an ensemble share what they work out from the very same arrays."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

# Each result is kept with its arguments, so that no other array can come to have their ids.
_known: ContextVar[dict[object, tuple[Any, ...]] | None] = ContextVar("known", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Within this, no array that goes into or comes out of a `shared` function may be changed."""
    token = _known.set({})
    try:
        yield
    finally:
        _known.reset(token)


def shared(*roles: str) -> Callable[[F], F]:
    """Marks a pure function of arrays and numbers.

    With `roles`, its first argument is a series, and it is shown only those of it.
    """

    def marked(function: F) -> F:
        @wraps(function)
        def remembering(first: Any, *rest: Any) -> Any:
            known, leading = _known.get(), [first.get(role) for role in roles] if roles else [first]
            others = [id(one) if type(one) is np.ndarray else one for one in rest]
            key = function, *map(id, leading), *others
            if known is not None and key in known:
                return known[key][0]
            shown = {role: first[role] for role in roles if role in first} if roles else first
            result = function(shown, *rest)
            if known is not None:
                known[key] = result, leading, rest
            return result

        return cast(F, remembering)

    return marked
