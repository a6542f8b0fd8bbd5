"""The period of an orbit. Only that of a relaxation cycle is found elsewhere, in `relaxation.py`.

- `period_of`: the whole number of steps after which a settled orbit repeats.
- `nearest_return`: a guess at that number, for an orbit that may not have settled yet.
- `has_least_period`: whether a cycle that was solved for is not a shorter one, run several times.
- `turn_period`: the time for one turn of an oscillation, which need not be a whole number of steps.
- `cycle_period`: which of the two a map's k-cycle is best described by.
"""

from dataclasses import replace

import numpy as np

from leslie_gui.analysis.attractors.birkhoff import birkhoff_weights
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.task import Task

_TINY = 1e-300  # keeps a scale or a divisor above 0

# Recurrence after a whole number of steps.

# The longest period that is looked for, in steps.
MAX_PERIOD = 128
# A state has returned if each variable is within this share of its scale.
RETURN = 1e-6
# The same for a divisor of a period that was found. It is looser, since an orbit that closes in on
# a cycle from alternate sides returns best after two turns.
_DIVISOR_RETURN = 1e-3
# The same for a guess, which Newton's method will refine or refute.
_GUESSED_RETURN = 1e-3
# A variable's scale is at least this share of its start, or one that dies out would never return.
_LEAST_SCALE = 1e-3
# A positive variable must also return to within this share of its own value, since two deep troughs
# of chaos are close on any scale.
_RETURN_IN_RATIO = 0.01
# A divisor is tested over so many of the last turns.
_DIVISOR_TURNS = 3

# Returns to a Poincaré section.

# A variable oscillates if its range is above this share of its size.
_LEAST_SWING = 1e-6
# A loop passes this far below and above the middle, as a share of the range. Less is a zigzag.
_LOOP_REACH = 0.2
# With fewer crossings of the section there are not two loops to compare.
_LEAST_CROSSINGS = 3
# The most loops that one turn may hold, as it does after period doublings.
MOST_LOOPS = 16
# Two crossings are at one place if they are within this share of each variable's range, beyond the
# error of interpolation: for the samples of an ODE, and for the steps of a map.
_SMOOTH_SECTION_RETURN = 1e-3
_STEPPED_SECTION_RETURN = 1e-2
# With so many steps to a turn, a k-cycle of several variables is seen as a closed curve.
_STEPS_OF_A_CURVE = 8


def tail_length(sweep: Sweep) -> int:
    """How many of an orbit's last states must recur: one turn of the longest period.

    Under a forcing it is two turns, since a quiet stretch between two events recurs as well.
    """
    turns = 2 if sweep.run.model.depends_on_time else 1
    return turns * MAX_PERIOD + 1


def last_states(sweep: Sweep, task: Task) -> Array:
    """The end of the orbit, as far back as a period is looked for: steps × variables × lanes."""
    steps = sweep.transient + sweep.keep
    count = min(sweep.keep, MAX_PERIOD) + 1
    ending = replace(sweep, transient=max(steps - count, 0), keep=min(count, steps))
    blocks = list(kept_states(ending, task))
    if count > steps:
        blocks.insert(0, sweep.start[None])
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def periods_at_end(sweep: Sweep, task: Task) -> Array:
    """`period_of` each lane after exactly the sweep's steps, in batches to bound memory."""
    starts, periods, done = sweep.start, [], 0
    for batch, batch_task in sweep.batches(task, MAX_PERIOD + 1):
        states = last_states(batch, batch_task)
        periods.append(period_of(states, starts[:, done : done + batch.lanes]))
        done += batch.lanes
    return np.concatenate(periods)


