"""Comparisons of treatments, against statsmodels and against chance."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.formula.api import ols
from statsmodels.stats.multicomp import pairwise_tukeyhsd
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.power import TTestIndPower, TTestPower
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW

from models.statistics.comparison import Comparison
from models.statistics.design import Design, DesignError, Factor, Observations
from models.statistics.power import nights_needed
from models.statistics.regression import anova, worst_outlier
from tests.support.campaigns import Kind, campaign


def design_of(nights, adjusted=True, **others):
    covariates = {"relative_humidity": nights["relative_humidity"].to_numpy()} if adjusted else {}
    factors = {"treatment": Factor(nights["treatment"].tolist())}
    return Design(Observations(nights["cooling"].to_numpy(), factors, {}, covariates, **others))


def lags_of(count):
    return np.abs(np.subtract.outer(range(count), range(count))).astype(float)


def interval(contrast):
    return contrast.value - contrast.margin, contrast.value + contrast.margin


@pytest.fixture
def unbalanced():
    return campaign(Kind("abcabbcbbacbbcbab", effect_of_b=6), np.random.default_rng(1))


def test_an_unbalanced_factorial_with_a_covariate_has_the_anova_of_statsmodels(unbalanced):
    unbalanced["flow"] = list("xxxyyxyyxyxxyyxxy")
    factors = {name: Factor(unbalanced[name].tolist()) for name in ("treatment", "flow")}
    covariates = {"relative_humidity": unbalanced["relative_humidity"].to_numpy()}
    design = Design(Observations(unbalanced["cooling"].to_numpy(), factors, {}, covariates))
    fit = ols("cooling ~ treatment * flow + relative_humidity", unbalanced).fit()
    theirs = sm.stats.anova_lm(fit, typ=2).rename({"Residual": "residual"})
    rows = anova(design.terms, design.observations.response)
    assert len(rows) == len(theirs)
    for row in rows:
        ours = np.array([row.sum_sq, row.df, row.f, row.p], float)
        assert ours == pytest.approx(theirs.loc[row.source.replace(" × ", ":")], nan_ok=True)


def test_all_pairs_have_tukeys_intervals(unbalanced):
    ours = Comparison(design_of(unbalanced, False), errors="classical").differences("treatment")
    theirs = pairwise_tukeyhsd(unbalanced["cooling"], unbalanced["treatment"])
    assert np.array(list(map(interval, ours))) == pytest.approx(theirs.confint)
    assert [difference.p_value for difference in ours] == pytest.approx(theirs.pvalues)


def test_adjusted_means_and_differences_from_a_baseline_are_those_of_an_ancova(unbalanced):
    comparison = Comparison(design_of(unbalanced), errors="classical")
    fit = ols("cooling ~ treatment + relative_humidity", unbalanced).fit()
    usual = {
        "treatment": list("abc"),
        "relative_humidity": [unbalanced["relative_humidity"].mean()] * 3,
    }
    means = np.array(list(map(interval, comparison.means("treatment"))))
    assert means == pytest.approx(fit.get_prediction(pd.DataFrame(usual)).conf_int())
    ours = comparison.differences("treatment", "a")
    _, p_values, alpha, _ = multipletests(fit.pvalues.iloc[1:3], method="sidak")
    assert [difference.p_value for difference in ours] == pytest.approx(p_values)
    assert np.array(list(map(interval, ours))) == pytest.approx(fit.conf_int(alpha).to_numpy()[1:3])


def test_unequal_variances_give_welchs_interval():
    nights = campaign(Kind("abbb" * 5, scatter_of_a=12), np.random.default_rng(2))
    comparison = Comparison(design_of(nights, False))
    (ours,) = comparison.differences("treatment")
    a, b = (DescrStatsW(group.to_numpy()) for _, group in nights.groupby("treatment")["cooling"])
    assert comparison.is_unequal
    assert interval(ours) == pytest.approx(CompareMeans(b, a).tconfint_diff(usevar="unequal"))


def test_serial_errors_are_generalised_least_squares_at_the_likeliest_correlation():
    nights = campaign(Kind("a" * 20 + "b" * 20, correlation=0.6), np.random.default_rng(3))
    design, lags = design_of(nights, lags=lags_of(40)), lags_of(40)
    comparison = Comparison(design)
    (ours,) = comparison.differences("treatment")

    def fitted(correlation):
        return sm.GLS(nights["cooling"].to_numpy(), design.columns, correlation**lags).fit()

    def restricted(correlation):
        fit = fitted(correlation)
        volumes = (np.linalg.slogdet(x)[1] for x in (correlation**lags, fit.normalized_cov_params))
        return -fit.df_resid * np.log(fit.ssr) - next(volumes) + next(volumes)

    found, theirs = comparison.correlation, fitted(comparison.correlation)
    assert restricted(found) > max(restricted(found - 0.01), restricted(found + 0.01))
    assert (ours.value, ours.standard_error) == pytest.approx(
        (-2 * theirs.params[1], 2 * theirs.bse[1]), rel=1e-5
    )


@pytest.mark.parametrize(
    ("kind", "least_if_naive"),
    [
        (Kind("ab" * 8), 0),
        (Kind("ab" * 8, drier_with_a=10), 0.2),
        (Kind("abbb" * 8, scatter_of_a=6), 0.12),
        (Kind("a" * 15 + "b" * 15, correlation=0.5), 0),
    ],
)
def test_about_5_percent_of_campaigns_with_no_effect_are_called_significant(kind, least_if_naive):
    rng, count, called, naive = np.random.default_rng(4), 200, 0, 0
    for _ in range(count):
        nights = campaign(kind, rng)
        design = design_of(nights, lags=lags_of(len(nights)))
        called += Comparison(design).differences("treatment")[0].is_significant
        plain = Comparison(design_of(nights, False), errors="classical")
        naive += plain.differences("treatment")[0].is_significant
    assert 0.01 <= called / count <= 0.095  # 5%, within three standard errors
    assert naive / count >= least_if_naive


@pytest.mark.parametrize(("size", "power"), [(0.3, 0.8), (1.0, 0.8), (2.0, 0.95)])
def test_the_nights_needed_are_those_of_statsmodels_power(size, power):
    nights = campaign(Kind("ab" * 6), np.random.default_rng(5))
    comparison = Comparison(design_of(nights, False), errors="classical")
    difference = size * comparison.scatter("treatment", "a")
    needed = nights_needed(comparison, comparison.differences("treatment")[0], difference, power)
    assert needed == np.ceil(TTestIndPower().solve_power(size, alpha=0.05, power=power))

    paired = np.ceil(TTestPower().solve_power(size, alpha=0.05, power=power))
    alone = Comparison(design_of(nights.assign(treatment="a"), False))
    difference = size * nights["cooling"].std()
    assert nights_needed(alone, alone.means("treatment")[0], difference, power) == paired

    factors, blocks = {"rig": Factor(list("ab" * 6))}, {"night": Factor(sorted("uvwxyz" * 2))}
    blocked = Comparison(Design(Observations(nights["cooling"].to_numpy(), factors, blocks)))
    difference = size * np.diff(nights["cooling"])[::2].std(ddof=1)
    assert nights_needed(blocked, blocked.differences("rig")[0], difference, power) == paired


def test_the_worst_outlier_has_bonferronis_p_value(unbalanced):
    unbalanced.loc[4, "cooling"] += 12
    design = design_of(unbalanced)
    theirs = sm.OLS(unbalanced["cooling"], design.columns).fit().outlier_test()["bonf(p)"]
    ours = worst_outlier(design.columns, design.observations.response)
    assert ours == (4, pytest.approx(theirs.min()))


def test_factors_that_change_together_are_refused():
    factors = {"cover": Factor(list("aabb")), "flow": Factor(list("xxyy"))}
    with pytest.raises(DesignError, match="flow changes only with cover"):
        Design(Observations(np.arange(4.0), factors))
