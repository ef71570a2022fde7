"""The numbers that describe a solar water heater, in groups that its variants share."""

from models.parameters import (
    AZIMUTH,
    COMMON,
    FREEZE_BELOW,
    SHARE,
    TILT,
    Column,
    Parameter,
    switch,
    table,
)
from models.rigs.pump import LEAST_FLOW

_TEMPERATURE = Column("temperature", "degC", (-60.0, 400.0))
_PRICE = (0.0, 1e12)

PANEL = {
    "area": Parameter("m2", (0.01, 1e6), "that the other values refer to"),
    "tilt": TILT,
    "azimuth": AZIMUTH,
    "covers": Parameter("", (1, 2), "how many panes of glass", whole=True),
    "cover_index": Parameter("", (1.01, 3.0), "of refraction"),
    "cover_thickness": Parameter("m", (1e-5, 0.05), "of each pane"),
    "cover_extinction": Parameter("1/m", (0.0, 1e3), "for sunshine"),
    "cover_emissivity": Parameter("", (0.01, 1.0), "in the long-wave"),
    "cover_gap": Parameter("m", (1e-3, 0.5), "the air under each pane"),
    "absorptance": Parameter("", SHARE, "of the absorber", (0.05, 0.0)),
    "emissivity": Parameter("", (0.01, 1.0), "of the absorber", (0.05, 0.0)),
    "back_loss": Parameter("W/m2K", (0.0, 50.0), "through the back and the edges", (0.0, 0.5)),
    "tau_alpha": Parameter(
        "", SHARE, "at normal incidence; 0 works it out", (0.0, 0.06), automatic=True
    ),
    "loss_coefficient": Parameter(
        "W/m2K", (0.0, 100.0), "U_L; 0 works it out", (0.0, 0.2), automatic=True
    ),
    **COMMON,
}
TUBES = {
    "fin_width": Parameter("m", (1e-3, 2.0), "from one tube to the next"),
    "fin_thickness": Parameter("m", (1e-6, 0.05), "of the sheet"),
    "fin_conductivity": Parameter("W/mK", (0.05, 2000.0), "of the sheet"),
    "tube_inner_diameter": Parameter("m", (5e-4, 0.3), "of each tube"),
    "tube_outer_diameter": Parameter("m", (5e-4, 0.3), "of each tube"),
    "bond_conductance": Parameter("W/mK", (0.01, 1e9), "fin to tube, per metre"),
    "film_coefficient": Parameter("W/m2K", (10.0, 1e5), "inside the tubes", (0.0, 0.4)),
    "efficiency_factor": Parameter("", SHARE, "F′; 0 works it out", (0.0, 0.04), automatic=True),
    "capacity": Parameter("J/m2K", (100.0, 1e6), "with its fluid; a certificate's a5", (0.0, 0.3)),
    "slow_capacity": Parameter("J/m2K", (0.0, 1e6), "of glass and insulation, which lag behind"),
    "slow_lag": Parameter("s", (10.0, 86400.0), "by this much"),
    "segments": Parameter("", (1, 400), "pieces that the tubes are solved in", whole=True),
}
FIELD = {
    "max_angle": Parameter("degree", (0.0, 90.0), "that a tracker turns either way; 0 is fixed"),
    "axis_azimuth": Parameter("degree", (0.0, 360.0), "that the tracker's axis points to"),
    "axis_tilt": Parameter("degree", (0.0, 90.0), "by which the axis falls toward there"),
    "backtracking": switch("if the tracker turns back to keep its rows out of shadow"),
    "rows": Parameter("", (1, 10_000), "how many, one behind the other", whole=True),
    "row_pitch": Parameter("m", (0.01, 1000.0), "from one row to the same edge of the next"),
    "row_width": Parameter("m", (0.01, 100.0), "from a row's lower edge to its upper edge"),
    "horizon": table(
        "the sun's elevations under which a shadow reaches the field, and covers it",
        Column("azimuth", "degree", (0.0, 360.0)),
        Column("elevation", "degree", (0.0, 90.0)),
        Column("covered", "degree", (0.0, 90.0), default=90.0),
    ),
    "sensor_horizon": table(
        "the sun's elevation under which the pyranometers are shaded, though the field is not",
        Column("azimuth", "degree", (0.0, 360.0)),
        Column("elevation", "degree", (0.0, 90.0)),
    ),
    "hidden_beam": Parameter("", SHARE, "the usual beam then, over a clear sky's", (0.1, 0.0)),
    "air_sensor_heating": Parameter(
        "K m2/W", (0.0, 0.2), "of a thermometer behind a row, by ghi less poa_global", (0.0, 0.5)
    ),
}
_MODIFIER = Column("angle", "degree", (0.0, 90.0)), Column("modifier", "", (0.0, 3.0))
CERTIFICATE = {
    "eta0": Parameter("", (0.01, 1.0), "η0,b; giving it turns to the certificate", (0.0, 0.07)),
    "eta0_hem": Parameter("", (0.01, 1.0), "η0,hem, in place of eta0", (0.0, 0.07)),
    "kd": Parameter("", (0.0, 2.0), "the modifier for diffuse sunshine", (0.05, 0.0)),
    "beam_modifier": table("Kb by angle", *_MODIFIER),
    "longitudinal_modifier": table("KL, by the angle up the slope", *_MODIFIER),
    "transversal_modifier": table("KT, by the angle along the row", *_MODIFIER),
    "a1": Parameter("W/m2K", (0.0, 100.0), "heat loss", (0.0, 0.2)),
    "a2": Parameter("W/(m2 K2)", (0.0, 1.0), "its rise with temperature"),
    "a3": Parameter("J/(m3 K)", (0.0, 20.0), "its rise with wind"),
    "a4": Parameter("", (0.0, 2.0), "gain from the long-wave"),
    "a6": Parameter("s/m", (0.0, 0.5), "wind's toll on the sunshine"),
    "a7": Parameter("s/m", (0.0, 1.0), "wind's toll on the long-wave"),
    "a8": Parameter("W/(m2 K4)", (0.0, 1e-4), "loss by radiation"),
}
# ISO 9806:2013 and EN 12975 name them so, and count the wind from a calm.
CERTIFICATE |= {f"c{n}": CERTIFICATE[f"a{n}"] for n in (1, 2, 3, 4, 6)}
CERTIFICATE["c5"] = TUBES["capacity"]._replace(help="in place of capacity")
LOOP = {
    "nominal_flow": Parameter("L/min", (0.0, 1e5), "what the pump should give", (0.0, 0.1)),
    "least_flow": LEAST_FLOW,
    "pump_threshold": Parameter("W/m2", (0.0, 1000.0), "sunshine that starts an unmetered pump"),
    "pump_power": Parameter("W", (0.0, 1e7), "the electricity that the pump takes while it runs"),
    "tank_limit": Parameter("degC", (30.0, 200.0), "in a yield, the pump stops at so hot a tank"),
    "inlet_pipe": Parameter("L", (0.0, 1e6), "fluid between the inlet's sensor and the absorber"),
    "outlet_pipe": Parameter("L", (0.0, 1e6), "fluid between the absorber and the outlet's sensor"),
    "pipe_loss": Parameter("W/K", (0.0, 1e6), "from those two pipes to the air", (0.0, 0.5)),
    "backflow": Parameter("L/(min m2)", (0.0, 5.0), "from the tank, at night with the pump off"),
    "stagnation_above": Parameter("degC", (50.0, 400.0), "the absorber stagnates over this"),
    "warmest_night": Parameter("degC", (-20.0, 60.0), "that the air never reaches, if unmeasured"),
    "averaged": switch("if the logger stores means over each interval"),
    "fluid_density": table(
        "of a fluid other than water", _TEMPERATURE, Column("density", "kg/m3", (300.0, 3000.0))
    ),
    "fluid_heat_capacity": table(
        "of the same", _TEMPERATURE, Column("heat_capacity", "J/kgK", (500.0, 6000.0))
    ),
}
STORE = {
    "tank_volume": Parameter("L", (1.0, 1e8), "of water", (0.0, 0.05)),
    "daily_draw": Parameter("L", (0.0, 1e8), "hot water used in a day, if not metered"),
    "draw_profile": Parameter(
        "", (0.0, 1e8), "the draw's weight in each hour from midnight, in a simulation", bands=24
    ),
    "mains_temperature": Parameter("degC", (0.0, 60.0), "if not measured", (4.0, 0.0)),
    "set_temperature": Parameter("degC", (10.0, 95.0), "at which hot water is wanted"),
    "freeze_below": FREEZE_BELOW,
    "overheat_above": Parameter("degC", (30.0, 400.0), "its fluid is too hot over this"),
    "cost": Parameter("", _PRICE, "of the installation, in any money"),
    "electricity_price": Parameter("", _PRICE, "for a kWh"),
    "gas_price": Parameter("", _PRICE, "for a cubic metre"),
    "oil_price": Parameter("", _PRICE, "for a litre"),
}
TANK = {
    "tank_loss": Parameter("W/K", (0.0, 1e6), "from the tank to its room", (0.0, 0.5)),
    "tank_layers": Parameter("", (1, 50), "of equal height", whole=True),
    "exchanger_effectiveness": Parameter("", (0.01, 1.0), "1 with no exchanger"),
    "auxiliary_power": Parameter("W", (0.0, 1e8), "of a heater in the top layer"),
}
RISE = {"temperature_rise": Parameter("K", (1.0, 60.0), "that the flow settles to", (0.0, 0.5))}
