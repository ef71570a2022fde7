"""Cuts a stream of bytes into whole lines."""

import re
from collections import Counter


class LineFramer:
    """A line ends in CR, LF or both. Half a line waits for its other half, however long.

    Until a first line end, or a call to `at_line_start`, the stream may be in mid-line. Bytes
    that pass `limit` with no line end are dropped, so memory stays bounded.
    """

    def __init__(self, dropped: Counter[str], limit: int = 16_384) -> None:
        self._dropped = dropped
        self._limit = limit
        self._partial = b""
        self._tainted: str | None = "joined in mid-line"
        self._untouched = True

    def at_line_start(self) -> None:
        """Says that the link has been quiet since it opened, so the next byte begins a line."""
        if self._untouched:
            self._tainted = None

    def feed(self, data: bytes) -> list[bytes]:
        self._untouched &= not data
        *ended, self._partial = re.split(rb"[\r\n]", self._partial + data)
        lines = []
        for line in ended:
            reason = "line too long" if len(line) > self._limit else self._tainted
            if line and reason:
                self._dropped[reason] += 1
            elif line:
                lines.append(line)
            self._tainted = None
        if len(self._partial) > self._limit:
            self._dropped["line too long"] += 1
            self._partial, self._tainted = b"", "line too long"
        return lines
