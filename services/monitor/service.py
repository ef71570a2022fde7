"""The monitor as a service of the daemon: the engine, between broker, workers and journal."""

import logging
import sqlite3
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Self

from daq.clock import SYSTEM_CLOCK, Clock
from daq.journal import Journal
from daq.messages import Ack, Fetch, Message, ScanBatch, Watermarks, result_body
from daq.outbox import Outbox
from daq.results import Event, Forecast, Result
from daq.scan import Origin
from daq.store.reader import Position
from services.health.model import ServiceReport, ServiceStatus, SolverStatus
from services.monitor.aligner import Aligner
from services.monitor.engine import Engine
from services.monitor.forecasts import ForecastScheduler
from services.monitor.jobs import Failed, Job
from services.monitor.pacing import Pacing
from services.monitor.resequencer import Resequencer
from services.monitor.screening import StampScreen
from services.monitor.state import MonitorState, load_state
from services.monitor.workers import Workers
from services.runtime.forking import start_module
from services.runtime.mqtt import Connected, MqttConnection
from services.runtime.processes import SOLVER, Process
from services.runtime.run_config import RunConfig
from services.runtime.service import Service

log = logging.getLogger(__name__)

# The state is saved with every event, and otherwise this often, in seconds. Predictions made
# again after a crash are the same, and replace themselves in the store.
_SAVE_EVERY = 10.0
# While the journal cannot be written, it is tried again this often.
_RETRY_EVERY = 1.0
_INSTANTS_A_STEP = 2000
# So many instants at once are a backlog. The next then gather for this many seconds, because a
# short block costs nearly as much as a long one.
_FLOOD, _GATHERING = 64, 0.1
# Feeding pauses while a sound rig has this many unsolved frames. The scans wait in the store.
_UNSOLVED = 8000


