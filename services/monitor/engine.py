"""The monitor's logic: instants of scans in, jobs out, results back. It has no clock and no I/O."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from config.site import Site
from daq.block import Block
from daq.results import Event, Result
from daq.scan import Quality, Scan
from models.episodes import Episode, clock_time
from services.monitor.breaks import Breaks
from services.monitor.devices import DeviceMonitor
from services.monitor.events import Events, event_id
from services.monitor.inspection import Inspection
from services.monitor.instants import Layout
from services.monitor.jobs import Failed, Job, Solved
from services.monitor.leaps import has_come_back, is_far_behind
from services.monitor.screening import is_regular
from services.monitor.state import LEAP, MonitorState, RigState, fingerprint
from services.runtime.division import Share

_ROWS_A_JOB = 4000
_READINGS_A_BLOCK = 40_000
# So many of a block's instants are taken singly, before it is tried again to pass over the rest.
_UNSETTLED = 16
_TRIES, _TRIES_IF_KILLED = 2, 5
# In seconds. One instant alone does not show a gap this long.
_VERY_LONG = 86400.0


class Engine:
    """Checks the channels, makes each rig's frames, and turns what is found into events.

    It goes on from `state` if there is one. A rig whose description has changed starts afresh.
    With a `share`, it judges only those rigs, and reports only on the sensors that it owns. A
    recording has `breaks`, even if there are none in it, and live readings have None.
    """

    def __init__(
        self,
        site: Site,
        devices: Iterable[str],
        state: MonitorState | None = None,
        share: Share | None = None,
        breaks: Breaks | None = None,
    ) -> None:
        rigs = {name: site.rigs[name] for name in share.rigs} if share else site.rigs
        self._owned = {n for n, c in site.channels.items() if not share or c.device in share.owns}
        self.state = state or MonitorState()
        self._site, self._breaks = site, breaks
        self._devices, self._rigs = list(devices), rigs
        # The devices whose clocks have gone back too far to wait for them.
        self.far_behind: set[str] = set()
        self._take_up_state()

    def _take_up_state(self) -> None:
        site, state, rigs = self._site, self.state, self._rigs
        layout = Layout(site, self._devices)
        self._clocks = DeviceMonitor(site, layout.names, state)
        self._inspection = Inspection(site, layout, state, rigs)
        self._events = Events(site, state)
        self._events.adopt(self._open_episodes())
        self._kept = kept = {
            n: r
            for n, r in state.rigs.items()
            if n in rigs and r.fingerprint == fingerprint(site.rigs[n])
        }
        for rig in kept.values():  # a solver that died just before a restart may have died of it
            rig.failures = rig.failures if rig.failure else 0
        state.rigs = {n: kept.get(n) or RigState(fingerprint(spec)) for n, spec in rigs.items()}

    def _open_episodes(self) -> list[Episode]:
        return [*self._clocks.open_episodes(), *self._inspection.open_episodes()]

    def close_orphans(self) -> list[Event]:
        """Ends the events of rigs, channels and devices that the site file no longer has."""
        alive = {event_id(episode, None) for episode in self._open_episodes()}
        for name, rig in self.state.rigs.items():
            episodes = [*rig.tracker_state.open_episodes(), *filter(None, [rig.failure])]
            alive |= {event_id(episode, name) for episode in episodes}
        return self._events.close_orphans(alive, self._kept)

    def feed(self, instant: Sequence[Scan]) -> list[Event]:
        """Takes the scans of one time. Late ones still update the channels, but step no rig.

        In a sorted recording, a wrong timestamp is a lone first or last instant, and the gap beside
        it raises no alarm. If a clock leaps ahead and comes back, judging starts again from there.
        """
        return self.feed_all([instant])

    def feed_all(self, instants: Iterable[Sequence[Scan]]) -> list[Event]:
        """As `feed` for each of `instants` in turn. Many cost little more than one."""
        return [event for instant in instants for event in self._take(instant)] + self._inspect()

    def feed_block(self, block: Block) -> list[Event]:
        """As `feed` for each instant of a recording's block. This is the fastest way."""
        if not block.devices:
            return []
        punctual, time = self._clocks.are_punctual(block), block.time
        edges = [0, *(np.flatnonzero(np.diff(punctual)) + 1).tolist(), len(time)]
        events: list[Event] = []
        for row, end in pairwise(edges):
            while row < end and not (punctual[row] and self._passes(block, row, end)):
                stop = min(row + _UNSETTLED, end)
                for instant in block.part(slice(row, stop)).instants():
                    events += self._take(instant)
                row = stop
        return events + self._inspect()

    def _passes(self, block: Block, row: int, end: int) -> bool:
        """Takes some punctual instants all at once, if no device's clock needs a look."""
        state, scanning = self.state, [columns.device for columns in block.devices]
        before, last = block.time.item(row - 1), block.time.item(end - 1)
        is_settled = state.time == before and not state.unconfirmed and not self._is_unanchored()
        if not (is_settled and self._clocks.pass_punctual(scanning, before, last)):
            return False
        self._inspection.add_block(block.part(slice(row, end)))
        state.time, state.returns, state.cursors[""] = last, 0, 0
        self.far_behind.difference_update(scanning)
        return True

    def _take(self, instant: Sequence[Scan]) -> Iterator[Event]:
        state, time = self.state, instant[0].time
        for scan in instant:
            state.cursors[scan.source] = scan.seq
        if state.unconfirmed:
            before, state.unconfirmed = state.unconfirmed, []
            if time >= before[0].time:
                yield from self._judge(before)
            else:
                state.late += len(before)
        if time < state.time:
            yield from self._see_return(instant)
        elif time - state.time > _VERY_LONG and all(map(self._is_after_gap, instant)):
            state.unconfirmed = list(instant)
            return
        yield from self._judge(instant)

    def _is_after_gap(self, scan: Scan) -> bool:
        device = self._site.devices[scan.device]
        return is_regular(device) and device.silent_after < scan.time - self.state.time < math.inf

    def _see_return(self, instant: Sequence[Scan]) -> list[Event]:
        """Starts again if time has leapt ahead, and the readings go on from before the leap.

        The open events end. Those whose causes remain are raised again.
        """
        state, time = self.state, instant[0].time
        regular = [scan for scan in instant if is_regular(self._site.devices[scan.device])]
        if not has_come_back(state, time, regular):
            return []
        ended = self._inspect() + self._events.end_all(time)
        state.start_again()
        self.far_behind.clear()
        self._take_up_state()
        return ended

    def _is_unanchored(self) -> bool:
        """Whether only the first instant has been seen, or the time is a migrated state's."""
        return self.state.leap is not None and self.state.leap[0] <= 0

    def _advance(self, time: float, scans: Sequence[Scan]) -> None:
        state = self.state
        if state.leap and self._is_unanchored():
            if state.leap[0] == -math.inf:
                is_answer = any(Quality.NO_REPLY not in scan.qualities for scan in scans)
                self._clocks.restart_silences(time, is_answer)
                if time - state.time > LEAP:
                    self._inspection.restart_at(time)
            state.leap = None
        if time - state.time > LEAP:
            state.leap = state.time, time
        state.time, state.returns = time, 0

    def _judge(self, instant: Sequence[Scan]) -> Iterator[Event]:
        """Checks the devices' clocks. The scans that are in order then wait to be inspected."""
        state, time, inspection = self.state, instant[0].time, self._inspection
        scans, episodes = self._see_stamps(instant)
        on_time = time > state.time
        state.late += len(instant) - len(scans) * on_time
        if not scans:
            if episodes:
                yield from self._inspect() + self._tell(episodes, state.time)
            return
        # These two need the checks to have seen all that came before.
        is_needed = self._is_unanchored() or any(map(self._clocks.begins_apart, scans))
        if is_needed or inspection.readings >= _READINGS_A_BLOCK:
            yield from self._inspect()
        inspection.add(scans)
        if on_time:
            pause = time - state.time if state.time > -math.inf else 0.0
            self._advance(time, scans)
            episodes += self._clocks.see_time(time, pause, self._breaks)
        if episodes:
            inspection.note(episodes)
        for scan in scans:
            if answers := self._clocks.see_answer(scan):
                inspection.note(answers, scan.device)

    def _see_stamps(self, instant: Sequence[Scan]) -> tuple[list[Scan], list[Episode]]:
        """The scans that are their devices' newest, and the episodes of the clocks."""
        state, time = self.state, instant[0].time
        episodes: list[Episode] = []
        scans = []
        for scan in instant:
            in_order, of_clock = self._clocks.see_stamp(scan)
            episodes += of_clock
            if time < state.time and is_far_behind(state, scan, in_order):
                self.far_behind.add(scan.device)
            elif in_order:
                self.far_behind.discard(scan.device)
                scans.append(scan)
        return scans, episodes

    def _inspect(self) -> list[Event]:
        return [event for found in self._inspection.run() for event in self._tell(*found)]

    def _tell(self, episodes: Iterable[Episode], time: float) -> list[Event]:
        owned = (e for e in episodes if not e.subjects or e.subjects[0] in self._owned)
        return self._events.of_channels(owned, time)

    def held_back(self) -> list[Event]:
        """The alarms of channels that wait for a rig's frames, for a caller that solves none."""
        return [event for _, event in self.state.queued]

    def job(self, rig: str, most: int = _ROWS_A_JOB) -> Job | None:
        """The rig's unsolved frames. They stay in the state until `complete` is told of them."""
        state = self.state.rigs[rig]
        return Job(rig, state.tracker_state, state.rows.table(most)) if state.rows else None

    def complete(self, job: Job, outcome: Solved | Failed) -> list[Result]:
        """A failed job is offered again. In the end its frames are given up, with an alarm."""
        rig = self.state.rigs[job.rig]
        first, last = job.span
        if rig.rows.oldest != first:  # judging has started again meanwhile
            return []
        if isinstance(outcome, Solved):
            episodes = [(first, rig.failure.ended(first))] if rig.failure else []
            rig.tracker_state, rig.failures, rig.failure = outcome.tracker_state, 0, None
            rig.rows.drop(len(job.rows))
            events = self._events.of_rig(job.rig, episodes + outcome.episodes)
            return [*outcome.predictions, outcome.summary, *events]
        rig.failures += 1
        if rig.failures < (_TRIES_IF_KILLED if outcome.killed else _TRIES):
            return []
        rig.rows.drop(len(rig.rows))  # also those that came meanwhile, or it would never catch up
        for model in (rig.tracker_state.model, rig.tracker_state.reference):
            model.timeline.started = None
        if rig.failure:
            return [*self._events.of_rig(job.rig, [])]
        message = (
            f"its model has failed since {clock_time(first, self._site.place.zone)} "
            f"({outcome.reason}). Readings are still stored, but the rig is not being judged."
        )
        rig.failure = Episode("alarm", "solver_failed", (), first, last, message)
        return [*self._events.of_rig(job.rig, [(last, rig.failure)])]
