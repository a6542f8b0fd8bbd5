import math

import numpy as np
import pytest
from scipy.optimize import curve_fit

from leslie_gui.analysis.fitting import search
from leslie_gui.analysis.fitting.applying import with_data
from leslie_gui.analysis.fitting.fit import competing_schemes, rank_fits
from leslie_gui.analysis.fitting.least_squares import refine
from leslie_gui.analysis.fitting.posing import pose
from leslie_gui.analysis.fitting.sampling import sampling_interval
from leslie_gui.analysis.fitting.statistics import standard_errors
from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.errors import InputError
from leslie_gui.core.schemes import EXACT, MAP
from leslie_gui.core.schemes.leslie import LESLIE, SENO
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.core.session.observations import Observations
from leslie_gui.core.task import Cancelled, Task
from leslie_gui.files.sources import open_source
from leslie_gui.report.fitting.documents import headline
from leslie_gui.report.fitting.notes import ranking_notes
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


def seno_cycle(steps):
    """Seno 2007, equation (10), at h = 1."""
    r, b, c, delta, *start = CYCLE.values()
    rows = [start]
    for _ in range(steps):
        prey, predator = rows[-1]
        prey *= math.exp(r) / (1 + math.expm1(r) / r * b * predator)
        rows.append(
            [prey, predator * math.exp(-delta) * (1 + math.expm1(delta) / delta * c * b * prey)]
        )
    return dict(zip("HP", np.array(rows).T, strict=True))


def noisy(counts, seed):
    rng = np.random.default_rng(seed)
    return {name: x * np.exp(0.05 * rng.normal(size=len(x))) for name, x in counts.items()}


@pytest.mark.parametrize("loss", ["squares", "log"])
def test_a_cycle_is_recovered_from_uneven_times_with_gaps_and_replicates(loss):
    times = 1900 + np.sort([0, 3, 3, *np.random.default_rng(1).uniform(0, 25, 25)])
    counts = cycle(times)
    counts["H"][[0, 7]] = counts["P"][12] = np.nan
    fit = fitted(session_with("lotka-volterra", times, counts, loss=loss))
    assert estimates(fit) == pytest.approx(CYCLE, rel=1e-6)
    assert (fit.t0, fit.counts, fit.converged, warnings_of(fit)) == (1900, 53, True, ())


@pytest.mark.parametrize(("size", "pace"), [(1, 1), (1e9, 1e-3), (1e-6, 50)])
def test_estimates_and_errors_are_those_of_curve_fit_in_any_units(size, pace):
    times = np.arange(15.0)
    counts = logistic(times, 0.8, 0.004, 5) + np.random.default_rng(2).normal(0, 4, 15)
    best, covariance = curve_fit(logistic, times, counts, (0.8, 0.004, 5), xtol=1e-14, ftol=1e-14)
    rss = ((logistic(times, *best) - counts) ** 2).sum() * size**2
    units = np.array([pace, pace / size, size])
    fit = fitted(session_with("logistic", times / pace, {"N": counts * size}))
    assert list(estimates(fit).values()) == pytest.approx(best * units, rel=1e-5, abs=0)
    errors = np.sqrt(np.diag(covariance)) * units
    assert list(fit.standard_errors.values()) == pytest.approx(errors, rel=1e-3, abs=0)
    assert fit.rss == pytest.approx(rss, rel=1e-7, abs=0)
    assert fit.aicc == pytest.approx(15 * math.log(rss / 15) + 2 * 4 + 2 * 4 * 5 / (15 - 4 - 1))


def test_standard_errors_cover_the_truth_at_the_stated_rate():
    times, truth, runs = np.arange(20.0), np.array([0.6, 0.004, 5.0]), 200
    covered = np.zeros(3)
    for seed in range(runs):
        counts = noisy({"N": logistic(times, *truth)}, seed)
        problem = pose(session_with("logistic", times, counts, loss="log"), LESLIE)
        minimum = refine(problem, 1.2 * truth, 50, Task())
        errors = np.array(list(standard_errors(minimum, problem.names)[0].values()))
        covered += np.abs(minimum.estimate - truth) < errors
    # Student's t on 17 degrees of freedom gives 66.9 %; three binomial deviations are 10 %.
    assert covered / runs == pytest.approx(0.669, abs=0.1)


