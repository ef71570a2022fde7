"""Operator actions on alarms. Each is checked against the present state, and then logged."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from config.site import Site
from daq.clock import SYSTEM_CLOCK, Clock
from daq.errors import InputError, unknown
from daq.results import FALSE_ALARM, Event
from daq.store import StoreReader
from services.alarms.actions import Action, Equipment, Kind, Signature
from services.alarms.logbook import add_actions, read_actions
from services.alarms.states import AlarmStates
from services.wording import one_line

_LATEST = 2.5e11  # in the year 9892, so that a date can still be written


class OperatorActions:
    """Acknowledges and shelves alarms, records their causes, and takes equipment out of service.

    Each action returns the entries that it added to the logbook. If it is not allowed, it raises
    `InputError` and adds none.
    """

    def __init__(
        self, site: Site, store: StoreReader, logbook: Path, clock: Clock = SYSTEM_CLOCK
    ) -> None:
        self.site = site
        self.store = store
        self._logbook = logbook
        self._clock = clock

    def states(self) -> AlarmStates:
        """The alarms' states at this moment."""
        return self._states(read_actions(self._logbook))

    def open_alarms(self, states: AlarmStates) -> list[Event]:
        """The alarms that are active or not yet acknowledged, in the order they were raised."""
        events = self.store.events(float("inf"), self.unacknowledged(states))
        return [event for event in events if event.level == "alarm"]

    def unacknowledged(self, states: AlarmStates) -> list[str]:
        """The ids of the alarms that nobody has acknowledged."""
        return [key for key in self.store.alarm_ids() if key not in states.acknowledged]

    def find(self, prefixes: Sequence[str]) -> list[Event]:
        """The alarms whose ids start with `prefixes`. Each prefix must match just one alarm."""
        by_id = {(event := self._find(prefix)).id: event for prefix in prefixes}
        return list(by_id.values())

    def acknowledge(self, alarms: Sequence[Event], who: str, why: str = "") -> list[Action]:
        """Records that someone has seen the alarms. Only the first acknowledgement counts."""

        def decide(states: AlarmStates, signed: Action) -> Iterator[Action]:
            for alarm in alarms:
                if alarm.id not in states.acknowledged:
                    yield _on(alarm, signed)

        return self._act("acknowledge", who, why, decide)

    def shelve(self, alarms: Sequence[Event], until: float, who: str, why: str) -> list[Action]:
        """Keeps the alarms quiet until a time. This replaces any earlier shelf, even if longer."""

        def decide(states: AlarmStates, signed: Action) -> Iterator[Action]:
            if not signed.time < until < _LATEST:
                when = "in the past" if until <= signed.time else "too far ahead"
                raise InputError(f"the shelf would end {when}.")
            for alarm in alarms:
                ends = tuple(shelf.seq for shelf in states.shelves_of(alarm))
                yield replace(_on(alarm, signed), until=until, ends=ends)

        return self._act("shelve", who, why, decide)

    def unshelve(self, alarms: Sequence[Event], who: str, why: str = "") -> list[Action]:
        """Ends the alarms' shelves early."""

        def decide(states: AlarmStates, signed: Action) -> Iterator[Action]:
            for alarm in alarms:
                if not (ends := tuple(shelf.seq for shelf in states.shelves_of(alarm))):
                    raise InputError(f"the alarm {alarm.id} is not shelved.")
                yield replace(_on(alarm, signed), ends=ends)

        return self._act("unshelve", who, why, decide)

    def record_cause(
        self, alarm: Event, cause: str | None, who: str, why: str = ""
    ) -> list[Action]:
        """Records what an alarm turned out to be, in place of what was recorded before.

        `cause` is any short text, such as a cause's name or ``false_alarm``. None withdraws it.
        """
        if cause is not None and not (cause := one_line("cause", cause, 200)):
            raise InputError("say what the cause was.")
        if cause and re.fullmatch("false[ _-]?alarm", cause, re.IGNORECASE):
            cause = FALSE_ALARM

        def decide(states: AlarmStates, signed: Action) -> Iterator[Action]:
            if cause is None and alarm.id not in states.true_causes:
                raise InputError(f"no true cause is recorded for the alarm {alarm.id}.")
            yield replace(_on(alarm, signed), cause=cause)

        return self._act("true_cause", who, why, decide)

    def take_out(self, equipment: Equipment, who: str, why: str) -> list[Action]:
        """Takes equipment out of service, which keeps its alarms quiet."""
        site = self.site
        known = {"rig": [*site.rigs], "channel": [*site.channels], "device": [*site.devices]}
        if equipment.name not in known[equipment.kind]:
            raise InputError(unknown(equipment.kind, equipment.name, known[equipment.kind]))
        cause = equipment.cause
        if cause is not None and not (cause.isidentifier() and cause.islower()):
            raise InputError(f"{cause!r} is not a cause. Write it as the list of alarms does.")

        def decide(states: AlarmStates, signed: Action) -> Iterator[Action]:
            if any(hold.equipment == equipment for hold in states.standing):
                raise InputError(f"{equipment} is out of service already.")
            yield replace(signed, equipment=equipment)

        return self._act("out_of_service", who, why, decide)

    def put_back(self, equipment: Equipment, who: str, why: str = "") -> list[Action]:
        """Returns equipment to service, even if the site file no longer has it."""

        def decide(states: AlarmStates, signed: Action) -> Iterator[Action]:
            out = {hold.equipment: hold.seq for hold in states.standing if hold.equipment}
            if equipment not in out:
                others = ", ".join(map(str, out)) or "nothing"
                raise InputError(f"{equipment} is not out of service. Out of service: {others}.")
            yield replace(signed, equipment=equipment, ends=(out[equipment],))

        return self._act("return_to_service", who, why, decide)

    def _states(self, actions: Sequence[Action]) -> AlarmStates:
        return AlarmStates(self.site, actions, self.store.event, self._clock.time())

    def _act(
        self,
        kind: Kind,
        who: str,
        why: str,
        decide: Callable[[AlarmStates, Action], Iterator[Action]],
    ) -> list[Action]:
        time = round(self._clock.time(), 3)
        signed = Action(kind, time, one_line("name", who), one_line("reason", why))
        if not signed.who:
            raise InputError("say who does this, with --who.")
        if signed.is_hold and not signed.why:
            raise InputError("say why its alarms are to be kept quiet, with --why.")
        return add_actions(self._logbook, lambda past: list(decide(self._states(past), signed)))

    def _find(self, prefix: str) -> Event:
        start = prefix.strip().lower()
        keys = [key for key in self.store.alarm_ids() if start and key.startswith(start)]
        if len(keys) > 1:
            some = ", ".join(keys[:4]) + (", ..." if len(keys) > 4 else "")
            raise InputError(f"{prefix!r} starts {len(keys)} ids ({some}). Give more of it.")
        if keys and (event := self.store.event(keys[0])):
            return event
        if start and any(event.id.startswith(start) for event in self.store.events()):
            raise InputError(f"{prefix!r} is a note, not an alarm: it needs no action.")
        raise InputError(f"no alarm has an id that starts with {prefix!r}.")


def _on(alarm: Event, action: Action) -> Action:
    return replace(action, event=alarm.id, signature=Signature.of(alarm))
