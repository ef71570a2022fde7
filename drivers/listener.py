"""Listens to a device that sends lines by itself, and checks that the link is still alive."""

import logging
import time
from collections import Counter

from daq.clock import Clock
from drivers.base import Device
from drivers.framing import LineFramer
from drivers.serial_link import SerialLink

log = logging.getLogger(__name__)

# A port that is quiet for this long after it opens is between lines, in seconds.
QUIET = 1.0
# So many bytes in one read are a backlog. Up to so many are then gathered.
_BACKLOG, _MOST_GATHERED = 2048, 262_144
# In seconds.
_NEXT_PIECE = 0.0005


class LineListener:
    """Reads whole lines from a link. It opens the link again after `silent_after` with no byte.

    A serial server that loses power never closes its connection, and a USB adapter can hang. Both
    look like a quiet device. Opening a serial port restarts some loggers, so there the wait doubles
    each time. The halves of two lines from different connections are never joined.
    """

    def __init__(
        self,
        link: SerialLink,
        device: Device,
        clock: Clock,
        dropped: Counter[str],
        limit: int = 16_384,
    ) -> None:
        self._link, self._device, self._clock = link, device, clock
        self._dropped, self._limit = dropped, limit
        self._patience = device.silent_after
        self.start()

    def start(self) -> None:
        """Starts on a new connection. Call it after the link is opened."""
        self.framer = LineFramer(self._dropped, self._limit)
        self._connection = self._link.connections
        self._opened_at = self._heard_at = self._clock.monotonic()

    def lines(self, gathers: bool = False) -> list[bytes]:
        """Returns the lines that have been completed. If no byte has come, it waits briefly.

        If it `gathers`, it takes more of a backlog at once, so that one sync of the journal serves
        more lines. That is for lines which state their own times.
        """
        data, now = self._link.read(), self._clock.monotonic()
        if gathers and len(data) >= _BACKLOG:
            while len(data) < _MOST_GATHERED and (more := self._more()):
                data += more
        if self._link.connections != self._connection:
            self._continue_after_hang_up(is_quiet=not data)
        if data:
            self._heard_at, self._patience = now, self._device.silent_after
        elif now - self._heard_at >= self._patience:
            log.info("%s sent nothing, so %s is opened again.", self._device.name, self._link.name)
            self._patience *= 1 if self._link.is_network else 2
            self._link.reopen()
            self.start()
        elif now - self._opened_at >= QUIET:
            self.framer.at_line_start()
        return self.framer.feed(data)

    def _more(self) -> bytes:
        """The system passes a backlog on in pieces, each a moment after the last was taken."""
        if more := self._link.read_waiting():
            return more
        time.sleep(_NEXT_PIECE)
        return self._link.read_waiting()

    def ask(self, request: bytes) -> None:
        """Sends a request, whose answer starts a line."""
        self._link.write(request)
        if self._link.connections != self._connection:
            self._continue_after_hang_up(is_quiet=True)
        self.framer.at_line_start()

    def _continue_after_hang_up(self, is_quiet: bool) -> None:
        was_in_a_line, heard_at = self.framer.is_in_a_line, self._heard_at
        self.start()
        self._heard_at = heard_at
        if was_in_a_line:
            self._dropped["cut by a closed connection"] += 1
        elif is_quiet:
            self.framer.at_line_start()
