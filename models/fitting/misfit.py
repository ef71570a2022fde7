"""How far a rig's model is from its measurements, for any values of its parameters."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from models import outdoors, sensor_lag, sky
from models.arrays import Array, Series, first_known, part
from models.rig import Rig, RigError
from models.rigs.network import NetworkRig
from models.uncertainty.timeline import Frames, Policy, TimelineState

# How many of an input's readings `smoothed` averages.
_READINGS = 4.5
# A start that no sensor gives stays as it is, unless a shift of 1 K is felt by more than this in K.
_FELT = 0.05


class Misfit:
    """Residuals, predicted less measured, at just the samples that the monitor would judge.

    They come as one vector. `time`, `frame`, `target` and `start` say of each when it is, which
    frame and which of `targets` it belongs to, and which start of the model it follows.

    What no sensor gives of each start is chosen to suit the residuals that are `seen`.
    """

    def __init__(self, rig: Rig, policy: Policy, frames: Frames) -> None:
        self.rig = rig
        self.frames = frames
        self._timeline = timeline = TimelineState().advance(rig, policy, frames)
        judged = np.array([reason is None for reason in timeline.idle]) & ~frames.suspect
        meaningless = rig.meaningless(timeline.inputs)
        used = {
            role: judged & ~np.isnan(timeline.inputs[role]) & ~meaningless.get(role, np.False_)
            for role in rig.targets
        }
        self._used = {role: mask for role, mask in used.items() if mask.any()}
        if not self._used:
            reasons = [reason for reason in timeline.idle if reason] or ["no target was read"]
            raise RigError(
                f"the model applies at no sample ({max(set(reasons), key=reasons.count)})."
            )
        self.targets = list(self._used)
        starts = np.zeros(len(frames.time))
        starts[[span.start for span, fresh in timeline.stretches if fresh]] = 1
        self.time = self._gather(dict.fromkeys(self.targets, frames.time))
        self.frame = np.searchsorted(frames.time, self.time)
        self.start = self._gather(dict.fromkeys(self.targets, np.cumsum(starts))).astype(int)
        self.target = np.repeat(
            np.arange(len(self.targets)), [m.sum() for m in self._used.values()]
        )
        self.seen = np.ones(len(self.time), dtype=bool)
        # Cut once, so that runs on the same inputs can share what they work out from them.
        self._parts = [part(timeline.inputs, span) for span, _ in timeline.stretches]

    @property
    def inputs(self) -> Series:
        return self._timeline.inputs

    @cached_property
    def overcast(self) -> Series:
        """The inputs that cloud would change, under full cloud. Empty if the sky is measured."""
        scenario = self.rig.scenarios(self.inputs).get("overcast", {})
        return {
            role: values
            for role, values in scenario.items()
            if np.any(np.abs(values - _when_clear(role, self.inputs))[self.frame] > 0)
        }

    @cached_property
    def clearest(self) -> float:
        """The least cloud fraction in the rig's scenarios. A sky can be clearer than the law."""
        fractions = [0.0]
        for scenario in self.rig.scenarios(self.inputs).values():
            for role in scenario.keys() & self.overcast.keys():
                clear = _when_clear(role, self.inputs)
                part_way, whole = (np.nansum(x[role] - clear) for x in (scenario, self.overcast))
                fractions.append(float(part_way / whole))
        return min(fractions)

    def residuals(
        self,
        values: Mapping[str, float],
        changes: Series | None = None,
        at_start: Series | None = None,
        cloud: Array | None = None,
    ) -> Array:
        """`changes` replace inputs throughout, and `at_start` only where the model starts.

        `cloud` is the cloud fraction at each frame: 0 is the clear-sky law, and 1 is overcast.
        """
        residuals = self._free_run(values, changes, at_start, cloud)
        if not (unknown := self.rig.unknown_starts()):
            return residuals
        shifted = ({**values, name: self.rig.setup.number(name) + 1} for name in unknown)
        runs = [self._free_run(trial, changes, at_start, cloud) for trial in shifted]
        slopes = np.transpose(np.array(runs) - residuals)
        for start in np.unique(self.start):
            seen = (following := self.start == start) & self.seen
            normal = slopes[seen].T @ slopes[seen] + _FELT**2 * np.eye(len(unknown))
            shifts = np.linalg.solve(normal, slopes[seen].T @ residuals[seen])
            residuals[following] -= slopes[following] @ shifts
        return residuals

    def innovations(
        self,
        values: Mapping[str, float],
        wander: Mapping[str, float],
        noise: Mapping[str, float],
        changes: Series | None = None,
    ) -> tuple[Array, Array]:
        """For a network: the errors of one-step predictions, and their expected variances.

        `NetworkRig.filter` explains `wander` and `noise`.
        """
        rig = type(self.rig)(self.rig.setup.changed(values))
        assert isinstance(rig, NetworkRig)
        inputs, count = {**self.inputs, **(changes or {})}, len(self.frames.time)
        stretches = self._timeline.stretches
        firsts = [span.start for span, fresh in stretches if fresh]
        for role in rig.targets:
            usable = self._used.get(role, np.False_) | np.isin(np.arange(count), firsts)
            inputs[role] = np.where(usable, inputs[role], np.nan)
        errors, variances = ({role: np.zeros(count) for role in self.targets} for _ in range(2))
        for first, following in pairwise([*firsts, count]):
            run = slice(first, max(span.stop for span, _ in stretches if span.start < following))
            found = rig.filter(self._timeline.steps[run], part(inputs, run), wander, noise)
            for role in self.targets:
                errors[role][run], variances[role][run] = found[0][role], found[1][role]
        return self._gather(errors), self._gather(variances)

    def _free_run(
        self,
        values: Mapping[str, float],
        changes: Series | None,
        at_start: Series | None,
        cloud: Array | None,
    ) -> Array:
        rig = type(self.rig)(self.rig.setup.changed(values))
        inputs = {**self.inputs, **(changes or {})}
        if cloud is not None:
            for role, overcast in self.overcast.items():
                clear = _when_clear(role, inputs)
                inputs[role] = clear + cloud * (overcast - clear)
                if role == "longwave_down":  # a search may try a sky far clearer than any
                    inputs[role] = np.maximum(inputs[role], 0.0)
        first = {**inputs, **(at_start or {})}
        errors = {role: -inputs[role] for role in self.targets}
        state = np.zeros(0)
        changed = {role: x for role, x in inputs.items() if x is not self.inputs.get(role)}
        for (span, fresh), usual in zip(self._timeline.stretches, self._parts, strict=True):
            if fresh:
                state = sensor_lag.start(rig, part(first, slice(span.start, span.start + 1)))
            forcing = usual | part(changed, span)
            state, outputs = sensor_lag.run(rig, state, self._timeline.steps[span], forcing)
            for role, error in errors.items():
                error[span] += outputs[role]
        return self._gather(errors)

    def sensors_reading_high(self) -> Iterator[dict[str, Array]]:
        """Each sensor in turn, off by its stated uncertainty."""
        for role in sorted(self.rig.setup.measured):
            yield {role: self.inputs[role] + self.frames.uncertainty[role]}

    def between_scans(self) -> dict[str, Array]:
        """The measured inputs, as the mean of the two scans on either side of each step.

        The model holds the later one, and nobody saw what came between. An error from that follows
        the weather, just as the parameters' effects do, so it hides from the residuals.
        """
        measured = {
            role: self.inputs[role] for role in self.rig.inputs if role in self.rig.setup.measured
        }
        return {
            role: values - np.nan_to_num(np.diff(values, prepend=values[0])) / 2
            for role, values in measured.items()
        }

    def smoothed(self) -> Iterator[dict[str, Array]]:
        """Each measured input in turn, as its mean over a few of its own readings.

        A reading catches one gust, and is then held. The rig felt other gusts, so it seems to
        follow such quick changes less than it does.
        """
        time = self.frames.time
        for role in sorted(self.rig.setup.measured & set(self.rig.inputs)):
            values = self.inputs[role]
            news = np.flatnonzero(np.abs(np.diff(values, prepend=values[0])) > 0)
            if len(news) < 2:
                continue
            reach = _READINGS / 2 * np.median(np.diff(time[news]))
            known = ~np.isnan(values)
            sums = np.cumsum(np.append(0.0, np.where(known, values, 0.0)))
            counts = np.cumsum(np.append(0, known))
            first, end = (np.searchsorted(time, time + shift) for shift in (-reach, reach))
            mean = (sums[end] - sums[first]) / np.maximum(counts[end] - counts[first], 1)
            yield {role: np.where(known, mean, np.nan)}

    def _gather(self, by_target: Series) -> Array:
        return np.concatenate([by_target[role][mask] for role, mask in self._used.items()])


def _when_clear(role: str, inputs: Series) -> Array:
    """An input as the model takes it if nothing is known of the cloud."""
    if role != "longwave_down":
        return inputs[role]
    law = sky.clear_longwave(inputs["temp_air"], outdoors.dew_point(inputs))
    return first_known(inputs[role], law)
