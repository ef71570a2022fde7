"""Turns episodes into events, so that one root cause is one alarm however many rigs it shows on."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from config.site import RigSpec, Site
from daq.results import Event, Explanation
from models.detection.isolation import UNEXPLAINED
from models.detection.messages import verdict
from models.episodes import Candidate, Episode
from services.monitor.folding import SEEN_BY_MODELS, Folding, of_one_condition, of_one_sensor
from services.monitor.state import MonitorState, RootCause, SharedAlarm


def event_id(episode: Episode, rig: str | None) -> str:
    """An id that stays the same while the episode is revised and ended, and over restarts."""
    identity = (rig, tuple(episode.name), float(episode.raised))
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:16]


class Events:
    """Makes events of episodes, and joins the alarms of rigs that point to one cause.

    Rigs are solved at different paces. A diagnosis therefore waits until every rig that shares a
    sensor with its own has reached the same time, and the outcome does not depend on the pace. So
    does an alarm of a channel, if a rig may have found the same fault in its own way.
    """

    def __init__(self, site: Site, state: MonitorState) -> None:
        self._site, self._state = site, state
        self._group = {name: {name} for name in site.rigs}
        for channel in site.channels:
            joined = set().union(*(self._group[name] for name in self._users([channel])))
            self._group |= dict.fromkeys(joined, joined)
        self._folding = Folding(site, state.folds, partial(of_one_condition, site, state))
        self._rig_folding = Folding(site, state.rig_folds, partial(of_one_sensor, site, state))

    def adopt(self, of_channels: Iterable[Episode]) -> None:
        """Takes in the open alarms of a state that was saved with no folds."""
        keys = {event_id(episode, None) for episode in of_channels}
        for key, event in self._state.open_events.items():
            if key in keys:
                self._folding.adopt(event)
            elif key in self._state.shared_alarms:
                self._rig_folding.adopt(event)

    def of_channels(self, episodes: Iterable[Episode], time: float) -> list[Event]:
        """The events of one instant's episodes, less those that must wait for a rig.

        `time` is how far the monitor had come at that instant.
        """
        return self._show([self._keep(self._event(episode, None)) for episode in episodes], time)

    def end_all(self, time: float) -> list[Event]:
        """Ends every open event, without waiting for any rig."""
        state = self._state
        ended = [
            replace(event, end=max(time, event.raised)) for event in state.open_events.values()
        ]
        state.waiting, state.rigs = [], {}
        return self._release() + self._show(ended, state.time)

    def _show(self, events: Iterable[Event], time: float) -> list[Event]:
        state, known, shown = self._state, set(self._state.folds), []
        for event in self._folding.see(events):
            is_new = event.id not in known and event.end is None
            if (
                (is_new and event.cause in SEEN_BY_MODELS and self._users(event.channels))
                or any(event.id == queued.id for _, queued in state.queued)
                or self._rig_folding.holds(event.id)
            ):
                state.queued.append((time, event))
            else:
                shown.append(event)
        return shown + self._release() if state.queued else shown

    def of_rig(self, rig: str, episodes: Iterable[tuple[float, Episode]]) -> list[Event]:
        """The events of a rig's episodes, and any that were waiting for this rig."""
        events = []
        for time, episode in episodes:
            if episode.level == "alarm" and episode.candidates:
                self._state.waiting.append((time, rig, episode))
            else:
                events.append(self._keep(self._event(episode, self._site.rigs[rig])))
        return events + self._release()

    def close_orphans(self, alive: set[str], kept_rigs: Iterable[str]) -> list[Event]:
        """Ends the events whose episodes are not `alive`, by id, nor waiting to be told."""
        state, kept = self._state, set(kept_rigs)
        state.waiting = [entry for entry in state.waiting if entry[1] in kept]
        alive = alive | {event_id(episode, rig) for _, rig, episode in state.waiting}
        for shared in state.shared_alarms.values():
            shared.members = {key: rig for key, rig in shared.members.items() if key in alive}
        state.shared_alarms = {
            key: shared for key, shared in state.shared_alarms.items() if shared.members
        }
        orphans = [
            key for key in state.open_events if key not in alive and key not in state.shared_alarms
        ]
        ended = [replace(state.open_events.pop(key), end=state.time) for key in orphans]
        return self._show(ended, state.time) + self._release()

    def _release(self) -> list[Event]:
        """Tells what no longer waits, in order of time. Nothing overtakes what it may join."""
        state, held_up = self._state, set[str]()
        unsolved = {n: rig.rows.oldest for n, rig in state.rigs.items()}
        entries: list[tuple[float, str, Event | Episode]] = [(t, "", e) for t, e in state.queued]
        entries += state.waiting
        state.waiting, state.queued = [], []
        events: list[Event] = []
        for time, rig, item in sorted(entries, key=lambda entry: entry[:2]):
            users = self._users(item.channels) if isinstance(item, Event) else {rig}
            rigs = set[str]().union(*(self._group[name] for name in users))
            keys = rigs | {item.id} if isinstance(item, Event) else rigs
            is_free = held_up.isdisjoint(keys) and all(
                time < unsolved.get(n, math.inf) for n in rigs
            )
            if not is_free:
                held_up |= keys
            if isinstance(item, Event) and is_free:
                events += self._rig_folding.see([item])
            elif isinstance(item, Event):
                state.queued.append((time, item))
            elif is_free:
                merged = self._merge(time, self._site.rigs[rig], item)
                events += self._rig_folding.see(map(self._keep, merged))
            else:
                state.waiting.append((time, rig, item))
        return events

    def _merge(self, time: float, spec: RigSpec, episode: Episode) -> Iterator[Event]:
        state, event = self._state, self._event(episode, spec)
        member = event.id
        for key, shared in list(state.shared_alarms.items()):
            if shared.members.pop(member, None) is None:
                continue
            if shared.members:  # the alarm lives on for the others, and a revision is a new one
                event = replace(
                    event, id=event_id(replace(episode, raised=time), spec.name), raised=time
                )
            else:
                del state.shared_alarms[key]
                before = state.open_events[key]
                event = replace(event, id=key, start=before.start, raised=before.raised)
                if episode.end is not None:
                    yield replace(before, end=episode.end)
        if episode.end is not None:
            return
        blamed = {self._common_name(candidate, spec): candidate for candidate in episode.candidates}
        for key, shared in state.shared_alarms.items() if event.id not in state.open_events else ():
            if common := _in_common(shared.candidates, blamed):
                shared.members[member], shared.candidates = spec.name, common
                yield self._shared(state.open_events[key], shared, spec)
                return
        state.shared_alarms[event.id] = SharedAlarm({member: spec.name}, list(blamed.items()))
        yield event

    def _common_name(self, candidate: Candidate, spec: RigSpec) -> RootCause:
        """Rigs that share sensors, and go wrong together for no known cause, probably have one."""
        if candidate.cause == UNEXPLAINED:
            return candidate.cause, tuple(sorted(self._group[spec.name])), None
        return _root_cause(candidate, spec)

    def _shared(self, event: Event, shared: SharedAlarm, spec: RigSpec) -> Event:
        """The event as it stands now that another rig has seen it too."""
        (_, _, rig), first = shared.candidates[0]
        candidates = [candidate._replace(of_reference=False) for _, candidate in shared.candidates]
        rigs = " and ".join(sorted(shared.members.values()))
        message = f"{rigs} point to the same cause. {verdict(spec.type, candidates)}"
        if first.cause == UNEXPLAINED:
            message = f"{rigs} have left their bands together. Check the sensors that they share."
        return replace(
            event,
            rig=rig or self._only_user(first.channels),
            cause=first.cause,
            channels=first.channels or event.channels,
            message=message,
            explanations=_explanations(candidates),
        )

    def _event(self, episode: Episode, spec: RigSpec | None) -> Event:
        """With no `spec` the episode is of channels, and belongs to a rig if only one uses them."""
        channels, message = episode.subjects, episode.message
        rig = self._only_user(channels)
        if spec:
            columns = (spec.columns[role] for role in episode.subjects if role in spec.columns)
            channels = tuple(name for column in columns for name in column.channels)
            rig, message = spec.name, f"{spec.name}: {message}"
        if spec and episode.candidates:
            _, blamed, at_fault = _root_cause(episode.candidates[0], spec)
            rig, channels = at_fault or self._only_user(blamed), blamed or channels
        key, explanations = (
            event_id(episode, spec.name if spec else None),
            _explanations(episode.candidates),
        )
        times = episode.start, episode.raised, episode.end
        return Event(
            key,
            rig,
            episode.level,
            episode.cause,
            channels,
            *times,
            message,
            explanations=explanations,
        )

    def _keep(self, event: Event) -> Event:
        if event.end is None:
            self._state.open_events[event.id] = event
        else:
            self._state.open_events.pop(event.id, None)
        return event

    def _users(self, channels: Iterable[str]) -> set[str]:
        return {rig.name for name in channels for rig, _ in self._site.roles_of(name)}

    def _only_user(self, channels: Iterable[str]) -> str | None:
        users = self._users(channels)
        return users.pop() if len(users) == 1 else None


def _in_common(
    known: Iterable[tuple[RootCause, Candidate]], new: Mapping[RootCause, Candidate]
) -> list[tuple[RootCause, Candidate]]:
    """The root causes that both name, best first, weighted by the product of their weights."""
    common = [(cause, candidate) for cause, candidate in known if cause in new]
    weights = [candidate.weight * new[cause].weight + 1e-9 for cause, candidate in common]
    weighted = (
        (cause, candidate._replace(weight=round(weight / sum(weights), 2)))
        for (cause, candidate), weight in zip(common, weights, strict=True)
    )
    return sorted(weighted, key=lambda pair: -pair[1].weight)


def _root_cause(candidate: Candidate, spec: RigSpec) -> RootCause:
    """The cause, and the channels or else the rig at fault. It is the same whichever rig saw it."""
    at_fault = spec.reference if candidate.of_reference and spec.reference else spec
    return candidate.cause, candidate.channels, None if candidate.channels else at_fault.name


def _explanations(candidates: Iterable[Candidate]) -> tuple[Explanation, ...]:
    return tuple(Explanation(c.cause, c.channels, c.size, c.unit, c.weight) for c in candidates)
