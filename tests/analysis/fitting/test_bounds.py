import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import lsq_linear, minimize
from scipy.stats import poisson

from leslie_gui.core.errors import InputError
from leslie_gui.core.models.definition import Parameter
from leslie_gui.core.schemes import MAP
from leslie_gui.report.fitting.methods import fitting_sentences
from leslie_gui.report.fitting.stored import with_fit
from tests.analysis.fitting.counts import estimates, fitted, session_with, warnings_of
from tests.sessions import HARD_CASES

# N(t) = N(0) + a t + b t (t − 1)/2 is linear in its unknowns, so SciPy has the exact answer.
PARABOLA = {"kind": "map", "equations": {"N": "N + a + b*t"}, "parameters": {"a": 1.0, "b": 1.0}}
TIMES = np.arange(8.0)
DESIGN = np.array([TIMES, TIMES * (TIMES - 1) / 2, np.ones(8)]).T
COUNTS = np.array([5, 8, 9, 14, 17, 24, 28, 37.0])


def test_an_early_outbreak_has_no_negative_start_and_no_upper_limit(leslie):
    files = HARD_CASES / "early-outbreak.toml", HARD_CASES / "early-outbreak.csv"
    done = leslie("fit --scheme exact --loss poisson --profile --json", *files)
    fit = json.loads(done.out)
    assert min(fit["initial"].values()) >= 0
    low, high = fit["intervals"]["M"]
    assert (low < 3000, high, fit["standard_errors"]["M"]) == (True, None, None)
    assert "no limit on the size of M" in done.err
    days, counts = np.loadtxt(files[1], delimiter=",", skiprows=1).T

    def cost(b, share, start):
        def slope(t, x):
            return -b * x[0] * x[1] * share, (b * x[0] - 0.25) * x[1]

        path = solve_ivp(slope, (0, 11), [1 - start * share, start], t_eval=days, rtol=1e-9)
        return -poisson.logpmf(counts, path.y[1]).sum()

    def best(held, guess):
        return minimize(held, guess, method="Nelder-Mead", options={"xatol": 1e-3}).fun

    top = best(lambda x: cost(x[0], 0, x[1]), [0.55, 6])
    assert fit["log_likelihood"] == pytest.approx(-top, abs=1e-3)
    assert best(lambda x: cost(x[0], 1 / low, x[1]), [0.6, 5]) - top == pytest.approx(
        1.92, abs=0.02
    )
    # The upper end of b lies at a finite M, far from the estimate.
    fastest = fit["intervals"]["b"][1]
    drop = best(lambda x: cost(fastest, abs(x[0]) / 1000, x[1]), [0.5, 5]) - top
    assert drop == pytest.approx(1.92, abs=0.02)


def test_a_capacity_that_runs_off_leaves_the_other_intervals_whole():
    days, counts = np.loadtxt(HARD_CASES / "early-outbreak.csv", delimiter=",", skiprows=1).T
    model = {
        "kind": "map",
        "equations": {"N": "R*N/(1 + N/K)"},
        "parameters": {"K": Parameter(500.0, min=0), "R": 1.5},
    }
    fit = fitted(session_with(model, days, {"N": counts}, loss="poisson", profile=True), MAP)

    def drop(growth, crowding, start):
        powers = growth**days
        means = start * powers / (1 + abs(crowding) * start * (powers - 1) / (growth - 1))
        return fit.log_likelihood - poisson.logpmf(counts, means).sum()

    assert fit.profiles["K"].high is None
    for start in fit.profiles["N"].low, fit.profiles["N"].high:
        best = minimize(lambda x, n=start: drop(*x, n), [1.4, 1e-3], method="Nelder-Mead")
        assert best.fun == pytest.approx(1.92, abs=0.02)


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize(
    ("name", "low", "high", "said"),
    [
        ("a", None, 1.5, "upper bound"),
        ("a", -3, -1, "upper bound"),
        ("b", 2, None, "lower bound"),
        ("N", 7, 7.001, "lower bound"),
        ("a", -10, 10, ""),
    ],
)
def test_a_bounded_fit_is_the_best_in_its_box(name, low, high, said, unit):
    bound = tuple(None if end is None else end * unit for end in (low, high))
    session = session_with(PARABOLA, TIMES, {"N": COUNTS * unit}, bounds={name: bound})
    fit = fitted(session, MAP)
    box = np.array([[-np.inf, -np.inf, 0], [np.inf] * 3])
    box[:, "abN".index(name)] = -np.inf if low is None else low, np.inf if high is None else high
    expected = lsq_linear(DESIGN, COUNTS, box, method="bvls").x * unit
    assert list(estimates(fit).values()) == pytest.approx(expected, rel=1e-5)
    on_bound = [text for text in warnings_of(fit) if "bound" in text]
    assert [said in text and f"for {name}," in text for text in on_bound] == [True] * bool(said)


