"""What a user asks of a campaign."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from daq.errors import InputError, unknown
from models.statistics.comparison import ERRORS

# The words that --adjust takes besides the names of channels and columns.
WEATHER, MODEL, NONE = "weather", "model", "none"


@dataclass(frozen=True)
class Question:
    """The options of `rigwatch compare`. Raises `InputError` if one makes no sense."""

    response: str | None = None
    by: Sequence[str] = ()
    rigs: Sequence[str] = ()
    control: str | None = None
    baseline: str | None = None
    adjust: Sequence[str] = ()
    per: str | None = None
    alarms: str = "auto"
    errors: str = "auto"
    confidence: float = 0.95
    difference: float | None = None
    power: float = 0.8

    def __post_init__(self) -> None:
        for kind, word, words in (
            ("period", self.per or "night", ("night", "day")),
            ("rule for alarms", self.alarms, ("auto", "keep", "drop")),
            ("kind of errors", self.errors, ERRORS),
        ):
            if word not in words:
                raise InputError(unknown(kind, word, words))
        for name, share in (("confidence", self.confidence), ("power", self.power)):
            if not 0.5 <= share <= 0.9999:
                raise InputError(f"the {name} is a share from 0.5 to 0.9999, and not {share:g}.")
        if self.difference is not None and not 0 < abs(self.difference) < math.inf:
            raise InputError("the difference to look for must be a number other than zero.")
        if NONE in self.adjust and len(self.adjust) > 1:
            raise InputError(f"adjust for {NONE!r} or for something, but not for both.")

    @property
    def adjustments(self) -> Sequence[str]:
        """What to adjust for. By default it is the weather, unless a control shares that."""
        asked = self.adjust or ([] if self.control else [WEATHER])
        return [word for word in dict.fromkeys(asked) if word != NONE]
