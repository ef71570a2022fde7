"""The memory that some processes would take if they were alone on the machine. Linux only.

That is their summed PSS, except that other programs get no share in a library that they map too.
"""

import mmap
import threading
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

# Bits 63 and 61 of an entry of /proc/PID/pagemap: the page is in memory, and it belongs to a file.
_RESIDENT_FILE_PAGE = np.uint64(1 << 63 | 1 << 61)


def megabytes(pids):
    """By process id. A page of a file is divided among those of `pids` that have it in memory."""
    pages = {pid: _file_pages(pid) for pid in pids}
    users = Counter(page for own in pages.values() for page in own)
    return {
        pid: (_anonymous(pid) + sum(mmap.PAGESIZE / users[page] for page in own)) / 1e6
        for pid, own in pages.items()
    }


class Peak:
    """The most that a process and its descendants take, sampled until it is closed."""

    def __init__(self, pid):
        self.megabytes, self._closed = 0.0, threading.Event()
        self._thread = threading.Thread(target=self._sample, args=(psutil.Process(pid),))
        self._thread.start()

    def close(self):
        self._closed.set()
        self._thread.join()

    def _sample(self, parent):
        while not self._closed.wait(0.1):
            with suppress(OSError, psutil.Error):  # one has just ended
                pids = [one.pid for one in (parent, *parent.children(recursive=True))]
                self.megabytes = max(self.megabytes, sum(megabytes(pids).values()))


def _anonymous(pid):
    """In bytes, with what has been swapped out."""
    rows = (row.split() for row in Path(f"/proc/{pid}/smaps_rollup").read_text().splitlines())
    return sum(1024 * int(row[1]) for row in rows if row[0] in ("Pss_Anon:", "SwapPss:"))


def _file_pages(pid):
    """Each as the device and inode of its file, and its place there."""
    found = set()
    with Path(f"/proc/{pid}/pagemap").open("rb", buffering=0) as table:
        for mapping in Path(f"/proc/{pid}/maps").read_text().splitlines():
            span, _, offset, device, inode = mapping.split()[:5]
            if inode != "0":
                first, last = (int(address, 16) // mmap.PAGESIZE for address in span.split("-"))
                table.seek(8 * first)
                entries = np.frombuffer(table.read(8 * (last - first)), np.uint64)
                held = np.flatnonzero(entries & _RESIDENT_FILE_PAGE == _RESIDENT_FILE_PAGE)
                places = held + int(offset, 16) // mmap.PAGESIZE
                found.update((device, inode, place) for place in places.tolist())
    return found
