"""Runs a model many times at once. A compiled time loop lets other threads work meanwhile."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

T = TypeVar("T")

# The part of a run that is not compiled holds Python's lock, so more would only wait for it.
_MOST_THREADS = 4
# A run of fewer samples is over before a thread would repay its start.
_LEAST_SAMPLES = 1500


def run_all(function: Callable[..., T], calls: Sequence[Sequence[Any]], samples: int) -> list[T]:
    """The results of `function` for each list of arguments. Each runs through so many `samples`.

    The first call runs alone, so that the others find its loop compiled and its results shared.

    >>> run_all(pow, [(2, 3), (3, 2), (10, 0)], samples=5000)
    [8, 9, 1]
    """
    if samples < _LEAST_SAMPLES:
        return [function(*arguments) for arguments in calls]
    first = [function(*arguments) for arguments in calls[:1]]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as threads:
        others = [threads.submit(copy_context().run, function, *call) for call in calls[1:]]
        return first + [future.result() for future in others]
