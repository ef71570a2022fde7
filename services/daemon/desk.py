"""A board for files alone. It has no devices, so it needs no broker and no other service."""

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from config.loading import load_site
from daq.clock import SYSTEM_CLOCK
from daq.errors import InputError
from daq.scan import Origin
from services.alarms.logbook import create_logbook
from services.daemon.startup import check_web
from services.health.model import DaemonHealth
from services.health.tracker import Health
from services.runtime.run_config import BrokerAddress, RunConfig
from services.storage.atomic import replacing
from services.storage.folder import DataFolder
from services.web.context import Context
from services.web.server import Server

_BOARD_FILE, _ADDRESS_FILE = "board.toml", "board.address"
_BOARD = """\
# The board of `rigwatch open`. It has no rig: each set-up is a site file of its own, in sites/.

[site]
name = "rigwatch"
latitude = 0
longitude = 0
timezone = "UTC"

# A site file needs a device and a channel. Nothing reads these.
[devices.files]
driver = "recording"
every = "1 min"

[channels.none]
device = "files"
input = "no column"
sensor = "number"
"""


class _NoServices(Health):
    def snapshot(self, excused: object = ()) -> DaemonHealth:
        return DaemonHealth(None, {}, [], None)


@contextmanager
def serving(folder: DataFolder, port: int) -> Iterator[Server]:
    """Serves the files, set-ups and runs in `folder`, which must be new or such a board's."""
    if not (path := folder.path / _BOARD_FILE).exists():
        if folder.store.exists() or folder.catalog.exists():
            raise InputError(
                f"{folder.path} holds a site's data. Drop the file on that site's board, or "
                "choose another folder with --data."
            )
        with replacing(path) as draft:
            draft.write_text(_BOARD, "utf-8")
    check_web(site := load_site(path))
    stream = folder.claim(site.name, Origin.IMPORTED)
    create_logbook(folder.logbook)
    run_config = RunConfig(site, folder, Origin.IMPORTED, stream, BrokerAddress("", 0), port, ())
    with closing(Server(Context(run_config, _NoServices(SYSTEM_CLOCK, ())))) as server:
        with replacing(folder.path / _ADDRESS_FILE) as draft:
            draft.write_text(server.url, "utf-8")
        yield server


def running_board(folder: DataFolder) -> str | None:
    """The address of the board that is serving `folder` already, if there is one."""
    with suppress(OSError):
        return (folder.path / _ADDRESS_FILE).read_text("utf-8") if folder.is_in_use() else None
    return None
