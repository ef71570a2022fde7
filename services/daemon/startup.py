"""Prepares a run of the daemon: its folder, its broker, its port and its run configuration."""

import sqlite3
import ssl
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from config.notices import Notices
from config.site import Site
from daq.errors import InputError
from daq.scan import Origin
from services.alarms.logbook import create_logbook, read_actions
from services.runtime.broker import EmbeddedBroker, external_address
from services.runtime.division import check_names
from services.runtime.processes import free_port, port_trouble
from services.runtime.run_config import Playback, RunConfig
from services.storage.folder import DataFolder

USUAL_PORT = 8750


def board_port(wanted: int | None) -> int:
    """Chooses the board's port: `wanted`, or else the usual port, or else any free port."""
    try:
        return free_port(USUAL_PORT if wanted is None else wanted)
    except OSError as error:
        if wanted is None:
            return free_port()
        raise InputError(
            f"cannot use port {wanted}: {port_trouble(error)}. Choose another with --port."
        ) from None


@contextmanager
def data_folder(path: Path | None) -> Iterator[DataFolder]:
    """Opens a data folder and locks it. With no `path` it is temporary, and removed afterwards."""
    with ExitStack() as stack:
        if path is None:
            temporary = tempfile.TemporaryDirectory(prefix="rigwatch-", ignore_cleanup_errors=True)
            path = Path(stack.enter_context(temporary))
        folder = DataFolder(path.absolute())
        stack.enter_context(folder.locked())
        yield folder


def make_run_config(
    site: Site,
    folder: DataFolder,
    origin: Origin,
    port: int,
    playback: Playback | None = None,
    devices: Sequence[str] | None = None,
    content: str = "",
    notices: Notices | None = None,
    rigs: Sequence[str] = (),
    acquired: Sequence[str] = (),
) -> tuple[RunConfig, EmbeddedBroker | None]:
    """Checks the options, claims the data folder, and makes the run configuration.

    It also returns the embedded broker to start, or None if the site file names a broker. Notices
    are sent only if `notices` is given, as it is on the recorder's host.
    """
    expected = tuple(site.devices if devices is None else devices)
    check_names("rig", rigs, site.rigs)
    check_names("device", acquired, expected)
    if port:
        check_web(site)
    stream = folder.claim(site.name, origin, content)
    with _opening(folder.logbook):
        create_logbook(folder.logbook)
        read_actions(folder.logbook)
    embedded = None if site.broker.host else EmbeddedBroker(folder.broker, site.broker.port)
    address = embedded.address if embedded else external_address(site.broker)
    run_config = RunConfig(site, folder, origin, stream, address, port, expected, playback)
    run_config = replace(run_config, rigs=tuple(rigs), acquired=tuple(acquired))
    return _beside_recorder(run_config, notices), embedded


def changed_run_config(run_config: RunConfig, site: Site, records: bool) -> RunConfig:
    """A running daemon's run configuration for a changed site file.

    Raises `InputError` if the daemon cannot take the change.
    """
    for what, same in (
        ("the site's name", site.name == run_config.site.name),
        ("[broker]", site.broker == run_config.site.broker),
        ("the board's host", site.web.host == run_config.site.web.host),
    ):
        if not same:
            raise InputError(f"a change of {what} needs a restart.")
    devices = live_devices(site)
    check_names("rig", run_config.rigs, site.rigs)
    check_names("device", run_config.acquired, devices)
    if run_config.port:
        check_web(site)
    run_config = replace(run_config, site=site, devices=devices, notices=Notices())
    return _beside_recorder(run_config, site.notices if records else None)


def live_devices(site: Site) -> tuple[str, ...]:
    """The names of the devices that can be read live. Raises `InputError` if there are none."""
    if not site.live_devices:
        raise InputError(
            f"{site.path} has only recordings for devices. Use check or replay with it."
        )
    return tuple(device.name for device in site.live_devices)


def _beside_recorder(run_config: RunConfig, notices: Notices | None) -> RunConfig:
    if notices is not None and run_config.site.influx and run_config.origin is Origin.LIVE:
        from services.influx.server import authorization

        authorization(run_config.site.influx)
    if notices or (notices is not None and run_config.folder.notices.exists()):
        run_config = replace(run_config, notices=notices)
        _prepare_notices(run_config)
    return run_config


def check_web(site: Site) -> None:
    """Raises `InputError` if the board cannot be served as the `[web]` table asks."""
    from services.web.users import Users

    web = site.web
    if web.needs_login and not Users(web.users_file).listed():
        raise InputError(
            f"with this [web] table the board needs a login, and {web.users_file} names nobody. "
            f"Add someone: rigwatch users add {site.path} NAME --operator"
        )
    if web.cert_file:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(web.cert_file, web.key_file, password="")
        except OSError as error:
            raise InputError(
                f"{web.cert_file} and {web.key_file} are not a certificate and its key, in PEM and "
                f"with no password ({error.strerror})."
            ) from None


def _prepare_notices(run_config: RunConfig) -> None:
    from services.notifier.senders import check_destinations
    from services.notifier.service import enrol

    check_destinations(run_config)
    with _opening(run_config.folder.notices):
        enrol(run_config)


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        raise InputError(f"cannot open {path}: {error}. If it is damaged, move it away.") from None
