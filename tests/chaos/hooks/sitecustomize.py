"""Python runs this at the start of each of the daemon's processes in a chaos run."""

import mmap
import os
import struct
import time
from pathlib import Path

with Path(os.environ["CHAOS_CLOCK"]).open("rb") as file:
    _step = mmap.mmap(file.fileno(), 8, access=mmap.ACCESS_READ)
_true_time = time.time
time.time = lambda: _true_time() + struct.unpack("d", _step[:8])[0]

if os.environ.get("CHAOS_NO_ACKNOWLEDGEMENT"):
    from daq.outbox import Outbox

    _pump = Outbox.pump

    def _pump_and_forget(outbox, now):
        _pump(outbox, now)
        if outbox._in_flight:
            outbox.journal.release(outbox._in_flight[-1])
            outbox._in_flight.clear()

    Outbox.pump = _pump_and_forget
