"""The Windows calls that child processes need, and that Python does not offer."""

import ctypes
import sys
import time
from functools import cache
from typing import Any

_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE = 9, 0x2000
_SET_QUOTA_AND_TERMINATE = 0x0101
# In seconds.
_POLL_EVERY = 0.05


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("process_limit", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("priority_and_scheduling", ctypes.c_uint32 * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_limits", ctypes.c_size_t * 4),
    )


if sys.platform == "win32":
    import msvcrt
    from ctypes.wintypes import DWORD, HANDLE

    def end_with_this_process(pid: int) -> None:
        """Makes Windows kill process `pid` when this process ends in any way. Raises `OSError`."""
        process = HANDLE(_checked(_kernel().OpenProcess(_SET_QUOTA_AND_TERMINATE, False, pid)))
        try:
            _checked(_kernel().AssignProcessToJobObject(_job(), process))
        finally:
            _kernel().CloseHandle(process)

    def has_input(descriptor: int) -> bool:
        """Whether a read of this pipe will not block: it has data, or it is closed."""
        pipe, waiting = HANDLE(msvcrt.get_osfhandle(descriptor)), DWORD()
        is_open = _kernel().PeekNamedPipe(pipe, None, 0, None, ctypes.byref(waiting), None)
        return bool(waiting.value or not is_open)

    def wait_for_input(descriptor: int) -> None:
        """Returns when a read of this pipe will not block."""
        while not has_input(descriptor):
            time.sleep(_POLL_EVERY)

    @cache
    def _job() -> HANDLE:
        """A job object that only this process holds. Its members die when the handle closes."""
        job = HANDLE(_checked(_kernel().CreateJobObjectW(None, None)))
        limits = _JobLimits(flags=_KILL_ON_JOB_CLOSE)
        address, size = ctypes.byref(limits), ctypes.sizeof(limits)
        _checked(_kernel().SetInformationJobObject(job, _EXTENDED_LIMITS, address, size))
        return job

    @cache
    def _kernel() -> Any:
        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.OpenProcess.restype = kernel.CreateJobObjectW.restype = HANDLE
        return kernel

    def _checked(outcome: int | None) -> int:
        if not outcome:
            raise ctypes.WinError(ctypes.get_last_error())
        return outcome
