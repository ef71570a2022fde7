"""A replay's controls at the terminal: a line is read, and the remote is set."""

import os
import re
import sys
import threading
from collections.abc import Callable
from datetime import datetime, timedelta, tzinfo

from daq.clock import parse_time, within_reach
from daq.errors import InputError
from daq.units import parse_quantity
from services.playback.remote import Remote, read_speed

HELP = "Enter pauses and plays. Or type: speed 60, speed max, seek 02:00, seek +30min, seek -1h."


def read_place(text: str, start: float, position: float, zone: tzinfo) -> float:
    """Reads the target of a seek as a data time.

    The text is a whole time, a time of day (the first after `start`), or a step from `position`
    such as ``+30min``.
    """
    text = text.strip()
    if text.startswith(("+", "-")):
        return within_reach(position + parse_quantity(text, "s"), text)
    if clock := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text):
        first = datetime.fromtimestamp(start, zone).replace(second=0, microsecond=0)
        moment = first.replace(hour=int(clock[1]), minute=int(clock[2]))
        return (moment + timedelta(days=moment < first)).timestamp()
    return parse_time(text, zone)


def obey(line: str, remote: Remote, place: Callable[[str], float]) -> str:
    """Does what `line` says, and returns what to answer."""
    word, _, rest = line.strip().partition(" ")
    try:
        match word.lower():
            case "" | "pause" | "play":
                paused = word.lower() == "pause" if word else not remote.wish().paused
                return "Paused." if remote.change(paused=paused).paused else "Playing."
            case "speed":
                remote.change(speed=read_speed(rest.strip()))
                return f"Speed {rest.strip()}."
            case "seek":
                remote.change(seek=place(rest))
                return "Seeking."
    except InputError as error:
        return f"error: {error}"
    return HELP


def listen(remote: Remote, place: Callable[[str], float]) -> None:
    """Starts a thread that obeys the lines typed at the terminal.

    It does nothing without a terminal, or in the background, where reading would stop the job.
    """
    if not (sys.stdin and sys.stdin.isatty()):
        return
    terminal = sys.stdin.fileno()
    try:
        if sys.platform != "win32" and os.tcgetpgrp(terminal) != os.getpgrp():
            return
    except OSError:
        return

    def serve() -> None:
        # Not through sys.stdin, whose lock a daemon thread must not hold when Python ends.
        while data := os.read(terminal, 1000):
            print(obey(data.decode(errors="replace"), remote, place), file=sys.stderr)

    print(HELP, file=sys.stderr)
    threading.Thread(target=serve, daemon=True).start()
