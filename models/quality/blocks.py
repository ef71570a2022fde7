"""Running quantities over a block of scans, with their state carried from block to block.

A block is a table with a row for each scan and a column for each channel. The results must not
depend on where the scans were cut into blocks. So every operation here is exact: it picks or
compares values, or it adds whole numbers. A table lies in memory column by column, since the
running quantities go down the columns.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask
from models.episodes import Episode

# Running times are whole milliseconds.
SECOND, MINUTE, HOUR = 1000.0, 60_000.0, 3_600_000.0


class Trust(IntEnum):
    """What may be done with a channel's readings. A rig waits while one of its own is `SUSPECT`."""

    SOUND = 0
    SUSPECT = 1
    WITHHELD = 2


class Findings(NamedTuple):
    """What a check made of a block: `episodes` with their rows, and a `Trust` for each reading."""

    episodes: list[tuple[int, Episode]]
    trust: Array


class Course(NamedTuple):
    """A running quantity `before` each row is taken in, and `after`."""

    before: Array
    after: Array


class Carry:
    """Works out running quantities. Each starts from the field of its name in each column's state.

    The states change only at `commit`. None in a state is NaN in an array.

    >>> from types import SimpleNamespace
    >>> state = SimpleNamespace(top=3.0)
    >>> carry = Carry([state])
    >>> carry.highest("top", np.array([[1.0], [5.0], [9.0]])).after.ravel()
    array([3., 5., 9.])
    >>> carry.commit(1)
    >>> state.top
    5.0
    """

    def __init__(self, states: Sequence[object]) -> None:
        self._states = states
        self._tables: dict[str, Array] = {}

    def start(self, name: str) -> Array:
        """A field of each state, as it is before the block."""
        return np.array(list(map(attrgetter(name), self._states)), dtype=float)

    def latest(self, name: str, values: Array, where: Mask) -> Course:
        """The value in the last row for which `where` was true."""
        table = self._table(name, values, where.shape)
        if where.all():
            return self._keep(name, table)
        cells = np.arange(table.size).reshape(table.T.shape)
        cells[:, 1:] *= where.T
        return self._keep(name, table.T.take(np.maximum.accumulate(cells, axis=1)).T)

    def highest(self, name: str, values: Array) -> Course:
        """The largest value so far. NaN is passed over."""
        return self._keep(name, np.fmax.accumulate(self._table(name, values, values.shape)))

    def lowest(self, name: str, values: Array) -> Course:
        """The smallest value so far. NaN is passed over."""
        return self._keep(name, np.fmin.accumulate(self._table(name, values, values.shape)))

    def total(self, name: str, steps: Array | Mask, restart: Mask | None = None) -> Course:
        """The sum of whole, non-negative `steps`. It is zero after a row with `restart`."""
        shape = steps.shape if restart is None else restart.shape
        table = self._table(name, steps, shape)
        if steps.any():
            np.add.accumulate(table, out=table)
        else:
            table[1:] = table[0]
        if restart is not None and table[-1].any():
            table[1:] -= np.maximum.accumulate(table[1:] * restart)
        return self._keep(name, table)

    def fading(self, name: str, values: Array, fall: Array) -> Course:
        """The largest of whole, non-negative `values`, each less the sum of `fall` since then."""
        table = self._table(name, values, values.shape)
        if not (values.any() or fall.any()):
            table[1:] = table[0]
            return self._keep(name, table)
        fallen = np.zeros_like(table)
        np.add.accumulate(fall, out=fallen[1:])
        return self._keep(name, np.maximum.accumulate(table + fallen) - fallen)

    def note(self, name: str, values: Array) -> None:
        """Takes a quantity that has been worked out for each row already."""
        self._keep(name, self._table(name, values, values.shape))

    def commit(self, row: int) -> None:
        """Leaves the states as they are after `row`."""
        for name, table in self._tables.items():
            for state, value in zip(self._states, table[row + 1].tolist(), strict=True):
                setattr(state, name, value if value == value else None)

    def _table(self, name: str, values: Array | Mask, shape: tuple[int, ...]) -> Array:
        table = np.empty((shape[0] + 1, shape[1]), order="F")
        table[0], table[1:] = list(map(attrgetter(name), self._states)), values
        return table

    def _keep(self, name: str, table: Array) -> Course:
        self._tables[name] = table
        return Course(table[:-1], table[1:])


def in_any(columns: Mask) -> Mask:
    """One column, which is true in the rows where any of `columns` is."""
    return np.asarray(columns.any(axis=1, keepdims=True))


def first_row(happens: Mask) -> int:
    """The first row in which anything `happens`, or else the last row."""
    rows = in_any(happens)
    return int(rows.argmax()) if rows.any() else len(rows) - 1


def steps_of(time: Array, before: Array, longest: float | Array) -> Array:
    """The milliseconds from `before` to `time`. A gap counts as `longest`, which is in seconds."""
    return np.rint(np.fmin(np.fmax(time - before, 0.0), longest) * SECOND)


def in_stretches(
    shape: tuple[int, ...], until_news: Callable[[slice], tuple[Array, list[Episode]]]
) -> Findings:
    """Runs a check over a block of this `shape`, one stretch of rows after another.

    `until_news` takes in some rows, up to the first that raises or ends an alarm. It returns their
    trusts and that row's episodes. Within a stretch, the open alarms are therefore constants.
    """
    found, done = Findings([], np.empty(shape)), 0
    while done < shape[0]:
        trust, episodes = until_news(slice(done, None))
        found.trust[done : done + len(trust)] = trust
        done += len(trust)
        found.episodes.extend((done - 1, episode) for episode in episodes)
    return found
