"""What a person can do about an alarm."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

from daq.results import Event

Kind = Literal["acknowledge", "shelve", "unshelve", "out_of_service", "return_to_service"]


class Signature(NamedTuple):
    """What tells that two events are one alarm that has come back."""

    rig: str | None
    cause: str
    channels: tuple[str, ...]

    @classmethod
    def of(cls, event: Event) -> Self:
        return cls(event.rig, event.cause, event.channels)

    def matches(self, event: Event) -> bool:
        shared = set(self.channels) & set(event.channels) or self.channels == event.channels
        return (self.rig, self.cause) == (event.rig, event.cause) and bool(shared)


class Equipment(NamedTuple):
    """What can be out of service. With a `cause`, it is so for that cause only."""

    kind: Literal["rig", "channel", "device"]
    name: str
    cause: str | None = None

    def __str__(self) -> str:
        return f"{self.kind} {self.name}" + (f" (for {self.cause})" if self.cause else "")


@dataclass(frozen=True, slots=True)
class Action:
    """One entry of the logbook, on an `event` or on `equipment`. Times are the wall clock's.

    A hold is an action that keeps alarms quiet: a shelf, or something put out of service. `ends`
    has the `seq` of each hold that this action lifts or replaces.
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

    @property
    def is_hold(self) -> bool:
        return self.kind in ("shelve", "out_of_service")
