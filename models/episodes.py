"""Episodes: conditions that began, were noticed, and may have ended. Each becomes an event."""

from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Literal, NamedTuple


class Candidate(NamedTuple):
    """One possible cause of an episode, with its probability as `weight`.

    A fault of the rig itself has no `channels`.
    """

    cause: str
    channels: tuple[str, ...]
    size: float | None
    unit: str
    weight: float
    of_reference: bool = False

    @property
    def identity(self) -> tuple[str, tuple[str, ...], bool]:
        return self.cause, self.channels, self.of_reference


@dataclass(frozen=True, slots=True)
class Episode:
    """An alarm or a note, as the check or the rig that raised it sees it.

    `subjects` are the roles or channels concerned, and `candidates` the causes weighed, best first.
    If it has been revised, `first_known_as` is the cause and subjects that it was raised with.
    """

    level: Literal["alarm", "note"]
    cause: str
    subjects: tuple[str, ...]
    start: float
    raised: float
    message: str
    end: float | None = None
    candidates: tuple[Candidate, ...] = ()
    first_known_as: tuple[str, ...] = ()

    @property
    def name(self) -> tuple[str, ...]:
        """With `raised`, this tells it from every other."""
        return self.first_known_as or (self.cause, *self.subjects)

    def revised(self, better: "Episode") -> "Episode":
        return replace(better, start=self.start, raised=self.raised, first_known_as=self.name)

    def ended(self, time: float) -> "Episode":
        return replace(self, end=time)


@dataclass(slots=True)
class Debounce:
    """An on-delay and an off-delay, which tell a lasting condition from a passing one.

    It charges while the condition holds and drains while it does not. A full charge is the time
    to raise an episode, and an empty one ends it.
    """

    charge: float = 0.0
    since: float | None = None
    episode: Episode | None = None

    def update(self, time: float, share: float, present: bool) -> Episode | None:
        """Moves the charge by `share`. Returns the episode if this ends it."""
        if present:
            self.since = time if self.since is None else self.since
            self.charge = min(self.charge + share, 1.0)
            return None
        self.charge = max(self.charge - share, 0.0)
        if self.is_charged:
            return None
        episode, self.episode, self.since, self.charge = self.episode, None, None, 0.0
        return episode.ended(time) if episode else None

    @property
    def is_charged(self) -> bool:
        """Whether it holds more than the error of rounding, which a saved state may have kept."""
        return self.charge > 1e-9

    @property
    def due(self) -> bool:
        """Whether it is time to raise an episode."""
        return self.episode is None and self.charge > 1 - 1e-9


def share_of(step: float, delay: float) -> float:
    """The charge that one `step` gives. However slow the logger, a full one takes three."""
    return min(step / delay, 1 / 3)


def clock_time(time: float, zone: tzinfo, now: float | None = None) -> str:
    """A time for a message: with the date, if it is long before `now`."""
    long_ago = now is not None and now - time > 20 * 3600
    return datetime.fromtimestamp(time, zone).strftime("%Y-%m-%d %H:%M" if long_ago else "%H:%M")
