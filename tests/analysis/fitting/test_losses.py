from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import MAP
from tests.analysis.fitting.counts import estimates, fitted, logistic, session_with, warnings_of

GROWTH = {"kind": "map", "equations": {"N": "g*N"}, "parameters": {"g": 1.0}}


def log_pmf(counts, means, k=None):
    return (
        stats.nbinom.logpmf(counts, k, k / (k + means))
        if k
        else stats.poisson.logpmf(counts, means)
    )


@pytest.mark.parametrize("k", [None, 0.3, 8.0, 1e4])
def test_likelihood_and_deviance_are_scipys(k):
    rng = np.random.default_rng(1)
    means = np.exp(rng.uniform(-3, 9, 300))
    counts = rng.poisson(means).astype(float)
    loss = replace(LOSSES["negative-binomial" if k else "poisson"], dispersion=k)
    expected = log_pmf(counts, means, k)
    deviance = 2 * (log_pmf(counts, counts + 1e-300, k) - expected)
    assert (counts == 0).sum() > 30
    assert loss.log_likelihood(counts, means) == pytest.approx(expected.sum(), rel=1e-9)
    assert loss.residuals(counts, means) ** 2 == pytest.approx(deviance, abs=1e-8)


@pytest.mark.parametrize("k", [None, 6.0])
def test_the_fit_is_the_top_of_the_likelihood(k):
    rng, times = np.random.default_rng(2), np.repeat(np.arange(20.0), 3)
    means = logistic(times, 0.6, 0.003, 0.5)
    counts = rng.negative_binomial(k, k / (k + means)) if k else rng.poisson(means)
    assert 0 in counts

    def cost(logs):
        values = np.exp(logs)
        return -log_pmf(counts, logistic(times, *values[:3]), *values[3:]).sum()

    truth = np.log([0.6, 0.003, 0.5, *[k] * bool(k)])
    best = minimize(cost, truth, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-11})
    loss = "negative-binomial" if k else "poisson"
    fit = fitted(session_with("logistic", times, {"N": counts}, loss=loss))
    found = [*estimates(fit).values(), *[fit.loss.dispersion] * bool(k)]
    assert found == pytest.approx(np.exp(best.x), rel=1e-4)
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    size = len(truth)
    assert fit.aicc == pytest.approx(2 * best.fun + 2 * size * 60 / (60 - size - 1), abs=1e-5)
    for name, true in zip(fit.standard_errors, np.exp(truth), strict=False):
        assert abs(estimates(fit)[name] - true) < 3 * fit.standard_errors[name]
    assert warnings_of(fit) == ()


def test_poissons_standard_error_of_a_mean():
    counts = np.random.default_rng(3).poisson(2.0, 40)
    session = session_with(GROWTH, range(40), {"N": counts}, loss="poisson", free=())
    fit = fitted(session, MAP)
    assert fit.initial["N"] == pytest.approx(counts.mean())
    assert fit.standard_errors["N"] == pytest.approx((counts.mean() / 40) ** 0.5, rel=1e-5)


def test_each_likelihood_says_when_the_other_suits():
    rng = np.random.default_rng(4)
    wild, tame = rng.negative_binomial(2, 2 / 52, 40), rng.binomial(100, 0.5, 40)
    for counts, loss, words in (
        (wild, "poisson", "Try the negative binomial"),
        (tame, "negative-binomial", "no more than Poisson's"),
    ):
        fit = fitted(session_with(GROWTH, range(40), {"N": counts}, loss=loss), MAP)
        [warning] = warnings_of(fit)
        assert words in warning


@pytest.mark.parametrize("loss", ["poisson", "negative-binomial"])
@pytest.mark.parametrize("count", [-2, 2.5])
def test_a_count_that_is_not_whole_is_named(loss, count):
    session = session_with(GROWTH, range(5), {"N": [0, 1, 2, count, 7]}, loss=loss)
    with pytest.raises(InputError, match=f"whole counts.*N is {count} at t = 3"):
        fitted(session, MAP)
