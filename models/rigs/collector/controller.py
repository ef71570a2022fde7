"""What a solar controller's own sensors show with no model: the absorber, the tank and the pump."""

import numpy as np

from models import outdoors, sun
from models.arrays import Array, Mask, Series, first_known
from models.faults import Fault
from models.rig import Concern, Setup

_CHECK_THE_VALVE = "Check the non-return valve, and the heat trap in the pipes."
REVERSE_FLOW = Fault(
    {},
    "the tank's heat rises through the collector at night",
    _CHECK_THE_VALVE,
    sets={"backflow": 0.15},  # this keeps an absorber well over halfway from the air to the tank
)

# After so many seconds of darkness, a flat plate has lost the day's heat, even that of stagnation.
_COOLED = 2 * 3600.0
# An absorber that would take longer than this to cool, in seconds, is being fed with heat.
_SLOWEST_COOLING = 10 * 3600.0
# A fed absorber is this much warmer than the air, and at most this above the tank, in K.
_WARMER, _LAYERING = 10.0, 10.0
# A pump that works keeps the absorber within this of the tank, in K.
_FAR_ABOVE = 40.0
# A tank within this of its set temperature may be full, and stagnation ends this far down. In K.
_NEARLY_FULL, _RECOVERED = 10.0, 25.0
_STAGNANT = 95.0


def reverse_flow(setup: Setup, inputs: Series, running: Array) -> Concern:
    """The concern that the absorber stays warm in the night, with the pump off.

    `running` is 1 while the pump runs, 0 while it rests, and NaN where that is not known.
    """
    absorber, dark = inputs["temp_absorber"], outdoors.is_dark(inputs)
    late = dark & (sun.position(setup.place, inputs["time"] - _COOLED)[0] < sun.DARK)
    air = first_known(inputs["temp_air"], _warmest_night(setup, inputs["time"]) - _WARMER)
    excess = absorber - air
    cooling = inputs["temp_absorber rate"] < -excess / _SLOWEST_COOLING
    too_hot_for_the_tank = absorber > inputs["temp_tank"] + _LAYERING
    fed = late & (excess > _WARMER) & ~cooling & ~too_hot_for_the_tank
    return Concern(
        "reverse_flow",
        ("temp_absorber",),
        "the absorber has stayed warm in the dark, with the pump off,",
        f"Likely cause: {REVERSE_FLOW.likely}. {_CHECK_THE_VALVE}",
        present=fed & (running == 0),
        absent=~dark | (running > 0) | (~fed & ~np.isnan(absorber)),
        delay=1800.0,
        after_well=False,
        needs_model=False,
    )


def stagnation(setup: Setup, inputs: Series, running: Array) -> dict[str, Concern]:
    """A very hot absorber: a note if the controller has a reason for it, and otherwise an alarm."""
    absorber, tank = inputs["temp_absorber"], inputs["temp_tank"]
    limit = setup.number("stagnation_above", _STAGNANT)
    hot, recovered = absorber > limit, absorber < limit - _RECOVERED
    wanted = (running > 0) | (tank < setup.number("set_temperature") - _NEARLY_FULL)
    failed: Mask = hot & wanted & (absorber > tank + _FAR_ABOVE)
    roles, seen = ("temp_absorber",), f"the absorber has been over {limit:g} °C"
    return {
        "stagnation": Concern(
            "stagnation",
            roles,
            f"{seen}, with the pump off,",
            "Controllers stop the pump when the tank is full. Such heat ages glycol.",
            present=hot & (running == 0) & ~failed,
            absent=recovered,
            level="note",
            after_well=False,
            needs_model=False,
        ),
        "circulation": Concern(
            "flow_lost",
            roles,
            f"{seen}, far above a tank that wants its heat,",
            "Check the pump, the valves, and the loop's pressure.",
            present=failed,
            absent=recovered | (absorber < tank + _FAR_ABOVE / 2),
            delay=1800.0,
            after_well=False,
            needs_model=False,
        ),
    }


def _warmest_night(setup: Setup, time: Array) -> Array | float:
    """In °C, what no night's air reaches in this season, judged by the sun's height at noon."""
    if "warmest_night" in setup.parameters:
        return setup.number("warmest_night")
    place = setup.place
    # The air's seasons are about three weeks behind the sun's.
    noon = sun.DAY * (place.day_number(time) - 21 + 0.5 - place.longitude / 360)
    height = np.maximum(np.sin(np.radians(sun.position(place, noon)[0])), 0.0)
    return np.asarray(16 + 21 * height)
