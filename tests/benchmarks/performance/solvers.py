"""Each rig's solver over its preset's run, beside `solve_ivp` at the same error."""

import copy
import inspect
import time
import warnings
from contextlib import suppress
from functools import partial
from itertools import groupby, product
from unittest.mock import patch

import numpy as np
from scipy.integrate import solve_ivp

from config.presets import load_preset
from models.arrays import part
from models.compile import compiled
from models.constants import ZERO_CELSIUS
from services.monitor.engine import Engine
from services.monitor.jobs import frames_of
from tests.benchmarks.performance import equations
from tests.benchmarks.performance.sites import KINDS
from tests.benchmarks.performance.verdict import Verdict
from tests.support.sites import rig_site, simulated_scans, site_from

_MIXED = "parameters = { tank_layers = 1 }"
_UNPUMPED = ["temp_air", "wind_speed", "poa_global", "temp_tank"]
# The equations, the temperature that is compared, the roles, and what differs from the preset.
RIGS = {
    "radiator": (equations.radiator, "temp_outlet", KINDS["radiator"], _MIXED),
    "collector": (equations.heater, "temp_outlet", KINDS["collector"], _MIXED),
    "thermosiphon": (equations.heater, "temp_outlet", _UNPUMPED, _MIXED),
    "batch-heater": (equations.heater, "temp_tank", _UNPUMPED, ""),
    "glazing": (equations.glazing, "temp_outer", KINDS["glazing"], ""),
    "roof": (equations.roof, "temp_surface", KINDS["roof"], ""),
    "chimney": (equations.chimney, "temp_surface", KINDS["chimney"], ""),
}
_TOLERANCES = (1.0, 0.3, 0.1, 3e-2, 1e-2, 3e-3, 1e-3, 1e-4, 1e-5)


class Race:
    """One simulated run under passing cloud, with the readings that the monitor would have."""

    def __init__(self, preset, samples=None):
        written, self.target, roles, extra = RIGS[preset]
        roles = [role for role in roles if role != "temp_inlet"]
        site = site_from(rig_site(roles, extra, preset, f"{load_preset(preset).every} s"))
        engine, spec = Engine(site, site.devices), site.rigs["rig"]
        for _, instant in groupby(simulated_scans(site)[:samples], key=lambda scan: scan.time):
            engine.feed(list(instant))
        frames, rig = frames_of(spec, engine.state.rigs["rig"].rows.table()), spec.type(spec.setup)
        self.time, inputs = frames.time - frames.time[0], rig.complete(frames.time, frames.values)
        steps = np.diff(self.time, prepend=0.0)
        self.ours = partial(rig.run, rig.start(part(inputs, slice(1))), steps, inputs)

        def noted(loop):
            def integrate(*arguments):
                self._first, self._rates, self._compared = written(*copy.deepcopy(arguments))
                compiled(loop)(*arguments)

            return integrate

        with patch.object(inspect.getmodule(spec.type.run), "compiled", noted):
            self.ours()
        self._exact = self.scipy("LSODA", 1e-6, restarting=True)

    def error(self, course):
        return float(np.sqrt(np.mean((course - self._exact) ** 2)))

    def our_error(self):
        return self.error(self.ours()[1][self.target] + ZERO_CELSIUS)

    def scipy(self, method, kelvin, restarting, patience=np.inf):
        """Inputs jump at each sample. It may start again at each, or find its own way over them."""
        deadline, last = time.perf_counter() + patience, len(self.time) - 1
        # A film of water is held to a thousandth as many kg/m².
        options = {"rtol": 1e-12, "atol": np.where(self._first > 100, kelvin, kelvin / 1e3)}

        def rates(moment, state, sample=None):
            if time.perf_counter() > deadline:
                raise TimeoutError
            return self._rates(state, sample or min(max(self.time.searchsorted(moment), 1), last))

        if not restarting:
            solution = solve_ivp(
                rates, (0, self.time[-1]), self._first, method, self.time, **options
            )
            return solution.y[self._compared]
        states = [self._first]
        for sample in range(1, last + 1):
            solution = solve_ivp(
                rates,
                self.time[sample - 1 : sample + 1],
                states[-1],
                method,
                args=(sample,),
                **options,
            )
            states.append(solution.y[:, -1])
        return np.array(states)[:, self._compared]

    def quickest(self, error):
        """Of each method, way and tolerance: the seconds of the quickest that errs no more."""
        best = (20.0, "nothing")
        for restarting, method in product((False, True), ("LSODA", "RK23", "RK45", "BDF")):
            for kelvin in _TOLERANCES:
                began = time.perf_counter()
                try:
                    with (
                        warnings.catch_warnings(action="ignore"),
                        suppress(ArithmeticError, ValueError),
                    ):
                        if self.error(self.scipy(method, kelvin, restarting, best[0])) <= error:
                            best = min(best, (time.perf_counter() - began, method))
                            break
                except TimeoutError:
                    break
        return best


def measure(_folder):
    for preset in RIGS:
        race, runs = Race(preset), []
        for _ in range(20):
            began = time.perf_counter()
            race.ours()
            runs.append(time.perf_counter() - began)
        error, ours = race.our_error(), min(runs)
        scipys, method = race.quickest(error)
        summary = f"{1e3 * ours:.1f} ms against {1e3 * scipys:,.0f} ms ({method}), "
        summary += f"within {error:.2g} K: {scipys / ours:,.0f} times"
        yield Verdict(f"solver, {preset}", summary, "at least 20", scipys >= 20 * ours)
