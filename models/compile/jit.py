"""Hands loops to Numba. It is imported only here, and only when it is needed."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache, partial
from types import FunctionType
from typing import Any

from models.compile.kernels import called_by, digest_of

# Each is told the name of every function that is compiled.
watchers: list[Callable[[str], None]] = []

_registered: set[Callable[..., Any]] = set()


@cache
def dispatcher(loop: FunctionType) -> Callable[..., Any]:
    """The loop as Numba's own compiled function, which it caches on disk."""
    try:
        numba = _numba()
    except ImportError:
        return loop
    _register(called_by(loop))
    # Numba's cache notices a change in the loop's own file only, so the name carries the rest.
    named = FunctionType(loop.__code__, loop.__globals__, loop.__name__)
    named.__qualname__ = f"{loop.__name__}_{digest_of(loop, dispatcher)}"
    njit = partial(numba.njit, named, nogil=True, error_model="numpy")
    try:
        function: Callable[..., Any] = njit(cache=True)
    except RuntimeError:  # there is nowhere to write the cache
        function = njit()
    if loop.__module__.startswith("models."):
        _load_lightly(function)
    return function


def c_function(loop: FunctionType, source: str, names: dict[str, Any]) -> tuple[str, str]:
    """The symbol and the LLVM code of ``entry``, which `source` defines and which calls `loop`.

    It takes one block of memory three times: as addresses, as whole numbers and as floats.
    """
    numba = _numba()
    _register({loop, *called_by(loop)})
    scope = {**names, "loop": loop, "carray": numba.carray, "__name__": __name__}
    exec(source, scope)
    kinds = numba.types.voidptr, numba.int64, numba.float64
    signature = numba.int64(*map(numba.types.CPointer, kinds))
    entry = numba.cfunc(signature, error_model="numpy")(scope["entry"])
    return entry.native_name, entry.inspect_llvm()


@cache
def _numba() -> Any:
    import numba
    from llvmlite.binding import set_option
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, seen: Any) -> None:
            for hear in watchers:
                hear(seen.data["dispatcher"].py_func.__qualname__)

        def on_end(self, seen: Any) -> None:
            pass

    event.register("numba:compile", Listener())
    # Otherwise only a loop of 32 turns or more would use vector instructions, and ours are shorter.
    set_option("", "-force-vector-interleave=1")
    return numba


def _register(kernels: Iterable[Callable[..., Any]]) -> None:
    from numba.extending import register_jitable

    for function in set(kernels) - _registered:
        register_jitable(error_model="numpy", forceinline=True, _nrt=False)(function)
        _registered.add(function)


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
