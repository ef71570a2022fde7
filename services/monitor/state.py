"""Everything that the monitor must remember over a restart, as versioned JSON."""

import hashlib
import json
import math
from dataclasses import astuple, dataclass, field, fields
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from config.site import RigSpec
from daq.errors import InputError
from daq.results import Event
from daq.scan import Scan
from models.detection.tracker import TrackerState
from models.episodes import Candidate, Episode
from models.quality.darkness import DarkState
from models.quality.limits import CheckState
from models.quality.sensors import DeviceCheck, SensorCheck
from services.monitor.frame_queue import FrameQueue
from services.monitor.migrations import MIGRATIONS

VERSION = len(MIGRATIONS) + 1
# A step ahead of more than this, in seconds, is a leap: a long gap, or a clock that is wrong.
LEAP = 3600.0

# A cause, its channels, and the rig at fault if it has none.
RootCause = tuple[str, tuple[str, ...], str | None]


class HeldReading(NamedTuple):
    """A channel's last usable reading. It is `current` until a bad one follows it.

    `swing` is the largest recent change from one scan to the next, and `resolution` the smallest
    ever.
    """

    time: float
    value: float
    current: bool
    swing: float
    resolution: float = 0.0


@dataclass(slots=True)
class SharedAlarm:
    """The rigs behind one alarm, by the ids of their own episodes, and what they all suspect."""

    members: dict[str, str]
    candidates: list[tuple[RootCause, Candidate]]


@dataclass(slots=True)
class Fold:
    """The alarm that is `shown` for the open `members`. It `is_joint` once it has had several."""

    shown: Event
    members: dict[str, Event]
    is_joint: bool = False


@dataclass(slots=True)
class Neighbour:
    """The last reading and the range of a channel that the checks of other channels look at."""

    time: float | None = None
    value: float | None = None
    lowest: float = math.inf
    highest: float = -math.inf


@dataclass(slots=True)
class RigState:
    """One rig's state. `rows` are frames not solved yet; `failures` counts failed jobs in a row.

    `gathered` is the time of the last frame that was made from channels that arrive apart.
    """

    fingerprint: str
    tracker_state: TrackerState = field(default_factory=TrackerState)
    rows: FrameQueue = field(default_factory=FrameQueue)
    failures: int = 0
    failure: Episode | None = None
    gathered: float = -math.inf


@dataclass(slots=True)
class MonitorState:
    """The whole monitor's state.

    `time` is the newest instant judged, and `cursors` the last scan taken from each source.
    `waiting` holds the diagnoses that wait for another rig to catch up: see `events.Events`.
    `queued` holds the alarms of channels that wait for a rig. `open_events` are as they were found.
    They are shown after `folds` has joined those of channels, and `rig_folds` those of rigs too.

    Nothing was judged between the two times of `leap`. `returns` counts the instants in a row that
    have fallen between them. `unconfirmed` is an instant after a very long gap, which waits for
    the next instant. See `engine.Engine.feed`. `put_off` are instants that have been judged, but
    that the checks on arrays have yet to take in. See `block_checks.BlockChecks.see`.
    """

    version: int = VERSION
    time: float = -math.inf
    cursors: dict[str, int] = field(default_factory=dict)
    late: int = 0
    devices: dict[str, DeviceCheck] = field(default_factory=dict)
    channels: dict[str, SensorCheck] = field(default_factory=dict)
    held: dict[str, HeldReading] = field(default_factory=dict)
    checks: dict[str, CheckState] = field(default_factory=dict)
    rigs: dict[str, RigState] = field(default_factory=dict)
    waiting: list[tuple[float, str, Episode]] = field(default_factory=list)
    shared_alarms: dict[str, SharedAlarm] = field(default_factory=dict)
    open_events: dict[str, Event] = field(default_factory=dict)
    leap: tuple[float, float] | None = None
    returns: int = 0
    unconfirmed: list[Scan] = field(default_factory=list)
    neighbours: dict[str, Neighbour] = field(default_factory=dict)
    radiometers: dict[str, DarkState] = field(default_factory=dict)
    queued: list[tuple[float, Event]] = field(default_factory=list)
    folds: dict[str, Fold] = field(default_factory=dict)
    rig_folds: dict[str, Fold] = field(default_factory=dict)
    put_off: list[list[Scan]] = field(default_factory=list)

    def start_again(self) -> None:
        """Forgets all that has been judged, but not which scans have been taken."""
        new = MonitorState(cursors=self.cursors, late=self.late)
        for entry in fields(self):
            setattr(self, entry.name, getattr(new, entry.name))

    def dump(self) -> str:
        return json.dumps(self, separators=(",", ":"), default=_as_table)


def _as_table(part: Any) -> object:
    """`asdict` would copy every number first."""
    if isinstance(part, FrameQueue):
        return part.table().tolist()
    return {entry.name: getattr(part, entry.name) for entry in fields(part)}


def load_state(text: str | None) -> MonitorState:
    """The state that `dump` wrote, in this release or an earlier one. With None, a new state."""
    if text is None:
        return MonitorState()
    document = json.loads(text)
    if document["version"] > VERSION:
        raise InputError("the monitor's state was saved by a newer rigwatch: upgrade this one.")
    for migrate in MIGRATIONS[document["version"] - 1 :]:
        migrate(document)
    return TypeAdapter(MonitorState).validate_python(document | {"version": VERSION})


def fingerprint(spec: RigSpec) -> str:
    """A hash that changes when a rig's saved state no longer fits its description."""
    setup, reference = spec.setup, spec.reference and fingerprint(spec.reference)
    baseline = spec.policy.baseline
    described: list[object] = [
        spec.model,
        setup.parameters,
        setup.spreads,
        setup.constants,
        spec.channels,
        baseline and (baseline if baseline.noise else baseline[:3]),  # as release 0.1.0 had it
        reference,
    ]
    if spec.calculations:  # their sensors are among the columns of its rows
        described.append(list(spec.columns))
    if spec.network:
        described.append(astuple(spec.network))
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:16]
