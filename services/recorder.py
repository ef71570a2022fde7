"""The recorder: commits batches to the store, and only then acknowledges them."""

import logging
import sqlite3
from collections.abc import Sequence
from typing import Any

from daq.clock import SYSTEM_CLOCK, Clock
from daq.messages import Ack, Batch, Fetch, Message, ResultBatch, ScanBatch, encode_batch, scan_body
from daq.outbox import BATCH_BYTES
from daq.store import Store
from services.link import Connected, Link
from services.plan import Plan
from services.role import Role
from services.runs.recorded import Scheduler

log = logging.getLogger(__name__)

_FETCH_SCANS = 1000


class Recorder(Role):
    name = "recorder"

    def __init__(self, plan: Plan, link: Link, clock: Clock = SYSTEM_CLOCK) -> None:
        super().__init__(plan, link, clock)
        self._store = Store(plan.folder.store)
        self._problem: str | None = None
        self._foreign = 0
        self._scheduler = Scheduler(plan.site, plan.folder, plan.origin, clock)

    @classmethod
    def filters(cls, plan: Plan) -> Sequence[str]:
        return [plan.topics.every(kind) for kind in ("scans", "results", "fetch")]

    def step(self, messages: Sequence[Message | Connected]) -> None:
        batches = [message for message in messages if isinstance(message, ScanBatch | ResultBatch)]
        own = [batch for batch in batches if batch.origin is self.plan.origin]
        self._foreign += len(batches) - len(own)
        if own:
            self._record(own)
        for message in messages:
            if isinstance(message, Fetch):
                self._answer(message)

    def detail(self) -> dict[str, Any]:
        positions = [position._asdict() for position in self._store.positions()]
        return {
            "positions": positions,
            "problem": self._problem or self._scheduler.problem,
            "foreign": self._foreign,
            "store_bytes": self._store.size(),
            "disk": self.plan.folder.disk(),
        }

    def close(self) -> None:
        self._store.close()

    def _record(self, batches: Sequence[ScanBatch | ResultBatch]) -> None:
        scans = (batch for batch in batches if isinstance(batch, ScanBatch))
        self._scheduler.see(record.time for batch in scans for record in batch.records)
        try:
            committed = self._store.record(batches)
        except sqlite3.OperationalError as error:
            if not self._problem:
                log.error("Cannot write the store (%s). The journals keep everything.", error)
            self._problem = str(error)
            return
        self._problem = None
        for source, seq in committed.items():
            self.link.publish("ack", source, Ack(source=source, seq=seq).encode())

    def _answer(self, fetch: Fetch) -> None:
        scans = self._store.scans_after(fetch.source, fetch.seq, _FETCH_SCANS)
        if not scans:
            return
        records: list[tuple[int, str]] = []
        size = 0
        for scan in scans:
            if size > 4 * BATCH_BYTES or scan.seq != scans[0].seq + len(records):
                break
            records.append((scan.seq, scan_body(scan)))
            size += len(records[-1][1])
        head = Batch(
            source=fetch.source, name=scans[0].device, origin=self.plan.origin, oldest=scans[0].seq
        )
        self.link.publish("fetched", fetch.reply_to, encode_batch(head, records))
