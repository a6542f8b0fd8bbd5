"""What a bifurcation diagram plots: the values that one variable settles on, lane by lane."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.sweeps.sweep import Sweep, kept_states
from leslie_gui.core.arrays import Array
from leslie_gui.core.session.run import default_run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# A lane whose size grows by more than this factor, from one half of its values to the other, is
# diverging.
_DIVERGING = 3


def at_default_step(sweep: Sweep) -> Sweep:
    """The sweep, at the model's default h if it follows the ODE, whose attractor ignores h."""
    run = sweep.run
    if not sweep.scheme.is_flow:
        return sweep
    varied = {name: values for name, values in sweep.varied.items() if name != STEP}
    run = run.replace(h=default_run(run.definition).h)
    return replace(sweep, run=run, varied=varied, starts=sweep.start)


def diagram_values(sweep: Sweep, variable: int, rounds: int, task: Task) -> Iterator[Array]:
    """The values to plot: `keep` further steps × lanes a round, with NaN where there is none.

    For an ODE these are the maxima and minima, or the last value if there is neither.
    """
    blocks: list[Array] = []
    for block in kept_states(sweep, task, rounds):
        blocks.append(np.where(np.isfinite(block[:, variable]), block[:, variable], np.nan))
        if sum(map(len, blocks)) == sweep.keep:
            values, blocks = np.concatenate(blocks), []
            shown = extrema(values) if sweep.scheme.is_flow else values
            yield np.broadcast_to(shown, (sweep.keep, sweep.lanes))


def extrema(values: Array) -> Array:
    """The local maxima and minima in each lane of `values` (steps × lanes), and NaN elsewhere.

    Each is the vertex of the parabola through a turning point and its two neighbours. A lane with
    none keeps its last value, and one that ends in NaN keeps nothing.
    """
    peaks = np.full(values.shape, np.nan)
    with np.errstate(all="ignore"):
        before, after = values[1:-1] - values[:-2], values[2:] - values[1:-1]
        turns = (np.sign(before) != np.sign(after)) & (before != 0)
        vertex = values[1:-1] - (before + after) ** 2 / (8 * (after - before))
    peaks[1:-1] = np.where(turns & np.isfinite(vertex), vertex, np.nan)
    peaks[-1] = np.where(np.isnan(peaks).all(axis=0), values[-1], np.nan)
    peaks[:, np.isnan(values[-1])] = np.nan
    return peaks


def bounds(values: Array) -> Array:
    """The least and greatest of `values` in each lane that stays finite and is not diverging."""
    half = len(values) // 2
    early, late = (
        np.fmax.reduce(np.abs(part), initial=0.0) for part in (values[:half], values[half:])
    )
    steady = ((late / _DIVERGING <= early) | (early == 0)) & np.isfinite(values[half:]).any(axis=0)
    return np.array([np.fmin.reduce(values)[steady], np.fmax.reduce(values)[steady]])
