"""The period that an orbit has settled on, and whether it escaped instead.

A period is found by recurrence in the orbit's last states, at most MAX_PERIOD + 1 of them:

1. Take the least p with |x(n + p) − x(n)| ≤ 1e-6·scale for every n and every variable. A variable's
   scale is its largest size in those states, and at least a thousandth of its start.
2. A positive variable must also recur in ratio, or two deep troughs of chaos would match.
3. If a divisor of p recurs within 1e-3·scale, the least such divisor is the period: an orbit that
   closes in on a cycle from alternate sides returns best after two turns.

With no such p the period is 0: chaos, quasi-periodicity, a longer cycle or a transient.
"""

from dataclasses import replace

import numpy as np

from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.task import Task

MAX_PERIOD = 128
ESCAPE = 1e30

RETURN = 1e-6
_NEAR_RETURN = 1e-3  # for a divisor of the period


def tail_length(sweep: Sweep) -> int:
    """How many states must recur. Under forcing a quiet stretch would, so it is two full turns."""
    return MAX_PERIOD * (1 + sweep.run.model.depends_on_time) + 1


def last_states(sweep: Sweep, task: Task) -> Array:
    """The end of the orbit, as far back as a period is looked for: steps × variables × lanes."""
    steps = sweep.transient + sweep.keep
    count = min(sweep.keep, MAX_PERIOD) + 1
    window = replace(sweep, transient=max(steps - count, 0), keep=min(count, steps))
    blocks = [sweep.start[None]] * (count > steps) + list(kept_states(window, task))
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def period_of(
    states: Array, start: Array, longest: int = MAX_PERIOD, within: float = RETURN
) -> Array:
    """The fewest steps after which all of `states` (steps × variables × lanes) recur."""
    last = states[-1]
    # A species on its way out is measured against its start, or it would never settle.
    scale = np.maximum(_extent(states), 1e-3 * np.abs(start)) + 1e-300
    found = np.zeros(last.shape[1])
    undecided = np.isfinite(last).all(axis=0)
    found[~undecided] = np.nan
    with np.errstate(all="ignore"):
        for period in range(1, min(len(states), longest + 1)):
            returned = (np.abs(states[-1 - period] - last) <= within * scale).all(axis=0)
            lanes = np.flatnonzero(returned & undecided)
            if not lanes.size:
                continue
            lanes = lanes[_recur(states.take(lanes, axis=2), period, within * scale[:, lanes])]
            found[lanes], undecided[lanes] = period, False
            turns, near = states[-3 * period :, :, lanes], _NEAR_RETURN * scale[:, lanes]
            for divisor in range(period // 2, 0, -1) if lanes.size else ():
                if period % divisor == 0:
                    found[lanes[_recur(turns, divisor, near)]] = divisor
            if not undecided.any():
                break
    return found


def _recur(states: Array, period: int, tolerance: Array) -> Mask:
    """Whether each lane repeats after `period` steps, within `tolerance` and in ratio."""
    close = np.abs(states[period:] - states[:-period]).max(axis=0) <= tolerance
    # Two deep troughs are close on any scale, so a positive variable must recur in proportion too,
    # unless it only ever falls.
    ratio = states[-1] / states[-1 - period]
    if 2 * period < len(states):
        alike = (np.abs(ratio - 1) < 0.01) | (states[period:] <= states[:-period]).all(axis=0)
    else:  # with less than a whole turn to compare, only a close match counts
        alike = np.abs(ratio - 1) < RETURN
    alike |= ~(states.min(axis=0) > 0)
    return np.asarray((close & alike).all(axis=0))


def _extent(states: Array) -> Array:
    largest: Array = np.maximum(states.max(axis=0), -states.min(axis=0))
    return largest


def escaped(states: Array) -> Mask:
    """Whether each lane's last state has a variable of size ESCAPE or more, or not finite."""
    return np.asarray(~(np.abs(states[-1]) < ESCAPE).all(axis=0))