@pytest.mark.parametrize("truth", [EXACT, SENO])
def test_comparison_finds_the_process_that_made_the_counts(truth):
    times = np.arange(31.0)
    counts = noisy(cycle(times) if truth == EXACT else seno_cycle(30), 3)
    session = session_with("lotka-volterra", times, counts, loss="log")
    ranking = rank_fits(session, competing_schemes(session), Task())
    best, other = ranking.fits
    assert (best.scheme, best.h) == (truth, 1)
    assert other.aicc - best.aicc > 10
    assert headline(ranking).startswith(
        f"The counts favour the {'ODE' if truth is EXACT else 'Seno'}"
    )
    for name, value in CYCLE.items():
        assert abs(estimates(best)[name] - value) < 4 * best.standard_errors[name]


def test_a_rate_may_change_sign():
    times = np.arange(8.0)
    fit = fitted(session_with("exponential", times, {"N": 900 * np.exp(-0.3 * times)}))
    assert estimates(fit) == pytest.approx({"r": -0.3, "N": 900})


def test_a_map_model():
    counts = [3.0]
    for _ in range(20):
        counts.append(counts[-1] * math.exp(1.7 * (1 - counts[-1] / 800)))
    fit = fitted(session_with("ricker-map", range(21), {"N": counts}), MAP)
    assert estimates(fit) == pytest.approx({"r": 1.7, "K": 800, "N": 3})


def test_a_forced_model_runs_on_the_clock_of_the_data():
    model = {"equations": {"x": "a*cos(t)"}, "parameters": {"a": 1.0}, "signed": True}
    times = np.arange(2.0, 12)
    fit = fitted(session_with(model, times, {"x": -3 * np.sin(times) - 1}))
    assert estimates(fit) == pytest.approx({"a": -3, "x": -3 * math.sin(2) - 1})


def test_a_stiff_model_is_fitted_from_the_present_values():
    model = {
        "equations": {"x": "-a*x", "y": "1e5*(x - y)"},
        "parameters": {"a": 1.0},
        "initial": {"x": 1.0, "y": 1.0},
    }
    times = np.arange(8.0)
    fit = fitted(session_with(model, times, {"x": 2 * np.exp(-0.4 * times)}, held=("y",)))
    assert estimates(fit) == pytest.approx({"a": 0.4, "x": 2})


def test_an_unobserved_species_leaves_a_combination_open():
    times = np.arange(25.0)
    fit = fitted(
        session_with("lotka-volterra", times, noisy({"H": cycle(times)["H"]}, 4), loss="log")
    )
    assert {name for name, error in fit.standard_errors.items() if error is None} == {"b", "c", "P"}
    assert any("cannot tell apart b, c and P" in warning for warning in warnings_of(fit))
    assert abs(estimates(fit)["r"] - CYCLE["r"]) < 4 * fit.standard_errors["r"]


def test_an_absent_species_and_held_values_stay_out_of_the_fit():
    times = np.arange(12.0)
    counts = {"N1": logistic(times, 0.7, 0.01, 2), "N2": 0 * times}
    fit = fitted(session_with("competition", times, counts, free=("r1", "b11", "b12")))
    assert fit.initial == pytest.approx({"N1": 2, "N2": 0})
    assert (fit.parameters["r1"], fit.parameters["r2"]) == pytest.approx((0.7, 0.8))
    assert list(fit.standard_errors) == ["r1", "b11", "b12", "N1"]
    assert "The fit does not depend on b12: hold that fixed." in warnings_of(fit)


def test_a_bound_is_reported():
    times = np.arange(8.0)
    fit = fitted(session_with("logistic", times, {"N": np.exp(0.1 * times + 0.02 * times**2)}))
    assert fit.parameters["beta"] == 0
    assert "bound of 0 for beta" in warnings_of(fit)[0]


