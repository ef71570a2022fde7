"""Compiles a model's time loop with Numba, where Numba is installed.

A function marked `@kernel` stays ordinary Python, and costs nothing to import. `compiled` builds
a loop together with the kernels that it calls, once, and keeps the machine code on disk.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from hashlib import sha256
from inspect import getmodule, getsource
from types import FunctionType, ModuleType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_kernels: set[Callable[..., Any]] = set()
_registered: set[Callable[..., Any]] = set()
_interpreting = ContextVar("interpreting", default=False)


def kernel(function: F) -> F:
    """Marks a function of floats, arrays and named tuples, so that a compiled loop may call it.

    The function must not create or return an array. Numba then need not count references, which
    would take up to half of its time.
    """
    _kernels.add(function)
    return function


def compiled(loop: F) -> F:
    """`loop` as machine code, or as it is on a platform without Numba."""
    return loop if _interpreting.get() else cast(F, _compile(loop))


def load_compiler() -> None:
    """Loads Numba now. Otherwise the first compiled loop waits half a second for it."""
    compiled(_nothing)()


def watch_compiler(hear: Callable[[str], None]) -> None:
    """From now on, tells `hear` the name of each function that Numba cannot load and compiles."""
    try:
        from numba.core import event
    except ImportError:
        return

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, seen: Any) -> None:
            hear(seen.data["dispatcher"].py_func.__qualname__)

        def on_end(self, seen: Any) -> None:
            pass

    event.register("numba:compile", Listener())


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
def _compile(loop: FunctionType) -> Any:
    try:
        from llvmlite.binding import set_option
        from numba import njit
        from numba.extending import register_jitable
    except ImportError:
        return loop
    # Otherwise only a loop of 32 turns or more would use vector instructions, and ours are shorter.
    set_option("", "-force-vector-interleave=1")
    called = _called_by(loop)
    for function in called - _registered:
        register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)
    _registered.update(called)

    # Numba's cache notices a change in the loop's own file only, so the name carries the rest.
    modules = {getmodule(function) for function in (*called, kernel)}
    sources = sorted(getsource(module) for module in modules if module)
    used = (value for function in called | {loop} for value in _referred_to(function))
    sources += sorted(repr(value) for value in used if isinstance(value, int | float))
    named = FunctionType(loop.__code__, loop.__globals__, loop.__name__)
    named.__qualname__ = f"{loop.__name__}_{sha256(''.join(sources).encode()).hexdigest()[:12]}"
    try:
        dispatcher = njit(named, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # there is nowhere to write the cache
        return njit(named, nogil=True, error_model="numpy")
    if loop.__module__.startswith("models."):
        _load_lightly(dispatcher)
    return dispatcher


def _load_lightly(dispatcher: Any) -> None:
    """Has Numba load this loop from its cache without first importing all that it can compile.

    That includes SciPy, and costs each solver half of its start and a third of its memory. The
    built-in loops need only Numba's runtime. If Numba's insides change, it loads them as usual.
    """
    with suppress(ImportError, AttributeError):
        from numba.core.runtime import rtsys

        store = dispatcher._cache
        load, as_usual = store._load_overload, store.load_overload

        def load_overload(signature: Any, context: Any) -> Any:
            try:
                rtsys.initialize(context)
                return load(signature, context)
            except Exception:
                return as_usual(signature, context)

        store.load_overload = load_overload


def _called_by(loop: Callable[..., Any]) -> set[Callable[..., Any]]:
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
