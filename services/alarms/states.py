"""Works out an alarm's state from its event, the actions so far and the time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from config.site import Site
from daq.results import Event
from services.alarms.actions import Action, Signature


@dataclass(frozen=True, slots=True)
class AlarmState:
    """The state of one alarm. Each action field holds the action in force, or None."""

    active: bool
    acknowledged: Action | None
    shelved: Action | None
    out_of_service: Action | None
    true_cause: Action | None = None

    @property
    def held(self) -> bool:
        """Whether the alarm is kept quiet."""
        return bool(self.shelved or self.out_of_service)

    @property
    def open(self) -> bool:
        """Whether the alarm is still listed: it is active, or not yet acknowledged."""
        return self.active or not self.acknowledged


class AlarmStates:
    """The states of all alarms at the time `now`.

    `standing` lists the holds in force. `find` takes an id, and returns that event's latest
    revision.
    """

    def __init__(
        self,
        site: Site,
        actions: Sequence[Action],
        find: Callable[[str], Event | None],
        now: float,
    ) -> None:
        self.actions = actions
        self.acknowledged = {a.event: a for a in actions if a.event and a.kind == "acknowledge"}
        latest = {a.event: a for a in actions if a.event and a.kind == "true_cause"}
        self.true_causes = {key: action for key, action in latest.items() if action.cause}
        self._site = site
        self._find = cache(find)
        ended = {seq for action in actions for seq in action.ends}
        self._holds = [action for action in actions if action.is_hold]
        self.standing = [
            hold
            for hold in self._holds
            if hold.seq not in ended and (hold.until is None or now < hold.until)
        ]

    def of(self, event: Event) -> AlarmState:
        """The state of one alarm."""
        return AlarmState(
            event.end is None,
            self.acknowledged.get(event.id),
            max(self.shelves_of(event), key=lambda shelf: shelf.until or 0.0, default=None),
            self._outage(event, self.standing),
            self.true_causes.get(event.id),
        )

    def shelves_of(self, event: Event) -> list[Action]:
        """The shelves in force that cover this alarm."""
        return [hold for hold in self.standing if self._shelves(hold, event)]

    def held_since(self, seq: int, event: Event) -> bool:
        """Whether any hold made after the action `seq` covers the event, even if it has ended."""
        holds = [hold for hold in self._holds if hold.seq > seq]
        return any(self._shelves(hold, event) for hold in holds) or bool(self._outage(event, holds))

    def _shelves(self, hold: Action, event: Event) -> bool:
        """Whether `hold` is a shelf that covers the event.

        A shelf covers its alarm, and any alarm with the same signature, before or after a revision.
        """
        if not (hold.event and hold.signature):
            return False
        if hold.event == event.id or hold.signature.matches(event):
            return True
        revised = self._find(hold.event)
        return revised is not None and Signature.of(revised).matches(event)

    def _outage(self, event: Event, holds: Iterable[Action]) -> Action | None:
        """The hold that puts this alarm out of service: of its rig, or of all of its channels."""
        out: dict[tuple[str, str | None], Action] = {
            (equipment.kind, equipment.name): hold
            for hold in holds
            if (equipment := hold.equipment) and equipment.cause in (None, event.cause)
        }
        if not out:
            return None

        def of_channel(name: str) -> Action | None:
            channel = self._site.channels.get(name)
            users = [out.get(("rig", rig.name)) for rig, _ in self._site.roles_of(name)]
            return (
                out.get(("channel", name))
                or out.get(("device", channel.device if channel else None))
                or _first_if_all(users)
            )

        return out.get(("rig", event.rig)) or _first_if_all(list(map(of_channel, event.channels)))


def _first_if_all(holds: Sequence[Action | None]) -> Action | None:
    return holds[0] if holds and all(holds) else None
