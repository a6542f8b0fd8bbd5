import numpy as np
import pytest

from leslie_gui.analysis.attractors.period import last_states, period_of
from leslie_gui.core.task import Task
from tests.sessions import built_in, exponents, sweep_of, typed


def periods_and_ends(sweep, task):
    states = last_states(sweep, task)
    return period_of(states, sweep.start), states[-1]


def test_periods_of_the_logistic_map(either_way):
    mu = [2.8, 2.99, 3.2, 3.5, 3.55, 3.566, 3.63, 3.74, 3.83, 3.9, 4.5]
    found, _ = periods_and_ends(sweep_of(built_in("logistic-map"), mu=mu), Task())
    np.testing.assert_array_equal(found, [1, 1, 2, 4, 8, 16, 6, 5, 3, 0, np.nan])


@pytest.mark.parametrize("keep", [10, 1000])
def test_the_deep_troughs_of_chaos_are_no_period(keep):
    """Rounding decides whether an orbit leaves chaos for a true cycle, so each claim is checked."""
    session, r = built_in("ricker-map"), np.linspace(2.8, 7, 3000)
    sweep = sweep_of(session, 3000 - keep, keep, r=r)
    found, _ = periods_and_ends(sweep, Task())
    chaotic = exponents(session, transient=2000, r=r) > 0.05
    assert chaotic.mean() > 0.8
    logs = np.log(last_states(sweep, Task())[:, 0])
    for lane in np.flatnonzero(chaotic & (found != 0)):
        period = int(found[lane])
        assert logs[period:, lane] == pytest.approx(logs[:-period, lane], abs=0.1), r[lane]


@pytest.mark.parametrize(
    ("orbit", "period"),
    [
        ([1, 1e-20, 1, 1e-20, 1, 1e-20], 2),
        ([1, 1e-20, 1, 1e-30, 1, 1e-10], 0),
        ([1, 1e-20, 1, 1e-20, 1, 1.02e-20], 0),
        # With less than two turns to go by, a near miss may be chance.
        ([1e-20, 1e-10, 1, 1e-20], 3),
        ([1e-20, 1e-10, 1, 1.0001e-20], 0),
    ],
)
def test_troughs_must_recur_in_proportion(orbit, period):
    assert period_of(np.reshape(orbit, (-1, 1, 1)), np.ones((1, 1))).tolist() == [period]


def test_an_orbit_whose_loser_is_dying_out_has_settled():
    sweep = sweep_of(built_in("competition", "leslie", b21=1.5), h=[0.1, 0.5, 1])
    assert periods_and_ends(sweep, Task())[0].tolist() == [1, 1, 1]


def test_a_forced_ode_has_the_period_of_its_forcing():
    session = typed({"x": "sin(2*pi*t/3) - x + 2"}, "exact")
    found, _ = periods_and_ends(sweep_of(session, 100, 20, h=[0.5, 0.6, 3, 0.7071]), Task())
    assert found.tolist() == [6, 5, 1, 0]
