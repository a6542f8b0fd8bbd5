"""Each test of a window, on maps whose orbits are known in closed form."""

import numpy as np
import pytest

from leslie_gui.analysis.attractors import recognition
from leslie_gui.analysis.attractors.window import observe
from leslie_gui.core.task import Task
from tests.sessions import sweep_of, typed

ROTATION = {"x": "g*(x*cos(1) - y*sin(1))", "y": "g*(x*sin(1) + y*cos(1))"}


def evidence(equations, peak=0.0, parameters=None, **initial):
    session = typed(equations, kind="map", signed=True, initial=initial, parameters=parameters)
    sweep = sweep_of(session, transient=0, keep=256)
    window = observe(sweep, Task())
    return recognition.Evidence(sweep, window, np.fmax(window.sizes.max(axis=0), peak))


@pytest.mark.parametrize(("rule", "period"), [("1 + x/2", 1), ("3 - x", 2), ("x + 1e-8", 0)])
def test_an_orbit_that_creeps_is_not_at_rest_though_it_recurs(rule, period):
    assert recognition.resting_period(evidence({"x": rule}, x=1)).tolist() == [period]


@pytest.mark.parametrize(("gain", "regular"), [(1, True), (1 - 1e-9, False)])
def test_a_slow_spiral_is_no_regular_cycle(gain, regular):
    spiral = evidence(ROTATION, parameters={"g": gain}, x=1, y=0)
    assert recognition.is_nearly_regular(spiral)[0] == regular
    assert recognition.is_regular_cycle(spiral, 1e-3)[0] == regular


@pytest.mark.parametrize(("gain", "steady"), [(1, True), (1.01, False), (0.99, False)])
def test_chaos_is_looked_for_only_in_a_steady_range(gain, steady):
    spiral = evidence(ROTATION, parameters={"g": gain}, x=1, y=0)
    assert recognition.swings_in_steady_range(spiral)[0] == steady


@pytest.mark.parametrize(
    ("rule", "peak", "recovering"),
    [("1.001*x", 1e6, True), ("1.001*x", 1, False), ("x", 1e6, False)],
)
def test_only_a_rare_species_that_grows_is_recovering(rule, peak, recovering):
    assert recognition.is_recovering(evidence({"x": rule}, peak, x=1))[0] == recovering


def test_chaotic_growth_is_large_even_and_lasting():
    even, small, burst, ended = [5] * 8, [1] * 8, [0] * 7 + [40], [9] * 6 + [0] * 2
    growth = np.array([even, small, burst, ended], float).T
    assert recognition.grows_chaotically(growth).tolist() == [True, False, False, False]
