"""Sends a journal's records, again and again if need be, until the recorder acknowledges them."""

import logging
import secrets
from collections import deque
from collections.abc import Callable

from daq.journal import Journal
from daq.messages import Ack, Batch, encode_batch
from daq.scan import Origin

log = logging.getLogger(__name__)

BATCH_BYTES = 128_000
# Enough to send some while others are committed. Few enough that no queue on the way fills, so a
# backlog of any size drains at the recorder's pace.
BATCHES_IN_FLIGHT = 16
FIRST_PATIENCE, LONGEST_PATIENCE = 2.0, 16.0


class Outbox:
    """Sends a journal by Go-Back-N, over a transport that may drop, repeat and reorder.

    `send` takes the source id and a payload, and says whether it could hand the payload on.
    """

    def __init__(
        self,
        journal: Journal,
        name: str,
        origin: Origin,
        send: Callable[[str, bytes], bool],
        rig: str | None = None,
    ) -> None:
        self.journal = journal
        self._name, self._rig = name, rig
        self._origin = origin
        self._send = send
        self._sender = secrets.token_hex(4)
        self._in_flight: deque[int] = deque()  # each batch's last sequence number
        self._patience = FIRST_PATIENCE
        self._deadline = 0.0

    def acknowledge(self, ack: Ack, now: float) -> None:
        """Releases the records that the recorder has committed. Ignores other senders' acks."""
        journal = self.journal
        if (ack.source, ack.sender) != (journal.source, self._sender) or ack.seq > journal.last_seq:
            return
        if ack.clash:
            log.error("The journal of %s is older than the store: it takes a new id.", self._name)
            journal.release(ack.seq)
            journal.change_source()
            self.resend()
            return
        if ack.seq <= journal.released:
            return
        journal.release(ack.seq)
        while self._in_flight and self._in_flight[0] <= ack.seq:
            self._in_flight.popleft()
        self._patience = FIRST_PATIENCE
        self._deadline = now + self._patience

    def pump(self, now: float) -> None:
        """Sends what is due. `now` is any steady count of seconds."""
        journal = self.journal
        if self._in_flight and now >= self._deadline:
            self._in_flight.clear()
            self._patience = min(2 * self._patience, LONGEST_PATIENCE)
        while len(self._in_flight) < BATCHES_IN_FLIGHT:
            sent = self._in_flight[-1] if self._in_flight else journal.released
            records = journal.read(sent, BATCH_BYTES) if sent < journal.last_seq else []
            if not records:
                return
            head = Batch(
                source=journal.source,
                name=self._name,
                origin=self._origin,
                oldest=journal.released + 1,
                sender=self._sender,
                rig=self._rig,
            )
            if not self._send(journal.source, encode_batch(head, records)):
                return
            if not self._in_flight:
                self._deadline = now + self._patience
            self._in_flight.append(records[-1][0])

    def resend(self) -> None:
        """Starts again from the oldest record at once, as after a new connection."""
        self._in_flight.clear()
        self._patience = FIRST_PATIENCE
