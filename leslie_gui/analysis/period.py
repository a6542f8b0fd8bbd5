"""The period that an orbit has settled on, and whether it escaped or lost a species instead."""

from dataclasses import replace

import numpy as np

from leslie_gui.analysis.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.task import Task

MAX_PERIOD = 128
ESCAPE = 1e30

_RETURN = 1e-6
# An orbit that closes in on a cycle from alternate sides returns best after two of its periods.
_NEAR_RETURN = 1e-3
_EXTINCT = 1e-9  # of the start


def periods(sweep: Sweep, task: Task) -> Array:
    """The period at the end of the kept steps: 0 if none, NaN if the orbit is not finite."""
    found = [
        period_of(last_states(part, part_task), part.start)
        for part, part_task in sweep.batches(task, MAX_PERIOD + 1)
    ]
    return np.concatenate(found)


def last_states(sweep: Sweep, task: Task) -> Array:
    """The end of the orbit, as far back as a period is looked for: steps × variables × lanes."""
    steps = sweep.transient + sweep.keep
    count = min(sweep.keep, MAX_PERIOD) + 1
    window = replace(sweep, transient=max(steps - count, 0), keep=min(count, steps))
    blocks = [sweep.start[None]] * (count > steps) + list(kept_states(window, task))
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)


def period_of(states: Array, start: Array) -> Array:
    """The fewest steps after which `states` (steps × variables × lanes) return to their last."""
    last = states[-1]
    # A species on its way out is measured against its start, or it would never settle.
    scale = np.maximum(_extent(states), 1e-3 * np.abs(start)) + 1e-300
    found = np.zeros(last.shape[1])
    undecided = np.isfinite(last).all(axis=0)
    found[~undecided] = np.nan
    with np.errstate(all="ignore"):
        for period in range(1, len(states)):
            returned = (np.abs(states[-1 - period] - last) <= _RETURN * scale).all(axis=0)
            lanes = np.flatnonzero(returned & undecided)
            found[lanes], undecided[lanes] = period, False
            for divisor in range(period // 2, 0, -1) if lanes.size else ():
                if period % divisor == 0:
                    gaps = np.abs(states[-1 - divisor][:, lanes] - last[:, lanes])
                    found[lanes[(gaps <= _NEAR_RETURN * scale[:, lanes]).all(axis=0)]] = divisor
            if not undecided.any():
                break
    return found


def _extent(states: Array) -> Array:
    largest: Array = np.maximum(states.max(axis=0), -states.min(axis=0))
    return largest


def escaped(states: Array) -> Mask:
    """Whether each lane's last state is beyond all reason, or not finite."""
    return np.asarray(~(np.abs(states[-1]) < ESCAPE).all(axis=0))


def extinct(states: Array, start: Array) -> Mask:
    """Whether a species that was there at the start is gone throughout `states`."""
    return np.asarray((_extent(states) < _EXTINCT * np.abs(start)).any(axis=0))
