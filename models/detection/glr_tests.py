"""Generalised likelihood-ratio (GLR) tests on the Kalman filter's innovations.

The method is Willsky and Jones's (1976). A fault of size 1 that began at some onset leaves a known
signature g in the normalised innovations e. Each test keeps two sums from its onset on:

    correlation = Σ g·e        information = Σ g²

The likeliest size is correlation / information, and the log-likelihood ratio of a size s is
s·correlation - s²·information / 2.

Keeping every onset would cost more and more. So each fault is tested over seven windows, from one
minute to three days, and each window keeps only its best onset. Short windows find sudden faults,
and long ones slow drift. An eighth test has no onset: it compares the last days with the baseline.

A real model errs in ways that look just like a small fault, and no amount of data averages that
out. If such an error has the standard deviation b, the score is the ratio over 1 + information·b².
"""

import math
from typing import NamedTuple

import numpy as np

from models.arrays import Array, Indexes, Mask
from models.compile import kernel
from models.detection import kalman_filter
from models.detection.kalman_filter import (
    MONITORED,
    TIME,
    FilterState,
    ModelArrays,
    add_scaled,
)
from models.detection.noise_model import BIAS_TAU

# The shortest window is this many seconds, and each is four times as long as the one before.
_WINDOWS, _SHORTEST_WINDOW = 7, 60.0
_BASELINE_TEST, TESTS = _WINDOWS, _WINDOWS + 1
# The time constant with which the test against the baseline forgets.
_FORGETTING = 2 * BIAS_TAU
# A test whose onset is this many seconds ago counts as long.
LONG_TEST = 3 * 3600.0

# The rows of `GlrState.sums`. SQUARES is Σ e², and COUNT the number of innovations.
CORRELATION, INFORMATION, SQUARES, COUNT, ONSET = range(5)


class SignatureArrays(NamedTuple):
    """What each hypothesis does to the residuals at size 1.

    A fault may reach the targets through the rig by two paths, as two swapped sensors do.

    | Array | Axes | Holds |
    |---|---|---|
    | `through_rig` | sample, path, hypothesis, target | The final effect, before `factors` |
    | `factors` | the same | Multiplies that effect |
    | `responses` | path, hypothesis, age, target | The share of it reached at each of `ages` |
    | `feedthrough` | sample, hypothesis, residual | The effect that comes at once |
    """

    through_rig: Array
    factors: Array
    responses: Array
    feedthrough: Array
    ages: Array


class GlrState(NamedTuple):
    """What the tests keep between updates, by hypothesis and test.

    `state_error` is the error that a fault of size 1 has left in the filter's estimate. It shrinks
    as the filter absorbs the fault, and the fault's signature in the innovations shrinks with it.
    It has a row for each part of the state, with the tests of one hypothesis side by side, so that
    the inner loops are long.
    """

    state_error: Array
    sums: Array
    last_through_rig: Array


class SizeLimits(NamedTuple):
    """By hypothesis: the range of sizes that count, whether they may be negative, and the prior."""

    least: Array
    most: Array
    two_sided: Mask
    log_prior: Array


class CalmWatch(NamedTuple):
    """What `update` needs to judge its own samples, and to stop at the first that is not calm.

    A sample is calm if every `likely` hypothesis scores under `level`. With no `level`, which is
    NaN, nothing is judged. The states from `first_drift` on, as many as `drift` has columns, are
    held within `most_drift`. `drift` gets their estimates and variances at the last calm sample.
    """

    level: float
    likely: Mask
    limits: SizeLimits
    systematic: Array
    norms: Array
    first_drift: int
    most_drift: float
    drift: Array


class Scratch(NamedTuple):
    """The room that `update` works in."""

    decay: Array
    row: Array
    gain: Array
    coupling: Array
    process_noise: Array
    fault_input: Array
    stages: Indexes
    effects: Array


def scratch_for(size: int, targets: int, hypotheses: int) -> Scratch:
    """For a state of this `size`."""
    by_test = np.zeros((hypotheses, TESTS), dtype=np.intp), np.zeros(hypotheses * TESTS)
    by_target = np.zeros((targets, size)), np.zeros(targets), np.zeros((hypotheses, targets))
    return Scratch(np.ones(size), np.zeros(size), np.zeros(size), *by_target, *by_test)


