"""The types of health: what one service reports, and the state of the whole daemon.

A status is checked once, when it arrives from MQTT. It becomes JSON again only where it leaves the
program, through `to_dict`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, model_validator

from daq.messages import Seq, Status, Time
from services.storage.disk import DiskSpace

# With `int` in the union, a number that arrives as 5 is passed on as 5 and not as 5.0.
_Time = Time | Annotated[int, Field(ge=-(10**10), le=25 * 10**10)]
_Amount = (
    Annotated[float, Field(ge=-1e18, le=1e18)] | Annotated[int, Field(ge=-(10**18), le=10**18)]
)


class _Part(BaseModel):
    """A part of a status. It keeps unknown keys, which another version of rigwatch may send.

    Every key that a service reads in another service's status is checked, so that a false status
    cannot crash the reader. Keys with `SkipValidation` are only passed on.

    A service makes its own report with `model_construct`, which checks nothing: a strange value,
    such as the time of a logger with a wrong clock, must not stop the acquirer.
    """

    model_config = ConfigDict(strict=True, frozen=True, extra="allow", defer_build=True)


class DiskStatus(_Part):
    """The disk under a data folder, in bytes. `days_left` is None unless the disk is filling."""

    free: Seq
    total: Seq
    days_left: _Amount | None = None

    @classmethod
    def of(cls, space: DiskSpace | None) -> "DiskStatus | None":
        """The status for a measurement, or None if the disk could not be measured."""
        return cls.model_construct(**space._asdict()) if space else None

    @property
    def space(self) -> DiskSpace:
        """The measurement, which can say whether the disk is nearly full."""
        return DiskSpace(self.free, self.total, self.days_left)


class DeviceStatus(_Part):
    """One device and its journal, as the acquirer reports them."""

    source: str  # the journal's id
    seq: Seq  # the number of the last scan in the journal
    backlog: Seq  # scans that the recorder has not acknowledged
    newest: _Time | None  # the time of the last scan
    problem: str | None
    silent: str | None = None  # what to check, if the device is open but gives no readings
    dropped: dict[str, Seq]  # unusable lines and replies, by reason
    overruns: Seq  # scans that were not made in time
    lost: Seq  # scans that were lost to a full disk
    damaged_journal: str | None  # the name under which a damaged journal was set aside
    unheard: list[str] = Field([])  # channels that have never come


class PositionStatus(_Part):
    """The recorder has stored every scan of the journal `source` up to number `seq`."""

    source: str
    device: str
    seq: Seq


class SolverStatus(_Part):
    """How far the solver of one rig is behind the data."""

    unsolved: Seq  # frames
    lag: _Amount  # seconds of data
    restarts: Seq
    overdue: _Amount | None  # seconds spent on one job, if that is too long


class TargetStatus(_Part):
    """The delivery of notices to one target."""

    by: SkipValidation[str] = ""
    waiting: Seq
    limited: SkipValidation[bool] = False
    delivered: SkipValidation[str | None] = None
    failures: SkipValidation[int] = 0
    problem: str | None


class HeartbeatStatus(_Part):
    """The delivery of one heartbeat."""

    by: SkipValidation[str] = ""
    delivered: SkipValidation[str | None] = None
    problem: str | None


class InfluxStatus(_Part):
    """The forwarding of the store to InfluxDB."""

    problem: str | None
    behind: Seq  # scans that are not yet forwarded
    refused: Seq  # batches that InfluxDB refused


class ServiceReport(_Part):
    """What a service says about itself: the `detail` of its status.

    Each service sets only the fields that are marked with its name, and only those are sent. The
    fields are in the order of the payload.
    """

    finished: bool = False  # acquirer: a playback has no more scans
    devices: dict[str, DeviceStatus] = Field({})  # acquirer
    positions: list[PositionStatus] = Field([])  # recorder
    problem: str | None = None  # recorder, monitor, notifier
    foreign: SkipValidation[int] = 0  # recorder: batches of another origin, which it ignored
    store_bytes: Seq = 0  # recorder
    disk: DiskStatus | None = None  # acquirer, recorder
    position: _Time = 0.0  # acquirer: the data time that a replay has reached
    cursors: dict[str, Seq] = Field({})  # monitor: last scan taken, by journal
    unsolved: Seq = 0  # monitor: frames
    backlog: Seq = 0  # monitor: results that the recorder has not acknowledged
    late: Seq = 0  # monitor: scans that came too late to be used
    solvers: dict[str, SolverStatus] = Field({})  # monitor, by rig
    boards: Seq = 0  # web: open boards
    unhealthy: SkipValidation[str | None] = None  # notifier: why the heartbeats have stopped
    targets: dict[str, TargetStatus] = Field({})  # notifier
    heartbeats: dict[str, HeartbeatStatus] = Field({})  # notifier
    influx: InfluxStatus | None = None  # forwarder
    left: SkipValidation[int] = 0  # the demo's simulator: scans still to play
    malformed: Seq = 0  # every service: MQTT messages that it dropped

    def has(self, name: str) -> bool:
        """Whether the service reported this field. If it did not, the field has its default."""
        return name in self.model_fields_set

    def to_dict(self) -> dict[str, Any]:
        """The report as JSON data, with exactly the keys that the service reported."""
        return self.model_dump(exclude_unset=True, warnings=False)

    def joined(self, other: "ServiceReport") -> Self:
        """One report for two processes of the same service, which run on different hosts.

        Counts are added, and the worse disk or InfluxDB state is taken. For any other key, this
        report's value is kept unless it has none.
        """
        disks = [disk for disk in (self.disk, other.disk) if disk]
        slowest = {
            name: min(seq, self.cursors.get(name, seq)) for name, seq in other.cursors.items()
        }
        combined = {
            "finished": self.finished and other.finished,
            "devices": self.devices | other.devices,
            "positions": self.positions + other.positions,
            "store_bytes": self.store_bytes + other.store_bytes,
            "disk": min(disks, key=lambda disk: disk.free, default=None),
            "cursors": self.cursors | slowest,
            "unsolved": self.unsolved + other.unsolved,
            "backlog": self.backlog + other.backlog,
            "late": self.late + other.late,
            "solvers": self.solvers | other.solvers,
            "influx": other.influx if other.influx and other.influx.problem else self.influx,
            "malformed": self.malformed + other.malformed,
        }
        present = {key: value for key, value in self if self.has(key) and value is not None}
        changes = {
            key: combined.get(key, present[key]) if key in present else value
            for key, value in other
            if other.has(key)
        }
        return self.model_copy(update=changes)

    @property
    def undelivered(self) -> str | None:
        """Sentences that name the notices and heartbeats which the notifier cannot deliver."""
        sentences = [
            f"Notices to {name} are not getting through ({target.waiting} waiting): "
            f"{target.problem}."
            for name, target in self.targets.items()
            if target.problem and target.waiting
        ]
        sentences += [
            f"The heartbeat to {name} is not getting through: {heartbeat.problem}."
            for name, heartbeat in self.heartbeats.items()
            if heartbeat.problem
        ]
        return " ".join(sentences) or None


class ServiceStatus(Status):
    """A status as it is received from MQTT. It is refused unless its `detail` is a report."""

    @cached_property
    def report(self) -> ServiceReport:
        """The `detail`, checked and typed."""
        return ServiceReport.model_validate(self.detail)

    @model_validator(mode="after")
    def _has_a_report(self) -> Self:
        _ = self.report
        return self


@dataclass(frozen=True)
class ServiceHealth:
    """The state of one service, over all the hosts that run it.

    `missing` names the rigs or devices that none of its processes covers, and `doubled` those that
    several cover. `pid` is None if the service has never reported.
    """

    up: bool = False
    report: ServiceReport = field(default_factory=ServiceReport)
    pid: int | None = None
    hosts: Sequence[str] = ()
    missing: Sequence[str] = ()
    doubled: Sequence[str] = ()

    def to_dict(self) -> dict[str, Any]:
        """The service's entry in the `roles` of `GET /api/health`."""
        if self.pid is None:
            return {"up": self.up}
        return self.report.to_dict() | {
            "up": self.up,
            "pid": self.pid,
            "hosts": list(self.hosts),
            "missing": list(self.missing),
            "doubled": list(self.doubled),
        }


