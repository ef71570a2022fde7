"""The Kalman filter and its bank of GLR tests as one object, whose state can be saved."""

import base64
import math
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Mask
from models.compile import compiled
from models.detection import glr_tests, kalman_filter
from models.detection.glr_tests import TESTS, CalmWatch, GlrState, SizeLimits
from models.detection.kalman_filter import FilterState, ModelArrays
from models.detection.noise_model import DRIFT
from models.detection.state_space import StateSpaceModel

# Measurement noise in kelvin, until the filter has estimated it.
_FIRST_NOISE = 0.1
# Saved states begin with this. One that does not is from before the filter followed drift.
_LAYOUT = "2:"
_AFTER_GAP, _UNBROKEN = np.array([True]), np.array([False])


class GlrStatistics(NamedTuple):
    """The outcome of the tests. Each array is by hypothesis and test.

    | Field | Is |
    |---|---|
    | `size` | The likeliest size within the hypothesis's range |
    | `ratio` | The log-likelihood ratio of that size against no fault |
    | `misfit` | The mean square of the innovations that it leaves; 1 is the usual noise |
    | `score` | The ratio, less what misfit and model error could give, plus the log prior |
    | `z` | The unconstrained estimate of the size, over its standard error |
    | `information` | One over the square of that standard error |
    | `innovations` | How many there have been since the `onset` |
    """

    size: Array
    ratio: Array
    misfit: Array
    score: Array
    z: Array
    information: Array
    innovations: Array
    onset: Array


class GlrBank:
    """Runs the filter and the tests over the samples of a `StateSpaceModel`.

    It goes on from `packed` if that fits the model, and `resumed` says whether it did. For each
    sample and output that it has taken in, `innovations` holds the innovation in `deviations`.
    """

    def __init__(self, model: StateSpaceModel, packed: str = "") -> None:
        self._model = ModelArrays._make(
            np.ascontiguousarray(getattr(model, name)) for name in ModelArrays._fields
        )
        self._signatures, self._systematic = model.signatures, model.systematic
        self._final_signatures = model.final_signatures
        self.signature_norms: Array = np.linalg.norm(model.final_signatures, axis=-1)
        hypotheses, (_, targets, errors) = model.hypotheses, model.sensitivities.shape
        shapes = _shapes(model, errors) | {"unsteadiness": (targets,)}
        self._whole = np.zeros(sum(map(math.prod, shapes.values())))
        arrays = _views(self._whole, shapes)
        saved = np.frombuffer(base64.b64decode(packed.removeprefix(_LAYOUT)), "<f8")
        self.resumed = packed.startswith(_LAYOUT) and len(saved) == len(self._whole)
        if self.resumed:
            self._whole[:] = saved
        elif not packed.startswith(_LAYOUT):
            self.resumed = _take_up_first_layout(model, saved, arrays)
        arrays["innovations"], arrays["deviations"] = np.full((2, *model.residuals.shape), np.nan)
        self._filter = FilterState._make(arrays[name] for name in FilterState._fields)
        self._tests = GlrState._make(arrays[name] for name in GlrState._fields)
        self.estimate, self.covariance = self._filter.estimate, self._filter.covariance
        self.innovations, self.deviations = self._filter.innovations, self._filter.deviations

        self._limits = SizeLimits(
            np.array([hypothesis.sizes[0] for hypothesis in hypotheses], dtype=float),
            np.array([hypothesis.sizes[1] for hypothesis in hypotheses], dtype=float),
            np.array([hypothesis.two_sided for hypothesis in hypotheses], dtype=bool),
            np.log([min(hypothesis.prior, 1.0) for hypothesis in hypotheses]),
        )
        self.unlikely = np.array([one.is_unlikely for one in hypotheses], dtype=bool)[:, None]
        self._watch = CalmWatch(
            math.nan,
            ~self.unlikely[:, 0],
            self._limits,
            self._systematic,
            self.signature_norms,
            int(model.drifts.start),
            float(DRIFT.sigma),
            np.zeros((2, model.drifts.stop - model.drifts.start)),
        )
        self._work = glr_tests.scratch_for(len(self.estimate), targets, len(hypotheses))
        self._taken_early = -1
        if not self.resumed:
            self._filter.noise[[kalman_filter.LAST, kalman_filter.SECOND_LAST]] = math.nan
            self._filter.noise[kalman_filter.VARIANCE] = _FIRST_NOISE**2
            self.restart()

    def packed(self) -> str:
        """The whole state as text."""
        return _LAYOUT + base64.b64encode(self._whole.astype("<f8").tobytes()).decode()

    @property
    def log_likelihood(self) -> float:
        """Of all residuals since the last restart, if the rig is healthy."""
        return float(self._filter.totals[kalman_filter.LOG_LIKELIHOOD])

    @property
    def tracked_size(self) -> float:
        """The filter's estimate of the size of the fault that was accepted."""
        return float(self.estimate[-1])

    @property
    def jitter(self) -> Array:
        """Each residual's mean step between updates, or 0 if its mean is the larger part of it."""
        noise = self._filter.noise
        mean_step, mean = noise[kalman_filter.MEAN_STEP], noise[kalman_filter.MEAN]
        return np.where(np.abs(mean) < 1.5 * mean_step, mean_step, 0.0)

    def restart(self) -> None:
        """Goes back to the prior, and keeps only the estimate of the measurement noise."""
        state, tests, errors = self._filter, self._tests, len(self._model.prior_mean)
        for array in (
            state.estimate,
            state.covariance,
            state.totals,
            tests.state_error,
            tests.sums,
        ):
            array[:] = 0.0
        state.estimate[:errors] = self._model.prior_mean
        state.covariance[:errors, :errors] = self._model.prior_covariance
        state.totals[kalman_filter.TIME] = state.last_expected[:] = math.nan

    def update(self, sample: int, after_gap: bool, tracked: int | None = None) -> None:
        """Takes in one sample. `tracked` is the hypothesis that was accepted, if any."""
        if sample != self._taken_early:
            self.run(sample, _AFTER_GAP if after_gap else _UNBROKEN, tracked)

    def run(self, first: int, after_gap: Mask, tracked: int | None = None) -> None:
        """Takes in a sample for each entry of `after_gap`, from the sample `first` on."""
        self._run(first, after_gap, -1 if tracked is None else tracked, self._watch)

    def run_while_calm(self, first: int, after_gap: Mask, level: float) -> tuple[int, Array]:
        """As `run` with no fault, for as long as every likely hypothesis scores under `level`.

        Returns the number of such samples, and the drifts' estimates and variances at the last.
        The sample that ends them has been taken in too, so its `update` does nothing.
        """
        count = self._run(first, after_gap, -1, self._watch._replace(level=float(level)))
        self._taken_early = first + count if count < len(after_gap) else -1
        return count, self._watch.drift

    def _run(self, first: int, after_gap: Mask, tracked: int, watch: CalmWatch) -> int:
        arrays = self._model, self._signatures, self._filter, self._tests
        count = compiled(glr_tests.update)(*arrays, first, after_gap, tracked, watch, self._work)
        if not math.isfinite(self.log_likelihood):
            raise FloatingPointError("the filter gave no number")
        return count

    def statistics(self, sample: int) -> GlrStatistics:
        """The tests as they stand after the last update, which was of `sample`."""
        sums, time = self._tests.sums, self._model.time.item(sample)
        out = np.empty((6, *sums.shape[1:]))
        compiled(glr_tests.statistics)(
            sums, self._limits, self._systematic, self.signature_norms[sample], time, out
        )
        return GlrStatistics._make((*out, sums[glr_tests.COUNT], sums[glr_tests.ONSET]))

    def accept(self, sample: int, hypothesis: int, test: int, size: float, is_new: bool) -> None:
        """Compensates the filter for a fault, and starts the tests again.

        Unless it `is_new`, `size` is a change in the size of the fault that is being tracked.
        """
        model, tests = self._model, self._tests
        state_error = tests.state_error[:, hypothesis * TESTS + test].copy()
        if is_new:
            state_error[-1] = self.estimate[-1] = self.covariance[-1] = self.covariance[:, -1] = 0.0
        state_error[-1] += 1.0
        # The filter takes the fault to act in full. What has yet to come fades from the targets.
        age = glr_tests.age_of(tests, model.time[sample], hypothesis, test)
        stages = -1, glr_tests.stage_of(self._signatures, age)
        for target in range(len(model.time_constants)):
            in_full, so_far = (
                glr_tests.signature(model, self._signatures, sample, hypothesis, target, stage)
                for stage in stages
            )
            state_error[len(model.prior_mean) + target] -= in_full - so_far
        self.estimate += size * state_error
        information = max(tests.sums[glr_tests.INFORMATION, hypothesis, test], size**-2)
        self.covariance += np.outer(state_error, state_error) / information
        tests.state_error[:] = tests.sums[:] = 0.0
        tests.sums[glr_tests.ONSET] = self._filter.totals[kalman_filter.TIME]

    def track(self, size: float) -> None:
        """Tells a filter that has just restarted of a fault of about this size."""
        self.estimate[-1], self.covariance[-1, -1] = size, (size / 2) ** 2

    def final_signature(self, sample: int, hypothesis: int) -> Array:
        """How far the hypothesis at size 1 would in the end move each residual of `sample`."""
        return np.array(self._final_signatures[sample, hypothesis])


