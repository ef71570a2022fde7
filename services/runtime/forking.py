"""Starts a process as a copy of this one, so that both share the memory of their modules.

A new interpreter would spend 30 MB on importing them again. In all else the copy is like a process
that `spawn` has started. This is for Linux only: Windows cannot fork, and on macOS it is not safe.
"""

import atexit
import gc
import logging
import os
import pkgutil
import signal
import subprocess
import sys
import threading
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn

from services.runtime.processes import Process, python_module, spawn

_SELF = Path("/proc/self")
# Where /proc/self/stat, after the program's name, gives the addresses of the command line.
_COMMAND_LINE = slice(45, 47)

# The inode and time of each module's file, when it was first seen among the imported ones.
_versions: dict[str, tuple[int, int] | None] = {}


def start_module(module: str, *arguments: str) -> Process:
    """Runs `module`'s ``main(*arguments)`` in a child process, with pipes for its input and output.

    The child is a copy of this process if that is safe, and otherwise a new interpreter.
    """
    command = python_module(module, *arguments)
    if may_fork():
        return _Forked(command, f"{module}:main", arguments)
    return spawn(command, stdout=subprocess.PIPE)


def may_fork() -> bool:
    """Whether a copy of this process would be safe.

    It would inherit the locks of other threads, and SQLite's view of an open database. After an
    upgrade, it would also mix the old modules with the new ones that it imports.
    """
    if sys.platform != "linux":
        return False
    is_current = _is_code_unchanged()
    try:
        threads = len(list((_SELF / "task").iterdir()))
        return is_current and threads == 1 and "-shm\n" not in (_SELF / "maps").read_text("latin-1")
    except OSError:
        return False


def _is_code_unchanged() -> bool:
    modules = (getattr(module, "__dict__", {}) for module in list(sys.modules.values()))
    now = {file: _version(file) for names in modules if (file := names.get("__file__"))}
    _versions.update(now | _versions)
    return now.items() <= _versions.items()


def _version(file: str) -> tuple[int, int] | None:
    try:
        found = os.stat(file)  # noqa: PTH116
    except OSError:
        return None
    return found.st_ino, found.st_mtime_ns


class _Forked:
    """A copy of this process that calls the function `entry`, and shows itself as `command`."""

    def __init__(self, command: list[str], entry: str, arguments: tuple[str, ...]) -> None:
        self.returncode: int | None = None
        self._command, self._reaping = command, threading.Lock()
        (its_input, to_it), (from_it, its_output) = os.pipe(), os.pipe()
        _flush()
        # The collector writes to each object that it visits, and a page that is written is copied.
        gc.freeze()
        self.pid = os.fork()
        if self.pid == 0:
            _run(command, entry, arguments, its_input, its_output)
        os.close(its_input)
        os.close(its_output)
        self.stdin: IO[bytes] | None = os.fdopen(to_it, "wb")
        self.stdout: IO[bytes] | None = os.fdopen(from_it, "rb")

    def poll(self) -> int | None:
        with self._reaping:
            if self.returncode is None:
                try:
                    ended, status = os.waitpid(self.pid, os.WNOHANG)
                except ChildProcessError:  # SIGCHLD is ignored, so the system kept no exit code
                    ended, status = self.pid, 0
                if ended:
                    self.returncode = os.waitstatus_to_exitcode(status)
            return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        began = time.monotonic()
        while (code := self.poll()) is None:
            if timeout is not None and time.monotonic() - began >= timeout:
                raise subprocess.TimeoutExpired(self._command, timeout)
            time.sleep(0.005)
        return code

    def terminate(self) -> None:
        self._send(signal.SIGTERM)

    def kill(self) -> None:
        self._send(signal.SIGKILL)

    def _send(self, number: int) -> None:
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)


def _run(
    command: list[str], entry: str, arguments: tuple[str, ...], stdin: int, stdout: int
) -> NoReturn:
    """Never returns, because the callers' `finally` blocks belong to the parent."""
    code = 1
    try:
        _leave_parent(stdin, stdout)
        with suppress(OSError):
            _show_as(command)
        code = pkgutil.resolve_name(entry)(*arguments)
    except BaseException:
        traceback.print_exc()
    finally:
        try:
            atexit._run_exitfuncs()
            _flush()
        finally:
            os._exit(code)


def _leave_parent(stdin: int, stdout: int) -> None:
    """Drops the parent's terminal, signal handlers, open files, logs and work to do at exit."""
    os.setsid()
    for number in signal.valid_signals():
        if callable(signal.getsignal(number)):
            signal.signal(number, signal.SIG_DFL)
    os.dup2(stdin, 0)
    os.dup2(stdout, 1)
    # The numbers stay taken, because one of the parent's objects may yet write to its own.
    nothing = os.open(os.devnull, os.O_RDWR)
    for descriptor in {int(entry.name) for entry in (_SELF / "fd").iterdir()} - {0, 1, 2, nothing}:
        os.dup2(nothing, descriptor, inheritable=False)
    logging.root.handlers.clear()
    atexit._clear()


def _show_as(command: list[str]) -> None:
    """Overwrites the command line that `ps` shows, with as many of the last words as fit."""
    start, end = map(int, (_SELF / "stat").read_bytes().rpartition(b")")[2].split()[_COMMAND_LINE])
    (_SELF / "comm").write_bytes(os.fsencode(Path(command[0]).name))
    titles = (os.fsencode(" ".join(command[first:])) + b"\0" for first in range(len(command)))
    if title := next((title for title in titles if len(title) < end - start), None):
        with (_SELF / "mem").open("r+b", buffering=0) as memory:
            memory.seek(start)
            # If the last byte is not a NUL, Linux shows the line only up to its first NUL.
            memory.write(title.ljust(end - start))


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):  # absent, on a full disk, or closed
            stream.flush()
