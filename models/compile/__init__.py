"""Compiles a model's time loop with Numba, where Numba is installed.

A function marked `@kernel` stays ordinary Python, and costs nothing to import. `compiled` builds
a loop together with the kernels that it calls, once, and keeps the machine code on disk.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from types import FunctionType
from typing import Any, TypeVar, cast

from models.compile import jit
from models.compile.kernels import kernel
from models.compile.standalone import StandaloneLoop

__all__ = ["compiled", "interpreted", "kernel", "load_compiler", "watch_compiler"]

F = TypeVar("F", bound=Callable[..., Any])

_interpreting = ContextVar("interpreting", default=False)


def compiled(loop: F) -> F:
    """`loop` as machine code, or as it is on a platform without Numba."""
    return loop if _interpreting.get() else cast(F, _compile(loop))


def load_compiler() -> None:
    """Loads what compiled loops need now. Otherwise the first of them waits for it."""
    compiled(_nothing)()


def watch_compiler(hear: Callable[[str], None]) -> None:
    """From now on, tells `hear` the name of each function that is not on disk, and is compiled."""
    jit.watchers.append(hear)


def _nothing() -> None:
    pass


@contextmanager
def interpreted() -> Iterator[None]:
    """Turns compiling off for a block of code: `compiled` then returns a loop as it is."""
    token = _interpreting.set(True)
    try:
        yield
    finally:
        _interpreting.reset(token)


@cache
def _compile(loop: FunctionType) -> Callable[..., Any]:
    """The built-in loops create no arrays, so they can run with no part of Numba loaded."""
    if not find_spec("numba"):
        return loop
    if sys.platform == "linux" and loop.__module__.startswith("models."):
        return StandaloneLoop(loop)
    return jit.dispatcher(loop)
