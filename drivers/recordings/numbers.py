"""Parses a whole column's ordinary numbers at once."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from daq.block import Numbers
from drivers.recordings.cells import Known


def plain_numbers(
    cells: Sequence[str], decimal: str, markers: Iterable[float], is_text: bool = True
) -> Numbers:
    """The cells' numbers. Any cell that needs a closer look, such as a marker, is not finite.

    Unless the file `is_text`, a cell may carry its own value.

    >>> plain_numbers(["21,5", "", "-999", "1.013,2", "7"], ",", [-999.0])
    array([21.5,  nan,  nan,  nan,  7. ])
    """
    if not is_text and Known in map(type, cells):
        cells = ["" if type(cell) is Known else cell for cell in cells]
    if decimal != ".":
        cells = ["" if "." in c or not c.isascii() else c.replace(",", ".") for c in cells]
    if "_" in "".join(cells):  # which Python takes for a thousands mark
        cells = ["" if "_" in cell else cell for cell in cells]
    try:
        numbers = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        numbers = np.fromiter(map(_float_or_nan, cells), float, len(cells))
    for marker in markers:
        numbers[numbers == marker] = np.nan
    return numbers


def _float_or_nan(cell: str) -> float:
    try:
        return float(cell or "nan")
    except ValueError:
        return math.nan
