"""Relaxation cycles: slow stretches with jumps between them, which even samples cannot resolve.

Averages over such samples scatter, so the cycle is recognised by its returns to a Poincaré section
instead. The section is where the smoothest variable rises through the middle of its range. Each
loop, from one crossing to the next, has **marks**: its duration, and the state at its end. An ODE's
crossings are found by solving it again in ever shorter steps. A map has nothing between its steps,
so its state there is blurred, and the variables' mean squares over the loop take its place.

The orbit is on a cycle of m loops if every m-th loop has the same marks, and they do not drift.
"""

from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.period import MOST_LOOPS, rises
from leslie_gui.analysis.attractors.window import QUARTERS
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# An orbit has jumps if some variable's largest second difference is so many times its median one.
_SHARPNESS = 30
# It is followed for a window, and on until it has so many crossings or has run so many quarters.
_WANTED_CROSSINGS = 9
_MOST_QUARTERS = 32
# A cycle must be seen for so many turns, so no more than the last _MOST_CROSSINGS are needed.
_LEAST_TURNS = 3
_MOST_CROSSINGS = _LEAST_TURNS * MOST_LOOPS + 1
# A map's marks are interpolated between its steps, and agree no better than this.
_STEPPED_PRECISION = 1e-4
# A mark drifts if its net change is above this share of all its changes, as scatter's is not.
_ONE_WAY = 0.5

# An interval of an ODE's solution is cut into so many parts, up to so many times over.
_PARTS = 16
_CUTS = 6
# For the range, it is cut where a variable moves by more than this share of its range,
_JUMP = 0.05
# in no more than so many places at once.
_MOST_JUMPS = 32


@dataclass(frozen=True)
class Relaxation:
    period: float  # in units of time
    loops: int  # in one period
    low: Array
    high: Array


def relaxation_cycle(
    sweep: Sweep, swinging: Mask, precision: float, noise: float, task: Task
) -> Relaxation | None:
    """The cycle that a sweep of one lane is on, if it has jumps. `sweep.keep` steps are a quarter.

    Only the `swinging` variables are judged. Their marks must agree to `precision`, and a drift
    counts if it is above `noise`. Both are shares of each mark's scale.
    """
    followed = _followed(sweep, swinging, task)
    if followed is None:
        return None
    states, leading = followed
    level = (states[:, leading].min() + states[:, leading].max()) / 2
    before = _before_crossings(states[:, leading])[-_MOST_CROSSINGS:]
    if len(before) <= _LEAST_TURNS:
        return None
    if sweep.scheme.is_flow:
        crossings, marks = _solved_marks(sweep, states, before, leading, level, task)
    else:
        crossings, marks = _stepped_marks(states, before, leading, level)
        precision = max(precision, _STEPPED_PRECISION)
    durations = np.diff(crossings)
    marks = np.column_stack([durations / durations.mean(), marks[:, swinging]])
    loops = _loops_in_turn(marks, precision, noise)
    if loops is None:
        return None
    turns = len(durations) // loops
    period = float(durations[-turns * loops :].sum() / turns * sweep.steps[0])
    if sweep.scheme.is_flow:
        states = _resolved(sweep, states, np.arange(before[-1 - loops], before[-1] + 2), task)
    return Relaxation(period, loops, states.min(axis=0), states.max(axis=0))


def _followed(sweep: Sweep, swinging: Mask, task: Task) -> tuple[Array, int] | None:
    """The states (steps × variables) from the start on, and the index of the smoothest variable.

    None if the orbit has no jumps, or does not stay finite.
    """
    states, leading = sweep.start.T, 0
    for block in kept_states(sweep, task, _MOST_QUARTERS):
        states = np.concatenate([states, block[:, :, 0]])
        if len(states) <= QUARTERS * sweep.keep:
            continue
        bends = np.abs(np.diff(states[:, swinging], 2, axis=0))
        has_jumps = (bends.max(axis=0) > _SHARPNESS * np.median(bends, axis=0)).any()
        if not (has_jumps and np.isfinite(states).all()):
            return None
        roughness = bends.max(axis=0) / np.ptp(states[:, swinging], axis=0)
        leading = int(np.flatnonzero(swinging)[roughness.argmin()])
        if len(_before_crossings(states[:, leading])) >= _WANTED_CROSSINGS:
            break
    return states, leading


