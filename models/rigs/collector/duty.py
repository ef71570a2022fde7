"""A solar water heater in service: its load, its cold water, its controller and its yield."""

from dataclasses import replace

import numpy as np

from models.arrays import Array, Series
from models.duty import WHOLE_YEAR, Duty, Terms, Total, energy
from models.rig import Rig, Setup
from models.rigs.collector.figures import USEFUL_HEAT, heat_saved
from models.rigs.collector.loop import CONTROLLED

# The flow of ISO 9806's tests, 0.02 kg/s on each m², in L/min.
_TEST_FLOW = 1.2
# With this parameter the cold water follows the seasons. It holds the preset's `mains_temperature`,
# so that the uncertainty of that one still moves the water.
_SEASONAL = "seasonal mains"
# What a site may measure, but what the heater and its controller settle in service.
_SETTLED = frozenset(
    {"flow", "mass_flow", "pump", "draw", "temp_inlet", "temp_tank", "temp_mains", "temp_room"}
    | {"temp_absorber", "tracker_angle", "shadow"}
)


def mains_temperature(time: Array, temp_air: Array, latitude: float) -> Array:
    """The cold water's temperature in °C, from a whole year of air temperatures.

    The law is Burch and Christensen's (2007), fitted in the United States: the air's yearly wave,
    damped and delayed by the ground, and 3.3 K higher.

    >>> time = 86400.0 * np.arange(365)
    >>> cold = mains_temperature(time, 14 - 11 * np.cos(2 * np.pi * (time / 86400 - 15) / 365), 36)
    >>> round(cold.min()), round(cold.max()), int(cold.argmin()) + 1  # coldest on 6 February
    (12, 23, 37)
    """
    days = time.astype("M8[s]").astype("M8[D]")
    month = days.astype("M8[M]").astype(int) % 12
    monthly = np.bincount(month, temp_air) / np.bincount(month)
    warmth = 1.8 * temp_air.mean() - 12  # in °F above 44 °F
    damping, lag = max(0.4 + 0.01 * warmth, 0.0), 35 - warmth
    day = (days - days.astype("M8[Y]")).astype(int) + 1
    season = np.cos(np.radians(0.986 * (day - 15 - lag))) * (1 if latitude < 0 else -1)
    cold = temp_air.mean() + 6 / 1.8 + damping * np.ptp(monthly) / 2 * season
    return np.asarray(np.maximum(cold, 0.0))


class HeaterDuty(Duty):
    """A heater with a tank serves a load. One without works at a fixed inlet temperature."""

    sample, max_step = 3600.0, 600.0
    saving = "heat_saved"
    of_sensors = ("air_sensor_heating", "sensor_horizon", "hidden_beam", "averaged")

    def arrange(self, setup: Setup, terms: Terms) -> tuple[Setup, list[str]]:
        constants, changes, notes = dict(setup.constants), {}, []
        has_load = bool(setup.number("daily_draw") or constants.get("draw"))
        has_tank = "temp_inlet" not in constants and (has_load or "temp_tank" in setup.measured)
        if not has_tank and "temp_inlet" not in constants:
            constants["temp_inlet"] = inlet = terms.reference.get("temp_inlet", 30.0)
            notes.append(f"it has no tank, so its inlet is held at {inlet:g} °C. Set temp_inlet.")
        if has_tank and not has_load and not terms.given & {"daily_draw", "draw"}:
            changes["daily_draw"] = tankful = Setup(terms.usual).number("tank_volume")
            notes.append(f"a tankful, {tankful:g} L, is drawn each day. Set daily_draw.")
        if has_tank and "mains_temperature" not in terms.chosen and "temp_mains" not in constants:
            usual = setup.number("mains_temperature")
            if terms.days >= WHOLE_YEAR:
                changes[_SEASONAL] = usual
            else:
                notes.append(f"the cold water is at {usual:g} °C. Set mains_temperature.")
        if "nominal_flow" in setup.parameters and not constants.keys() & {"flow", "mass_flow"}:
            if "pump_threshold" not in terms.chosen:
                changes["pump_threshold"] = 0.0  # the controller decides
            if not setup.number("nominal_flow") and "nominal_flow" not in terms.given:
                changes["nominal_flow"] = _TEST_FLOW * setup.number("area")
                notes.append(f"its pump gives {_TEST_FLOW:g} L/min for each m². Set nominal_flow.")
        measured = setup.measured - _SETTLED | ({"temp_tank"} if has_tank else set())
        return replace(setup.changed(changes), measured=measured, constants=constants), notes

    def inputs(self, rig: Rig, inputs: Series) -> Series:
        setup, time = rig.setup, inputs["time"]
        operated = rig.operate({**inputs, "time": time - self.sample / 2})
        used = {role: operated[role] for role in ("draw", "temp_mains", "temp_room")}
        if _SEASONAL in setup.parameters:
            seasonal = mains_temperature(time, inputs["temp_air"], setup.place.latitude)
            used["temp_mains"] = used["temp_mains"] - setup.number(_SEASONAL) + seasonal
        used = {role: x for role, x in used.items() if role not in setup.constants}
        return used | {CONTROLLED: np.ones_like(time)}

    def totals(self, rig: Rig, inputs: Series, outputs: Series) -> dict[str, Total]:
        area, has_tank = self.area(rig), "temp_tank" in rig.setup.measured
        needed, incident = outputs["heat_needed"], outputs["incident"]
        collected, pumping = outputs["absorber_gain"], outputs["pumping"]
        totals = {}
        if has_tank and needed.any():
            saved = heat_saved(outputs)
            totals = {
                "solar_fraction": Total("solar fraction", "", saved, needed),
                "heat_saved": energy("saved", saved),
                "heat_needed": energy("needed", needed),
                "heat_bought": energy("bought", outputs["heat_bought"]),
            }
        totals["heat_collected"] = energy("collected", collected)
        if not has_tank:
            totals["heat_saved"] = energy("saved", collected - pumping)
        elif "tank_loss" in rig.parameters:
            totals["heat_lost"] = energy("tank's loss", outputs["heat_leaked"])
        if "pump_power" in rig.setup.parameters:
            totals["pump_energy"] = energy("pump", pumping)
        totals["irradiation"] = energy("sunshine", incident, "W/m2")
        totals["efficiency"] = Total("efficiency", "", collected, incident * area)
        if has_tank:
            top = outputs["temp_tank.0"]
            totals["hours_hot"] = Total("tank over 90 °C", "h", (top > 90).astype(float))
        return totals

    def prices(self, rig: Rig) -> dict[str, float]:
        return super().prices(rig) | {
            f"payback_{fuel}": rig.setup.number(f"{fuel}_price") * 3.6e6 / useful
            for fuel, useful in USEFUL_HEAT.items()
            if f"{fuel}_price" in rig.setup.parameters
        }
