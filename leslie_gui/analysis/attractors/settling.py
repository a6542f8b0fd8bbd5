"""Running a sweep past its transient, and saying where that transient was not enough."""

from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.escape import is_huge
from leslie_gui.analysis.attractors.fate import Effort, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.period import period_of, tail_length
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Indices, Mask
from leslie_gui.core.task import Task

# A state is on an attractor if each variable is within this share of its size there.
_ON_ATTRACTOR = 1e-4
# That size is at least this share of the variable's peak, for a species that dies out.
_LEAST_SIZE = 1e-3
# An orbit that never repeats leaves gaps, so there this share of the range is allowed as well.
_GAPS = 0.05

# The most steps of h over which an ODE's cycle is tested for a period.
_MOST_STEPS = 4096
# They must cover at least one part in so many of the time that showed the cycle, or else what
# recurs may be only a quiet stretch of it.
_LEAST_COVERAGE = 8


@dataclass(frozen=True)
class Settling:
    onward: Sweep  # from where the kept steps begin
    fates: Fates
    unsettled: Mask  # the kept steps may still be a transient


def skip_transient(sweep: Sweep, task: Task) -> Sweep:
    """The sweep from the end of its transient."""
    state = sweep.advance(sweep.system(), sweep.start, 0, sweep.transient, task)
    with np.errstate(over="ignore"):
        return sweep.resumed(state, sweep.times + sweep.transient * sweep.steps)


def settle(sweep: Sweep, effort: Effort, task: Task, extend: bool = True) -> Settling:
    """Take the sweep's transient and, if it may `extend` that, go on where more is needed."""
    after = skip_transient(sweep, Task(whole=task))
    fates = find_fates(after, effort, task, sweep.start)
    # The steps that are kept are plain ones, which would lose a species in such a trough.
    fates = replace(fates, rounded=fates.rounded | fates.stays_deep)
    was_enough = _starts_on_attractor(after, fates, Task(whole=task))
    if not extend:
        return Settling(after, fates, ~was_enough)
    escapes = fates.kind == Kind.ESCAPE
    # What escapes is shown on its way, for as long as it is finite.
    stay = was_enough | escapes | ~np.isfinite(fates.state).all(axis=0)
    onward = after.resumed(
        np.where(stay, after.start, fates.state), np.where(stay, after.times, fates.time)
    )
    return Settling(onward, fates, ~fates.settled | escapes)


@np.errstate(all="ignore")
def _starts_on_attractor(sweep: Sweep, fates: Fates, task: Task) -> Mask:
    """Whether each start already lies on the attractor that it leads to, or has escaped already.

    For an equilibrium or chaos it must lie within the attractor's range. A cycle must also pass it.
    """
    start, low, high = sweep.start, fates.low, fates.high
    slack = _ON_ATTRACTOR * np.maximum(fates.size, _LEAST_SIZE * fates.peak)
    slack += _GAPS * (high - low) * (fates.period == 0)
    slack[fates.tally] = np.inf
    in_range = (np.abs(np.clip(start, low, high) - start) <= slack).all(axis=0)
    on_attractor = in_range & np.isin(fates.kind, [Kind.EQUILIBRIUM, Kind.CHAOS])
    cycles = in_range & (fates.kind == Kind.CYCLE)
    for steps in np.unique(fates.quarter[cycles]).tolist():
        lanes = np.flatnonzero(cycles & (fates.quarter == steps))
        onward = replace(fates.part(lanes).onward(sweep.part(lanes)), keep=steps, repeats=1)
        for block in kept_states(onward, task):
            passes = (np.abs(block - start[:, lanes]) <= slack[:, lanes]).all(axis=1)
            on_attractor[lanes] |= passes.any(axis=0)
    return np.asarray(on_attractor | (is_huge(start) & (fates.kind == Kind.ESCAPE)))


def settled_periods(sweep: Sweep, fates: Fates, task: Task) -> Array:
    """Each attractor's period in steps of h.

    It is 0 if there is none or it is not known, and NaN if the orbit is not finite.
    """
    periods = fates.period.astype(float)
    cycles = np.flatnonzero(fates.kind == Kind.CYCLE)
    if sweep.scheme.is_flow and cycles.size:
        periods[cycles] = _periods_at_h(sweep, fates, cycles, task)
    periods[fates.rounded] = 0
    return np.where(np.isfinite(fates.state).all(axis=0), periods, np.nan)


def _periods_at_h(sweep: Sweep, fates: Fates, cycles: Indices, task: Task) -> Array:
    """The periods of an ODE's `cycles` when they are sampled at h, and not on their own time scale.

    The samples must recur through two quarters of the longest last window, and so in all seasons.
    """
    wanted = (2 * fates.quarter * fates.step / sweep.steps)[cycles].max()
    steps = int(np.clip(wanted, tail_length(sweep), _MOST_STEPS))
    onward = replace(sweep.resumed(fates.state, fates.time).part(cycles), keep=steps)
    judged = ~fates.tally[:, 0]
    periods = np.concatenate(
        [
            period_of(
                np.concatenate(list(kept_states(batch, batch_task)))[:, judged], batch.start[judged]
            )
            for batch, batch_task in onward.batches(task, steps)
        ]
    )
    if wanted <= _LEAST_COVERAGE * steps:
        return periods
    return np.where(np.isnan(periods), np.nan, 0.0)
