"""A toy type of rig, as another package would add it: a pot that cools toward the air."""

import math
import time
from typing import ClassVar

import numpy as np

from models.figures import Figure
from models.parameters import Parameter
from models.rig import Rig
from models.roles import ROLES, Role


class Kettle(Rig):
    roles: ClassVar = {**ROLES, "temp_pot": Role("degC", "the pot", (-20, 120), (2, 0))}
    parameters: ClassVar = {
        "lag": Parameter("s", (60, 1e6), "its time constant", spread=(0, 0.2)),
        "mischief": Parameter("", (0, 2), "1 raises an error and 2 hangs", whole=True),
    }
    inputs = required = ("temp_air",)
    targets = ("temp_pot",)
    figures: ClassVar = {"excess": Figure("K", "pot above air")}
    usually_fitted = ("lag",)

    def start(self, inputs):
        return inputs["temp_pot"].copy()

    def run(self, state, steps, inputs):
        self._misbehave()
        pot, temps = state[0], []
        for step, air in zip(steps, inputs["temp_air"], strict=True):
            pot = air + (pot - air) * math.exp(-step / self.setup.number("lag"))
            temps.append(pot)
        return np.array([pot]), {"temp_pot": np.array(temps)}

    def steady(self, inputs):
        return {"temp_pot": float(inputs["temp_air"][0])}

    def measure(self, inputs, outputs):
        return {"excess": inputs["temp_pot"] - inputs["temp_air"]}

    def _misbehave(self):
        if self.setup.number("mischief") == 1:
            raise ZeroDivisionError("on purpose")
        if self.setup.number("mischief") == 2:
            time.sleep(600)
