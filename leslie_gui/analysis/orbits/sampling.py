"""The ODE's solution from each start, sampled finely enough to be drawn as a line.

The curves share one grid of times, which is made in rounds of equally spaced samples. After each
round the spacing is changed so that the curves' bend, their largest second difference relative to
their extent, would be _SMOOTH_BEND. The bend goes as the square of the spacing.
"""

import numpy as np

from leslie_gui.core.arrays import Array, over_rows
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.schemes import EXACT
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The ODE solver's tolerance.
_TOLERANCE = 1e-8
# The longest time that is sampled, so that sums of times stay finite.
_LONGEST_SPAN = 1e300
# The sampling has reached the end when no more than this share of the span is left.
_END_GAP = 1e-12

# A curve's budget is so many samples for each step of the run, and at least so many in all,
_SAMPLES_PER_STEP = 4
_LEAST_BUDGET = 8000
# unless the curves together would then hold more numbers than this.
_MOST_VALUES = 2_000_000
# A round has at least so many samples, and at least one part in so many of the budget.
_LEAST_ROUND = 400
_USUAL_ROUNDS = 20
# The curves end after so many rounds, kept or not.
_MAX_ROUNDS = 60
# The first spacing is h/2, unless that would put more than so many samples in the span.
_DENSEST_START = 1e5

# The bend of a curve that looks smooth.
_SMOOTH_BEND = 0.02
# A round with more bend than this is done again, up to so many times in a row.
_REJECTED_BEND = 2 * _SMOOTH_BEND
_MOST_RETRIES = 3
# A bend counts as at least this, so that a straight line gives a finite change of spacing.
_LEAST_BEND = 1e-9
# A variable's extent is at least this share of its size, so that a constant's noise is no bend.
_LEAST_EXTENT = 1e-4

# From one round to the next, the spacing changes by a factor within these bounds.
_CHANGE_BOUNDS = (0.2, 4)
# Within these the spacing suits, and as each round has its overhead, the next is so much longer.
_SUITABLE_CHANGE = (0.8, 1.5)
_LONGER_ROUND = 4


def smooth_curves(run: Run, task: Task) -> list[Orbit]:
    """The curves over the run's steps × h, or as far as the budget of samples reaches."""
    span = min(run.h * run.steps, _LONGEST_SPAN)
    budget = max(_LEAST_BUDGET, _SAMPLES_PER_STEP * run.steps)
    budget = min(budget, _MOST_VALUES // np.size(run.starts))
    least_count = count = max(_LEAST_ROUND, budget // _USUAL_ROUNDS)
    spacing = min(span / count, max(run.h / 2, span / _DENSEST_START))
    # The kept rounds: their times after t0, and their states (times × variables × starts).
    elapsed, blocks = [np.zeros(1)], [np.array(run.starts).T[None]]
    low = high = blocks[0][0]
    retries = 0
    for _ in range(_MAX_ROUNDS):
        now, samples_left = float(elapsed[-1][-1]), budget + 1 - sum(map(len, blocks))
        if now >= span * (1 - _END_GAP) or samples_left <= 0:
            break
        count = max(int(min(count, samples_left, (span - now) / spacing + 1)), least_count)
        spacing = min(spacing, (span - now) / count)
        block = _round(run, blocks[-1][-1], now, spacing, count, task)
        new_low = np.fmin(low, over_rows(np.fmin, block))
        new_high = np.fmax(high, over_rows(np.fmax, block))
        bend = _bend(np.concatenate([blocks[-1][-1:], block]), new_low, new_high)
        if bend > _REJECTED_BEND and retries < _MOST_RETRIES:
            retries += 1
        else:
            retries, low, high = 0, new_low, new_high
            elapsed.append(now + spacing * np.arange(1, count + 1))
            blocks.append(block)
        change = float(np.clip(np.sqrt(_SMOOTH_BEND / max(bend, _LEAST_BEND)), *_CHANGE_BOUNDS))
        suits = _SUITABLE_CHANGE[0] < change < _SUITABLE_CHANGE[1]
        spacing *= change
        count = _LONGER_ROUND * count if suits else least_count
    times, states = run.t0 + np.concatenate(elapsed), np.concatenate(blocks)
    return [_finite_part(times, lane.T) for lane in np.ascontiguousarray(states.T)]


def _round(run: Run, state: Array, elapsed: float, spacing: float, count: int, task: Task) -> Array:
    """The next `count` samples from `state`, at the time `elapsed` after t0; NaN if not finite."""
    values = run.values | {STEP: spacing}
    flow = build_system(run.model, EXACT, values, run.t0 + elapsed, _TOLERANCE)
    block = np.empty((count, *state.shape))
    flow.advance(state, count, task, out=block)
    block[~np.isfinite(block)] = np.nan
    return block


@np.errstate(all="ignore")
def _bend(block: Array, low: Array, high: Array) -> float:
    """The largest second difference, relative to the variable's widest extent from `low` to `high`.

    Lanes that blow up are left out: no spacing would make them smooth.
    """
    extent = np.maximum((high - low).max(axis=1), _LEAST_EXTENT * np.abs(high).max(axis=1))
    bends = over_rows(np.maximum, np.abs(np.diff(block, 2, axis=0))) / extent[:, None]
    return float(bends[np.isfinite(bends)].max(initial=0.0))


def curves_until(run: Run, end: float, curves: list[Orbit], task: Task) -> list[Orbit]:
    """The curves of `smooth_curves` cut off at time `end`, with a last point there."""
    too_long = [index for index, curve in enumerate(curves) if curve.times[-1] > end]
    if not too_long:
        return curves
    grid = curves[too_long[0]].times
    kept = max(int(np.searchsorted(grid, end)), 1)
    times = np.append(grid[:kept], end)
    values = run.values | {STEP: end - times[-2]}
    flow = build_system(run.model, EXACT, values, float(times[-2]), _TOLERANCE)
    last_kept = np.array([curves[index].states[kept - 1] for index in too_long])
    cut = list(curves)
    for index, at_end in zip(too_long, flow.advance(last_kept.T, 1, task).T, strict=True):
        cut[index] = _finite_part(times, np.vstack([curves[index].states[:kept], at_end]))
    return cut


def _finite_part(times: Array, states: Array) -> Orbit:
    """The curve up to its first state that is not finite."""
    finite = np.isfinite(states)
    end = None if finite.all() else int(finite.all(axis=1).argmin())
    return Orbit(EXACT, times[:end], states[:end], ended_at=end)
