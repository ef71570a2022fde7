"""Real processes on free loopback ports."""

import itertools
import os
import signal
import socket
import ssl
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from tests.support.needs import program
from tests.support.sites import COMMAND

_TURNS = itertools.count()
_RANGE = (os.getppid() + int(os.environ.get("PYTEST_XDIST_WORKER", "gw9")[2:])) % 44


def wait_for(condition, what, patience=120):
    """Polls until `condition` gives something true. The patience bounds a hang, not a speed."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def free_port():
    """Below those that the system hands out, and in a range of this test process's own."""
    while True:
        port = 10_000 + _RANGE * 500 + next(_TURNS) % 500
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port


class Daemon:
    def __init__(
        self, arguments, folder, name, command=COMMAND, data=None, port=None, env=None, ca=None
    ):
        self.port = port or free_port()
        self.data = data or folder / f"{name}-data"
        self.url = f"http{'s' * bool(ca)}://127.0.0.1:{self.port}"
        self._out, self._err = folder / f"{name}.out", folder / f"{name}.err"
        self._seen = set()
        trust = (
            ssl.create_default_context(cafile=ca) if ca else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        )
        self._http = httpx.Client(base_url=self.url, trust_env=False, timeout=30, verify=trust)
        line = [command, *map(str, arguments), "--port", str(self.port), "--data", str(self.data)]
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(line, stdout=out, stderr=err, cwd=folder, env=env)

    @property
    def stdout(self):
        return self._out.read_text()

    @property
    def stderr(self):
        return self._err.read_text()

    def get(self, route, headers=None, **query):
        return self._http.get(route, params=query, headers=headers)

    def health(self):
        assert self.process.poll() is None, self.stderr
        with suppress(httpx.TransportError):
            return self.get("/api/health").json()
        return None

    def wait_healthy(self):
        return wait_for(lambda: (health := self.health()) and health["ok"] and health, "health")

    def wait_played(self):
        wait_for(lambda: (self.health() or True) and "all of it" in self.stdout, "the end")

    def family(self):
        with suppress(psutil.NoSuchProcess):
            self._seen |= set(psutil.Process(self.process.pid).children(recursive=True))
        return [child for child in self._seen if is_alive(child)]

    def child(self, word):
        """The live descendant that has `word` at the end of one of its arguments."""

        def find():
            for child in self.family():
                with suppress(psutil.Error):
                    if any(part.endswith(word) for part in child.cmdline()):
                        return child
            return None

        return wait_for(find, word)

    def stop(self, number=signal.SIGTERM):
        self.family()
        self.process.send_signal(number)
        return self.process.wait(60)

    def kill_all(self):
        family = self.family() if self.process.poll() is None else list(self._seen)
        self.process.kill()
        self.process.wait()
        for child in family:
            with suppress(psutil.Error):
                child.kill()
        wait_for(lambda: not any(map(is_alive, family)), "the children to die")

    def close(self):
        self.kill_all()
        self._http.close()


class Server:
    """The command `line` listens on `port`. It can be killed and started again."""

    env = None

    def start(self):
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(self.line, stdout=quiet, stderr=quiet, env=self.env)

        def listening():
            assert self.process.poll() is None, f"{self.line[0]} did not start"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_for(listening, self.line[0])

    def close(self):
        self.process.kill()
        self.process.wait()


class Mosquitto(Server):
    """Debian's broker. With no `settings` it is given a port and nothing else."""

    def __init__(self, folder, settings=None):
        self.port = free_port()
        self.line = [program("mosquitto"), "-p", str(self.port)]
        if settings:
            path = folder / "mosquitto.conf"
            path.write_text(f"listener {self.port} 127.0.0.1\n{settings}")
            self.line[1:] = ["-c", str(path)]
        self.start()


class Daemons:
    """Starts servers, and ends whatever is left of them."""

    def __init__(self, folder):
        self.folder = folder
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for server in reversed(self._started):
            server.close()

    def start(self, *arguments, **options):
        return self.keep(Daemon(arguments, self.folder, f"daemon{len(self._started)}", **options))

    def mosquitto(self, settings=None):
        return self.keep(Mosquitto(self.folder, settings))

    def keep(self, server):
        self._started.append(server)
        return server


def is_forked(pid):
    """Whether the process has started no program since it was forked: Linux's PF_FORKNOEXEC."""
    return bool(int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[6]) & 0x40)


def is_alive(process):
    """A killed process shows as a zombie while a thread in a disk sync still holds its locks."""
    try:
        return process.is_running() and (
            process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1
        )
    except psutil.NoSuchProcess:
        return False
