"""The actions that an operator can take on an alarm. They are stored under these field names."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from daq.results import Event

Kind = Literal[
    "acknowledge", "shelve", "unshelve", "out_of_service", "return_to_service", "true_cause"
]


class Signature(NamedTuple):
    """The identity of an alarm. An event that matches it is the same alarm, come back."""

    rig: str | None
    cause: str
    channels: tuple[str, ...]

    @classmethod
    def of(cls, event: Event) -> Self:
        """The signature of an event."""
        return cls(event.rig, event.cause, event.channels)

    def matches(self, event: Event) -> bool:
        """Whether the event has the same rig and cause, and a channel in common."""
        shared = set(self.channels) & set(event.channels) or self.channels == event.channels
        return (self.rig, self.cause) == (event.rig, event.cause) and bool(shared)


class Equipment(NamedTuple):
    """A rig, channel or device that can be out of service. A `cause` limits that to one cause."""

    kind: Literal["rig", "channel", "device"]
    name: str
    cause: str | None = None

    def __str__(self) -> str:
        return f"{self.kind} {self.name}" + (f" (for {self.cause})" if self.cause else "")


@dataclass(frozen=True, slots=True)
class Action:
    """One entry of the logbook, about an `event` or `equipment`. Times are by the wall clock.

    A hold is an action that keeps alarms quiet: shelving, or taking equipment out of service.
    `ends` lists the `seq` of each hold that this action lifts or replaces. A `true_cause` has the
    `cause` that someone found, or None if it withdraws the one that was recorded before.
    """

    kind: Kind
    time: float
    who: str
    why: str = ""
    event: str | None = None
    signature: Signature | None = None
    equipment: Equipment | None = None
    until: float | None = None
    ends: tuple[int, ...] = ()
    seq: int = 0
    cause: str | None = None

    @property
    def is_hold(self) -> bool:
        """Whether this action keeps alarms quiet."""
        return self.kind in ("shelve", "out_of_service")
