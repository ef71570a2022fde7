"""A rig's frames that wait to be solved, as one table of numbers."""

import math
from array import array
from collections.abc import Iterable, Sequence

import numpy as np
from pydantic import GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from models.arrays import Array

# A frame is a row: the time, 1 if a sensor is suspect, then each column's value, its uncertainty,
# its noise, and, if it has several channels, the value of each.
Row = list[float]


class FrameQueue:
    """Frames in order of time. It is saved as a list of rows.

    >>> frames = FrameQueue([[60.0, 0.0, 21.5]])
    >>> frames.extend(np.array([[120.0, 0.0, 21.7], [180.0, 1.0, 85.0]]))
    >>> frames.drop(1)
    >>> len(frames), frames.oldest, frames.table(most=1).tolist()
    (2, 120.0, [[120.0, 0.0, 21.7]])
    """

    def __init__(self, rows: Iterable[Sequence[float]] = ()) -> None:
        self._numbers, self._width = array("d"), 1
        for row in rows:
            self.append(row)

    def __len__(self) -> int:
        return len(self._numbers) // self._width

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FrameQueue) and repr(self) == repr(other)

    def __repr__(self) -> str:
        return f"FrameQueue({self.table().tolist()})"

    @classmethod
    def __get_pydantic_core_schema__(cls, _: object, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_after_validator_function(cls, handler.generate_schema(list[Row]))

    @property
    def oldest(self) -> float:
        """The time of the first frame, or infinity if there is none."""
        return self._numbers[0] if self._numbers else math.inf

    @property
    def newest(self) -> float:
        """The time of the last frame, or minus infinity if there is none."""
        return self._numbers[-self._width] if self._numbers else -math.inf

    def append(self, row: Sequence[float]) -> None:
        """Adds one frame."""
        self._width = len(row)
        self._numbers.extend(row)

    def extend(self, table: Array) -> None:
        """Adds a frame for each row of `table`."""
        self._width = table.shape[1]
        self._numbers.frombytes(table.tobytes())

    def table(self, most: int | None = None) -> Array:
        """A copy of all the frames, or of the first `most`."""
        numbers = self._numbers[: None if most is None else most * self._width]
        return np.asarray(numbers).reshape(-1, self._width)

    def drop(self, count: int) -> None:
        """Removes the first frames."""
        del self._numbers[: count * self._width]
