"""Running a sweep past its transient, and saying where that transient was not enough."""

from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.attractors.fate import Effort, Fates, Kind, find_fates
from leslie_gui.analysis.attractors.period import ESCAPE, MAX_PERIOD, period_of, tail_length
from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.task import Task


@dataclass(frozen=True)
class Settling:
    onward: Sweep  # from where the kept steps begin
    fates: Fates
    unsettled: Mask  # the kept steps may still be a transient


def skip_transient(sweep: Sweep, task: Task) -> Sweep:
    state = sweep.advance(sweep.system(), sweep.start, 0, sweep.transient, task)
    with np.errstate(over="ignore"):
        return sweep.resumed(state, sweep.times + sweep.transient * sweep.steps)


@np.errstate(all="ignore")
def _on_attractor(sweep: Sweep, fates: Fates, task: Task) -> Mask:
    """Whether each start lies on the attractor that it leads to, or for chaos within its range."""
    start, low, high = sweep.start, fates.low, fates.high
    slack = 1e-4 * np.maximum(np.maximum(high, -low), 1e-3 * fates.peak)
    slack += 0.05 * (high - low) * (fates.period == 0)
    inside = (np.abs(np.clip(start, low, high) - start) <= slack).all(axis=0)
    near = inside & np.isin(fates.kind, [Kind.EQUILIBRIUM, Kind.CHAOS])
    cycles = inside & (fates.kind == Kind.CYCLE)
    for steps in np.unique(fates.quarter[cycles]).tolist():
        lanes = np.flatnonzero(cycles & (fates.quarter == steps))
        onward = replace(fates.part(lanes).onward(sweep.part(lanes)), keep=steps, repeats=1)
        for block in kept_states(onward, task):
            near[lanes] |= (
                (np.abs(block - start[:, lanes]) <= slack[:, lanes]).all(axis=1).any(axis=0)
            )
    return np.asarray(near | ~(np.abs(start) < ESCAPE).all(axis=0))


def settled_periods(sweep: Sweep, fates: Fates, task: Task) -> Array:
    """In steps of h: 0 if there is none or it is not known, and NaN if the orbit is not finite."""
    periods = fates.period.astype(float)
    cycles = np.flatnonzero((fates.kind == Kind.CYCLE) & sweep.scheme.is_flow)
    if cycles.size:
        # An ODE was followed at steps of its own. Those of h must recur through all its seasons.
        seasons = (2 * fates.quarter * fates.step / sweep.steps)[cycles].max()
        count = int(np.clip(seasons, tail_length(sweep), 4096))
        ended = replace(sweep.resumed(fates.state, fates.time).part(cycles), keep=count)
        found = [
            period_of(np.concatenate(list(kept_states(part, own))), part.start, MAX_PERIOD)
            for part, own in ended.batches(task, count)
        ]
        periods[cycles] = np.concatenate(found) * (seasons <= 8 * count)
    periods[fates.rounded] = 0
    return np.where(np.isfinite(fates.state).all(axis=0), periods, np.nan)


def settle(sweep: Sweep, effort: Effort, task: Task, extend: bool = True) -> Settling:
    """Take the sweep's transient and, if it may `extend` that, go on where more is needed."""
    after = skip_transient(sweep, Task(whole=task))
    fates = find_fates(after, effort, task, sweep.start)
    was_settled = _on_attractor(after, fates, Task(whole=task))
    if not extend:
        return Settling(after, fates, ~was_settled)
    # What escapes is shown on its way, for as long as it is finite.
    stay = was_settled | ~np.isfinite(fates.state).all(axis=0) | (fates.kind == Kind.ESCAPE)
    times = np.where(stay, after.times, fates.time)
    onward = after.resumed(np.where(stay, after.start, fates.state), times)
    return Settling(onward, fates, ~fates.settled | (fates.kind == Kind.ESCAPE))
