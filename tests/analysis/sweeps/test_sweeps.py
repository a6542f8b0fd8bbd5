"""Lyapunov exponents, periods, extrema, hysteresis and basins, against closed forms."""

import tracemalloc

import numpy as np
import pytest

from leslie_gui.analysis.sweeps.sweep import kept_states, warm_started
from leslie_gui.core.dynamics.kernels import supply
from leslie_gui.core.task import Task
from tests.sessions import built_in, sweep_of, typed


def ends(sweep):
    return list(kept_states(sweep, Task()))[-1][-1]


@pytest.mark.parametrize("scheme", ["rk4", "exact"])
def test_carrying_shows_hysteresis_between_the_folds(scheme):
    session = typed({"x": "a + x - x^3"}, scheme, h=0.2, parameters={"a": 0.0}, signed=True)
    a, fold = np.linspace(-1, 1, 40), 2 / 27**0.5
    for way in 1, -1:
        sweep = sweep_of(session.with_start(0, {"x": -way}), 300, 1, a=way * a)
        np.testing.assert_array_equal(way * ends(warm_started(sweep, Task()))[0] > 0, a > fold)


@pytest.mark.parametrize("r", [[-5, -5, 1, 2], [1]])
def test_carrying_does_not_stick_at_extinction(r):
    sweep = sweep_of(built_in("logistic", "leslie", beta=0.5), r=r)
    assert ends(warm_started(sweep, Task()))[0] == pytest.approx(np.maximum(r, 0) / 0.5)


def test_carrying_starts_afresh_after_an_orbit_that_escapes():
    sweep = sweep_of(built_in("logistic-map"), mu=[2.5, 5, 2])
    assert ends(warm_started(sweep, Task()))[0] == pytest.approx([0.6, -np.inf, 0.5])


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