def _shapes(model: StateSpaceModel, errors: int) -> dict[str, tuple[int, ...]]:
    """The parts of the state, in the order in which the monitor saves them."""
    hypotheses, targets = len(model.hypotheses), len(model.slow)
    size = errors + targets + 1
    return {
        "totals": (3,),
        "estimate": (size,),
        "covariance": (size, size),
        "state_error": (size, hypotheses * TESTS),
        "sums": (5, hypotheses, TESTS),
        "noise": (5, model.residuals.shape[1]),
        "last_expected": (targets,),
        "last_sensitivities": (targets, errors),
        "last_through_rig": (2, hypotheses, targets),
    }


def _views(whole: Array, shapes: dict[str, tuple[int, ...]]) -> dict[str, Array]:
    pieces = np.split(whole, np.cumsum([math.prod(shape) for shape in shapes.values()]))
    return {
        name: x.reshape(shape) for (name, shape), x in zip(shapes.items(), pieces, strict=False)
    }


def _take_up_first_layout(model: StateSpaceModel, saved: Array, arrays: dict[str, Array]) -> bool:
    """Fills `arrays` from a state that lacks the drifts and the errors after them, if it fits.

    That state has `state_error` by hypothesis and test first.
    """
    errors = model.drifts.start
    shapes = _shapes(model, errors)
    if len(saved) != sum(map(math.prod, shapes.values())):
        return False
    kept = np.r_[:errors, len(model.tau) : len(arrays["estimate"])]
    places = {
        "estimate": kept,
        "covariance": np.ix_(kept, kept),
        "state_error": kept,
        "last_sensitivities": (..., kept[:errors]),
    }
    parts = _views(saved, shapes)
    parts["state_error"] = parts["state_error"].reshape(-1, len(kept)).T
    for name, part in parts.items():
        arrays[name][places.get(name, ...)] = part
    return True