def update(
    model: ModelArrays,
    signatures: SignatureArrays,
    state: FilterState,
    tests: GlrState,
    first: int,
    after_gap: Mask,
    tracked: int,
    watch: CalmWatch,
    work: Scratch,
) -> int:
    """Steps the filter and every test, in place, through the samples from `first` on.

    There are as many as `after_gap` has entries. `tracked` is the hypothesis whose size the filter
    follows, or -1 for none. Returns how many were taken in before one that was not calm.
    """
    size, targets = len(state.estimate), len(model.time_constants)
    decay, row, gain, coupling, process_noise, fault_input, stages, effects = work

    for sample in range(first, first + len(after_gap)):
        time, gap = float(model.time[sample]), bool(after_gap[sample - first])
        step = _advance_windows(state.totals, tests, time, gap, signatures.ages[-1])
        kalman_filter.discretise(model, state, sample, gap, step, decay, coupling, process_noise)
        _fault_input(model, signatures, tests, sample, decay, fault_input)
        for target in range(targets):
            coupling[target, size - 1] = fault_input[tracked, target] if tracked >= 0 else 0.0
        kalman_filter.predict(model, state, decay, coupling, process_noise)
        _propagate(tests, decay, coupling, fault_input, math.exp(-step / _FORGETTING))
        for hypothesis in range(len(stages)):
            for test in range(TESTS):
                age = age_of(tests, time, hypothesis, test)
                stages[hypothesis, test] = stage_of(signatures, age)

        for output in range(model.residuals.shape[1]):
            if math.isnan(model.residuals[sample, output]):
                continue
            of_tracked = 0.0
            if tracked >= 0:
                of_tracked = signature(model, signatures, sample, tracked, output, -1)
            kalman_filter.observation_row(model, sample, output, of_tracked, row)
            innovation, deviation = kalman_filter.correct(model, state, sample, output, row, gain)
            for hypothesis in range(len(stages)):
                for test in range(TESTS):
                    effects[hypothesis * TESTS + test] = signature(
                        model, signatures, sample, hypothesis, output, stages[hypothesis, test]
                    )
            _accumulate(tests, effects, row, gain, innovation, deviation)
        if not (math.isnan(watch.level) or _is_calm(watch, state, tests, sample, time)):
            return sample - first
    return len(after_gap)


@kernel
def _is_calm(
    watch: CalmWatch, state: FilterState, tests: GlrState, sample: int, time: float
) -> bool:
    for index in range(watch.first_drift, watch.first_drift + watch.drift.shape[1]):
        if abs(state.estimate[index]) > watch.most_drift:
            state.estimate[index] = math.copysign(watch.most_drift, state.estimate[index])
    sums, limits, norms = tests.sums, watch.limits, watch.norms[sample]
    for fault in range(len(watch.likely)):
        # No score is over the ratio of the likeliest size, which is correlation² / 2·information.
        harmless = 1.99 * (watch.level - limits.log_prior[fault])
        for test in range(TESTS if watch.likely[fault] else 0):
            if sums[CORRELATION, fault, test] ** 2 < harmless * sums[INFORMATION, fault, test]:
                continue
            outcome = _outcome(sums, limits, watch.systematic, norms, time, fault, test)
            if not outcome[3] < watch.level:
                return False
    for column in range(watch.drift.shape[1]):
        index = watch.first_drift + column
        watch.drift[0, column] = state.estimate[index]
        watch.drift[1, column] = state.covariance[index, index]
    return True


@kernel
def statistics(
    sums: Array, limits: SizeLimits, systematic: Array, norms: Array, time: float, out: Array
) -> None:
    """Fills `out` with the first six fields of `glr_bank.GlrStatistics`.

    `norms` are the lengths of the signatures now, which turn `systematic` errors into sizes.
    """
    for fault in range(sums.shape[1]):
        for test in range(TESTS):
            outcome = _outcome(sums, limits, systematic, norms, time, fault, test)
            for field in range(len(outcome)):
                out[field, fault, test] = outcome[field]


@kernel
def _outcome(
    sums: Array,
    limits: SizeLimits,
    systematic: Array,
    norms: Array,
    time: float,
    fault: int,
    test: int,
) -> tuple[float, float, float, float, float, float]:
    correlation = sums[CORRELATION, fault, test]
    information = max(sums[INFORMATION, fault, test], 1e-12)
    sign = -1.0 if limits.two_sided[fault] and correlation < 0 else 1.0
    likeliest = sign * correlation / information
    size = sign * min(max(likeliest, limits.least[fault]), limits.most[fault])
    # Rounded, so that of tests that have seen the same, the latest onset comes first.
    ratio = np.rint(1e6 * size * (correlation - size * information / 2)) / 1e6
    misfit = (sums[SQUARES, fault, test] - 2 * ratio) / max(sums[COUNT, fault, test], 1.0)
    is_long = time - sums[ONSET, fault, test] > LONG_TEST
    alike = systematic[fault, int(is_long)] / max(norms[fault], 1e-9)
    score = ratio / (max(misfit, 1.0) + information * alike**2) + limits.log_prior[fault]
    return size, ratio, misfit, score, correlation / math.sqrt(information), information


@kernel
def signature(
    model: ModelArrays,
    signatures: SignatureArrays,
    sample: int,
    hypothesis: int,
    output: int,
    stage: int,
) -> float:
    """How far a fault of size 1 has moved a residual, at this `stage` of its step response.

    A slow target is left out, since a fault reaches it through the state: see `_fault_input`.
    """
    moved = float(signatures.feedthrough[sample, hypothesis, output])
    if output < len(model.time_constants) and not model.slow[output]:
        for path in range(2):
            final = signatures.through_rig[sample, path, hypothesis, output]
            final *= signatures.factors[sample, path, hypothesis, output]
            moved += final * signatures.responses[path, hypothesis, stage, output]
    return moved


