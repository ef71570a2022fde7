"""The monitor's logic: instants of scans in, jobs out, results back. It has no clock and no I/O."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

from config.site import RigSpec, Site
from daq.results import Event, Result
from daq.scan import Scan
from models.watch.episode import Episode, clock_time
from services.monitor.channels import ChannelMonitor
from services.monitor.jobs import Failed, Job, Row, Solved
from services.monitor.state import MonitorState, RigState, fingerprint

_ROWS_A_JOB = 4000


class Engine:
    """Goes on from `state` if there is one. A rig whose description has changed starts afresh."""

    def __init__(
        self, site: Site, devices: Iterable[str], state: MonitorState | None = None
    ) -> None:
        self.state = state = state or MonitorState()
        self._site = site
        self._channels = ChannelMonitor(site, devices, state)
        kept = {
            n: r
            for n, r in state.rigs.items()
            if n in site.rigs and r.fingerprint == fingerprint(site.rigs[n])
        }
        state.rigs = {
            n: kept.get(n) or RigState(fingerprint(spec)) for n, spec in site.rigs.items()
        }
        # A rig takes a step whenever a device that reads one of its targets has scanned.
        self._pacers = {
            name: {
                site.channels[channel].device
                for role in spec.type.targets
                for channel in spec.channels.get(role, ())
            }
            for name, spec in site.rigs.items()
        }

    def close_orphans(self) -> list[Event]:
        """Ends the events of rigs, channels and devices that the site file no longer has."""
        alive = {_event_id(episode, None) for episode in self._channels.open_episodes()}
        for name, rig in self.state.rigs.items():
            episodes = [*rig.track.deviations.open_episodes(), *filter(None, [rig.failure])]
            alive |= {_event_id(episode, name) for episode in episodes}
        orphans = [key for key in self.state.open_events if key not in alive]
        return [replace(self.state.open_events.pop(key), end=self.state.time) for key in orphans]

    def feed(self, instant: Sequence[Scan]) -> list[Event]:
        """Takes the scans of one time. Late ones still update the channels, but step no rig."""
        state, time = self.state, instant[0].time
        episodes: list[Episode] = []
        scans = []
        for scan in instant:
            state.cursors[scan.source] = scan.seq
            in_order, found = self._channels.see_stamp(scan)
            episodes += found
            scans += [scan] * in_order
        on_time = time > state.time
        state.late += len(instant) - len(scans) * on_time
        if scans and on_time:
            state.time = time
            episodes += self._channels.see_time(time)
        for scan in scans:
            episodes += self._channels.see_scan(scan)
        if on_time:
            for name, pacers in self._pacers.items():
                if any(scan.device in pacers for scan in scans):
                    state.rigs[name].rows.append(self._row(self._site.rigs[name], time))
        return [self._event(episode, None) for episode in episodes]

    def job(self, rig: str) -> Job | None:
        """The rig's unsolved frames. They stay in the state until `complete` is told of them."""
        state = self.state.rigs[rig]
        return Job(rig, state.track, state.rows[:_ROWS_A_JOB]) if state.rows else None

    def complete(self, job: Job, outcome: Solved | Failed) -> list[Result]:
        """A failed job is offered once more. Then the frames are given up, with an alarm."""
        rig, spec = self.state.rigs[job.rig], self._site.rigs[job.rig]
        first, last = job.rows[0][0], job.rows[-1][0]
        if isinstance(outcome, Solved):
            episodes = [*([rig.failure.ended(first)] if rig.failure else []), *outcome.episodes]
            rig.track, rig.failures, rig.failure = outcome.track, 0, None
            del rig.rows[: len(job.rows)]
            return [
                *outcome.predictions,
                outcome.summary,
                *(self._event(e, spec) for e in episodes),
            ]
        rig.failures += 1
        if rig.failures == 1:
            return []
        rig.rows.clear()  # also those that came meanwhile, or it would never catch up
        rig.track.schedule.started = None
        if rig.failure:
            return []
        message = (
            f"its model has failed since {clock_time(first, self._site.place.zone)} "
            f"({outcome.reason}). Readings are still stored, but the rig is not being judged."
        )
        rig.failure = Episode("alarm", "solver_failed", (), first, last, message)
        return [self._event(rig.failure, spec)]

    def _row(self, spec: RigSpec, time: float) -> Row:
        names = (name for names in spec.channels.values() for name in names)
        row = [time, float(self._channels.doubted(names))]
        for role, channels, is_target in spec.columns.values():
            row += self._channels.role_value(
                channels, time, is_target, spec.type.roles[role].layered
            )
        return row

    def _event(self, episode: Episode, spec: RigSpec | None) -> Event:
        """With no `spec` the episode is of channels, and belongs to a rig if only one uses them."""
        key = _event_id(episode, spec.name if spec else None)
        if spec:
            channels = tuple(
                name for role in episode.subjects for name in spec.channels.get(role, ())
            )
            rig: str | None = spec.name
            message = f"{spec.name}: {episode.message}"
        else:
            channels, message = episode.subjects, episode.message
            users = {user.name for name in channels for user, _ in self._site.roles_of(name)}
            rig = users.pop() if len(users) == 1 else None
        level, cause = episode.level, episode.cause
        event = Event(
            key, rig, level, cause, channels, episode.start, episode.raised, episode.end, message
        )
        if event.end is None:
            self.state.open_events[key] = event
        else:
            self.state.open_events.pop(key, None)
        return event


def _event_id(episode: Episode, rig: str | None) -> str:
    identity = (rig, episode.cause, tuple(episode.subjects), float(episode.raised))
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