@np.errstate(all="ignore")
def period_of(
    states: Array, start: Array, longest: int = MAX_PERIOD, within: float = RETURN
) -> Array:
    """The fewest steps after which all of `states` (steps × variables × lanes) recur.

    1. Take the least p ≤ `longest` with |x(n + p) − x(n)| ≤ `within`·scale for every n and every
       variable. A variable's scale is its largest size in the states, and at least _LEAST_SCALE of
       its `start`. A positive variable must also recur in ratio.
    2. If divisors of p recur within _DIVISOR_RETURN·scale, the least of them is the period.

    With no such p the period is 0: chaos, quasi-periodicity, a longer cycle or a transient. It is
    NaN if the last state is not finite.
    """
    last = states[-1]
    size = np.maximum(states.max(axis=0), -states.min(axis=0))
    scale = np.maximum(size, _LEAST_SCALE * np.abs(start)) + _TINY
    searching = np.isfinite(last).all(axis=0)
    periods = np.where(searching, 0.0, np.nan)
    for period in range(1, min(len(states), longest + 1)):
        # The last state alone rules out most lanes, and cheaply.
        returned = (np.abs(states[-1 - period] - last) <= within * scale).all(axis=0)
        lanes = np.flatnonzero(returned & searching)
        if lanes.size:
            lanes = lanes[_recurs(states.take(lanes, axis=2), period, within * scale[:, lanes])]
        if not lanes.size:
            continue
        periods[lanes], searching[lanes] = period, False
        turns = states[-_DIVISOR_TURNS * period :, :, lanes]
        for divisor in reversed(_proper_divisors(period)):
            periods[lanes[_recurs(turns, divisor, _DIVISOR_RETURN * scale[:, lanes])]] = divisor
        if not searching.any():
            break
    return periods


def _recurs(states: Array, period: int, tolerance: Array) -> Mask:
    """Whether each lane repeats after `period` steps, within `tolerance` and in ratio.

    The ratio is that of the last state to the one a period before. It is not asked of a variable
    that reaches 0 or below, nor of one that is seen to fall from each turn to the next.
    """
    close = np.abs(states[period:] - states[:-period]).max(axis=0) <= tolerance
    change = np.abs(states[-1] / states[-1 - period] - 1)
    if 2 * period < len(states):
        falling = (states[period:] <= states[:-period]).all(axis=0)
        in_ratio = (change < _RETURN_IN_RATIO) | falling
    else:  # With less than a whole turn to compare, a near miss may be chance.
        in_ratio = change < RETURN
    positive = states.min(axis=0) > 0
    return np.asarray((close & (in_ratio | ~positive)).all(axis=0))


def _proper_divisors(period: int) -> list[int]:
    return [divisor for divisor in range(1, period) if period % divisor == 0]


def nearest_return(states: Array, sizes: Array, longest: int) -> Indices:
    """The fewest steps back to a state near the last one, or 0 if none is within `longest` steps.

    `states` is steps × lanes × variables. Near means |x(n) − x(n − p)| < _GUESSED_RETURN·(|x(n)| +
    size) in every variable, where `sizes` has a typical size for each.
    """
    last, earlier = states[-1], states[-2 : -longest - 2 : -1]
    near = (np.abs(last - earlier) / (np.abs(last) + sizes)).max(axis=2) < _GUESSED_RETURN
    return np.where(near.any(axis=0), near.argmax(axis=0) + 1, 0)


def has_least_period(cycles: Array, scale: Array, apart: float) -> Mask:
    """Whether each of the `cycles` (lanes × steps × variables) has no shorter period.

    Shifted by any divisor of its length, it must somewhere differ by more than `apart`·`scale`.
    """
    least = np.ones(len(cycles), bool)
    for divisor in _proper_divisors(cycles.shape[1]):
        least &= np.abs((np.roll(cycles, divisor, 1) - cycles) / scale).max(axis=(1, 2)) > apart
    return least


