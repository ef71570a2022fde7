"""Starting, restarting and stopping child processes."""

import ctypes
import logging
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

BAD_INPUT = 2
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 15.0
# A child that lives this long, in seconds, is restarted at once when it dies.
_SETTLED = 30.0
_PR_SET_PDEATHSIG = 1

Process = subprocess.Popen[bytes]


def log_to_stderr(name: str) -> None:
    form = f"%(asctime)s {name}: %(message)s"
    logging.basicConfig(level=logging.INFO, format=form, datefmt="%Y-%m-%d %H:%M:%S")


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C, SIGTERM and the closing of the terminal set."""
    stop = threading.Event()
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            signal.signal(number, lambda *_: stop.set())
    return stop


def python_module(module: str, *arguments: str) -> list[str]:
    """-P keeps the user's folder, which may hold a config.py or a models/, off the path."""
    return [sys.executable, "-P", "-m", module, *arguments]


def spawn(
    command: list[str], stdout: int = subprocess.DEVNULL, orphan_proof: bool = False
) -> Process:
    """Starts `command` out of reach of Ctrl-C, so that its parent decides when it stops.

    `orphan_proof` is for a program that does not watch its stdin: Linux then ends it with us.
    """
    if sys.platform == "win32":
        group = subprocess.CREATE_NEW_PROCESS_GROUP
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=stdout, creationflags=group)
    prctl = ctypes.CDLL(None).prctl if orphan_proof and sys.platform == "linux" else None
    return subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=stdout,
        start_new_session=True,
        preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)) if prctl else None,
    )


def end(process: Process, patience: float) -> None:
    """Closes the process's stdin, and kills it if that is not enough."""
    with suppress(OSError):
        if process.stdin:
            process.stdin.close()
    try:
        process.wait(patience)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def free_port(wanted: int = 0) -> int:
    """`wanted`, or any loopback port if that is 0. Raises `OSError` if it is taken."""
    with socket.create_server(("127.0.0.1", wanted)) as probe:
        return int(probe.getsockname()[1])


class Child:
    """A process that is started again whenever it dies, more slowly if it keeps dying."""

    def __init__(self, name: str, start: Callable[[], Process], watches_stdin: bool = True) -> None:
        self.name = name
        self._start = start
        self._watches_stdin = watches_stdin
        self._process: Process | None = None
        self._pause = _FIRST_PAUSE
        self._due = self._started = 0.0

    def tend(self, now: float) -> int | None:
        """Starts the process if it is due. Returns its exit code if it has just been found dead."""
        if self._process is None:
            if now >= self._due:
                self._process, self._started = self._start(), now
            return None
        code = self._process.poll()
        if code is not None:
            end(self._process, 0)
            self._process = None
            settled = now - self._started > _SETTLED
            self._pause = _FIRST_PAUSE if settled else min(2 * self._pause, _LONGEST_PAUSE)
            self._due = now + self._pause
        return code

    def stop(self, patience: float) -> None:
        if self._process:
            if not self._watches_stdin:
                self._process.terminate()
            end(self._process, patience)
            self._process = None
