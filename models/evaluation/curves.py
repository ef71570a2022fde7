"""A rig's characteristic curve, with a point for each whole hour of a run.

A rig with the figure `efficiency` or `cooling_power` gets that curve. Any other gets its first
figure against the sunshine.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from models import glass, outdoors
from models.arrays import Array, Mask, Series, first_known, values_of
from models.figures import Figure, Hourly, Ratio
from models.rig import Rig, Setup
from models.rigs.collector import Collector
from models.rigs.collector import figures as heater
from models.rigs.radiator import Radiator
from models.uncertainty.statistics import FigureStatistics, FigureTerms, uncertainty_of

Figures = Mapping[str, FigureTerms]
# Lines by their label, each as x and y.
Lines = dict[str, tuple[Array, Array]]

# Less sunshine, in W/m², makes an efficiency too uncertain to plot.
_BRIGHT = 300.0
# The part of an hour in which a figure must apply.
_LEAST_SHARE = 0.1
_REDUCED = Figure("m2 K/W", "reduced temperature difference")
_REDUCED_NOTE = " The reduced difference is (mean fluid − air) / irradiance."


class Curve(NamedTuple):
    """The rule for a curve of a `figure` against `x`.

    `terms` gives each member's quantities as rows, with NaN where a sample does not count.
    `point` turns an hour's means of the rows into x and y, for each member. `hours` says in words
    which hours count. A line is fitted if the standard deviation of x is over `least_spread`.
    `lines` gives the model's, from the points' mean inputs and their x.
    """

    x: Figure
    figure: str
    hours: str
    least_spread: float
    terms: Callable[[Series, Figures], FigureTerms]
    point: Callable[[Array], tuple[Array, Array]] = lambda m: (m[0] / m[1], m[2] / m[3])
    accept: Callable[[Array], bool | Mask] = lambda means: bool(
        means[1] > _LEAST_SHARE and means[3] > 0
    )
    lines: Callable[[Series, Array], Lines] | None = None
    note: str = ""


class Point(NamedTuple):
    """The hour that ends at `time`, with the 95% uncertainty of its y."""

    time: float
    x: float
    y: float
    uncertainty: float


class CurvePoints:
    """Gathers a curve's points. Its hours are chosen just as those of an hourly figure are."""

    def __init__(self, rig: Rig, curve: Curve) -> None:
        self.curve, self._place = curve, rig.setup.place
        self.points: list[Point] = []
        self._hours = FigureStatistics()
        # By the end of an hour, the sum of each input and its number of samples.
        self._inputs: dict[float, Array] = {}
        self._roles: list[str] = []
        self._rule = Figure(
            "", "", Hourly(lambda m: curve.accept(m[1:]), self._keep, np.asarray, 0)
        )

    def add(self, inputs: Series, figures: Figures, believed: Mask, steps: Array) -> None:
        terms = self.curve.terms(inputs, figures)
        rows = [np.vstack([inputs["time"], *member]) for member in terms.members]
        timed = FigureTerms(rows, terms.scenarios)
        self._hours.add(self._rule, timed, believed, inputs["time"], steps, self._place)
        chosen = believed & ~np.isnan(rows[0]).any(axis=0)
        if self.curve.lines and chosen.any():
            self._roles = self._roles or list(inputs)
            table = np.array([values_of(inputs, role)[chosen] for role in self._roles])
            ends, firsts = np.unique(_hour_end(inputs["time"][chosen]), return_index=True)
            sums = np.add.reduceat([np.nan_to_num(table), ~np.isnan(table)], firsts, axis=2)
            for end, of_hour in zip(ends.tolist(), np.moveaxis(sums, 2, 0), strict=True):
                self._inputs[end] = self._inputs.get(end, 0.0) + of_hour

    def lines(self) -> Lines:
        """The model's curves in the mean weather of the points."""
        if not (self.curve.lines and self.points):
            return {}
        sums, counts = np.sum([self._inputs[point.time] for point in self.points], axis=0)
        means = (sums / np.where(counts > 0, counts, np.nan))[:, np.newaxis]
        weather = dict(zip(self._roles, means, strict=True))
        return self.curve.lines(weather, np.array([point.x for point in self.points]))

    def _keep(self, means: Array) -> Array:
        x, y = self.curve.point(means[1:])
        end = _hour_end(means[0])[0]
        uncertainty = uncertainty_of(y, self._hours.scenarios)
        self.points.append(Point(*map(float, (end, x[0], y[0], uncertainty))))
        return np.zeros(1)


def curves_of(rig: Rig) -> Iterator[Curve]:
    """The curves that may suit a rig, best first."""
    roles, figures = rig.setup.roles, rig.figures
    has_sunshine = "poa_global" in rig.inputs and not roles.isdisjoint(("poa_global", "ghi", "dni"))
    heater_lines = partial(_efficiency_lines, rig) if isinstance(rig, Collector) else None
    if "curve_slope" in figures and isinstance(rule := figures["curve_slope"].over_run, Hourly):
        yield Curve(
            _REDUCED,
            "efficiency",
            "hours that are steady by the limits of ISO 24194",
            heater.LEAST_SPREAD,
            lambda _, terms: terms["curve_slope"],
            heater.curve_point,
            rule.accept,
            heater_lines,
            _REDUCED_NOTE,
        )
    if "efficiency" in figures and has_sunshine:
        hours = f"hours of operation with over {_BRIGHT:.0f} W/m² of sunshine"
        yield Curve(
            _REDUCED,
            "efficiency",
            hours,
            heater.LEAST_SPREAD,
            _efficiency,
            lines=heater_lines,
            note=_REDUCED_NOTE,
        )
    elif "cooling_power" in figures:
        yield _cooling_curve(rig)
    elif has_sunshine and (live := [name for name, figure in figures.items() if figure.live]):

        def terms(inputs: Series, known: Figures) -> FigureTerms:
            """A figure may apply for only a part of each hour, as with a spray."""
            whole = _against(outdoors.sunshine(inputs), 1.0, known[live[0]])
            rows = np.array(whole.members)
            counts = (rows[0, 0] > 0) & ~np.isnan(rows[0]).any(axis=0)
            return FigureTerms(list(np.where(counts, rows, 0.0)), whole.scenarios)

        hours = "sunlit hours, over the time in which it applies"
        yield Curve(Figure("W/m2", "sunshine"), live[0], hours, 50.0, terms)


