"""Lyapunov exponents on the attractor, measured for as long as it takes them to converge."""

from dataclasses import replace

import numpy as np

from leslie_gui.analysis.attractors.fate import Effort, Fates
from leslie_gui.analysis.attractors.multipliers import exact_exponents
from leslie_gui.analysis.attractors.tangent import mean_and_error, tangent_growth
from leslie_gui.analysis.attractors.window import QUARTERS
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# A run is measured in so many parts, whose scatter gives the standard error.
_PARTS = 8
# Before them, the tangent vector has so many parts' time to align.
_ALIGNING_PARTS = 2
# The fewest steps in a part.
_LEAST_STEPS = 64
# A run whose error is too large is followed by one so many times as long, which halves that error.
_LENGTHENING = 4


@np.errstate(all="ignore")
def converged_exponents(
    sweep: Sweep, fates: Fates, effort: Effort, task: Task
) -> tuple[Array, Array]:
    """The largest exponent per step of h, and its standard error, from where the orbits ended.

    At an equilibrium or a k-cycle it is exact. Elsewhere ever longer runs are made until
    error ≤ ½·precision^¼·|exponent|, or until a part of the next run would be as long as the
    effort's longest quarter.
    """
    longest, relative_error = effort.longest_quarter(sweep), effort.precision**0.25 / 2
    part_steps = np.maximum(fates.quarter // 2, _LEAST_STEPS)
    exponents, errors = exact_exponents(sweep, fates, task), np.zeros(sweep.lanes)
    going = np.isnan(exponents)
    while going.any():
        task.report(1 - going.mean())
        # Lanes whose parts are equally long run together, the shortest first.
        steps = int(part_steps[going].min())
        lanes = np.flatnonzero(going & (part_steps == steps))
        ended = fates.part(lanes)
        onward = replace(
            ended.onward(sweep.part(lanes)),
            transient=_ALIGNING_PARTS * steps,
            keep=steps,
            repeats=sweep.repeats,
        )
        growth, _ = tangent_growth(onward, _PARTS, Task(whole=task))
        mean, error = mean_and_error(growth)
        parts_per_h = sweep.steps[lanes] / (ended.step * steps)
        exponents[lanes], errors[lanes] = mean * parts_per_h, error * parts_per_h
        imprecise = error > relative_error * np.abs(mean)
        # On a closed curve the exponent is 0, so no error is small beside it. There it is enough
        # that a part is as long as the window that showed the curve.
        enough_on_curve = ended.on_closed_curve & (steps >= QUARTERS * ended.quarter)
        going[lanes] = imprecise & ~enough_on_curve & (_LENGTHENING * steps < longest)
        part_steps[lanes] *= _LENGTHENING
    return exponents, errors
