"""What the supervisor tells each process that it starts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from config.notices import Notices
from config.site import Site
from daq.scan import Origin
from daq.topics import Topics
from services.folder import DataFolder

if TYPE_CHECKING:
    from simulator.simulation import Scenario

ROLES = ("acquirer", "recorder", "monitor", "web")


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    ca_file: Path | None = None


@dataclass(frozen=True)
class Playback:
    """Data that are not live: the span of data time, and how many times faster than life.

    With a `tape`, that is replayed: straight into the journals, or if `finished` is given, through
    the drivers. It names the channels whose raw values are finished ones. With no tape, the demo's
    night is played through the drivers, with `faults`.
    """

    start: float
    end: float
    speed: float
    tape: Path | None = None
    faults: tuple[str, ...] = ()
    finished: frozenset[str] | None = None


@dataclass(frozen=True)
class Emulation:
    """Emulators stand in for the devices, each on its wire in `ports`, in real time."""

    scenario: "Scenario"
    ports: Mapping[str, str]


@dataclass(frozen=True)
class Plan:
    """`devices` are those that scans are expected from, and `port` is the board's, or 0.

    `notices` is empty unless this run is to send them.
    """

    site: Site
    folder: DataFolder
    origin: Origin
    stream: str
    broker: BrokerAddress
    port: int
    devices: tuple[str, ...]
    playback: Playback | None = None
    emulation: Emulation | None = None
    notices: Notices = field(default_factory=Notices)

    @property
    def topics(self) -> Topics:
        return Topics(self.site.name, self.stream)
