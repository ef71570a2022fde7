"""A collector's samples, and which of them a test can use."""

from collections.abc import Iterator

import numpy as np

from config.site import RigSpec, Site
from daq.errors import InputError, unknown
from models import glass, outdoors
from models.arrays import Array, Mask, values_of
from models.fitting.periods import under_concern
from models.rigs.collector import field
from models.rigs.collector.rig import Collector
from models.rigs.collector.testing.conditions import Operation
from models.rigs.collector.testing.equation import Balance, Form
from models.transposition import HORIZONTAL_ROLES
from models.uncertainty.free_run import free_run
from models.uncertainty.timeline import TimelineState
from services.analysis.fit import Readings
from services.wording import listed

_SUNSHINE = ("poa_global", "poa_direct", *HORIZONTAL_ROLES)


def collector_of(site: Site, name: str | None) -> RigSpec:
    """The rig to test. Raises `InputError` unless it is a collector whose power is measured."""
    pumped = [rig.name for rig in site.rigs.values() if issubclass(rig.type, Collector)]
    if name is not None and name not in site.rigs:
        raise InputError(unknown("rig", name, site.rigs))
    if name not in (None, *pumped) or not pumped:
        raise InputError(
            'a collector test needs a pumped collector: a rig with preset = "collector".'
        )
    if name is None and len(pumped) > 1:
        raise InputError(f"name the collector with --rig: {listed(pumped, last='or')}.")
    spec = site.rigs[name or pumped[0]]
    missing = [role for role in ("temp_inlet", "temp_outlet") if role not in spec.channels]
    if missing := missing + ["poa_global"] * spec.channels.keys().isdisjoint(_SUNSHINE):
        raise InputError(f"{spec.name}: a collector test needs a channel for {listed(missing)}.")
    return spec


class Samples:
    """`usable` marks those that count. `left_out` has the number of the others, by first reason."""

    def __init__(self, spec: RigSpec, readings: Readings, form: Form, steepest: float) -> None:
        self.spec, self.form, self._frames = spec, form, readings.frames
        self._rig = Collector(form.setup(spec.setup, {"eta0": 1.0, "a1": 0.0}))
        self._timeline = TimelineState().advance(self._rig, spec.policy, readings.frames)
        self.inputs, self.time = self._timeline.inputs, readings.frames.time
        self.days = spec.setup.place.day_number(self.time)
        self.balance = Balance.of(self._rig.setup, form, self.inputs)
        self.step = float(np.median(np.diff(self.time))) if len(self.time) > 1 else 0.0
        self.usable, self.left_out = np.ones(len(self.time), dtype=bool), dict[str, int]()
        for reason, holds in self._reasons(readings, steepest):
            if count := int(np.sum(self.usable & holds)):
                self.left_out[reason] = self.left_out.get(reason, 0) + count
            self.usable &= ~holds

    def windows(self, seconds: float, misread: str | None = None) -> Balance:
        """The usable samples, averaged. The role `misread` reads high by its uncertainty."""
        balance = self.balance
        if misread is not None:
            high = {
                misread: self.inputs[misread] + np.nan_to_num(self._frames.uncertainty[misread])
            }
            balance = Balance.of(self._rig.setup, self.form, self.inputs | high)
        usable = self.usable & ~np.isnan(balance.power)
        return balance.averaged(usable, seconds, max(2.5 * self.step, seconds / 4))

    def predicted(self, values: dict[str, float], day: float) -> Array:
        """The W/m² of a collector with these `values` at each sample of a day.

        The rig's model runs on the inlet, the flow and the weather. The outlet only starts it.
        """
        rig = Collector(self.form.setup(self.spec.setup, values))
        frames = self._frames.select(self.days == day)
        timeline = TimelineState().advance(rig, self.spec.policy, frames)
        outlet = free_run(rig, timeline).get("temp_outlet", np.nan * frames.time)
        outlet[timeline.steps == 0] = np.nan  # where it has just been started
        return rig.compared(timeline.inputs | {"temp_outlet": outlet}) / rig.setup.number("area")

    def operation(self, chosen: Mask) -> Operation:
        """How the collector ran at the `chosen` samples."""
        inputs, terms = self.inputs, self.balance.terms
        beam, diffuse = glass.beam_and_diffuse(inputs)
        # Over a minute or more, so that a fast logger's noise is not taken for a change.
        before = np.interp(self.time - max(self.step, 60.0), self.time, terms["a5"])
        has_wind = "wind_speed" in self.spec.channels
        series = (
            np.minimum(self._timeline.steps, 2.5 * self.step),
            beam + diffuse,
            np.where(self.has_too_much_diffuse(), np.nan, diffuse),
            inputs["incidence"],
            self.spec.setup.place.solar_hour(self.time) < 12,
            -terms["a1"],
            (before - terms["a5"]) / max(self.step, 60.0),
            inputs["wind_speed"] if has_wind else np.nan * beam,
        )
        return Operation._make(values[chosen] for values in series)

    def _reasons(self, readings: Readings, steepest: float) -> Iterator[tuple[str, Mask]]:
        rig, policy, inputs, time = self._rig, self.spec.policy, self.inputs, self.time
        if policy.hours:
            yield "outside the rig's hours", ~policy.hours.contain(time, rig.setup.place.zone)
        pauses = rig.pauses(inputs)
        yield from rig.obstacles(inputs).items()
        yield from pauses.items()
        stopped = np.maximum.accumulate(np.where(np.any([*pauses.values()], axis=0), time, -np.inf))
        yield "settling after a start", time < stopped + rig.warm_up
        yield f"incidence over {steepest:g}°", inputs["incidence"] > steepest
        yield "shade", field.is_shaded(inputs, field.field_of(rig.setup))
        yield "rain", self._timeline.wet
        for period in (*readings.alarms, *under_concern(rig, policy, self._frames)):
            yield f"alarm {period.cause}", period.holds(time)
        blanks = [self.balance.power, *self.balance.terms.values()]
        blanks += [inputs["wind_speed"]] * ("wind_speed" in self.spec.channels)
        is_blank = np.isnan(blanks).any(axis=0)
        yield "a reading is missing or suspect", is_blank | self._frames.suspect
        values = np.nan_to_num(np.array(list(self._frames.values.values())))
        yield "a repeated row", ~np.diff(values, prepend=np.nan).any(axis=0)

    def has_too_much_diffuse(self) -> Mask:
        """Where the diffuse irradiance is over the global, as when its shadow ring has slipped."""
        inputs = self.inputs
        return values_of(inputs, "poa_diffuse") > 1.05 * outdoors.sunshine(inputs) + 10
