"""Lyapunov exponents on the attractor, measured for as long as it takes them to converge."""

from dataclasses import replace

import numpy as np

from leslie_gui.analysis.attractors.fate import Effort, Fates, Kind
from leslie_gui.analysis.attractors.tangent import tangent_growth
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

_PARTS = 8


@np.errstate(all="ignore")
def converged_exponents(
    sweep: Sweep, fates: Fates, effort: Effort, task: Task
) -> tuple[Array, Array]:
    """The largest exponent per step of h, and its standard error, from where the orbits ended.

    The error is from the scatter of eight parts of the run, which doubles until that is small.
    """
    longest = effort.flow_samples if sweep.scheme.is_flow else effort.map_steps
    wanted = effort.precision**0.25 / 2
    steps = np.maximum(fates.quarter // 2, 64)
    exponents, errors = np.full((2, sweep.lanes), np.nan)
    going = np.ones(sweep.lanes, bool)
    while going.any():
        task.report(1 - going.mean())
        length = int(steps[going].min())
        now = np.flatnonzero(going & (steps == length))
        ended = fates.part(now)
        onward = ended.onward(sweep.part(now))
        onward = replace(onward, transient=2 * length, keep=length, repeats=sweep.repeats)
        growth, _ = tangent_growth(onward, _PARTS, Task(whole=task))
        mean, error = growth.mean(axis=0), growth.std(axis=0, ddof=1) / _PARTS**0.5
        scale = sweep.steps[now] / (ended.step * length)
        exponents[now], errors[now] = mean * scale, error * scale
        # On a closed curve the exponent is 0, so no error is small beside it.
        closed = (ended.kind == Kind.CYCLE) & (ended.period == 0) & (length >= 4 * ended.quarter)
        going[now] = (error > wanted * np.abs(mean)) & ~closed & (4 * length < longest)
        steps[now] *= 4
    return exponents, errors