def _hour_end(time: Array) -> Array:
    return 3600 * np.ceil(time / 3600)


def _against(x: Array, per: Array | float, y: FigureTerms) -> FigureTerms:
    """The rows for a figure against x / per."""
    fractions = (m[:2] if isinstance(m, Ratio) else (m, 1.0) for m in y.members)
    members = [np.array(np.broadcast_arrays(x, per, *each)) for each in fractions]
    return FigureTerms(members, y.scenarios)


def _fluid(inputs: Series, *others: str) -> Array:
    """The mean of the inlet and the outlet, or else the first of `others` that is known."""
    inlet = first_known(values_of(inputs, "temp_inlet"), values_of(inputs, "temp_tank"))
    mean = (inlet + values_of(inputs, "temp_outlet")) / 2
    return first_known(mean, *(values_of(inputs, role) for role in others))


def _efficiency(inputs: Series, figures: Figures) -> FigureTerms:
    sunshine = np.add(*glass.beam_and_diffuse(inputs))
    excess = _fluid(inputs, "temp_absorber", "temp_tank") - inputs["temp_air"]
    return _against(excess, np.where(sunshine > _BRIGHT, sunshine, np.nan), figures["efficiency"])


def _efficiency_lines(rig: Rig, weather: Series, x: Array) -> Lines:
    """The steady states at rising inlet temperatures: as it is, and as it was before a fit."""
    if np.isnan(weather["temp_inlet"][0]):
        return {}
    sunshine, air = float(np.add(*glass.beam_and_diffuse(weather))[0]), weather["temp_air"][0]
    setup, lines = rig.setup, {}
    versions = {"model": setup.parameters}
    if setup.fitted:
        versions = {"model, fitted": setup.parameters, "model, before the fit": setup.stated}
    # The collector alone, as `solve` makes it. A tank would take very long to settle.
    roles = setup.roles.intersection(rig.inputs) - {"draw", "temp_mains"}
    constants = {role: float(weather[role][0]) for role in roles}
    weather = {**weather, **dict.fromkeys(rig.targets, np.array([np.nan]))}

    def state(model: Rig, inlet: float) -> tuple[float, float]:
        found = model.steady({**weather, "temp_inlet": np.array([inlet])})
        mean = (inlet + found.get("temp_outlet", np.nan)) / 2
        return (mean - air) / sunshine, found.get("efficiency", np.nan)

    for label, parameters in versions.items():
        model = type(rig)(Setup(parameters, setup.place, constants=constants))
        # The fluid warms on its way, so the inlet must be colder than the mean that is wanted.
        ends = air + sunshine * np.array([min(x.min(), 0.0), max(x.max(), 0.0)])
        first, last = (2 * end - air - sunshine * state(model, end)[0] for end in ends)
        reduced, efficiency = np.array([state(model, t) for t in np.linspace(first, last, 9)]).T
        if np.isfinite(reduced + efficiency).all():
            lines[label] = reduced, efficiency
    return lines


def _cooling_curve(rig: Rig) -> Curve:
    """A plate with no water and no heater gives no power. It marks where the curve crosses zero."""
    empty = isinstance(rig, Radiator) and not rig.filled
    is_passive = empty and "heater_flux" not in rig.setup.roles

    def terms(inputs: Series, figures: Figures) -> FigureTerms:
        power = figures["cooling_power"]
        if is_passive:
            power = FigureTerms([np.zeros_like(inputs["time"])], 0)
        excess = _fluid(inputs, "temp_surface") - inputs["temp_air"]
        return _against(np.where(outdoors.is_dark(inputs), excess, np.nan), 1.0, power)

    def lines(weather: Series, _: Array) -> Lines:
        """The steady states of the plate, as more and more heat is put into it."""
        heated = type(rig)(replace(rig.setup, constants={**rig.setup.constants, "heater_flux": 0}))
        skies: dict[str, Series] = {"model": weather}
        if np.isnan(weather["longwave_down"][0]):
            skies = {
                "model, clear sky": weather,
                "model, overcast": {**weather, **rig.scenarios(weather)["overcast"]},
            }
        powers = np.linspace(0, max(1.5 * np.nan_to_num(weather["heater_flux"][0]), 120), 9)

        def excess(sky: Series, power: float) -> float:
            settled = heated.settle({**sky, "heater_flux": np.array([power])})
            return float(settled["temp_surface"][0] - sky["temp_air"][0])

        return {k: (np.array([excess(sky, q) for q in powers]), powers) for k, sky in skies.items()}

    x = Figure("K", f"{'surface' if empty else 'water'} minus air temperature")
    curve = Curve(x, "cooling_power", "hours of darkness", 1.0, terms)
    note = " Nothing heats this plate, so its points lie at zero power." * is_passive
    return curve._replace(lines=lines, least_spread=np.inf, note=note) if empty else curve