class Monitor(Service):
    """Feeds the engine from MQTT, and journals its results together with its state.

    While the journal cannot be written, the results wait in memory and no more scans are judged.
    If the monitor ends meanwhile, it makes the same results again from its saved state.
    """

    name = "monitor"

    def __init__(
        self,
        run_config: RunConfig,
        mqtt: MqttConnection,
        clock: Clock = SYSTEM_CLOCK,
        solver: Process | None = None,
    ) -> None:
        super().__init__(run_config, mqtt, clock)
        self._journal = Journal(run_config.folder.monitor_journal)
        share = run_config.share
        send, rig = partial(mqtt.publish, "results"), share.rigs[0] if run_config.rigs else None
        name = f"{self.name} of {rig}" if rig else self.name
        self._outbox = Outbox(self._journal, name, run_config.origin, send, rig)
        if self._journal.set_aside:  # its state may be ahead of results that are now lost
            self._journal.append([], MonitorState().dump())
        state = load_state(self._journal.state())
        breaks = run_config.playback.breaks if run_config.playback else None
        self._engine = Engine(run_config.site, share.devices, state, share, breaks)
        screens = {
            name: StampScreen(run_config.site.devices[name], watch.newest)
            for name, watch in state.devices.items()
        }
        self._aligner = Aligner(share.devices, None if run_config.playback else screens)
        self._resequencer = Resequencer(
            self._aligner, share.devices, state.cursors, clock.monotonic()
        )
        rigs = {name: run_config.site.rigs[name] for name in share.rigs}
        is_live = run_config.playback is None
        self._workers = Workers(rigs, mqtt.wake, clock, first=solver, is_live=is_live)
        self._forecasts = ForecastScheduler(run_config.site, clock)
        self._pacing = Pacing()
        self._restarts: Counter[str] = Counter()
        self._saved = clock.monotonic()
        self._unsaved = False
        self._unwritten: list[Result] = []
        self._problem: str | None = None
        self._retry_at = self._gathered_at = clock.monotonic()
        self._keep(self._engine.close_orphans())

    @classmethod
    def prepare(cls, run_config: RunConfig) -> Callable[[MqttConnection], Self]:
        """Starts the first solver, which can then share this process's modules."""
        solver = start_module(SOLVER) if run_config.share.rigs else None
        return partial(cls, run_config, solver=solver)

    @classmethod
    def filters(cls, run_config: RunConfig) -> Sequence[str]:
        topics = run_config.topics
        shared = [topics.every(kind) for kind in ("scans", "horizons", "ack")]
        return [
            *shared,
            topics.of("fetched", run_config.address_of(cls.name)),
            topics.of("status", "recorder"),
            topics.of("status", "web"),
        ]

    def step(self, messages: Sequence[Message | Connected]) -> None:
        engine, now = self._engine, self.clock.monotonic()
        if self.mqtt.problem:
            self._resequencer.see_disconnected(now)
        for message in messages:
            self._take(message, now)

        results: list[Result] = []
        for job, outcome in self._workers.finished():
            if isinstance(outcome, Forecast):
                results.append(outcome)
            elif not job.forecast_to:
                results += engine.complete(job, outcome)
                self._forecasts.see(job, outcome)
                self._pacing.see(job, outcome, now)
            if isinstance(outcome, Failed):
                log.warning(
                    "The solver of %s failed, and starts again: %s.", job.rig, outcome.reason
                )
                self._restarts[job.rig] += 1
        overdue = self._workers.overdue()
        sound = (
            rig
            for name, rig in engine.state.rigs.items()
            if name not in overdue and not rig.failures
        )
        has_room = not self._problem and all(len(rig.rows) < _UNSOLVED for rig in sound)
        if has_room and now >= self._gathered_at:
            # A playback's devices are all there to be waited for, however slow the machine.
            absent = self._resequencer.absent(now) if self.run_config.origin is Origin.LIVE else ()
            instants = self._aligner.release(_INSTANTS_A_STEP, engine.far_behind.union(absent))
            results += engine.feed_all(instants)
            self._unsaved |= bool(instants)
            if len(instants) == _INSTANTS_A_STEP:
                self.mqtt.wake()
            elif len(instants) >= _FLOOD:
                self._gathered_at = now + _GATHERING
        self._workers.offer(partial(self._due_job, now))
        for source, seq in self._resequencer.wanted(now):
            self.mqtt.publish(
                "fetch",
                source,
                Fetch(
                    source=source, seq=seq, reply_to=self.run_config.address_of(self.name)
                ).encode(),
            )
        self._keep(results)
        self._outbox.pump(now)

    def detail(self) -> ServiceReport:
        state, overdue = self._engine.state, self._workers.overdue()
        report = ServiceReport.model_construct(
            cursors=state.cursors,
            unsolved=sum(len(rig.rows) for rig in state.rigs.values()),
            backlog=self._journal.backlog,
            late=state.late,
            solvers={
                name: SolverStatus.model_construct(
                    unsolved=len(rig.rows),
                    lag=round(state.time - rig.rows.oldest, 3) if rig.rows else 0.0,
                    restarts=self._restarts[name],
                    overdue=overdue.get(name),
                )
                for name, rig in state.rigs.items()
            },
        )
        return report.model_copy(update={"problem": self._problem}) if self._problem else report

    def run(self, stop: threading.Event) -> None:
        try:
            super().run(stop)
        finally:
            self._workers.close()

    def close(self) -> None:
        self._write(with_state=True)
        self._journal.close()

    def _due_job(self, now: float, rig: str) -> Job | None:
        is_due = not self._pacing.may_wait(self._engine.state, rig, now)
        return self._forecasts.next_job(rig, self._engine.job(rig) if is_due else None)

    def _take(self, message: Message | Connected, now: float) -> None:
        match message:
            case Connected():
                self._outbox.resend()
            case ScanBatch() if message.origin is self.run_config.origin:
                self._resequencer.see_batch(message, now)
            case Watermarks():
                for watermark in message.devices:
                    self._resequencer.see_watermark(watermark, now)
            case Ack():
                try:
                    self._outbox.acknowledge(message, now)
                except sqlite3.OperationalError as error:  # they are sent and acknowledged again
                    log.warning("Cannot shorten the monitor's journal: %s.", error)
                self._resequencer.see_recorded(message.source, message.seq)
            case ServiceStatus() if message.report.boards:
                self._pacing.see_board(now)
            case ServiceStatus():
                positions = message.report.positions
                self._resequencer.see_positions(
                    Position(p.source, p.device, p.seq) for p in positions
                )

    def _keep(self, results: Sequence[Result]) -> None:
        events = [result for result in results if isinstance(result, Event)]
        self._unsaved |= bool(results)
        now = self.clock.monotonic()
        self._unwritten += results
        save = bool(events or self._problem) or (self._unsaved and now - self._saved >= _SAVE_EVERY)
        if (results or save) and now >= self._retry_at:
            self._write(with_state=save)
        for event in events:
            if event.level == "alarm":
                log.warning(
                    "%s %s: %s", "Ended:" if event.end else "ALARM", event.cause, event.message
                )

    def _write(self, with_state: bool) -> None:
        """Journals the results that wait, or sets the problem."""
        state, now = self._engine.state.dump() if with_state else None, self.clock.monotonic()
        try:
            self._journal.append([result_body(result) for result in self._unwritten], state)
        except sqlite3.OperationalError as error:
            if not self._problem:
                log.error("Cannot write the monitor's journal (%s). Judging waits.", error)
            self._problem, self._retry_at = (
                f"cannot write its journal ({error})",
                now + _RETRY_EVERY,
            )
            return
        self._unwritten, self._problem = [], None
        if with_state:
            self._saved, self._unsaved = now, False
