import numpy as np
import pytest

from leslie_gui.analysis.attractors.period import (
    cycle_period,
    has_least_period,
    last_states,
    loops_in_period,
    nearest_return,
    period_of,
    turn_period,
)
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


def test_the_nearest_return_is_the_fewest_steps_back():
    two_cycle, three_cycle, growth = [1, 2] * 6, [1, 2, 3] * 4, 2.0 ** np.arange(12)
    states = np.array([two_cycle, three_cycle, growth]).T[:, :, None]
    assert nearest_return(states, np.ones(1), 8).tolist() == [2, 3, 0]
    assert nearest_return(states, np.ones(1), 2).tolist() == [2, 0, 0]


def test_a_cycle_that_is_run_twice_has_a_shorter_period():
    cycles = np.array([[1, 2, 3, 4], [1, 2, 1, 2], [5, 5, 5, 5]])[:, :, None]
    assert has_least_period(cycles, np.ones(1), 1e-3).tolist() == [True, False, False]


def test_a_turn_holds_every_loop_before_the_orbit_repeats():
    phase = 2 * np.pi * np.arange(6000) / 123.4
    single = np.column_stack([np.sin(phase), np.cos(phase)])
    doubled = single * (1 + 0.2 * np.cos(phase / 2))[:, None]
    assert turn_period(single, smooth=True) == pytest.approx(123.4, rel=1e-5)
    assert turn_period(doubled, smooth=True) == pytest.approx(246.8, rel=1e-5)
    assert loops_in_period(doubled, 246.8) == 2
    assert turn_period(single[:200], smooth=True) is None


def test_a_rotation_by_two_sevenths_turns_in_three_and_a_half_steps():
    phase = 2 * np.pi * np.arange(56) * 2 / 7
    rotation = np.column_stack([np.sin(phase), np.cos(phase)])
    assert cycle_period(rotation, 7, forced=False) == 3.5
    assert cycle_period(rotation[:, :1], 7, forced=False) == 7