def turn_period(states: Array, smooth: bool) -> float | None:
    """The mean number of samples in one turn of an orbit (samples × variables).

    The Poincaré section is where the variable that swings most rises through the middle of its
    range. A loop runs from one crossing to the next, and a turn is the fewest loops after which the
    crossings recur. `smooth` says that the samples are an ODE's. None if there are too few loops.
    """
    points = _normalised(states)
    before = rises(points[:, 0])
    if len(before) < _LEAST_CROSSINGS:
        return None
    fractions = points[before, 0] / (points[before, 0] - points[before + 1, 0])
    loop_times = np.diff(before + fractions)
    crossings = points[before] + fractions[:, None] * (points[before + 1] - points[before])
    # Straight lines between the samples blur the section, the more so the fewer they are.
    blur = np.abs(np.diff(points, 2, axis=0)).max()
    within = blur + (_SMOOTH_SECTION_RETURN if smooth else _STEPPED_SECTION_RETURN)
    marks = np.column_stack([crossings[1:], loop_times / loop_times.mean()])
    turn_times = np.convolve(loop_times, np.ones(_loops_to_recur(marks, within)), "valid")
    return float(np.average(turn_times, weights=birkhoff_weights(len(turn_times))))


def _loops_to_recur(marks: Array, within: float) -> int:
    """The fewest loops after which the `marks` (a row for each loop) recur; 1 if they never do."""
    for loops in range(1, min(MOST_LOOPS, len(marks) // 2) + 1):
        if np.abs(marks[loops:] - marks[:-loops]).max() < within:
            return loops
    return 1


def cycle_period(states: Array, k: int, forced: bool) -> float | None:
    """The period in steps that describes a map's k-cycle (steps × variables).

    A cycle that is locked on a forcing or on an invariant curve may go round several times in its k
    steps, and then its period is that of one turn. For any other it is k.
    """
    points = _normalised(states)
    several_swing = points.shape[1] > 1
    turn = turn_period(states, smooth=False)
    if forced or (several_swing and turn and turn >= _STEPS_OF_A_CURVE):
        return turn
    if several_swing and k > 2:
        return float(k / _turns_of_rotation(points[:k]))
    return float(k)


def _turns_of_rotation(points: Array) -> int:
    """How many times a cycle goes round its centre, if it is a rotation; else 1.

    Number the points by their angle in the plane of the first two variables. In a rotation each
    step moves on by the same count of points, and that count is the number of turns.
    """
    k, centred = len(points), points - points.mean(axis=0)
    ranks = np.arctan2(centred[:, 1], centred[:, 0]).argsort().argsort()
    shifts: list[int] = np.unique((np.roll(ranks, -1) - ranks) % k).tolist()
    return min(shifts[0], k - shifts[0]) if len(shifts) == 1 else 1


def loops_in_period(states: Array, period: float) -> int:
    """How many loops an orbit (samples × variables) makes in `period` samples; at least 1."""
    return max(round(len(rises(_normalised(states)[:, 0])) * period / len(states)), 1)


def _normalised(states: Array) -> Array:
    """The variables that oscillate, each scaled to run from −½ to ½.

    They are in order of their range over their size, the largest first. That one is always kept.
    """
    low, high = states.min(axis=0), states.max(axis=0)
    swings = (high - low) / (np.maximum(high, -low) + _TINY)
    count = max(np.count_nonzero(swings > _LEAST_SWING), 1)
    chosen = np.argsort(-swings, kind="stable")[:count]
    return np.asarray((states - (low + high) / 2)[:, chosen] / ((high - low)[chosen] + _TINY))


def rises(leading: Array) -> Indices:
    """The samples just before a variable, scaled to ±½, rises through 0, one for each loop.

    Of several rises on one way from −_LOOP_REACH to +_LOOP_REACH, only the last counts.
    """
    upward = np.flatnonzero((leading[:-1] < 0) & (leading[1:] >= 0))
    far = np.flatnonzero(np.abs(leading) > _LOOP_REACH)
    arrivals_on_top = far[1:][np.diff(np.sign(leading[far])) > 0]
    return upward[np.searchsorted(upward, arrivals_on_top) - 1]
