"""The monitor's logic: instants of scans in, jobs out, results back. It has no clock and no I/O."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from config.site import Site
from daq.block import Block
from daq.results import Event, Result
from daq.scan import Quality, Scan
from models.episodes import Episode, clock_time
from services.monitor.block_checks import BlockChecks, News
from services.monitor.breaks import Breaks
from services.monitor.channels import ChannelMonitor
from services.monitor.checks import CheckRunner
from services.monitor.events import Events, event_id
from services.monitor.folding import STANDSTILLS
from services.monitor.framing import Framer
from services.monitor.jobs import Failed, Job, Solved
from services.monitor.leaps import has_come_back, is_far_behind
from services.monitor.screening import is_regular
from services.monitor.state import LEAP, MonitorState, RigState, fingerprint
from services.monitor.stretches import Stretches
from services.runtime.division import Share

_ROWS_A_JOB = 4000
_READINGS_A_BLOCK = 40_000
# So many instants that are alike repay being laid out as arrays.
_WORTH_A_BLOCK = 64
# So many instants are judged one by one before a stretch is tried again.
_UNSETTLED = 16
_LAYOUT = attrgetter("device", "channels")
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
        self._channels = ChannelMonitor(site, self._devices, state)
        self._checks = CheckRunner(site, state)
        self._blocks = BlockChecks(site, state)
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
        self._framers = {name: Framer(site, spec) for name, spec in rigs.items()}

    def _open_episodes(self) -> list[Episode]:
        watchers = self._channels, self._checks, self._blocks
        return [episode for watcher in watchers for episode in watcher.open_episodes()]

    def close_orphans(self) -> list[Event]:
        """Ends the events of rigs, channels and devices that the site file no longer has."""
        alive = {event_id(episode, None) for episode in self._open_episodes()}
        for name, rig in self.state.rigs.items():
            episodes = [*rig.tracker_state.open_episodes(), *filter(None, [rig.failure])]
            alive |= {event_id(episode, name) for episode in episodes}
        return self._events.close_orphans(alive, self._kept)

    def feed_all(self, instants: Iterable[Sequence[Scan]]) -> list[Event]:
        """As `feed` for each of `instants` in turn. Use this for many: it is the faster way."""
        state = self.state
        events: list[Event] = []
        block: list[Sequence[Scan]] = []
        newest, readings = state.time, 0
        for instant in instants:
            follows = self._follows(instant[0].time, newest)
            if block and (not follows or readings >= _READINGS_A_BLOCK):
                events += self._judge_following(block)
                block, readings = [], 0
            if follows:
                block.append(instant)
                newest = instant[0].time
                for scan in instant:
                    state.cursors[scan.source] = scan.seq
                    readings += len(scan.channels)
            else:
                events += self.feed(instant)
                newest = state.time
        return events + self._judge_following(block)

    def feed_block(self, block: Block) -> list[Event]:
        """As `feed` for each instant of a recording's block. This is the fastest way."""
        state, time = self.state, block.time
        events: list[Event] = []
        row, ends = 0, [*(np.flatnonzero(np.diff(time) > _VERY_LONG) + 1).tolist(), len(time)]
        for end in ends:
            while row < end and not (
                self._follows(time.item(row), state.time) and self._is_ahead()
            ):
                events += self.feed(next(block.part(slice(row, row + 1)).instants()))
                row += 1
            if row < end:
                state.cursors[""] = 0
                events += self._judge_block(block.part(slice(row, end)))
            row = end
        return events

    def _follows(self, time: float, newest: float) -> bool:
        return 0 < time - newest <= _VERY_LONG and not self.state.unconfirmed

    def _is_ahead(self) -> bool:
        """Whether any scan after the newest instant is sure to be its device's newest."""
        return all(watch.newest <= self.state.time for watch in self.state.devices.values())

    def feed(self, instant: Sequence[Scan]) -> list[Event]:
        """Takes the scans of one time. Late ones still update the channels, but step no rig.

        In a sorted recording, a wrong timestamp is a lone first or last instant, and the gap beside
        it raises no alarm. If a clock leaps ahead and comes back, judging starts again from there.
        """
        state, time = self.state, instant[0].time
        for scan in instant:
            state.cursors[scan.source] = scan.seq
        events: list[Event] = []
        if state.unconfirmed:
            before, state.unconfirmed = state.unconfirmed, []
            if time >= before[0].time:
                events = self._judge([before])
            else:
                state.late += len(before)
        if time < state.time:
            events += self._see_return(instant)
        elif time - state.time > _VERY_LONG and all(map(self._is_after_gap, instant)):
            state.unconfirmed = list(instant)
            return events
        return events + self._judge([instant])

    def _is_after_gap(self, scan: Scan) -> bool:
        device = self._site.devices[scan.device]
        return is_regular(device) and device.silent_after < scan.time - self.state.time < math.inf

    def _is_apart(self, scan: Scan) -> bool:
        return not self._channels.is_whole(scan) and is_regular(self._site.devices[scan.device])

    def _see_return(self, instant: Sequence[Scan]) -> list[Event]:
        """Starts again if time has leapt ahead, and the readings go on from before the leap.

        The open events end. Those whose causes remain are raised again.
        """
        state, time = self.state, instant[0].time
        regular = [scan for scan in instant if is_regular(self._site.devices[scan.device])]
        if not has_come_back(state, time, regular):
            return []
        ended = self._events.end_all(time)
        state.start_again()
        self.far_behind.clear()
        self._take_up_state()
        return ended

    def _advance(self, time: float, scans: Sequence[Scan]) -> None:
        state = self.state
        if state.leap and state.leap[0] <= 0:  # the first instant, or a migrated state's time
            if state.leap[0] == -math.inf:
                is_answer = any(Quality.NO_REPLY not in scan.qualities for scan in scans)
                self._channels.restart_silences(time, is_answer)
                if time - state.time > LEAP:
                    self._checks.restart_at(time)
            state.leap = None
        if time - state.time > LEAP:
            state.leap = state.time, time
        state.time, state.returns = time, 0

    def _judge_following(self, instants: Sequence[Sequence[Scan]]) -> list[Event]:
        """Judges instants that follow one another: as a block, where many in a row are alike."""
        if len(instants) < _WORTH_A_BLOCK:
            return self._judge(instants)
        events: list[Event] = []
        others: list[Sequence[Scan]] = []
        for layout, group in groupby(instants, lambda scans: list(map(_LAYOUT, scans))):
            alike = list(group)
            if len(alike) >= _WORTH_A_BLOCK and len(dict(layout)) == len(layout):
                events += self._judge(others)
                others = []
                if self._is_ahead() and alike[0][0].time > self.state.time:
                    events += self._judge_block(Block.of(alike))
                    continue
            others += alike
        return events + self._judge(others)

    def _judge(self, instants: Sequence[Sequence[Scan]]) -> list[Event]:
        """The checks on arrays take all the instants first. Their news is told in its turn."""
        if not instants:
            return []
        stamped = [self._see_stamps(instant) for instant in instants]
        news = self._blocks.see([scans for scans, _ in stamped])
        events: list[Event] = []
        for number, (instant, (scans, episodes)) in enumerate(zip(instants, stamped, strict=True)):
            events += self._judge_instant(instant, scans, episodes, news.get(number))
        return events

    def _judge_block(self, block: Block) -> list[Event]:
        """Judges instants that follow one another: by stretches, and one by one between those."""
        news = self._blocks.see_block(block)
        stretches = Stretches(self.state, self._channels, self._checks, block, news)
        events: list[Event] = []
        row = 0
        while row < len(block.time):
            if (end := stretches.next_long(row)) == row:
                if (row := stretches.judge(row, self._framers)) > end:
                    continue
                end += _UNSETTLED
            for instant in block.part(slice(row, end)).instants():
                events += self._judge_instant(instant, *self._see_stamps(instant), news.get(row))
                row += 1
        return events

    def _see_stamps(self, instant: Sequence[Scan]) -> tuple[list[Scan], list[Episode]]:
        """The scans that are their devices' newest, and the episodes of the clocks."""
        state, time = self.state, instant[0].time
        episodes: list[Episode] = []
        scans = []
        for scan in instant:
            in_order, of_clock = self._channels.see_stamp(scan)
            episodes += of_clock
            if time < state.time and is_far_behind(state, scan, in_order):
                self.far_behind.add(scan.device)
            elif in_order:
                self.far_behind.discard(scan.device)
                scans.append(scan)
        return scans, episodes

    def _judge_instant(
        self, instant: Sequence[Scan], scans: list[Scan], episodes: list[Episode], news: News | None
    ) -> list[Event]:
        """Judges the `scans` of an instant that are in order. `episodes` are of its clocks."""
        state, time = self.state, instant[0].time
        on_time = time > state.time
        state.late += len(instant) - len(scans) * on_time
        if scans and on_time:
            pause = time - state.time if state.time > -math.inf else 0.0
            self._advance(time, scans)
            episodes += self._channels.see_time(time, pause, self._breaks)
        if news:
            episodes += self._take_news(news, time)
        for scan in scans:
            episodes += self._channels.see_scan(scan)
        if on_time:
            devices = {scan.device for scan in scans}
            is_whole = all(map(self._channels.is_whole, scans))
            read = None if is_whole else {name for scan in scans for name in scan.channels}
            episodes += self._checks.see(devices, time, read)
            under_check = self._checks.suspect()
            for name, framer in self._framers.items():
                if devices.isdisjoint(framer.pacers):
                    continue
                rig, used, since = state.rigs[name], framer.channels, math.inf
                if read and all(self._is_apart(s) for s in scans if s.device in framer.pacers):
                    if not framer.is_gathered(state.held, time, rig.gathered):
                        continue
                    since, rig.gathered = rig.gathered, time
                suspect = self._channels.suspect(used) or not under_check.isdisjoint(used)
                rig.rows.append(framer.row(state.held, time, suspect, since))
        if not episodes:
            return []
        owned = (e for e in episodes if not e.subjects or e.subjects[0] in self._owned)
        return self._events.of_channels(owned)

    def _take_news(self, news: News, time: float) -> list[Episode]:
        news.give_trusts()
        raised = (one for one in news.episodes if one.end is None and one.cause in STANDSTILLS)
        failed = {name for episode in raised for name in episode.subjects}
        return [*news.episodes, *(self._checks.give_way(failed, time) if failed else ())]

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
