"""The collector equation of ISO 9806, term by term, from a rig's readings.

    q = η0·(Kb·Gb + Kd·Gd) − a1·ΔT − a2·ΔT² − a3·u′·ΔT + a4·ΔL − a5·dTm/dt − a6·u′·G − a7·u′·ΔL
        − a8·ΔT⁴,    with Kb = 1 − b0·(1/cos θ − 1)

ΔT is the fluid's mean above the air, ΔL the long-wave irradiance less σ·Ta⁴, and u′ the wind less
the speed that the edition counts it from. Each term is exactly what the rig's model makes of it.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from models import glass
from models.arrays import Array, Mask, Series
from models.constants import SIGMA, ZERO_CELSIUS
from models.parameters import Table, Value
from models.rig import Setup
from models.rigs.collector import parameters
from models.rigs.collector.description import Description
from models.rigs.collector.panel import Weather
from models.rigs.collector.rig import Collector

TERMS = ("eta0", "b0", "kd", "a1", "a2", "a3", "a4", "a5", "a6", "a7", "a8")
# The formula for Kb holds up to this angle. From there Kb falls in a straight line to 0 at 90°.
STEEPEST = 70
_ANGLES = np.arange(0.0, STEEPEST + 1, 5)
_ABSORBED = Weather._fields.index("absorbed")
_MODIFIERS = ("beam_modifier", "longitudinal_modifier", "transversal_modifier")
# The equation has the effect of these in its own terms, so a tested collector does without them.
LUMPED = ("slow_capacity", "inlet_pipe", "outlet_pipe", "pipe_loss", "sensor_lag")


class Form(NamedTuple):
    """An edition's way to write the equation, and whether the site's beam modifier stays."""

    edition: int = 2017
    keeps_modifier: bool = False

    def name(self, term: str) -> str:
        """A term's name in this edition."""
        return term.replace("a", "c") if self.edition == 2013 and term[0] == "a" else term

    def key(self, term: str) -> str:
        """A term's parameter in a site file. That of b0 is a table, `beam_modifier`."""
        return "capacity" if self.name(term) == "a5" else self.name(term)

    def limits(self, term: str) -> tuple[float, float]:
        """The values that a rig accepts."""
        most_b0 = 1 / float(_secant_excess(np.array(STEEPEST)))
        return (0.0, most_b0) if term == "b0" else Collector.parameters[self.key(term)].limits

    def unit(self, term: str) -> str:
        return "" if term == "b0" else Collector.parameters[self.key(term)].unit

    @property
    def replaced(self) -> set[str]:
        """The parameters of a site that a test's results stand in for."""
        names = {*parameters.CERTIFICATE, *LUMPED}
        return names - set(_MODIFIERS) if self.keeps_modifier else names

    def parameters(self, values: Mapping[str, float]) -> dict[str, Value]:
        """A rig's parameters for the `values` of some terms."""
        table = {} if self.keeps_modifier else {"beam_modifier": modifier(values.get("b0", 0.0))}
        return {**{self.key(term): x for term, x in values.items() if term != "b0"}, **table}

    def setup(self, setup: Setup, values: Mapping[str, float]) -> Setup:
        """`setup` with these `values` in place of its certificate, and with no tank."""
        kept = {name: x for name, x in setup.stated.items() if name not in self.replaced}
        kept |= {name: 0.0 for name in LUMPED if name in setup.stated}
        measured = setup.measured - {"temp_tank"}
        return replace(setup, parameters=kept | self.parameters(values), measured=measured)


def modifier(b0: float) -> Table:
    """Kb by the angle of incidence, as a rig's `beam_modifier`.

    >>> dict(modifier(0.1))[60.0]
    0.9
    """
    values = np.maximum(1 - b0 * _secant_excess(_ANGLES), 0.0).round(4)
    return tuple(zip(_ANGLES.tolist(), values.tolist(), strict=True))


def _secant_excess(angle: Array) -> Array:
    return np.asarray(1 / np.cos(np.radians(angle)) - 1)


