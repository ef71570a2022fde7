"""Judges a stretch of a block all at once, where nothing in it can raise or end an episode.

Any other instant is judged alone, by `ChannelMonitor` and `CheckRunner`. A stretch leaves the state
and the frames just as they would.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from daq.block import Block
from models.arrays import Array, Mask
from services.monitor.channels import ChannelMonitor
from services.monitor.checks import CheckRunner
from services.monitor.framing import Framer
from services.monitor.state import LEAP, MonitorState

# Fewer instants than this are quicker to judge one by one.
SHORTEST = 12


class Stretches:
    """The stretches of one block. None of them holds a row of `eventful`.

    Each row of a stretch is like the row before it, so none begins with the block's first row.
    """

    def __init__(
        self,
        state: MonitorState,
        channels: ChannelMonitor,
        checks: CheckRunner,
        block: Block,
        eventful: Iterable[int],
    ) -> None:
        self._state, self._channels, self._checks = state, channels, checks
        self._block, self._devices = block, {columns.device for columns in block.devices}
        self._values: dict[str, Array] = {}
        usual: Mask = np.diff(block.time, prepend=-np.inf) <= LEAP
        for columns in block.devices:
            like_the_last, values = channels.survey(block.time, columns)
            usual &= like_the_last
            self._values |= values
        if usual.any():
            usual &= checks.are_quiet(self._devices, self._values, block.time)
        usual[list(eventful)] = False
        rows = np.arange(len(usual))
        self._ends = np.minimum.accumulate(np.where(usual, len(usual), rows)[::-1])[::-1].tolist()

    def next_long(self, row: int) -> int:
        """The first row from `row` on at which a stretch may begin, or else the number of rows."""
        ends = self._ends
        while row < len(ends) and ends[row] - row < SHORTEST:
            row = max(ends[row], row + 1)
        return row

    def judge(self, row: int, framers: Mapping[str, Framer]) -> int:
        """Judges the stretch that begins at `row`, if the state allows. Returns the next row."""
        state, block = self._state, self._block
        end: int = self._ends[row]
        rows = slice(row, end)
        if not (
            (not state.leap or state.leap[0] > 0)
            and self._checks.are_settled()
            and self._channels.are_settled(block.devices, row)
        ):
            return row
        time = block.time[rows]
        read = {name: x[rows] for name, x in self._values.items() if not np.isnan(x[row])}
        resolutions = self._channels.see_stretch(self._devices, time, read)
        state.time = float(time[-1])
        self._checks.see_quiet(self._devices, state.time)
        for name, framer in framers.items():
            if not self._devices.isdisjoint(framer.pacers):
                suspect = self._channels.suspect(framer.channels)
                state.rigs[name].rows.extend(framer.rows(time, read, resolutions, suspect))
        return end
