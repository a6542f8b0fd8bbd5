"""What an orbit does over a window of steps, in four quarters, without keeping the steps.

Means are weighted Birkhoff averages, with the weight exp(−1/(s(1 − s))) at the fraction s of a
quarter. On a cycle or an invariant curve they converge faster than any power of its length, so
quarters agree to many digits. On a transient they drift, and in chaos they scatter.
"""

from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.attractors.period import tail_length
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Mask, over_rows
from leslie_gui.core.dynamics.extinction import spread_steps
from leslie_gui.core.dynamics.ode.flow import Flow
from leslie_gui.core.dynamics.ode.solver import Ending
from leslie_gui.core.task import Task

QUARTERS = 4
NEGATIVE = -1e-300  # Nearer to 0, rounding alone can change the sign.
_SAMPLES = 48


@dataclass(frozen=True)
class Window:
    """The first four are quarters × variables × lanes."""

    low: Array
    high: Array
    mean: Array
    deviation: Array
    tail: Array  # the last states, as many as `tail_length` says
    samples: Array  # states spread over the last quarter in which the lane stayed finite
    sample_steps: Array  # samples × lanes: the steps from the window's start to each
    negative_at: Array  # variables × lanes: the steps to the first negative value, or infinity
    gap: Array  # variables × lanes: the largest second difference in the last quarter
    abandoned: Mask  # the ODE's solver gave up, though the solution goes on


@np.errstate(all="ignore")
def observe(sweep: Sweep, task: Task) -> Window:
    """Four quarters of `sweep.keep` steps each."""
    length, start = sweep.keep, sweep.start
    fractions = (np.arange(length) + 0.5) / length
    weights = np.exp(-1 / (fractions * (1 - fractions)))
    weights /= weights.sum()
    low, high = np.full((2, QUARTERS, *start.shape), [[[[np.inf]]], [[[-np.inf]]]])
    first, second = np.zeros((2, QUARTERS, *start.shape))
    chosen = spread_steps(length, _SAMPLES)
    fresh, samples = np.full((2, len(chosen), *start.shape), np.nan)
    sample_steps = np.zeros((len(chosen), sweep.lanes))
    tail, done, system, count = start[None], 0, sweep.system(), tail_length(sweep)
    gap, negative_at = np.zeros(start.shape), np.full(start.shape, np.inf)
    for block in kept_states(sweep, task, QUARTERS, system):
        quarter, at = divmod(done, length)
        done += len(block)
        low[quarter] = np.minimum(low[quarter], over_rows(np.minimum, block))
        high[quarter] = np.maximum(high[quarter], over_rows(np.maximum, block))
        if (news := ~(low[quarter] >= 0) & (negative_at == np.inf)).any():
            below = block[:, news] < NEGATIVE
            first_below = done - len(block) + 1.0 + below.argmax(axis=0)
            negative_at[news] = np.where(below.any(axis=0), first_below, np.inf)
        inside = (chosen >= at) & (chosen < at + len(block))
        fresh[inside] = block[chosen[inside] - at]
        if done % length == 0:
            finite = np.isfinite(block[-1]).all(axis=0)
            np.copyto(samples, fresh, where=finite)
            np.copyto(sample_steps, (quarter * length + 1 + chosen)[:, None], where=finite)
        if quarter == QUARTERS - 1 and sweep.scheme.is_flow:
            gap = np.maximum(gap, np.abs(np.diff(block, 2, axis=0)).max(axis=0, initial=0.0))
        wanted = max(count - (QUARTERS * length - done), 1)
        tail = np.concatenate([tail, block[-wanted:]])[-wanted:]
        # About the start, so that a small swing round a large value keeps its digits.
        block -= start
        own = weights[at : at + len(block)]
        first[quarter] += np.einsum("s,svl->vl", own, block)
        second[quarter] += np.einsum("s,svl,svl->vl", own, block, block)
    deviation = np.sqrt(np.maximum(second - first**2, 0.0))
    endings = system.endings if isinstance(system, Flow) else {}
    abandoned = np.zeros(sweep.lanes, bool)
    abandoned[[lane for lane, why in endings.items() if why is not Ending.SINGULAR]] = True
    return Window(
        low,
        high,
        start + first,
        deviation,
        tail,
        samples,
        sample_steps,
        negative_at,
        gap,
        abandoned,
    )
