"""Lyapunov exponents, periods, extrema, hysteresis and basins, against closed forms."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from leslie_gui.analysis.basins import ESCAPED, fates, survey
from leslie_gui.analysis.lyapunov import lyapunov_exponents
from leslie_gui.analysis.period import periods_and_ends
from leslie_gui.analysis.sweep import Sweep, carried, grid, kept_states
from leslie_gui.analysis.sweep_attractor import extrema
from leslie_gui.core.kernels import supply
from leslie_gui.core.task import Task
from tests.sessions import built_in, typed


@pytest.fixture(params=[math.inf, 0], ids=["numpy", "kernel"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(supply, "WORTH_WAITING", request.param)


def sweep_of(session, transient=1000, keep=1000, starts=None, **varied):
    varied = {session.model.resolve(name): np.array(v, float) for name, v in varied.items()}
    return Sweep(session, session.scheme, varied, transient, keep, starts)


def exponents(session, **how):
    return lyapunov_exponents(sweep_of(session, **how), Task())


def test_exponents_of_the_logistic_map(either_way):
    found = exponents(built_in("logistic-map"), keep=20_000, mu=[4, 2.5, 3.2, 2, 4.5])
    two_cycle = math.log(abs(4 + 2 * 3.2 - 3.2**2)) / 2
    assert found[0] == pytest.approx(math.log(2), abs=1e-3)
    assert found[1:3] == pytest.approx([math.log(0.5), two_cycle], abs=1e-9)
    assert -400 < found[3] < -30  # superstable
    assert np.isnan(found[4])


def test_henons_exponent():
    equations = {"x": "1 - 1.4*x^2 + y", "y": "0.3*x"}
    session = typed(equations, kind="map", signed=True, initial={"x": 0.1, "y": 0.1})
    assert exponents(session, keep=50_000) == pytest.approx([0.419], abs=0.01)


def test_senos_closed_orbits_have_no_exponent_to_speak_of():
    found = exponents(built_in("lotka-volterra", "seno"), keep=10_000, h=[0.1, 0.5, 2, 20])
    assert np.abs(found).max() < 1e-3


def test_an_odes_exponent_is_its_slowest_rate_times_the_step(either_way):
    session = typed({"x": "-0.3*x + y", "y": "-2*y"}, "exact")
    found = exponents(session, transient=100, keep=50, h=[0.5, 1])
    assert found == pytest.approx([-0.15, -0.3], rel=1e-5)


def test_periods_of_the_logistic_map(either_way):
    mu = [2.8, 2.99, 3.2, 3.5, 3.55, 3.566, 3.63, 3.74, 3.83, 3.9, 4.5]
    found, _ = periods_and_ends(sweep_of(built_in("logistic-map"), mu=mu), Task())
    np.testing.assert_array_equal(found, [1, 1, 2, 4, 8, 16, 6, 5, 3, 0, np.nan])


@pytest.mark.parametrize("keep", [10, 1000])
def test_the_deep_troughs_of_chaos_are_no_period(keep):
    session, r = built_in("ricker-map"), np.linspace(2.8, 7, 3000)
    found, _ = periods_and_ends(sweep_of(session, 3000 - keep, keep, r=r), Task())
    chaotic = exponents(session, transient=2000, r=r) > 0.05
    assert chaotic.mean() > 0.8
    assert not found[chaotic].any()


def test_an_orbit_whose_loser_is_dying_out_has_settled():
    sweep = sweep_of(built_in("competition", "leslie", b21=1.5), h=[0.1, 0.5, 1])
    assert periods_and_ends(sweep, Task())[0].tolist() == [1, 1, 1]


def test_a_forced_ode_has_the_period_of_its_forcing():
    session = typed({"x": "sin(2*pi*t/3) - x + 2"}, "exact")
    found, _ = periods_and_ends(sweep_of(session, 100, 20, h=[0.5, 0.6, 3, 0.7071]), Task())
    assert found.tolist() == [6, 5, 1, 0]


def test_extrema_lie_between_the_samples():
    times = 0.3 * np.arange(200)
    found = extrema(np.array([2 + np.sin(times), np.exp(-times)]).T)
    turns = found[np.isfinite(found[:, 0]), 0]
    assert turns == pytest.approx(2 + (-1) ** np.arange(19), abs=3e-4)
    assert found[np.isfinite(found[:, 1]), 1].tolist() == [np.exp(-times)[-1]]


def ends(sweep):
    return list(kept_states(sweep, Task()))[-1][-1]


@pytest.mark.parametrize("scheme", ["rk4", "exact"])
def test_carrying_shows_hysteresis_between_the_folds(scheme):
    session = typed({"x": "a + x - x^3"}, scheme, h=0.2, parameters={"a": 0.0}, signed=True)
    a, fold = np.linspace(-1, 1, 40), 2 / 27**0.5
    for way in 1, -1:
        sweep = sweep_of(session.with_start(0, {"x": -way}), 300, 1, a=way * a)
        np.testing.assert_array_equal(way * ends(carried(sweep, Task()))[0] > 0, a > fold)


@pytest.mark.parametrize("r", [[-5, -5, 1, 2], [1]])
def test_carrying_does_not_stick_at_extinction(r):
    sweep = sweep_of(built_in("logistic", "leslie", beta=0.5), r=r)
    assert ends(carried(sweep, Task()))[0] == pytest.approx(np.maximum(r, 0) / 0.5)


def test_carrying_starts_afresh_after_an_orbit_that_escapes():
    sweep = sweep_of(built_in("logistic-map"), mu=[2.5, 5, 2])
    assert ends(carried(sweep, Task()))[0] == pytest.approx([0.6, -np.inf, 0.5])


def test_memory_does_not_grow_with_the_steps(monkeypatch):
    monkeypatch.setattr(supply, "WORTH_WAITING", 0)

    def peak(keep):
        tracemalloc.start()
        sweep = sweep_of(built_in("logistic-map"), keep=keep, mu=np.linspace(3, 4, 500))
        assert sum(map(len, kept_states(sweep, Task()))) == keep
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak(1)
    assert peak(100_000) < 1.1 * peak(10_000)


def basins(session, low, high):
    """Each start on a grid, and the state at the attractor that it reaches; NaN if it has none."""
    side = np.linspace(low, high, 20)
    starts = np.array(list(grid({"x": side, "y": side + 1e-3}).values()))
    sweep = sweep_of(session, 2000, 1, starts=starts)
    landscape = survey(sweep, [0, 1], Task())
    places = [attractor.states[-1] for attractor in landscape.attractors] + [[np.nan] * 2] * 2
    found = fates(sweep, landscape, Task())
    return starts, np.array(places)[found.astype(int)].T, found


@pytest.mark.parametrize("scheme", ["exact", "rk4"])
def test_two_double_wells_have_four_equal_basins(scheme):
    session = typed({"x": "x - x^3", "y": "y - y^3"}, scheme, signed=True)
    starts, reached, found = basins(session, -2, 2)
    np.testing.assert_allclose(reached, np.sign(starts), atol=1e-6)
    assert np.bincount(found.astype(int)).tolist() == [100] * 4


@pytest.mark.parametrize("scheme", ["exact", "leslie"])
def test_between_equal_rivals_the_more_numerous_wins(scheme):
    session = built_in("competition", scheme, r2=1, b12=2, b21=2)
    starts, reached, _ = basins(session, 0.05, 1.5)
    np.testing.assert_allclose(reached, starts == starts.max(axis=0), atol=1e-6)


def test_a_cycle_has_a_basin_and_what_lies_outside_escapes():
    radial = "(x^2 + y^2 - 1)*(x^2 + y^2 - 4)/10"
    session = typed({"x": f"x*{radial} - y", "y": f"y*{radial} + x"}, "exact", signed=True)
    starts, reached, found = basins(session, -2.5, 2.5)
    inside = np.hypot(*starts) < 2
    np.testing.assert_array_equal(found, np.where(inside, 0, ESCAPED))
    np.testing.assert_allclose(np.hypot(*reached)[inside], 1, atol=1e-4)


def test_passing_close_to_a_cycle_is_not_reaching_it():
    """The cycle lies just inside the separatrix, beyond which both species die out."""
    session = typed({"N": "N*(N/0.2 - 1)*(1 - N) - N*P", "P": "P*(N - 0.58)"}, "exact")
    scouts = np.array(
        list(grid({"N": np.linspace(0.1, 1.2, 9), "P": np.linspace(0.1, 2, 9)}).values())
    )
    landscape = survey(sweep_of(session, 2000, 1, scouts), [0, 1], Task())
    starts = np.array([np.full(20, 1.19), np.linspace(0.405, 0.595, 20)])
    found = fates(sweep_of(session, 2000, 1, starts), landscape, Task())

    def slope(t, x):
        return x[0] * ((x[0] / 0.2 - 1) * (1 - x[0]) - x[1]), x[1] * (x[0] - 0.58)

    survives = [solve_ivp(slope, (0, 100), x, rtol=1e-7).y[0, -1] > 0.1 for x in starts.T]
    assert any(survives) and not all(survives)
    assert found.tolist() == survives


def test_closed_orbits_are_no_attractors():
    *_, found = basins(built_in("lotka-volterra", "seno"), 0.5, 3)
    assert (found < 0).all()
