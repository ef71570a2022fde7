"""A supervised process: ``python -m services.daemon.child NAME``.

The supervisor sends the run configuration on stdin, keeps stdin open, and sends a new one there at
a reload. When stdin closes, on purpose or because the supervisor has died, the process stops. The
process writes its pulse to stdout.
"""

import gc
import logging
import os
import pickle
import pkgutil
import queue
import signal
import sqlite3
import sys
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress

from daq.errors import InputError
from services.runtime.memory import GIVE_BACK_EVERY, collect_seldom, give_back, share_one_heap
from services.runtime.mqtt import MqttConnection
from services.runtime.processes import (
    BAD_INPUT,
    Process,
    prepare_output,
    start_logging,
    take_stdin,
)
from services.runtime.run_config import RunConfig
from services.runtime.service import Service

log = logging.getLogger(__name__)

# In seconds: the wait for an earlier process's lock, and the time that an orphan has to finish.
_PATIENCE, _TO_FINISH = 30.0, 25.0
_SERVICES = {
    "acquirer": "services.acquisition.service:Acquirer",
    "recorder": "services.recorder.service:Recorder",
    "monitor": "services.monitor.service:Monitor",
    "web": "services.web.service:WebService",
    "notifier": "services.notifier.service:Notifier",
    "forwarder": "services.influx.forwarder:Forwarder",
    "emulators": "services.playback.emulation:Emulators",
    "simulator": "services.playback.demo:Simulator",
}


def main(name: str) -> int:
    """Runs the service `name` in this process, and returns the exit code."""
    collect_seldom()
    share_one_heap()
    stop = threading.Event()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":  # Ctrl-Break reaches every process of the console
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    read, pulse = take_stdin(), os.dup(1)
    os.dup2(2, 1)
    prepare_output()
    if (run_config := _next_run_config(read)) is None:
        return 0
    start_logging(name, run_config.folder.logs)
    new_run_configs: queue.SimpleQueue[RunConfig] = queue.SimpleQueue()
    tidy_at = 0.0

    def listen() -> None:
        while new := _next_run_config(read):
            new_run_configs.put(new)
        stop.set()
        # With the supervisor dead, nothing else would end a service that hangs.
        time.sleep(_TO_FINISH)
        os._exit(1)

    def beat() -> None:
        nonlocal tidy_at
        with suppress(OSError):
            os.write(pulse, b".")
        if (now := time.monotonic()) >= tidy_at:
            tidy_at = now + GIVE_BACK_EVERY
            give_back()

    kind: type[Service] = pkgutil.resolve_name(_SERVICES[name])
    gc.freeze()  # the modules stay, so no collection need visit them
    make = kind.prepare(run_config)
    threading.Thread(target=listen, daemon=True).start()
    try:
        # The same service of a daemon that was killed may still be finishing.
        alone = run_config.folder.locked(f"{name}.lock", _PATIENCE)
        with alone, closing(MqttConnection(run_config, name, kind.filters(run_config))) as mqtt:
            service = make(mqtt)
            service.new_run_configs, service.pulse = new_run_configs, beat
            service.run(stop)
    except InputError as error:
        log.error("%s", error)
        return BAD_INPUT
    except sqlite3.OperationalError as error:
        log.error("Cannot use the data folder: %s.", error)
        return 1
    except Exception:
        log.exception("It has failed.")
        return 1
    return 0


def send_run_config(process: Process, run_config: RunConfig) -> None:
    """Sends a run configuration to a child process."""
    assert process.stdin is not None
    packed = pickle.dumps(run_config)
    with suppress(OSError):  # if it has died already, the supervisor will find that
        process.stdin.write(len(packed).to_bytes(8) + packed)
        process.stdin.flush()


def _next_run_config(read: Callable[[int], bytes]) -> RunConfig | None:
    def take(size: int) -> bytes:
        taken = b""
        while len(taken) < size:
            if not (more := read(size - len(taken))):
                raise EOFError
            taken += more
        return taken

    try:
        run_config: RunConfig = pickle.loads(take(int.from_bytes(take(8))))
    except EOFError:
        return None
    return run_config


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
