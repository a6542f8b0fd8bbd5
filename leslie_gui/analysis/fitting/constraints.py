"""Bounds on starts that follow a formula, such as S = N − I ≥ 0.

They confine several unknowns together, so they are not a box. Least squares meets them through a
penalty on each `Problem.slack` that is negative, and `feasible` removes what is left of that.
"""

import numpy as np

from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.core.arrays import Array

# The most Newton steps towards the bounds.
_STEPS = 30
# The relative step of the differences.
_NUDGE = 1e-6
# Each further step aims so many times as far inside, from one rounding error on.
_MARGIN_GROWTH = 2.0
# A start is on its bound if a relative change of the unknowns by this much would take it there.
_ON_BOUND = 1e-6


@np.errstate(all="ignore")
def slack_sizes(problem: Problem, trial: Array) -> Array:
    """How much each slack changes for a relative change of the unknowns; 1 if it does not."""
    sizes = np.nan_to_num(np.abs(_slopes(problem, trial, np.abs(trial))).sum(axis=1))
    return np.where(sizes > 0, sizes, 1.0)


@np.errstate(all="ignore")
def feasible(problem: Problem, trial: Array) -> Array | None:
    """A trial near this one that is within all bounds; None if none is found.

    Each step is the least relative change that would bring the negative slacks to 0, by the
    unknowns that the box has not stopped.
    """
    trial = problem.boxed(trial[:, None])[:, 0]
    scale = np.where(trial == 0, 1.0, np.abs(trial))
    for step in range(_STEPS):
        slack = problem.slack(trial[:, None])[:, 0]
        if (slack >= 0).all():
            return trial
        slopes = _slopes(problem, trial, scale)[slack < 0]
        if not (len(trial) and np.isfinite(slack).all() and np.isfinite(slopes).all()):
            return None
        rounding = np.finfo(float).eps * np.abs(slopes).sum(axis=1)
        wanted = rounding * (_MARGIN_GROWTH**step - 1) - slack[slack < 0]
        moved = trial + scale * np.linalg.lstsq(slopes, wanted)[0]
        trial = problem.boxed(moved[:, None])[:, 0]
        scale = np.where(trial == moved, scale, 0.0)
    return None


def starts_on_bounds(problem: Problem, trial: Array) -> dict[str, float]:
    """The starts that the unknowns have brought to a bound by their formulas, with that bound."""
    slack = problem.slack(trial[:, None])[:, 0]
    reach = _ON_BOUND * np.abs(_slopes(problem, trial, np.abs(trial))).sum(axis=1)
    return {
        limit.name: limit.value
        for limit, near in zip(problem.formula_limits, slack < reach, strict=True)
        if near
    }


def _slopes(problem: Problem, trial: Array, scale: Array) -> Array:
    """The Jacobian of the slacks (limits × unknowns), with respect to trial / scale."""
    nudges = np.diag(_NUDGE * scale)
    above, below = problem.slack(trial[:, None] + nudges), problem.slack(trial[:, None] - nudges)
    return (above - below) / (2 * _NUDGE)
