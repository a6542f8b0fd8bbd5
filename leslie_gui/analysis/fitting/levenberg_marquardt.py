"""Levenberg–Marquardt steps for many trials at once, in the logarithms of the unknowns.

Each trial is a lane with a damping λ of its own. With J the Jacobian of the residuals r with
respect to the logarithms, its step solves (JᵀJ + λ m I) δ = −Jᵀr, where m is the mean of the
diagonal of JᵀJ. Each unknown is then multiplied by e^δ, and so keeps its sign.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from leslie_gui.core.arrays import Array

# From trials (unknowns × lanes) to their residuals (residuals × lanes).
Misfit: TypeAlias = Callable[[Array], Array]

_FIRST_DAMPING = 1e-2
_LEAST_DAMPING = 1e-10
_MOST_DAMPING = 1e6
# The factors on λ after a step that lowers the cost, and after one that does not and is undone.
_AFTER_SUCCESS = 0.2
_AFTER_FAILURE = 8
# Added to λ m, so that the system can be solved even where J is 0.
_NEVER_SINGULAR = 1e-200
# A step is shortened so that no logarithm changes by more than this.
_LONGEST_STEP = 2
# The relative step of the forward differences.
_NUDGE = 1e-6
# A trial with a larger entry in JᵀJ counts as failed: it is close to overflow.
_LARGEST_CURVATURE = 1e290


def best_trials(misfit: Misfit, trials: Array, count: int) -> Array:
    """Up to `count` trials that do not fail, the best first."""
    if not trials.size:
        return trials
    with np.errstate(all="ignore"):
        costs = _costs(misfit(trials))
    order = np.argsort(costs, kind="stable")[:count]
    return trials[:, order[np.isfinite(costs[order])]]


def descend(misfit: Misfit, trials: Array, steps: int, boxed: Callable[[Array], Array]) -> Array:
    """The trials after so many steps, the best first, less any that fail at the outset.

    `boxed` brings trials back within their bounds.
    """
    trials = best_trials(misfit, boxed(trials), trials.shape[1])
    if not trials.size:
        return trials
    unknowns, lanes = trials.shape
    damping = np.full(lanes, _FIRST_DAMPING)
    with np.errstate(all="ignore"):
        cost, gradient, curvature = _linearised(misfit, trials)
        for _ in range(steps):
            shift = np.einsum("lii->l", curvature) / unknowns * damping + _NEVER_SINGULAR
            damped = curvature + shift[:, None, None] * np.eye(unknowns)
            step = -np.linalg.solve(damped, gradient[..., None])[..., 0].T
            moved = trials * np.exp(step / np.maximum(1, np.abs(step).max(axis=0) / _LONGEST_STEP))
            moved = boxed(moved)
            new_cost, new_gradient, new_curvature = _linearised(misfit, moved)
            better = new_cost < cost
            trials = np.where(better, moved, trials)
            cost[better] = new_cost[better]
            gradient[better] = new_gradient[better]
            curvature[better] = new_curvature[better]
            damping = damping * np.where(better, _AFTER_SUCCESS, _AFTER_FAILURE)
            damping = np.clip(damping, _LEAST_DAMPING, _MOST_DAMPING)
    return trials[:, np.argsort(cost, kind="stable")]


def _costs(residuals: Array) -> Array:
    """Each lane's sum of squares; infinite where it fails."""
    squares: Array = (residuals**2).sum(axis=0)
    return np.nan_to_num(squares, nan=np.inf, posinf=np.inf)


def _linearised(misfit: Misfit, trials: Array) -> tuple[Array, Array, Array]:
    """Each trial's cost, Jᵀr and JᵀJ, with lanes first. A failed trial has ∞, 0 and 0."""
    unknowns, lanes = trials.shape
    # Each trial as it is, and then with each unknown nudged in turn.
    nudged = trials[:, None] * (1 + _NUDGE * np.eye(unknowns, unknowns + 1, 1))[..., None]
    residuals = misfit(nudged.reshape(unknowns, -1)).reshape(-1, unknowns + 1, lanes)
    slopes = ((residuals[:, 1:] - residuals[:, :1]) / _NUDGE).transpose(2, 1, 0)
    gradient = (slopes @ residuals[:, 0].T[..., None])[..., 0]
    curvature = slopes @ slopes.transpose(0, 2, 1)
    bounded = (np.abs(curvature) < _LARGEST_CURVATURE).all(axis=(1, 2))
    failed = ~(bounded & np.isfinite(gradient).all(axis=1))
    gradient[failed], curvature[failed] = 0, 0
    return np.where(failed, np.inf, _costs(residuals[:, 0])), gradient, curvature
