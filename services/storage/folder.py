"""The data folder: where each file goes, and whose data it holds."""

import hashlib
import re
import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from daq.database import remove_database
from daq.errors import InputError
from daq.scan import Origin
from daq.store import Store


def file_name(name: str) -> str:
    """Turns a name into a file name that is safe on any system, and differs for different names."""
    plain = re.sub(r"[^a-z0-9-]+", "_", name.lower())[:40]
    return plain if plain == name else f"{plain}.{hashlib.sha256(name.encode()).hexdigest()[:8]}"


@dataclass(frozen=True)
class DataFolder:
    """The paths of the files in a data folder, and the lock on it."""

    path: Path

    @property
    def store(self) -> Path:
        return self.path / "store.sqlite"

    @property
    def logbook(self) -> Path:
        """What operators have done about alarms."""
        return self.path / "alarms.sqlite"

    @property
    def notices(self) -> Path:
        """The delivery state of the notices."""
        return self.path / "notices.sqlite"

    @property
    def catalog(self) -> Path:
        """The list of runs."""
        return self.path / "runs.sqlite"

    @property
    def runs(self) -> Path:
        """The folder with the stores of imported and revised runs."""
        return self.path / "runs"

    @property
    def marks(self) -> Path:
        """The exclusions and annotations."""
        return self.path / "marks.sqlite"

    @property
    def boards(self) -> Path:
        return self.path / "boards.sqlite"

    @property
    def files(self) -> Path:
        """The folder with the files that were opened on the board."""
        return self.path / "files"

    @property
    def sites(self) -> Path:
        """The folder with the site files that were made on the board."""
        return self.path / "sites"

    @property
    def workbench(self) -> Path:
        """Earlier calibrations, and which opened files each run came from."""
        return self.path / "workbench.sqlite"

    @property
    def cursors(self) -> Path:
        """How far the store has been forwarded to InfluxDB."""
        return self.path / "influx.sqlite"

    @property
    def refused(self) -> Path:
        """The folder with the batches that InfluxDB refused."""
        return self.path / "influx-refused"

    @property
    def logs(self) -> Path:
        return self.path / "logs"

    @property
    def scratch(self) -> Path:
        return self.path / "scratch"

    @property
    def spool(self) -> Path:
        """The scans of a replay that is running."""
        return self.path / "replay.tape"

    @property
    def remote(self) -> Path:
        """The controls of a replay that is running."""
        return self.path / "replay.json"

    @property
    def broker(self) -> Path:
        return self.path / "broker"

    @property
    def monitor_journal(self) -> Path:
        return self.path / "journals" / "monitor.sqlite"

    def journal(self, device: str) -> Path:
        return self.path / "journals" / f"device-{file_name(device)}.sqlite"

    def mirror(self, device: str) -> Path:
        """The mirror of a device's journal."""
        return self.journal(device).with_suffix(".echo")

    def totals(self, device: str) -> Path:
        """The running integrals of a device's calculated channels."""
        return self.journal(device).with_suffix(".totals")

    def loss_note(self, device: str) -> Path:
        """The note of a device's scans that are only in memory."""
        return self.journal(device).with_suffix(".unwritten")

    @contextmanager
    def locked(self, name: str = "lock", patience: float = 0) -> Iterator[None]:
        """Keeps a second daemon out. The system drops the lock if this process dies."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = sqlite3.connect(self.path / name, timeout=patience, isolation_level=None)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"cannot use {self.path} for data: {error}.") from None
        with closing(lock):
            try:
                lock.execute("PRAGMA journal_mode = MEMORY")  # so that a full disk is no hindrance
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise InputError(f"cannot use {self.path} for data: {error}.") from None
                raise InputError(f"another rigwatch is using {self.path}.") from None
            yield

    def is_in_use(self) -> bool:
        """Whether a daemon holds the folder's lock."""
        if not (self.path / "lock").exists():
            return False
        try:
            with self.locked():
                return False
        except InputError:
            return True

    def claim(self, site: str, origin: Origin, content: str = "") -> str:
        """Ties the folder to one site and one origin of data. Returns its stream's name.

        `content` tells one recording from another. The same one may be replayed again, and goes
        on where it stopped. A demo replaces the last demo.
        """
        try:
            with Store(self.store) as store:
                held = store.meta()
        except sqlite3.DatabaseError as error:
            raise InputError(f"cannot open the store {self.store}: {error}.") from None
        stream = "live" if origin is Origin.LIVE else f"{origin}-{secrets.token_hex(4)}"
        wanted = {"origin": str(origin), "site": site, "content": content}
        if held and held["origin"] != origin:
            raise InputError(
                f"{self.path} holds {held['origin']} data, and {origin} data are never mixed "
                "with them. Choose another folder with --data."
            )
        if held and any(held[key] != value for key, value in wanted.items()):
            other = "site" if held["site"] != site else "recording, or one read with other settings"
            raise InputError(
                f"{self.path} holds another {other}. Choose another folder with --data."
            )
        if held and origin is not Origin.SIMULATED:
            return held["stream"]
        if held:
            self.wipe()
        with Store(self.store) as store:
            store.set_meta(wanted | {"stream": stream})
        return stream

    def wipe(self) -> None:
        """Forgets a demo or a replay. Imported runs have stores of their own, and stay."""
        from services.storage.marks import DAEMON, Marks
        from services.storage.run_catalog import Catalog

        Marks(self.marks).forget(DAEMON)
        catalog = Catalog(self.catalog)
        for run in catalog.runs():
            if run.started_by != "import":
                catalog.remove(run)
        shutil.rmtree(self.monitor_journal.parent, ignore_errors=True)
        for file in (self.logbook, self.notices, self.store):
            remove_database(file)
