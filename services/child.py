"""The entry of a supervised process: ``python -m services.child ROLE``, with the plan on stdin.

The supervisor keeps stdin open. When it closes, on purpose or by the supervisor's death, the
process stops.
"""

import logging
import os
import pickle
import pkgutil
import signal
import sys
import threading

from daq.errors import InputError
from services.link import Link
from services.plan import Plan
from services.process import BAD_INPUT, log_to_stderr
from services.role import Role

_ROLES = {
    "acquirer": "services.acquirer:Acquirer",
    "recorder": "services.recorder:Recorder",
    "monitor": "services.monitor.service:Monitor",
    "web": "services.web.service:Web",
    "notifier": "services.notifier.service:Notifier",
    "emulators": "services.emulation:Emulators",
    "simulator": "services.demo:Simulator",
}


def main(name: str) -> int:
    stop = threading.Event()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    log_to_stderr(name)
    try:
        plan: Plan = pickle.load(sys.stdin.buffer)
    except EOFError:
        return 0

    def wait_for_the_end() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    threading.Thread(target=wait_for_the_end, daemon=True).start()
    role: type[Role] = pkgutil.resolve_name(_ROLES[name])
    link = Link(plan, name, role.filters(plan))
    try:
        role(plan, link).run(stop)
    except InputError as error:
        logging.getLogger(__name__).error("%s", error)
        return BAD_INPUT
    finally:
        link.close()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
