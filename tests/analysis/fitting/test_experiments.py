"""What is counted, in how many experiments, and from where each count is predicted."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from leslie_gui.analysis.fitting.fit import rank_fits
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import MAP
from leslie_gui.core.schemes.runge_kutta import EULER, RK4
from leslie_gui.core.task import Task
from leslie_gui.report.fitting.documents import headline
from leslie_gui.report.fitting.stored import with_fit
from tests.analysis.fitting.counts import (
    CYCLE,
    cycle,
    estimates,
    fitted,
    logistic,
    session_with,
    warnings_of,
)
from tests.sessions import labelled, scene_of

OUTBREAK = {
    "equations": {"S": "-b*S*I/N", "I": "b*S*I/N - g*I", "C": "b*S*I/N"},
    "parameters": {"b": 1.0, "g": 0.5, "N": 5000.0},
    "initial": {"S": "N - I", "I": 1.0, "C": 0.0},
    "auxiliary": {"leaving": "g*I", "seen": "C/4"},
}
COMPETITION = {
    "equations": {"x": "r*x*(1 - (x + a*y)/100)", "y": "s*y*(1 - (y + b*x)/60)"},
    "parameters": dict.fromkeys("rsab", 1.0),
}


def solved(slope, start, times):
    return solve_ivp(slope, times[[0, -1]], start, "DOP853", times, rtol=1e-12, atol=1e-12).y


def outbreak(times):
    def slope(t, x):
        return -1.6 * x[0] * x[1] / 5000, 1.6 * x[0] * x[1] / 5000 - 0.7 * x[1]

    return solved(slope, [4996, 4], times)


@pytest.mark.parametrize("quantity", ["change(C)", "change(seen)", "leaving"])
def test_counts_of_what_is_no_variable(quantity):
    times = np.array([0, 1, 2, 3, 5, 6, 7, 8, 9, 12, 13, 14, 16.0])
    healthy, ill = outbreak(times)
    counts = 0.7 * ill if quantity == "leaving" else np.append(np.nan, -np.diff(healthy))
    counts /= 4 if "seen" in quantity else 1
    fit = fitted(session_with(OUTBREAK, times, {quantity: counts}, free=("b", "g")))
    assert estimates(fit) == pytest.approx({"b": 1.6, "g": 0.7, "I": 4}, rel=1e-5)
    assert fit.initial["S"] == pytest.approx(4996)


def test_each_experiments_increase_is_drawn_over_its_own_intervals():
    rows = sorted([(t, "a") for t in range(0, 15, 2)] + [(t, "b") for t in (0, 7, 14)])
    times, groups = zip(*rows, strict=True)
    model = {"equations": {"C": "r"}, "parameters": {"r": 3.0}}
    session = session_with(model, times, {"change(C)": times}, groups)
    scene = scene_of(
        "series", session.replace(starts=((0.0,), (0.0,)), steps=140), show="change(C)"
    )
    for label, increase in ("a", 6), ("b", 21):
        line = labelled(scene, label)[0].y
        assert (np.nanmin(line), np.nanmax(line)) == pytest.approx((increase, increase))


def test_a_formula_for_the_start_is_warned_of_in_mid_outbreak():
    times = np.arange(16.0)
    session = session_with(OUTBREAK, times, {"I": outbreak(times)[1]}, free=("b",), held=("C",))
    fit = fitted(session.replace(data=session.data.between(6, 15)))
    assert any("start of S is applied at t = 6" in warning for warning in warnings_of(fit))


def test_experiments_share_parameters_and_each_begins_at_its_own_time():
    rows = sorted(
        (t0 + t, label, logistic(t, 0.8, 0.01, start))
        for label, t0, start in (("low", 0, 2), ("high", 3, 150))
        for t in range(8)
    )
    times, groups, counts = zip(*rows, strict=True)
    session = session_with("logistic", times, {"N": counts}, groups)
    fit = fitted(session)
    assert fit.parameters == pytest.approx({"r": 0.8, "beta": 0.01}, rel=1e-6)
    assert fit.groups == {"low": {"N": pytest.approx(2)}, "high": {"N": pytest.approx(150)}}
    assert fit.beginnings == {"low": 0, "high": 3}
    layers = scene_of("series", with_fit(session, fit)).plots[0].layers
    assert {(3, 150)} <= {(own.x[0], round(own.y[0])) for own in layers if len(own.x) > 8}


@pytest.mark.parametrize("unseen", [0.0, np.nan])
def test_gauses_design_with_each_species_alone_and_both_together(unseen):
    def slope(t, z):
        x, y = z
        return 0.9 * x * (1 - (x + 1.4 * y) / 100), 0.7 * y * (1 - (y + 0.3 * x) / 60)

    times, starts = np.arange(12.0), {"x": (2, 0), "y": (0, 3), "both": (4, 1)}
    sizes = np.stack([solved(slope, start, times) for start in starts.values()], axis=-1)
    counts = dict(zip("xy", np.where(sizes == 0, unseen, sizes).reshape(2, -1), strict=True))
    fit = fitted(session_with(COMPETITION, times.repeat(3), counts, [*starts] * 12, loss="log"))
    assert fit.parameters == pytest.approx({"r": 0.9, "s": 0.7, "a": 1.4, "b": 0.3}, rel=1e-6)
    assert (fit.groups["x"]["y"], fit.groups["y"]["x"], fit.counts) == (0, 0, 48)
    assert "y is taken to be absent from x." in warnings_of(fit)


def noisy_ricker(r, steps=60):
    rng, sizes = np.random.default_rng(0), [40.0]
    for _ in range(steps):
        sizes.append(sizes[-1] * np.exp(r * (1 - sizes[-1] / 100) + 0.1 * rng.normal()))
    return np.array(sizes)


@pytest.mark.parametrize("missing", [[], [7, 20, 21]])
def test_one_step_ahead_is_a_regression_on_neighbouring_counts(missing):
    sizes = noisy_ricker(3.0)
    sizes[missing] = np.nan
    paired = ~np.isnan(np.diff(sizes))
    session = session_with("ricker-map", range(61), {"N": sizes}, loss="log", one_step=True)
    line = stats.linregress(sizes[:-1][paired], np.diff(np.log(sizes))[paired])
    fit = fitted(session, MAP)
    assert estimates(fit) == pytest.approx({"r": line.intercept, "K": -line.intercept / line.slope})
    assert fit.standard_errors["r"] == pytest.approx(line.intercept_stderr, rel=1e-5)
    assert len(warnings_of(fit)) == bool(missing)
    [drawn] = labelled(scene_of("series", with_fit(session, fit)), "Map, one step ahead")
    before = sizes[:-1][paired]
    assert drawn.y == pytest.approx(before * np.exp(line.intercept + line.slope * before))


def test_one_step_ahead_of_an_ode_with_uneven_times():
    times = np.cumsum(np.random.default_rng(1).uniform(0.3, 1.0, 8))
    fit = fitted(
        session_with("logistic", times, {"N": logistic(times, 1.2, 0.02, 1)}, one_step=True)
    )
    assert estimates(fit) == pytest.approx({"r": 1.2, "beta": 0.02}, rel=1e-6)


def test_one_step_ahead_needs_the_whole_state():
    times = np.arange(12.0)
    with pytest.raises(InputError, match="every variable, and there are none of P"):
        fitted(session_with("lotka-volterra", times, {"H": cycle(times)["H"]}, one_step=True))


def test_chaotic_fits_have_no_errors_and_no_ranks():
    sizes = [0.3]
    for _ in range(14):
        sizes.append(sizes[-1] + 2.9 * sizes[-1] * (1 - sizes[-1]))
    session = session_with("logistic", range(15), {"N": sizes}, profile=True)
    ranking = rank_fits(session, [RK4, EULER], Task())
    [fit] = (fit for fit in ranking.fits if fit.scheme == EULER)
    assert "cannot be ranked" in headline(ranking)
    assert (set(fit.standard_errors.values()), fit.profiles) == ({None}, {})


def test_the_period_of_a_long_series_is_found_with_the_predator_unseen():
    times = np.arange(0, 120.0)
    prey = cycle(times)["H"] * np.exp(0.05 * np.random.default_rng(2).normal(size=120))
    session = session_with("lotka-volterra", times, {"H": prey}, loss="log", held=("P",))
    fit = fitted(session.with_start(0, {"P": CYCLE["P"]}))
    assert fit.rss < ((np.log(prey / cycle(times)["H"])) ** 2).sum()
    assert estimates(fit) == pytest.approx({k: CYCLE[k] for k in estimates(fit)}, rel=0.15)