@kernel
def stage_of(signatures: SignatureArrays, age: float) -> int:
    """The stage that the step responses have reached, `age` seconds after an onset."""
    ages, stage = signatures.ages, 0
    if age > ages[-1]:
        return len(ages) - 1
    while ages[stage] < age:
        stage += 1
    return stage


@kernel
def age_of(tests: GlrState, time: float, hypothesis: int, test: int) -> float:
    """The seconds from a test's onset to `time`."""
    if test == _BASELINE_TEST:
        return math.inf
    return float(time - tests.sums[ONSET, hypothesis, test])


@kernel
def _advance_windows(
    totals: Array, tests: GlrState, time: float, after_gap: bool, longest_response: float
) -> float:
    """Moves the windows on to `time`, and returns the seconds since the last update."""
    before, is_first = totals[MONITORED], math.isnan(totals[TIME])
    step = 0.0 if is_first else time - float(totals[TIME])
    monitored = before + (60.0 if after_gap or is_first else max(step, 60.0))
    expired, window = 0, _SHORTEST_WINDOW
    for _ in range(_WINDOWS):
        expired += monitored // window > before // window
        window *= 4
    for hypothesis in range(tests.sums.shape[1]):
        if is_first:
            for test in range(TESTS):
                tests.sums[ONSET, hypothesis, test] = time
        else:
            _pass_on_onsets(tests, hypothesis, expired, time - min(step / 2, longest_response))
    totals[TIME], totals[MONITORED] = time, monitored
    return step


@kernel
def _pass_on_onsets(tests: GlrState, hypothesis: int, expired: int, onset: float) -> None:
    """Each `expired` window offers its test to the next longer one. The shortest starts anew."""
    state_error, sums, first = tests.state_error, tests.sums[:, hypothesis], hypothesis * TESTS
    for window in range(min(expired, _WINDOWS - 1), 0, -1):
        offered = sums[CORRELATION, window - 1] ** 2 / max(sums[INFORMATION, window - 1], 1e-12)
        held = sums[CORRELATION, window] ** 2 / max(sums[INFORMATION, window], 1e-12)
        if window < expired or offered > held - 1e-6:
            for part in range(len(state_error)):
                state_error[part, first + window] = state_error[part, first + window - 1]
            for part in range(len(sums)):
                sums[part, window] = sums[part, window - 1]
    for part in range(len(state_error)):
        state_error[part, first] = 0.0
    for part in range(len(sums)):
        sums[part, 0] = onset if part == ONSET else 0.0


@kernel
def _fault_input(
    model: ModelArrays,
    signatures: SignatureArrays,
    tests: GlrState,
    sample: int,
    decay: Array,
    fault_input: Array,
) -> None:
    """Adds up how far each fault of size 1 drives each slow target in this step."""
    for target in range(len(model.time_constants)):
        carried = decay[len(model.prior_mean) + target]
        for hypothesis in range(len(fault_input)):
            fault_input[hypothesis, target] = 0.0
            for path in range(2):
                effect = signatures.through_rig[sample, path, hypothesis, target]
                if model.slow[target]:
                    added = effect - carried * tests.last_through_rig[path, hypothesis, target]
                    factor = signatures.factors[sample, path, hypothesis, target]
                    fault_input[hypothesis, target] += added * factor
                tests.last_through_rig[path, hypothesis, target] = effect


@kernel
def _propagate(
    tests: GlrState, decay: Array, coupling: Array, fault_input: Array, remembered: float
) -> None:
    """The time update of each test's state error, by the filter's own transition."""
    state_error, first_target = tests.state_error, len(decay) - len(coupling) - 1
    for part in range(len(decay)):
        for column in range(state_error.shape[1]):
            state_error[part, column] *= decay[part]
    for target in range(len(coupling)):
        driven = state_error[first_target + target]
        for part in range(len(decay)):
            if coupling[target, part] != 0:
                add_scaled(driven, coupling[target, part], state_error[part])
        for column in range(len(driven)):
            driven[column] += fault_input[column // TESTS, target]
    for hypothesis in range(len(fault_input)):
        for part in range(ONSET):
            tests.sums[part, hypothesis, _BASELINE_TEST] *= remembered


@kernel
def _accumulate(
    tests: GlrState, effects: Array, row: Array, gain: Array, innovation: float, deviation: float
) -> None:
    """Adds one normalised innovation to every test.

    `effects` come as each test's signature in the residual, and become that in the innovation.
    """
    for part in range(len(row)):
        if row[part] != 0:
            add_scaled(effects, row[part], tests.state_error[part])
    for hypothesis in range(tests.sums.shape[1]):
        for test in range(TESTS):
            effects[hypothesis * TESTS + test] /= deviation
            effect = effects[hypothesis * TESTS + test]
            tests.sums[CORRELATION, hypothesis, test] += effect * innovation
            tests.sums[INFORMATION, hypothesis, test] += effect * effect
            tests.sums[SQUARES, hypothesis, test] += innovation**2
            tests.sums[COUNT, hypothesis, test] += 1
    for part in range(len(gain)):
        if gain[part] != 0:
            add_scaled(tests.state_error[part], -gain[part], effects)
