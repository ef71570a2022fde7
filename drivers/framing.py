"""Cuts a stream of bytes into whole lines."""

from collections import Counter

# Padding (NUL, SUB), frame marks (STX, ETX), and the 0xFF of an RS-485 driver that switches on.
_FILLER = b"\x00\x02\x03\x1a\xff"
_XON_XOFF = b"\x11\x13"
_JOINED = "joined in mid-line"


def without_filler(line: bytes) -> bytes:
    r"""Removes the bytes that devices and adapters put round a line of text, and XON and XOFF.

    >>> without_filler(b"\x00\x0221.5,\x1360\x03")
    b'21.5,60'
    """
    return line.translate(None, _XON_XOFF).strip(_FILLER).removeprefix(b"\xef\xbb\xbf")


class LineFramer:
    r"""Collects bytes as they arrive, and returns the lines that are complete.

    A line ends in CR, LF or both. Half a line waits for its other half, however long that takes. A
    line longer than `limit` is dropped, so memory stays bounded.

    A port may be opened in the middle of a line. So the first line is dropped too, unless
    `at_line_start` has been called. `dropped` counts the dropped lines, by reason.

    >>> dropped = Counter()
    >>> framer = LineFramer(dropped)
    >>> framer.feed(b".5\r\nT=21")
    []
    >>> framer.feed(b".5\r\nT=21.6\r\n")
    [b'T=21.5', b'T=21.6']
    >>> dropped
    Counter({'joined in mid-line': 1})
    """

    def __init__(self, dropped: Counter[str], limit: int = 16_384) -> None:
        self._dropped = dropped
        self._limit = limit
        self._partial = b""
        self._tainted: str | None = _JOINED
        self._untouched = True
        # The first line, if it was dropped because its start may be missing.
        self.fragment = b""

    @property
    def is_in_a_line(self) -> bool:
        """Whether a line has begun and has not ended."""
        return bool(without_filler(self._partial))

    def at_line_start(self) -> None:
        """Declares that the next byte begins a line. It has no effect once bytes have been fed."""
        if self._untouched:
            self._tainted = None

    def feed(self, data: bytes) -> list[bytes]:
        """Returns the lines that `data` completes, without their ends. Skips empty lines."""
        self._untouched &= not data
        *ended, self._partial = (self._partial + data).replace(b"\r", b"\n").split(b"\n")
        lines = []
        for line in ended:
            reason = "line too long" if len(line) > self._limit else self._tainted
            if line and reason:
                self._dropped[reason] += 1
                self.fragment = line if reason == _JOINED else b""
            elif line:
                lines.append(line)
            self._tainted = None
        if len(self._partial) > self._limit:
            self._dropped["line too long"] += 1
            self._partial, self._tainted = b"", "line too long"
        return lines