def test_times_between_steps_are_interpolated_and_reported():
    # Euler at h = 2 with r = 0.5 doubles at each step.
    session = session_with("exponential", [0, 1, 2, 3.5, 4], {"N": [4, 6, 8, 14, 16]}, h=2.0)
    fit = fitted(session, EULER)
    assert estimates(fit) == pytest.approx({"r": 0.5, "N": 4})
    assert warnings_of(fit)[0].startswith("2 of 5 times fall between steps of 2")


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(search, "_EVALUATIONS", 1)
    monkeypatch.setattr(search, "_MORE_EVALUATIONS", 1)
    times = np.arange(12.0)
    fit = fitted(session_with("lotka-volterra", times, noisy(cycle(times), 5)))
    assert not fit.converged
    assert "did not converge" in warnings_of(fit)[0]


@pytest.mark.parametrize(
    ("times", "counts", "settings", "message"),
    [
        (range(5), [1, 0, 2, 0, 3], {"loss": "log"}, "N is 0 at t = 1, and 1 more"),
        (range(3), [1, 2, 3], {}, "3 counts cannot determine 3 unknowns"),
        ([2] * 5, [1, 2, 3, 4, 5], {}, "at one time"),
        (range(5), [1, 2, 3, 4, 5], {"free": (), "held": ("N",)}, "Choose from 1"),
        (range(5), [1, 2, 3, 4, 5], {"h": 1e-6}, "Take a larger step"),
    ],
)
def test_refusals(times, counts, settings, message):
    with pytest.raises(InputError, match=message):
        fitted(session_with("logistic", times, {"N": counts}, **settings), EULER)


def test_a_scheme_that_does_not_apply_leaves_the_others_ranked():
    model = {"equations": {"N": "a - m*N"}, "parameters": {"a": 1.0, "m": 1.0}}
    times = np.arange(8.0)
    session = session_with(model, times, {"N": 10 - 8 * np.exp(-0.5 * times)})
    ranking = rank_fits(session, [LESLIE, EXACT], Task())
    assert estimates(ranking.fits[0]) == pytest.approx({"a": 5, "m": 0.5, "N": 2})
    assert list(ranking.failures) == [LESLIE]
    assert ranking_notes(ranking)[-1].text.startswith("Leslie was not fitted")


def test_progress_rises_and_cancelling_stops_the_search():
    seen = []

    def note(fraction):
        seen.append(fraction)
        if fraction > 0.6:
            task.cancel()

    task, times = Task(note), np.arange(9.0)
    with pytest.raises(Cancelled):
        rank_fits(session_with("logistic", times, {"N": times + 1}), [EXACT, EULER], task)
    assert seen == sorted(seen)
    assert 0.6 < seen[-1] < 0.8


def test_an_applied_fit_runs_through_the_counts():
    counts = seno_cycle(12)
    session = session_with("lotka-volterra", range(1990, 2003), counts).with_schemes([EULER])
    s = with_fit(session, fitted(session, SENO)).checked()
    [orbit] = run_orbits(s.model, s.scheme, s.values, s.starts, s.steps, Task(), s.t0)
    assert orbit.times.tolist() == list(range(1990, 2003))
    assert orbit.states[:, 1] == pytest.approx(counts["P"])


def test_importing_puts_the_orbit_on_the_data():
    session = open_source("lotka-volterra").session
    s = with_data(session, Observations("d", (10.0, 11.0, 14.0), {"P": (None, 3.0, 4.0)}))
    assert (s.t0, s.h * s.steps, s.starts[0]) == (10, 4, (session.starts[0][0], 3))


@pytest.mark.parametrize(
    ("times", "interval"),
    [([0, 0, 0.1, 0.2, 0.3, 0.7], 0.1), ([0, 0.5, 1.5, 2.5, 4.5], 1), ([0, 1, 3, 7], 2)],
)
def test_sampling_interval(times, interval):
    assert sampling_interval(np.array(times)) == interval


def test_a_map_with_many_steps_between_the_counts():
    times = np.arange(6.0)
    session = session_with("exponential", times, {"N": 3 * 1.01 ** (130 * times)}, h=1 / 130)
    assert estimates(fitted(session, EULER)) == pytest.approx({"r": 1.3, "N": 3})


def test_a_model_that_is_nowhere_defined():
    model = {"equations": {"x": "sqrt(-1 - a*a)*x"}, "parameters": {"a": 1.0}}
    with pytest.raises(InputError, match="No starting point"):
        fitted(session_with(model, range(5), {"x": range(1, 6)}))
