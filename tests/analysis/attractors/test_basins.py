import numpy as np
import pytest
from scipy.integrate import solve_ivp

from leslie_gui.analysis.attractors.basins import ESCAPED, destinations, find_attractors
from leslie_gui.analysis.sweeps.sweep import grid
from leslie_gui.core.task import Task
from tests.sessions import built_in, sweep_of, typed


def basins(session, low, high):
    """Each start on a grid, and the state at the attractor that it reaches; NaN if it has none."""
    side = np.linspace(low, high, 20)
    starts = np.array(list(grid({"x": side, "y": side + 1e-3}).values()))
    sweep = sweep_of(session, 2000, 1, starts=starts)
    attractor_set = find_attractors(sweep, [0, 1], Task())
    places = [attractor.states[-1] for attractor in attractor_set.attractors] + [[np.nan] * 2] * 2
    found = destinations(sweep, attractor_set, Task())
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
    seeds = np.array(
        list(grid({"N": np.linspace(0.1, 1.2, 9), "P": np.linspace(0.1, 2, 9)}).values())
    )
    attractor_set = find_attractors(sweep_of(session, 2000, 1, seeds), [0, 1], Task())
    starts = np.array([np.full(20, 1.19), np.linspace(0.405, 0.595, 20)])
    found = destinations(sweep_of(session, 2000, 1, starts), attractor_set, Task())

    def slope(t, x):
        return x[0] * ((x[0] / 0.2 - 1) * (1 - x[0]) - x[1]), x[1] * (x[0] - 0.58)

    survives = [solve_ivp(slope, (0, 100), x, rtol=1e-7).y[0, -1] > 0.1 for x in starts.T]
    assert any(survives) and not all(survives)
    assert found.tolist() == survives


def test_closed_orbits_are_no_attractors():
    *_, found = basins(built_in("lotka-volterra", "seno"), 0.5, 3)
    assert (found < 0).all()
