"""Writing the store. Whatever is written twice is kept once."""

import json
import sqlite3
from collections.abc import Iterable, Mapping
from pathlib import Path

from daq.database import open_for_writing, transaction
from daq.messages import ResultBatch, ScanBatch
from daq.results import Event, Prediction, Result
from daq.scan import Scan
from daq.store.reader import StoreReader
from daq.store.schema import MIGRATIONS, pack


class Store(StoreReader):
    """The recorder's connection."""

    def _open(self, path: Path) -> sqlite3.Connection:
        return open_for_writing(path, "store", MIGRATIONS)

    def set_meta(self, entries: Mapping[str, str]) -> None:
        with transaction(self._db):
            self._db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", entries.items())

    def record(self, batches: Iterable[ScanBatch | ResultBatch]) -> dict[str, int]:
        """Commits `batches`, and returns for each source the number that may be acknowledged."""
        acknowledged = {}
        with transaction(self._db):
            for batch in batches:
                key, complete = self._source(batch)
                if isinstance(batch, ScanBatch):
                    complete = self._add_scans(key, complete, batch)
                else:
                    complete = self._add_results(complete, batch)
                self._db.execute("UPDATE sources SET complete = ? WHERE id = ?", (complete, key))
                acknowledged[batch.source] = complete
        return acknowledged

    def _source(self, batch: ScanBatch | ResultBatch) -> tuple[int, int]:
        kind = "scans" if isinstance(batch, ScanBatch) else "results"
        self._db.execute(
            "INSERT OR IGNORE INTO sources (source, kind, name, complete) VALUES (?, ?, ?, 0)",
            (batch.source, kind, batch.name),
        )
        key, complete = self._db.execute(
            "SELECT id, complete FROM sources WHERE source = ?", (batch.source,)
        ).fetchone()
        if batch.oldest > complete + 1:
            self._db.execute(
                "INSERT INTO gaps VALUES (?, ?, ?)", (key, complete + 1, batch.oldest - 1)
            )
            complete = batch.oldest - 1
        return key, complete

    def _add_scans(self, key: int, complete: int, batch: ScanBatch) -> int:
        layouts: dict[tuple[str, ...], int] = {}
        rows = []
        for scan in batch.scans():
            if scan.channels not in layouts:
                layouts[scan.channels] = self._layout(scan)
            rows.append((key, scan.seq, scan.time, layouts[scan.channels], pack(scan)))
        self._db.executemany("INSERT OR IGNORE INTO scans VALUES (?, ?, ?, ?, ?)", rows)
        query = "SELECT seq FROM scans WHERE source = ? AND seq > ? ORDER BY seq"
        for (seq,) in self._db.execute(query, (key, complete)).fetchall():
            if seq != complete + 1:
                break
            complete = seq
        return complete

    def _layout(self, scan: Scan) -> int:
        layout = (scan.device, json.dumps(scan.channels))
        self._db.execute("INSERT OR IGNORE INTO layouts (device, channels) VALUES (?, ?)", layout)
        query = "SELECT id FROM layouts WHERE device = ? AND channels = ?"
        return int(self._db.execute(query, layout).fetchone()[0])

    def _add_results(self, complete: int, batch: ResultBatch) -> int:
        """A later result replaces an earlier one, so these are taken in order only."""
        for record in batch.records:
            if record.seq == complete + 1:
                self._add_result(record.result)
                complete = record.seq
        return complete

    def _add_result(self, result: Result) -> None:
        row: tuple[object, ...]
        if isinstance(result, Event):
            table = "events"
            row = (result.id, result.rig, result.level, result.cause, json.dumps(result.channels))
            row += (result.start, result.raised, result.end, result.message)
            row += (json.dumps(result.explanations), self.revision() + 1)
        else:
            table = "predictions" if isinstance(result, Prediction) else "summaries"
            row = (result.rig, result.time)
            row += (result.idle,) if isinstance(result, Prediction) else ()
            row += (json.dumps(result.targets), json.dumps(result.figures))
        marks = ", ".join("?" * len(row))
        self._db.execute(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", row)
