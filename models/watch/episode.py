"""Something that began, was noticed, and may have ended."""

from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Literal


@dataclass(frozen=True, slots=True)
class Episode:
    """`subjects` are the roles or channels concerned."""

    level: Literal["alarm", "note"]
    cause: str
    subjects: tuple[str, ...]
    start: float
    raised: float
    message: str
    end: float | None = None

    def ended(self, time: float) -> "Episode":
        return replace(self, end=time)


@dataclass(slots=True)
class Latch:
    """Tells a lasting condition from a passing one.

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
        if self.charge > 1e-9:
            return None
        episode, self.episode, self.since = self.episode, None, None
        return episode.ended(time) if episode else None

    @property
    def due(self) -> bool:
        return self.episode is None and self.charge > 1 - 1e-9


def clock_time(time: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(time, zone):%H:%M}"
