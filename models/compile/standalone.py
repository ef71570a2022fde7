"""Runs a compiled loop with no part of Numba loaded, which saves a process 0.25 s and 30 MB.

Numba compiles the loop once, as a C function that finds the arguments in one block of memory. Later
processes load that machine code with LLVM alone. The loop must not create an array or raise.
"""

import ctypes
import struct
import threading
from collections.abc import Callable, Iterator
from itertools import count
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from models.compile import jit, object_code
from models.compile.kernels import digest_of

# The form of an argument: a number's type; an array's dtype and dimensions; or a tuple's type and
# the forms of its members.
_Form = Any
# By its type, the last named tuple that was flattened, with its form and its words.
_Latest = dict[type, tuple[object, _Form, list[float]]]
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_char_p] * 3)
_NUMBERS = {float: float, np.float64: float, int: int, np.int64: int, bool: bool, np.bool_: bool}
# How each type of number is packed into a word of eight bytes, and read from it.
_WORDS = {float: ("d", "floats[{}]"), int: ("q", "wholes[{}]"), bool: ("?7x", "wholes[{}] != 0")}
_building = threading.Lock()


class _Entry(NamedTuple):
    """A loop for one form of arguments, and how to pack their words for it."""

    function: Callable[[bytes, bytes, bytes], int]
    pack: Callable[..., bytes]


class StandaloneLoop:
    """Is called as `loop` is. Where it cannot stand alone, Numba runs the loop as usual."""

    def __init__(self, loop: FunctionType) -> None:
        self._loop, self._returns = loop, loop.__annotations__.get("return") is int
        self._entries: dict[_Form, _Entry | None] = {}
        self._latest: _Latest = {}

    def __call__(self, *arguments: Any) -> Any:
        words: list[float] = []
        copies: list[tuple[Any, Any]] = []
        form = _flatten(arguments, words, copies, self._latest)
        if not (entry := self._entries.get(form)):
            with _building:
                if form not in self._entries:
                    try:
                        self._entries[form] = self._entry(form)
                    except Exception:  # if the loop itself is at fault, Numba will say so
                        self._entries[form] = None
            if not (entry := self._entries[form]):
                return jit.dispatcher(self._loop)(*arguments)
        block = entry.pack(*words)
        result = entry.function(block, block, block)
        for given, copy in copies:
            if given.flags.writeable:
                given[...] = copy
        return result if self._returns else None

    def _entry(self, form: _Form) -> _Entry | None:
        loop, names, letters = self._loop, dict[str, Any](), list[str]()
        call = f"loop{_expression(form, count(), names, letters)}"
        source = f"def entry(addresses, wholes, floats):\n    result = {call}\n"
        source += f"    return {'result' if self._returns else 0}"
        fields = [getattr(value, "_fields", None) for value in names.values()]
        name = f"{loop.__module__}.{loop.__name__}"
        key = repr((digest_of(loop, jit.c_function, object_code.emit), source, fields))
        if not (code := object_code.read(name, key)):
            code = object_code.emit(*jit.c_function(loop, source, names))
            object_code.write(name, key, code)
        address = object_code.load(code)
        return _Entry(_ENTRY(address), struct.Struct("".join(letters)).pack) if address else None


def _flatten(
    members: tuple[Any, ...], words: list[float], copies: list[tuple[Any, Any]], latest: _Latest
) -> _Form:
    """The form of a tuple. Its numbers, and each array's address and shape, are added to `words`.

    An array that is read-only or not contiguous is copied, and both are added to `copies`.
    """
    if (known := latest.get(type(members))) and known[0] is members:  # a filter's, at each sample
        words += known[2]
        return known[1]
    first, copied = len(words), len(copies)
    forms: list[_Form] = [type(members)]
    for member in members:
        if (kind := type(member)) is np.ndarray:
            try:
                words.append(ctypes.addressof(ctypes.c_char.from_buffer(member)))
            except (TypeError, ValueError):
                copies.append((member, np.array(member, order="C")))
                words.append(copies[-1][1].ctypes.data)
            words += member.shape
            forms.append((member.dtype, member.ndim))
        elif isinstance(member, tuple):
            forms.append(_flatten(member, words, copies, latest))
        else:
            words.append(member)
            forms.append(_NUMBERS.get(kind, kind))
    if len(copies) == copied and type(members) is not tuple:
        latest[type(members)] = members, tuple(forms), words[first:]
    return tuple(forms)


def _expression(
    form: _Form, places: Iterator[int], names: dict[str, Any], letters: list[str]
) -> str:
    """Code that makes a value of this form from the next words. Raises `TypeError` if none can.

    The types that it needs are added to `names`, and each word's format to `letters`.
    """
    if form in _WORDS:
        letter, reading = _WORDS[form]
        letters.append(letter)
        return reading.format(next(places))
    if not isinstance(form, tuple):
        raise TypeError(f"{form} cannot be passed")
    kind, *rest = form
    if isinstance(kind, np.dtype):
        if kind.kind not in "fib" or not kind.isnative:
            raise TypeError(f"{kind} cannot be passed")
        names[name := f"of_{kind.name}"] = kind.type
        address, shape = next(places), "".join(f"wholes[{next(places)}], " for _ in range(rest[0]))
        letters += "Q", "q" * rest[0]
        return f"carray(addresses[{address}], ({shape}), {name})"
    members = "".join(f"{_expression(member, places, names, letters)}, " for member in rest)
    if kind is tuple:
        return f"({members})"
    names[name := f"{kind.__name__}_{len(names)}"] = kind
    return f"{name}({members})"
