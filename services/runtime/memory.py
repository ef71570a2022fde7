"""How a process uses its memory: a command trades it for speed, and a service gives it back.

What needs Linux or its usual C library, glibc, does nothing elsewhere.
"""

import atexit
import ctypes
import gc
import mmap
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

# In seconds. Libraries leave cycles behind, which would add up to megabytes between collections.
GIVE_BACK_EVERY = 10.0
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
# An entry of /proc/self/smaps that cannot be written: its addresses, its file, and how many
# kilobytes of it were written earlier, as the loader does to a library's table of addresses.
_READ_ONLY = re.compile(r"^(\w+)-(\w+) r-[-x]p (.*)\n(?:.*\n)*?Anonymous: +(\d+)", re.MULTILINE)


def collect_seldom(objects: int = 50_000) -> None:
    """Makes the garbage collector run seldom.

    Scans come by the thousand and form no cycles, so Python's usual pace finds nothing.
    """
    gc.set_threshold(objects)
    atexit.register(gc.freeze)  # or ending takes one more pass over every module


def keep_freed_memory() -> None:
    """Has glibc keep large arrays' memory for the next ones. This is for a short-lived process.

    Otherwise each is asked of the kernel again, page by page, which takes a tenth of a long solve.
    """
    _call("mallopt", _M_MMAP_THRESHOLD, 32 << 20)
    _call("mallopt", _M_TRIM_THRESHOLD, 128 << 20)


def share_one_heap() -> None:
    """Has all threads use one heap. Each would have its own, and keep what it has freed."""
    _call("mallopt", _M_ARENA_MAX, 1)


def give_back() -> None:
    """Collects the garbage, and returns the heap's free pages to the system."""
    gc.collect()
    _call("malloc_trim", 0)


def put_aside(library: str) -> None:
    """Lets go of the code of a loaded library that has done its work, named by part of its path.

    The library still works: the system maps each page again when it is used.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            mappings = _READ_ONLY.findall(Path("/proc/self/smaps").read_text("latin-1"))
            for first, last, file, written in mappings:
                if library in file and written == "0":
                    start, size = int(first, 16), int(last, 16) - int(first, 16)
                    span = ctypes.c_void_p(start), ctypes.c_size_t(size)
                    _call("madvise", *span, mmap.MADV_DONTNEED)


def _call(name: str, *arguments: object) -> None:
    if sys.platform == "linux" and (function := getattr(_c_library(), name, None)):
        function(*arguments)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)