class Stage(NamedTuple):
    """One stage on the way of a reading, with its state in `words`.

    A stage that is `stuck` holds the data up. A stage that is `slow` or `waiting` may soon do so.
    The kind `role` is a service.
    """

    kind: Literal["device", "journal", "broker", "role", "solver", "influx", "clock", "disk"]
    name: str
    state: Literal["ok", "waiting", "slow", "stuck", "unknown"]
    words: str


@dataclass(frozen=True)
class DaemonHealth:
    """The health of the whole daemon at one moment.

    `broker_problem` is None while the broker is connected. The `stages` are in the order in which
    a reading passes them, and `stuck` describes the first that holds the data up.
    """

    broker_problem: str | None
    services: Mapping[str, ServiceHealth]
    stages: Sequence[Stage]
    stuck: str | None

    @property
    def broker_up(self) -> bool:
        """Whether the broker is connected."""
        return self.broker_problem is None

    @property
    def ok(self) -> bool:
        """Whether the broker is up, and every service reports on all its rigs or devices."""
        services = self.services.values()
        return self.broker_up and all(service.up and not service.missing for service in services)

    @property
    def warnings(self) -> str | None:
        """Sentences about a channel, a clock, a disk or an InfluxDB server that needs care."""
        slow = (stage for stage in self.stages if stage.state == "slow")
        kinds = "device", "clock", "disk", "influx"
        watched = (stage.words for stage in slow if stage.kind in kinds)
        return " ".join(watched) or None

    @property
    def undelivered(self) -> str | None:
        """Sentences about the notices and heartbeats that are not getting through."""
        return self.report("notifier").undelivered

    def report(self, service: str) -> ServiceReport:
        """The last report of a service. It is empty if the service has never reported."""
        return self.services[service].report if service in self.services else ServiceReport()

    def to_dict(self) -> dict[str, Any]:
        """The JSON document of `GET /api/health`, and of the stream's `health` event."""
        return {
            "ok": self.ok,
            "stuck": self.stuck,
            "warnings": self.warnings,
            "stages": [stage._asdict() for stage in self.stages],
            "undelivered": self.undelivered,
            "broker": {"up": self.broker_up, "problem": self.broker_problem},
            "roles": {name: service.to_dict() for name, service in self.services.items()},
        }
