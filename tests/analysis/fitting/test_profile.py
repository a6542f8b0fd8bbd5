import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize

from leslie_gui.analysis.fitting.least_squares import refine
from leslie_gui.analysis.fitting.posing import pose
from leslie_gui.analysis.fitting.profile import DISPERSION, profiles
from leslie_gui.analysis.fitting.search import finished
from leslie_gui.core.schemes import MAP
from leslie_gui.core.task import Task
from tests.analysis.fitting.counts import fitted, session_with

GROWTH = {"kind": "map", "equations": {"N": "g*N"}, "parameters": {"g": 1.0}}
LINE = {"kind": "map", "signed": True, "equations": {"x": "x + a"}, "parameters": {"a": 1.0}}
LEVEL = stats.chi2.ppf(0.95, 1) / 2


def ends(fit, name):
    return fit.profiles[name].low, fit.profiles[name].high


def test_a_slope_has_the_interval_of_a_regression():
    times, counts = np.arange(15.0), 3 + np.random.default_rng(0).normal(size=15)
    counts += 0.1 * times
    line = stats.linregress(times, counts)
    half = line.stderr * math.sqrt(13 * math.expm1(2 * LEVEL / 15))
    fit = fitted(session_with(LINE, times, {"x": counts}, profile=True), MAP)
    assert ends(fit, "a") == pytest.approx((line.slope - half, line.slope + half), abs=2e-3 * half)
    assert ends(fit, "a")[0] < 0 < ends(fit, "a")[1]


def test_a_rare_count_has_a_skew_interval():
    counts = np.array([0, 1, 0, 0, 2, 0])
    session = session_with(GROWTH, range(6), {"N": counts}, loss="poisson", free=(), profile=True)

    def excess(mean):
        return (
            stats.poisson.logpmf(counts, 0.5) - stats.poisson.logpmf(counts, mean)
        ).sum() - LEVEL

    expected = brentq(excess, 1e-3, 0.5), brentq(excess, 0.5, 9)
    assert ends(fitted(session, MAP), "N") == pytest.approx(expected, rel=3e-3)


def test_each_end_is_at_the_level_when_the_dispersion_is_fitted_too():
    times = np.arange(30.0)
    counts = np.random.default_rng(1).negative_binomial(4, 4 / (4 + 5 * 1.1**times))
    session = session_with(GROWTH, times, {"N": counts}, loss="negative-binomial", profile=True)
    fit = fitted(session, MAP)

    def top_with(index, value):
        def cost(logs):
            g, start, k = np.insert(np.exp(logs), index, value)
            return -stats.nbinom.logpmf(counts, k, k / (k + start * g**times)).sum()

        return -minimize(cost, np.delete(np.log([1.1, 5, 4]), index), method="Nelder-Mead").fun

    for index, name in enumerate(["g", "N", DISPERSION]):
        drops = [fit.log_likelihood - top_with(index, end) for end in ends(fit, name)]
        assert drops == pytest.approx([LEVEL] * 2, abs=0.01)


def test_only_a_product_is_known_so_each_factor_is_open():
    model = GROWTH | {"equations": {"N": "a*b*N"}, "parameters": {"a": 1.0, "b": 1.0}}
    counts = np.random.default_rng(2).poisson(5 * 1.2 ** np.arange(15))
    fit = fitted(session_with(model, range(15), {"N": counts}, loss="poisson", profile=True), MAP)
    assert ends(fit, "a") == ends(fit, "b") == (None, None)
    assert 0 < ends(fit, "N")[0] < 5 < ends(fit, "N")[1]


def test_early_growth_bounds_the_capacity_from_below_only():
    model = GROWTH | {"equations": {"N": "g*N/(1 + N/K)"}}
    model["parameters"] = {"g": 1.0, "K": {"value": 100.0, "min": 0.0}}
    counts = np.round(5 * 1.5 ** np.arange(9) / (1 + 1.5 ** np.arange(9) / 300))
    fit = fitted(session_with(model, range(9), {"N": counts}, loss="poisson", profile=True), MAP)
    low, high = ends(fit, "K")
    assert (0 < low < fit.parameters["K"], high) == (True, None)


def coverage(loss, trials):
    """How often the interval of the growth factor holds it, over simulated series."""
    rng, times, held = np.random.default_rng(5), np.repeat(np.arange(15.0), 4), 0
    means = 2 * 1.25**times
    for _ in range(trials):
        counts = (
            rng.poisson(means) if loss == "poisson" else rng.negative_binomial(5, 5 / (5 + means))
        )
        problem = pose(session_with(GROWTH, times, {"N": counts}, loss=loss), MAP)
        found = finished(problem, refine(problem, np.array([1.2, 3.0]), 50, Task()), Task())
        profile = profiles(*found, {"g": 0.01}, Task(), ["g"])["g"]
        held += profile.low < 1.25 < profile.high
    return held


@pytest.mark.parametrize(("loss", "trials"), [("poisson", 60), ("negative-binomial", 25)])
def test_intervals_cover_at_about_the_stated_rate(loss, trials):
    assert stats.binomtest(coverage(loss, trials), trials, 0.95).pvalue > 0.02
