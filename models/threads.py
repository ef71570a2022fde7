"""Runs a model many times at once. A compiled time loop lets other threads work meanwhile."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

T = TypeVar("T")

# The part of a run that is not compiled holds Python's lock, so more would only wait for it.
_MOST_THREADS = 4


def on_threads(function: Callable[..., T], calls: Sequence[Sequence[Any]]) -> list[T]:
    """The results of `function` for each list of arguments, in their order.

    The first call runs alone, so that the others find its loop compiled and its results shared.

    >>> on_threads(pow, [(2, 3), (3, 2), (10, 0)])
    [8, 9, 1]
    """
    first = [function(*arguments) for arguments in calls[:1]]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
        others = [threads.submit(copy_context().run, function, *call) for call in calls[1:]]
        return first + [future.result() for future in others]
