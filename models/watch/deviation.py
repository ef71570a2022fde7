"""Deciding, sample by sample, that a rig has left its band for good, and what to call it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from models.rig import Concern, Rig
from models.watch.episode import Episode, Latch, clock_time

# A fault is named when it leaves at most this share of the misfit unexplained.
_EXPLAINS = 0.25
_CLOUDY = 0.4


class Judged(NamedTuple):
    """One target at one sample, with its band if all is well and under each fault."""

    measured: float
    expected: float
    low: float
    high: float
    if_fault: Mapping[str, tuple[float, float]]

    def beyond(self, cause: str | None = None) -> float:
        low, high = self.if_fault[cause] if cause else (self.low, self.high)
        return max(low - self.measured, self.measured - high, 0.0)


@dataclass(slots=True)
class Deviations:
    """`excursions` holds, by target, the count and the sum of the residuals outside the band."""

    residual: Latch = field(default_factory=Latch)
    excursions: dict[str, tuple[int, float]] = field(default_factory=dict)
    cloud: Latch = field(default_factory=Latch)
    concerns: dict[str, Latch] = field(default_factory=dict)
    seen_well: list[str] = field(default_factory=list)

    def open_episodes(self) -> list[Episode]:
        latches = (self.residual, self.cloud, *self.concerns.values())
        return [latch.episode for latch in latches if latch.episode]

    @property
    def alarmed(self) -> bool:
        return any(episode.level == "alarm" for episode in self.open_episodes())

    def blames(self, causes: Collection[str]) -> bool:
        return any(episode.cause in causes for episode in self.open_episodes())

    def judge_concern(
        self, rig: Rig, name: str, concern: Concern, sample: int, time: float, share: float
    ) -> Iterator[Episode]:
        """A concern counts only once it has been seen absent: a pump must first have run."""
        present = bool(concern.present[sample])
        if concern.absent[sample] and name not in self.seen_well:
            self.seen_well.append(name)
        if name not in self.seen_well or not (present or concern.absent[sample]):
            return
        latch = self.concerns.setdefault(name, Latch())
        if ended := latch.update(time, share, present):
            yield ended
        if latch.due and latch.since is not None and (concern.level == "note" or not self.alarmed):
            since = clock_time(latch.since, rig.setup.place.zone)
            message = f"{concern.seen} since {since}. {concern.advice}"
            latch.episode = Episode(
                concern.level, concern.cause, concern.roles, latch.since, time, message
            )
            yield latch.episode

    def judge_targets(
        self, rig: Rig, targets: Mapping[str, Judged], time: float, share: float, doubted: bool
    ) -> Iterator[Episode]:
        """While a sensor is `doubted`, the alarm waits: the rig may not be to blame."""
        outside = [role for role, target in targets.items() if target.beyond() > 0]
        for role in outside:
            count, total = self.excursions.get(role, (0, 0.0))
            self.excursions[role] = (
                count + 1,
                total + targets[role].measured - targets[role].expected,
            )
        latch = self.residual
        if ended := latch.update(time, share, bool(outside)):
            yield ended
        if latch.since is None:
            self.excursions.clear()
        elif latch.due and outside and not doubted and not self.alarmed:
            outside.sort(key=lambda role: -self.excursions[role][0])
            cause = _likeliest(rig, targets)
            message = self._describe(rig, targets, outside, latch.since, cause)
            latch.episode = Episode("alarm", cause, tuple(outside), latch.since, time, message)
            yield latch.episode

    def judge_cloud(
        self, rig: Rig, gauge: str, cloud: float, time: float, share: float
    ) -> Iterator[Episode]:
        latch = self.cloud
        if ended := latch.update(time, share, cloud > _CLOUDY):
            yield ended
        if latch.due and latch.since is not None:
            message = (
                f"{rig.roles[gauge].label} is warmer than a clear sky would leave it, as under "
                f"about {round(cloud, 1):.0%} cloud. This is weather: nothing to do."
            )
            latch.episode = Episode("note", "cloud", (gauge,), latch.since, time, message)
            yield latch.episode

    def _describe(
        self, rig: Rig, targets: Mapping[str, Judged], outside: list[str], since: float, cause: str
    ) -> str:
        def unit(role: str) -> str:
            return rig.roles[role].unit.replace("degC", "K")

        def residual(role: str) -> str:
            count, total = self.excursions[role]
            words = ("colder", "warmer") if unit(role) == "K" else ("lower", "higher")
            return f"{abs(total) / count:.1f} {unit(role)} {words[total > 0]}"

        first, *others = outside
        lead = targets[first]
        seen = (
            f"{rig.roles[first].label} has been {residual(first)} than expected since "
            f"{clock_time(since, rig.setup.place.zone)} (the band is "
            f"{lead.low - lead.expected:+.1f} to {lead.high - lead.expected:+.1f} {unit(first)})"
        )
        seen += "".join(f", and {rig.roles[role].label} {residual(role)}" for role in others)
        if fault := rig.faults.get(cause):
            return f"{seen}. Likely: {fault.likely}. {fault.check}"
        return (
            f"{seen}. Neither cloud nor wind explains it. "
            "Check that the sensor is still in place, then the rig and its parameters."
        )


def _likeliest(rig: Rig, targets: Mapping[str, Judged]) -> str:
    def misfit(cause: str | None) -> float:
        return sum(target.beyond(cause) ** 2 for target in targets.values())

    best = min(rig.faults, key=misfit, default=None)
    return best if best and misfit(best) <= _EXPLAINS * misfit(None) else "unexplained"
