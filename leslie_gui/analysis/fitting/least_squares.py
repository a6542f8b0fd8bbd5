"""SciPy's least squares from one starting point, on the true model and loss."""

import math
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

_NUDGE = 1e-6
_LADDER = 10.0 ** np.arange(0, 25, 2)


@dataclass(frozen=True)
class Minimum:
    """A local minimum of the rss. `jacobian` is of the residuals, by unknowns over `scale`."""

    estimate: Array
    rss: float
    jacobian: Array
    scale: Array
    converged: bool


def rss_of(problem: Problem, trial: Array, task: Task) -> float:
    """The residual sum of squares of a trial; infinite where the model fails."""
    with np.errstate(all="ignore"):
        rss = float((problem.residuals(trial[:, None], task) ** 2).sum())
    return rss if rss < 1e290 else math.inf


def refine(problem: Problem, trial: Array, evaluations: int, task: Task) -> Minimum | None:
    """The minimum near a trial, or None if the model fails there."""
    from scipy.optimize import least_squares

    if not len(trial):
        rss, nothing = rss_of(problem, trial, task), np.empty((len(problem.counts), 0))
        return Minimum(trial, rss, nothing, trial, True) if rss < math.inf else None
    bounded = problem.never_negative
    scale = _sensitive_scale(problem, trial, task)
    # SciPy's test of the gradient is absolute, so residuals go in units of the data.
    unit = float(np.abs(problem.loss.scaled(problem.counts)).max()) or 1.0
    known: dict[bytes, tuple[Array, Array]] = {}

    def linearised(x: Array) -> tuple[Array, Array]:
        if x.tobytes() not in known:
            known.clear()
            known[x.tobytes()] = _linearised(problem, x, scale, task)
        return known[x.tobytes()]

    def residuals(x: Array) -> Array:
        return linearised(x)[0] / unit

    def jacobian(x: Array) -> Array:
        return linearised(x)[1] / unit

    start = np.where(bounded, np.maximum(trial / scale, 1e-9), trial / scale)
    with np.errstate(all="ignore"):
        if not np.isfinite(linearised(start)[0]).all():
            return None
        found = least_squares(
            residuals,
            start,
            jacobian,
            (np.where(bounded, 0.0, -np.inf), np.inf),
            ftol=1e-11,
            xtol=1e-10,
            gtol=1e-14,
            max_nfev=evaluations,
        )
    rss = float(((found.fun * unit) ** 2).sum())
    return Minimum(found.x * scale, rss, np.asarray(found.jac) * unit, scale, found.status > 0)


def with_information(problem: Problem, minimum: Minimum, task: Task) -> Minimum:
    """For a likelihood of counts: with the J whose JᵀJ is Fisher's information."""
    loss = problem.loss
    steady = replace(problem, loss=replace(LOSSES["squares"], scale=loss.scaled))
    with np.errstate(all="ignore"):
        found = _linearised(steady, minimum.estimate / minimum.scale, minimum.scale, task)[1]
    return replace(minimum, jacobian=np.nan_to_num(found))


def _linearised(problem: Problem, x: Array, scale: Array, task: Task) -> tuple[Array, Array]:
    """The residuals and their Jacobian, by central differences that stay within the bounds."""
    size = len(x)
    up = _NUDGE * np.maximum(np.abs(x), 1e-2)
    down = np.where(problem.never_negative & (x <= up), 0.0, up)
    lanes = x[:, None] + np.hstack([np.zeros((size, 1)), np.diag(up), -np.diag(down)])
    found = problem.residuals(lanes * scale[:, None], task)
    jacobian = (found[:, 1 : size + 1] - found[:, size + 1 :]) / (up + down)
    if not (np.abs(found) < 1e130).all():
        return np.full(len(found), np.inf), jacobian
    return found[:, 0], jacobian


def _sensitive_scale(problem: Problem, trial: Array, task: Task) -> Array:
    """Each unknown's size; for one that has sunk to nothing, a size at which it would matter."""
    scale = np.where(trial == 0, 1e-12, np.abs(trial))
    noticed = 1e-4 * np.abs(problem.loss.scaled(problem.counts)).max()
    rung = np.zeros(len(trial), int)
    waiting = np.ones(len(trial), bool)
    for step, factor in enumerate(_LADDER):
        lanes = trial[:, None] + np.diag(1e-2 * factor * scale)[:, waiting]
        with np.errstate(all="ignore"):
            found = problem.residuals(np.hstack([trial[:, None], lanes]), task)
            matters = ~(np.abs(found[:, 1:] - found[:, :1]).max(axis=0) <= 1e-2 * noticed)
        rows = np.flatnonzero(waiting)[matters]
        rung[rows], waiting[rows] = step, False
        if not waiting.any():
            break
    return np.asarray(scale * _LADDER[rung])
