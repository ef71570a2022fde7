"""Starting, restarting and stopping child processes."""

import ctypes
import io
import logging
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import IO, Protocol

if sys.platform == "win32":
    from services.runtime import windows

BAD_INPUT = 2
SOLVER = "services.monitor.workers"
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 15.0
# A child that lives this long, in seconds, is restarted at once when it dies.
_SETTLED = 30.0
# A child whose pulse has stopped for this long is killed.
_HUNG = 120.0
_LOG_BYTES, _OLD_LOGS = 1 << 20, 4
_PR_SET_PDEATHSIG = 1


class Process(Protocol):
    """A child process: the part of `subprocess.Popen` that a forked one has too."""

    pid: int
    stdin: IO[bytes] | None
    stdout: IO[bytes] | None
    returncode: int | None

    def poll(self) -> int | None: ...
    def wait(self, timeout: float | None = None) -> int: ...
    def terminate(self) -> None: ...
    def kill(self) -> None: ...


def start_logging(name: str, folder: Path | None = None) -> None:
    """Logs to standard error, and to the rotated file `name`.log in `folder`."""
    handlers: list[logging.Handler] = [logging.StreamHandler()]
    if folder:
        with suppress(OSError):
            folder.mkdir(exist_ok=True)
        file = folder / f"{name}.log"
        handlers.append(_QuietFile(file, "a", _LOG_BYTES, _OLD_LOGS, "utf-8", delay=True))
    form, dates = f"%(asctime)s {name}: %(message)s", "%Y-%m-%d %H:%M:%S"
    logging.basicConfig(level=logging.INFO, format=form, datefmt=dates, handlers=handlers)


class _QuietFile(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """On a full disk, each line would bring a traceback."""


def prepare_output(platform: str = sys.platform) -> None:
    """Sets up standard output and error, so that no character ends a run or is garbled.

    Windows would write to a pipe or a file in a code page that lacks most of the world's letters.
    """
    is_code_page = platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = "utf-8" if is_code_page else None
            stream.reconfigure(encoding=encoding, errors="replace", line_buffering=True)


def take_stdin() -> Callable[[int], bytes]:
    """Takes the pipe away from standard input, and returns a function that reads from it.

    On Windows, a DLL of NumPy or SciPy inspects standard input as it loads. That waits for any
    read of the same pipe, so a thread that blocks in a read would stop the import for ever.
    """
    # Unbuffered, for a thread that waits in a buffer keeps Python from ending.
    pipe = io.FileIO(os.dup(0))
    with io.FileIO(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)

    def read(size: int) -> bytes:
        if sys.platform == "win32":
            windows.wait_for_input(pipe.fileno())
        return pipe.read(size)

    return read


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C, SIGTERM and the closing of the terminal set."""
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, lambda *_: stop.set())
    return stop


def python_module(module: str, *arguments: str) -> list[str]:
    """The command line that runs a module with this Python.

    -P keeps the user's folder, which may hold a config.py or a models/, off the path.
    """
    return [sys.executable, "-P", "-m", module, *arguments]


def spawn(
    command: list[str], stdout: int = subprocess.DEVNULL, orphan_proof: bool = False
) -> Process:
    """Starts `command` out of reach of Ctrl-C, so that its parent decides when it stops.

    `orphan_proof` is for a program that does not watch its stdin. Linux and Windows then end it
    when this process ends.
    """
    if sys.platform == "win32":
        group = subprocess.CREATE_NEW_PROCESS_GROUP
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, creationflags=group)
        try:
            if orphan_proof:
                windows.end_with_this_process(child.pid)
        except OSError as error:
            logging.getLogger(__name__).warning("%s may outlive the daemon: %s", command[0], error)
        return child
    prctl = ctypes.CDLL(None).prctl if orphan_proof and sys.platform == "linux" else None
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=stdout,
        start_new_session=True,
        preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)) if prctl else None,
    )


def spawn_solver() -> Process:
    """Starts a solver in a new interpreter."""
    return spawn(python_module(SOLVER), stdout=subprocess.PIPE)


def end(process: Process, patience: float) -> None:
    """Closes the process's stdin, and kills it if that is not enough. Then closes its stdout."""
    with suppress(OSError):
        if process.stdin:
            process.stdin.close()
    try:
        process.wait(patience)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    if process.stdout:
        process.stdout.close()


def free_port(wanted: int = 0) -> int:
    """`wanted`, or any loopback port if that is 0. Raises `OSError` if it is taken."""
    with socket.create_server(("127.0.0.1", wanted)) as probe:
        return int(probe.getsockname()[1])


def port_trouble(error: OSError) -> str:
    """Why `free_port` failed, in the system's words."""
    return (error.strerror or str(error)).partition(" (while")[0].rstrip(".")


class Child:
    """A process that is started again whenever it dies, more slowly if it keeps dying.

    What it writes to its standard output, if that is a pipe, is its pulse.
    """

    def __init__(self, name: str, start: Callable[[], Process], watches_stdin: bool = True) -> None:
        self.name = name
        self.process: Process | None = None
        self._start = start
        self._watches_stdin = watches_stdin
        self._pause = _FIRST_PAUSE
        self._due = self._started = 0.0
        self._pulsed: float | None = None

    @property
    def is_working(self) -> bool:
        """Whether the process runs and, if it has a pulse, has given one."""
        return self.process is not None and (self._pulsed is not None or not self.process.stdout)

    def tend(self, now: float) -> int | None:
        """Starts the process if it is due. Returns its exit code if it has just been found dead."""
        if self.process is None:
            if now >= self._due:
                self.process, self._started, self._pulsed = self._start(), now, None
            return None
        if self.process.stdout and _take_waiting(self.process.stdout):
            self._pulsed = now
        elif self._pulsed is not None and now - self._pulsed > _HUNG:
            logging.getLogger(__name__).error("The %s hangs, and is killed.", self.name)
            self._pulsed = None
            self.process.kill()
        code = self.process.poll()
        if code is not None:
            self.stop(0)
            settled = now - self._started > _SETTLED
            self._pause = _FIRST_PAUSE if settled else min(2 * self._pause, _LONGEST_PAUSE)
            self._due = now + self._pause
        return code

    def stop(self, patience: float) -> None:
        """Asks the process to stop, and kills it after `patience` seconds."""
        if self.process:
            if not self._watches_stdin:
                self.process.terminate()
            end(self.process, patience)
            self.process = None


def _take_waiting(pipe: IO[bytes]) -> bytes:
    """Reads without blocking. With a thread to block in, this process could not fork."""
    if sys.platform == "win32":
        is_ready = windows.has_input(pipe.fileno())
    else:
        is_ready = bool(select.select([pipe], [], [], 0)[0])
    return os.read(pipe.fileno(), 4096) if is_ready else b""