class Balance(NamedTuple):
    """The measured `power` in W/m², and what each term's coefficient multiplies.

    In `terms`, the beam and the diffuse irradiance are apart, and a5 has the mean temperature in
    place of its rate. `usual_kd` is Kd where that is not fitted, before b0 lowers it.
    """

    time: Array
    power: Array
    terms: Series
    usual_kd: float

    @classmethod
    def of(cls, setup: Setup, form: Form, inputs: Series) -> "Balance":
        """The balance at each sample. The optics come from running the model's with η0 = 1."""
        rig = Collector(setup)

        def weather(**optics: float) -> Array:
            described = Description(form.setup(setup, {"eta0": 1.0, "a1": 0.0, **optics}))
            return described.weather(inputs, rig.pressure(inputs)).T

        temp_air, temp_radiant, wind, _, beam, irradiance = weather(kd=0.0)
        diffuse, stated = weather(kd=1.0)[_ABSORBED] - beam, setup.stated.get("kd")
        kept = {"kd": stated} if form.keeps_modifier and isinstance(stated, float) else {}
        usual = weather(**kept)[_ABSORBED] - beam
        temp_mean = (inputs["temp_inlet"] + inputs["temp_outlet"]) / 2
        excess, wind = temp_mean + ZERO_CELSIUS - temp_air, wind - 3.0 * (form.edition == 2017)
        longwave = SIGMA * (temp_radiant**4 - temp_air**4)
        terms = {
            "eta0": beam,
            "b0": (weather(kd=0.0, b0=0.5)[_ABSORBED] - beam) / 0.5,
            "kd": diffuse,
            "a1": -excess,
            "a2": -excess * np.abs(excess),
            "a3": -wind * excess,
            "a4": longwave,
            "a5": -temp_mean,
            "a6": -wind * irradiance,
            "a7": -wind * longwave,
            "a8": -excess * np.abs(excess) ** 3,
        }
        power = rig.compared(inputs) / setup.number("area")
        usual_kd = np.nansum(usual) / np.nansum(diffuse) if np.nansum(diffuse) else 1.0
        return cls(inputs["time"], power, terms, float(usual_kd))

    def averaged(self, usable: Mask, seconds: float, longest_step: float) -> "Balance":
        """The balance over windows of `seconds` that end at usable samples, and hold only such.

        Over a window, a5 multiplies just the change from its start to its end. So the equation
        holds exactly, and no rate has to be guessed from noisy samples. The windows overlap.
        """
        time, steps = self.time, np.diff(self.time, prepend=self.time[0])
        is_joined = usable & np.roll(usable, 1) & (steps > 0) & (steps <= longest_step)
        stretch = np.cumsum(~is_joined)
        starts = np.searchsorted(time, time - 0.999 * seconds, side="right") - 1
        ends = np.flatnonzero(is_joined & (starts >= 0) & (stretch[starts] == stretch))
        ends = ends[np.diff(time[ends] // (seconds / 10), prepend=np.nan) != 0]  # more add nothing
        starts, lengths = starts[ends], time[ends] - time[starts[ends]]

        def mean(values: Array) -> Array:
            integral = np.cumsum(np.where(is_joined, steps * (values + np.roll(values, 1)) / 2, 0))
            return np.asarray((integral[ends] - integral[starts]) / lengths)

        terms = {term: mean(values) for term, values in self.terms.items()}
        terms["a5"] = (self.terms["a5"][ends] - self.terms["a5"][starts]) / lengths
        return Balance(time[ends], mean(self.power), terms, self.usual_kd)

    def select(self, chosen: Mask) -> "Balance":
        terms = {term: values[chosen] for term, values in self.terms.items()}
        return Balance(self.time[chosen], self.power[chosen], terms, self.usual_kd)

    def columns(self, fitted: Collection[str]) -> Array:
        """The regression's columns. Those of b0 and Kd have the coefficients η0·b0 and η0·Kd.

        If Kd is not fitted, diffuse light counts as a beam at 60° (Brandemuehl and Beckman, 1980).
        """
        terms = dict(self.terms)
        if "kd" not in fitted:
            terms["eta0"] = terms["eta0"] + self.usual_kd * terms["kd"]
            terms["b0"] = terms["b0"] - _secant_excess(glass.DIFFUSE_ANGLE) * terms["kd"]
        return np.column_stack([terms[term] for term in fitted])