def _before_crossings(values: Array) -> Indices:
    low, high = values.min(), values.max()
    return rises((values - (low + high) / 2) / (high - low))


def _solved_marks(
    sweep: Sweep, states: Array, before: Indices, leading: int, level: float, task: Task
) -> tuple[Array, Array]:
    """An ODE's crossings, in samples from the start, and the scaled state at each but the first."""
    crossings, below, above = before.astype(float), states[before], states[before + 1]
    width, each = 1.0, np.arange(len(before))
    for _ in range(_CUTS):
        parts = _cut(sweep, below, crossings, np.full(len(before), width), task)
        # The solver's error may put the crossing just beyond the last part.
        part = np.minimum((parts[1:, :, leading] < level).cumprod(axis=0).sum(axis=0), _PARTS - 1)
        below, above = parts[part, each], parts[part + 1, each]
        width /= _PARTS
        crossings += part * width
    shares = (level - below[:, leading]) / (above - below)[:, leading]
    on_section = below + shares[:, None] * (above - below)
    return crossings + shares * width, on_section[1:] / np.ptp([*states, *on_section], axis=0)


def _stepped_marks(
    states: Array, before: Indices, leading: int, level: float
) -> tuple[Array, Array]:
    """A map's crossings, in steps from the start, and each loop's scaled mean squares."""
    values = states[:, leading]
    shares = (level - values[before]) / (values[before + 1] - values[before])
    squares = ((states - states.min(axis=0)) / np.ptp(states, axis=0)) ** 2
    # The integral of the straight lines between the steps, up to each crossing.
    below, above, share = squares[before], squares[before + 1], shares[:, None]
    integrals = squares.cumsum(axis=0)[before] - below / 2
    integrals += share * (below + share * (above - below) / 2)
    crossings = before + shares
    return crossings, np.diff(integrals, axis=0) / np.diff(crossings)[:, None]


def _loops_in_turn(marks: Array, precision: float, noise: float) -> int | None:
    """The fewest loops after which the `marks` (a row for each loop) recur; None if they drift."""
    for loops in range(1, len(marks) // _LEAST_TURNS + 1):
        turns = marks[len(marks) % loops :].reshape(-1, loops * marks.shape[1])
        if (np.ptp(turns, axis=0) <= precision).all():
            net, whole = np.abs(turns[-1] - turns[0]), np.abs(np.diff(turns, axis=0)).sum(axis=0)
            return None if ((net > _ONE_WAY * whole) & (net > noise)).any() else loops
    return None


def _resolved(sweep: Sweep, samples: Array, chosen: Indices, task: Task) -> Array:
    """The `chosen` run of an ODE's samples, with more states in the jumps and at the extremes."""
    places, states = chosen.astype(float), samples[chosen]
    for _ in range(_CUTS):
        moves = np.nan_to_num(np.abs(np.diff(states, axis=0)) / np.ptp(states, axis=0)).max(axis=1)
        largest = moves.argsort()[-_MOST_JUMPS:]
        extremes = np.append(states.argmin(axis=0), states.argmax(axis=0))
        cut = np.concatenate([largest[moves[largest] > _JUMP], extremes - 1, extremes])
        cut = np.unique(np.clip(cut, 0, len(moves) - 1))
        widths = np.diff(places)[cut]
        inner = _cut(sweep, states[cut], places[cut], widths, task)[1:-1]
        places = np.append(places, places[cut] + widths * np.arange(1, _PARTS)[:, None] / _PARTS)
        order = places.argsort()
        places, states = places[order], np.concatenate([states, *inner])[order]
    return states


def _cut(sweep: Sweep, starts: Array, places: Array, widths: Array, task: Task) -> Array:
    """The solution over several intervals, as (_PARTS + 1) × intervals × variables.

    Each begins at a row of `starts`. Their `places` and `widths` are in samples of the sweep.
    """
    interval = sweep.steps[0]
    copies = sweep.part(np.zeros(len(places), int))
    copies = copies.resumed(starts.T.copy(), sweep.times[0] + places * interval)
    varied = {**copies.varied, STEP: widths * interval / _PARTS}
    blocks = kept_states(replace(copies, keep=_PARTS, varied=varied), task)
    return np.concatenate([starts.T[None], *blocks]).swapaxes(1, 2)
