"""The web application in this process, on a folder that holds a night as if it were live."""

import io
import socket
import threading
import time
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from types import SimpleNamespace
from unittest.mock import AsyncMock, patch

import uvicorn
from starlette.testclient import TestClient

from daq.errors import InputError
from daq.scan import Origin
from daq.store import Store
from services.cli import make_app
from services.health.tracker import Health
from services.runs.stored import open_run
from services.runtime.run_config import SERVICES, BrokerAddress, RunConfig
from services.web.app import create_app
from services.web.broadcast import Broadcast
from services.web.context import Context
from tests.support.sites import FakeClock

MANUAL = """
[devices.hand]
driver = "manual"
every = "1 h"
[channels.cloud]
device = "hand"
sensor = "wind-speed"
"""


@dataclass
class Served:
    context: Context
    app: object

    @classmethod
    def of(cls, lab, web=""):
        """`web` holds the lines of the site file's [web] table."""
        lab.site_file.write_text(f"{lab.site_file.read_text()}\n{MANUAL}[web]\n{web}\n")
        site, folder = lab.site, lab.folder
        folder.claim(site.name, Origin.LIVE)
        with open_run(site, folder, "night") as stored, Store(folder.store) as store:
            results = [*stored.predictions("black"), *stored.events(), *stored.store.summaries()]
            store.append(stored.scans(), results, {})
            clock = FakeClock(stored.end + 30)
        run_config = RunConfig(
            site, folder, Origin.LIVE, "live", BrokerAddress("127.0.0.1", 0), 8750, ()
        )
        context = Context(run_config, Health(clock, SERVICES), clock=clock)
        return cls(context, create_app(context))

    def client(self, token=None, address="127.0.0.1", url="http://127.0.0.1:8750"):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return TestClient(self.app, url, headers=headers, client=(address, 50000))

    @contextmanager
    def listening(self):
        """Gives an address for a browser. This costs far less than a daemon."""
        # A page takes a silent stream for a lost daemon, so the stream's own clock must run.
        paced = SimpleNamespace(time=self.context.clock.time, monotonic=time.monotonic)
        self.app.state.broadcast = Broadcast(replace(self.context, clock=paced))
        settings = uvicorn.Config(self.app, log_level="warning", timeout_graceful_shutdown=1)
        server = uvicorn.Server(settings)
        with socket.create_server(("127.0.0.1", 0)) as listener:
            thread = threading.Thread(target=server.run, args=([listener],))
            thread.start()
            try:
                yield f"http://127.0.0.1:{listener.getsockname()[1]}"
            finally:
                self.context.closing.set()
                server.should_exit = True
                thread.join()


@contextmanager
def jobs_in_this_process():
    """Runs the routes' commands here, which saves the second that a process takes to start."""
    commands = make_app()

    async def run(*arguments, **_):
        out, err, code = io.StringIO(), io.StringIO(), 0
        with redirect_stdout(out), redirect_stderr(err):
            try:
                commands(arguments[arguments.index("services.cli") + 1 :], prog_name="rigwatch")
            except SystemExit as ended:
                code = ended.code
            except InputError as error:
                code, _ = 2, print(f"error: {error}", file=err)
        printed = [text.getvalue().encode(errors="replace") for text in (out, err)]
        return SimpleNamespace(
            pid=None, returncode=code, communicate=AsyncMock(return_value=printed)
        )

    with patch("asyncio.create_subprocess_exec", run), patch("os.setpriority", create=True):
        yield


PASSWORD = "night sky 42"
