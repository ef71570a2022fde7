"""The functions that a compiled loop may call, and how to tell when any of them has changed."""

from collections.abc import Callable
from hashlib import sha256
from inspect import getmodule, getsource
from types import FunctionType, ModuleType
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_kernels: set[Callable[..., Any]] = set()


def kernel(function: F) -> F:
    """Marks a function of floats, arrays and named tuples, so that a compiled loop may call it.

    The function must not create or return an array. Numba then need not count references, which
    would take up to half of its time.
    """
    _kernels.add(function)
    return function


def digest_of(loop: Callable[..., Any], *more: Callable[..., Any]) -> str:
    """A hash of the modules of a loop, of its kernels and of `more`, and of their constants."""
    functions = {loop, *called_by(loop)}
    modules = {getmodule(function) for function in (*functions, *more)}
    sources = sorted(getsource(module) for module in modules if module)
    used = (value for function in functions for value in _referred_to(function))
    sources += sorted(repr(value) for value in used if isinstance(value, int | float))
    return sha256("".join(sources).encode()).hexdigest()[:12]


def called_by(loop: Callable[..., Any]) -> set[Callable[..., Any]]:
    """The kernels that `loop` calls, directly or not."""
    kernels: set[Callable[..., Any]] = set()
    waiting = [loop]
    while waiting:
        caller = waiting.pop()
        for callee in _referred_to(caller):
            if isinstance(callee, FunctionType) and callee in _kernels and callee not in kernels:
                kernels.add(callee)
                waiting.append(callee)
    return kernels


def _referred_to(function: Callable[..., Any]) -> list[object]:
    """The globals that `function` may use, directly or as attributes of a module."""
    names, scope = function.__code__.co_names, function.__globals__
    modules = [vars(scope[name]) for name in names if isinstance(scope.get(name), ModuleType)]
    return [space[name] for space in (scope, *modules) for name in names if name in space]