@pytest.mark.parametrize("unit", [1, 1e-4, 1e7])
def test_a_formula_stops_its_start_at_zero(unit):
    # Y(t) = Y(0) + t (M − Y(0)) + a t² cannot follow falling counts but by a negative U(0).
    model = {
        "kind": "map",
        "equations": {"U": "U", "Y": "Y + U + a*(2*t + 1)"},
        "parameters": {"M": 50.0 * unit, "a": unit},
        "initial": {"U": "M - Y", "Y": unit},
    }
    counts = np.array([20, 17, 17, 18, 22, 26, 35, 44.0]) * unit
    session = session_with(model, TIMES, {"Y": counts})
    fit = fitted(session, MAP)
    a, start = np.polyfit(TIMES**2, counts, 1)
    assert estimates(fit) == pytest.approx({"M": start, "a": a, "Y": start}, rel=1e-5)
    assert 0 <= fit.initial["U"] < 1e-9 * unit
    assert "The search stopped at the bound of 0 for U" in " ".join(warnings_of(fit))
    applied = with_fit(session, fit)
    assert applied.following(applied.starts[0]) == ("U",)
    assert "The start of U followed its formula, M - Y." in fitting_sentences(applied)


def test_a_bound_reaches_a_start_through_its_formula():
    model = PARABOLA | {"initial": {"N": "2*a"}}
    fit = fitted(session_with(model, TIMES, {"N": COUNTS}, bounds={"N": (None, 3)}), MAP)
    assert (fit.initial["N"], fit.parameters["a"]) == pytest.approx((3, 1.5))
    assert "upper bound of 3 for N" in " ".join(warnings_of(fit))


def test_a_start_that_no_free_value_can_mend_is_refused():
    model = PARABOLA | {"initial": {"N": "2*a"}}
    session = session_with(model, TIMES, {"N": COUNTS}, free=("b",), bounds={"N": (5, None)})
    with pytest.raises(InputError, match="the start of N is below 5"):
        fitted(session, MAP)


def test_a_bound_ends_an_interval_and_is_stated():
    session = session_with(PARABOLA, TIMES, {"N": COUNTS}, bounds={"a": (1.7, 9)}, profile=True)
    fit = fitted(session, MAP)
    assert fit.parameters["a"] > fit.profiles["a"].low == 1.7
    assert "The profile interval of a is cut short by a bound." in warnings_of(fit)
    assert "We required 1.7 ≤ a ≤ 9." in fitting_sentences(with_fit(session, fit))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("r", "should be NAME=LO:HI"),
        ("r=2", "should be NAME=LO:HI"),
        ("r=1:2:3", "should be NAME=LO:HI"),
        ("q=1:2", "no parameter or variable 'q'"),
        ("r=3:1", "must be below the upper one"),
        ("r=1:1", "hold it fixed"),
        ("r=a:", "'a' is not a number"),
        ("r=1: --bound r=:2", "bounded twice"),
        ("N=:-1", "N is a population"),
    ],
)
def test_bad_bounds_are_refused(leslie, flags, message):
    done = leslie(f"fit logistic --where genotype=AA --bound {flags}", HARD_CASES / "genotypes.csv")
    assert (done.status, done.out) == (2, "")
    assert message in done.err
