"""What the monitor makes of the scans: predictions, events and running summaries."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

# What a person records as the true cause of an alarm that had none.
FALSE_ALARM = "false_alarm"


class Comparison(NamedTuple):
    """One target's measured value, its expected value, and the band around that.

    None stands for no good reading, or for no expectation.
    """

    measured: float | None
    expected: float | None
    low: float | None
    high: float | None


class Estimate(NamedTuple):
    """A figure, and the ± limit that holds its error about 95% of the time."""

    value: float
    uncertainty: float


@dataclass(frozen=True, slots=True)
class Prediction:
    """The model's result for a rig at one time. Where the model does not apply, `idle` says why.

    `heat` has the expected heat flow into the rig by each path, in W/m². `profile` has the expected
    temperatures through the rig.
    """

    rig: str
    time: float
    targets: dict[str, Comparison]
    figures: dict[str, Estimate]
    idle: str | None = None
    kind: Literal["prediction"] = "prediction"
    heat: dict[str, float] = field(default_factory=dict)
    profile: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Forecast:
    """The expected course of each target at `times`, which start at `time`.

    If `times` is empty, no forecast can be made now.
    """

    rig: str
    time: float
    times: tuple[float, ...]
    targets: dict[str, tuple[Estimate | None, ...]]
    kind: Literal["forecast"] = "forecast"


class Explanation(NamedTuple):
    """One cause that would account for an event. `weight` is its share of the likelihood."""

    cause: str
    channels: tuple[str, ...]
    size: float | None
    unit: str
    weight: float


@dataclass(frozen=True, slots=True)
class Event:
    """An alarm or a note. It is sent again under the same `id` when it is revised or ends.

    `start` is the estimated onset and `raised` is when the monitor said so, both in data time.
    `explanations` are the likeliest one and its runners-up, where several were weighed.
    """

    id: str
    rig: str | None
    level: Literal["alarm", "note"]
    cause: str
    channels: tuple[str, ...]
    start: float
    raised: float
    end: float | None
    message: str
    kind: Literal["event"] = "event"
    explanations: tuple[Explanation, ...] = ()


@dataclass(frozen=True, slots=True)
class Summary:
    """A rig's error statistics and figures from the start up to `time`."""

    rig: str
    time: float
    targets: dict[str, dict[str, Any]]
    figures: dict[str, dict[str, Any]]
    kind: Literal["summary"] = "summary"


Result = Prediction | Event | Summary | Forecast
