"""Turns LLVM code into an object file for this processor, keeps that on disk, and loads it."""

import ctypes
import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

# An entry of a 64-bit ELF file's table of symbols: where its name is, and its section.
_SYMBOL = struct.Struct("=I2xH16x")
# A loaded function lives as long as its engine.
_engines: list[Any] = []


class ObjectCode(NamedTuple):
    """An object file, and the symbol of the function in it."""

    symbol: str
    content: bytes


def emit(symbol: str, llvm_code: str) -> ObjectCode:
    """Translates code whose loops have been optimised already.

    With all else made private, LLVM removes what Numba has added for exceptions and for arrays of
    its own.
    """
    llvm, machine = _llvm(), _machine()
    module = llvm.parse_assembly(llvm_code)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    tuning.loop_vectorization = tuning.loop_interleaving = tuning.loop_unrolling = False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
    return ObjectCode(symbol, machine.emit_object(module))


def load(code: ObjectCode) -> int | None:
    """The function's address, or None if it needs any symbol that the C library lacks."""
    llvm, libraries = _llvm(), ctypes.CDLL(None)
    file = llvm.ObjectFileRef.from_data(code.content)
    sections = {section.name(): section.data() for section in file.sections()}
    for start, section in _SYMBOL.iter_unpack(sections[b".symtab"]):
        name = sections[b".strtab"][start:].partition(b"\0")[0].decode()
        if name and not section and not hasattr(libraries, name):
            return None
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
    engine.add_object_file(file)
    engine.finalize_object()
    _engines.append(engine)
    return int(engine.get_function_address(code.symbol)) or None


def read(name: str, key: str) -> ObjectCode | None:
    """What `write` has kept under this name and key, unless it has been damaged."""
    for path in _paths(name, key):
        with suppress(OSError):
            digest, _, rest = path.read_bytes().partition(b" ")
            if digest.decode("latin-1") == sha256(rest).hexdigest():
                symbol, _, content = rest.partition(b" ")
                return ObjectCode(symbol.decode(), content)
    return None


def write(name: str, key: str, code: ObjectCode) -> None:
    """Keeps the code in the first folder that can be written, if there is one."""
    rest = b"%s %s" % (code.symbol.encode(), code.content)
    for path in _paths(name, key):
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            new = path.with_suffix(f".{os.getpid()}")
            new.write_bytes(b"%s %s" % (sha256(rest).hexdigest().encode(), rest))
            new.replace(path)
            return


def _paths(name: str, key: str) -> Iterator[Path]:
    """The folders are those that Numba's own cache would try."""
    file = f"{name}.{sha256(repr((key, _processor())).encode()).hexdigest()[:20]}.o"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, file)
        return
    yield Path(__file__).with_name("__pycache__") / file
    with suppress(RuntimeError):  # this user has no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "rigwatch", file)


@cache
def _processor() -> tuple[str, str, str]:
    llvm = _llvm()
    return (
        llvm.get_process_triple(),
        llvm.get_host_cpu_name(),
        llvm.get_host_cpu_features().flatten(),
    )


def _machine() -> Any:
    """A new one each time, since an engine takes its own over. The options are Numba's."""
    triple, cpu, features = _processor()
    reloc = "static" if triple.startswith("x86") else "default"
    target = _llvm().Target.from_triple(triple)
    return target.create_target_machine(cpu, features, 3, reloc, "jitdefault", jit=True)


@cache
def _llvm() -> Any:
    from llvmlite import binding

    with suppress(RuntimeError):  # from 0.45 on, it needs no such call and refuses it
        binding.initialize()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding
