"""Standard errors that allow for correlated samples."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats

from models.statistics.regression import jackknife_error, least_squares, without_each_block


def wandering(rng, count):
    return signal.lfilter([1], [1, -0.9], rng.normal(size=count))


def test_leaving_out_a_block_is_a_fit_to_the_others():
    rng, blocks = np.random.default_rng(0), np.arange(60) // 10
    columns, response = rng.normal(size=(60, 3)) * [1e-4, 1, 1e5], rng.normal(size=60)
    theirs = sm.OLS(response[blocks != 2], columns[blocks != 2]).fit().params
    assert without_each_block(columns, response, blocks)[2] == pytest.approx(theirs)


def test_blocks_give_honest_intervals_where_the_plain_errors_do_not():
    rng, blocks, by_blocks, plain = np.random.default_rng(1), np.arange(1200) // 100, [], []
    for _ in range(300):
        columns = np.column_stack([np.ones(1200), wandering(rng, 1200)])
        fit = least_squares(columns, errors := wandering(rng, 1200))
        error = jackknife_error(without_each_block(columns, errors, blocks))[1]
        by_blocks.append(abs(fit.coefficients[1]) < stats.t.ppf(0.975, 11) * error)
        plain.append(abs(fit.coefficients[1]) < 2 * np.sqrt(fit.variance * fit.inverse[1, 1]))
    assert 0.91 < np.mean(by_blocks) < 0.99
    assert np.mean(plain) < 0.6
