"""SciPy's least squares from one starting point, on the true model and loss.

The unknowns may differ by many powers of ten, so SciPy sees each divided by a scale of its own.
These scaled unknowns are called x. The Jacobian comes from central differences, whose trials run
side by side as lanes.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.fitting.constraints import feasible, slack_sizes
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# SciPy stops once the relative change of the rss, that of x, or the gradient falls below these.
_RSS_TOLERANCE = 1e-11
_X_TOLERANCE = 1e-10
_GRADIENT_TOLERANCE = 1e-14
# An x starts at least so far from a bound, as SciPy must start inside its bounds.
_INSIDE_BOUND = 1e-9
# The weight on a start that is out of bounds by its formula, relative to its size and the data's.
_PENALTY = 1e4
# The step of the central differences, relative to x.
_NUDGE = 1e-6
# A smaller x gets the step of one of this size, so that the difference is not lost in rounding.
_LEAST_NUDGED = 1e-2
# A larger rss, or a larger residual, counts as a failure of the model: it is close to overflow.
_LARGEST_RSS = 1e290
_LARGEST_RESIDUAL = 1e130

# The first scale that is tried for an unknown that is exactly 0.
_SCALE_OF_ZERO = 1e-12
# The factors by which a scale is enlarged, in turn, until the unknown matters at that scale.
_SCALE_FACTORS = 10.0 ** np.arange(0, 25, 2)
# To test a scale, the unknown is moved by this share of it.
_PROBE = 1e-2
# It matters if a residual changes, for each unit of scale, by over this share of the largest count.
_NOTICEABLE = 1e-4


@dataclass(frozen=True)
class Minimum:
    """A local minimum of the residual sum of squares."""

    estimate: Array  # a value for each unknown
    rss: float
    jacobian: Array  # counts × unknowns: of the residuals, with respect to estimate / scale
    scale: Array
    converged: bool


def rss_of(problem: Problem, trial: Array, task: Task) -> float:
    """The residual sum of squares of a trial; infinite if a start or the model fails."""
    with np.errstate(all="ignore"):
        if not (problem.slack(trial[:, None]) >= 0).all():
            return math.inf
        rss = float((problem.residuals(trial[:, None], task) ** 2).sum())
    return rss if rss < _LARGEST_RSS else math.inf


def refine(problem: Problem, trial: Array, evaluations: int, task: Task) -> Minimum | None:
    """The minimum near a trial, as far as so many `evaluations` get; None if the trial fails."""
    from scipy.optimize import least_squares

    if not len(trial):  # as in the profile of a lone unknown
        rss, no_columns = rss_of(problem, trial, task), np.empty((len(problem.counts), 0))
        return Minimum(trial, rss, no_columns, trial, True) if rss < math.inf else None
    if (inside := feasible(problem, trial)) is None:
        return None
    trial = inside
    scale = _sensitive_scale(problem, trial, task)
    # SciPy's test of the gradient is absolute, so residuals go in units of the data.
    unit = float(np.abs(problem.loss.scaled(problem.counts)).max()) or 1.0
    weights = _PENALTY * unit / slack_sizes(problem, trial)
    # SciPy asks for the residuals and then for the Jacobian at one point. One run gives both.
    latest: dict[bytes, tuple[Array, Array]] = {}

    def linearised(x: Array) -> tuple[Array, Array]:
        if x.tobytes() not in latest:
            latest.clear()
            misfit, slopes = _linearised(problem, x, scale, task)
            penalty, penalty_slopes = _penalties(problem, x, scale, weights)
            latest[x.tobytes()] = np.append(misfit, penalty), np.vstack([slopes, penalty_slopes])
        return latest[x.tobytes()]

    def residuals(x: Array) -> Array:
        return linearised(x)[0] / unit

    def jacobian(x: Array) -> Array:
        return linearised(x)[1] / unit

    low, high = (end / scale for end in problem.box)
    inset = np.minimum(_INSIDE_BOUND, (high - low) / 2)
    start = np.clip(trial / scale, low + inset, high - inset)
    with np.errstate(all="ignore"):
        if not np.isfinite(linearised(start)[0]).all():
            return None
        result = least_squares(
            residuals,
            start,
            jacobian,
            (low, high),
            ftol=_RSS_TOLERANCE,
            xtol=_X_TOLERANCE,
            gtol=_GRADIENT_TOLERANCE,
            max_nfev=evaluations,
        )
    if (estimate := feasible(problem, result.x * scale)) is None:
        return None
    counts = len(problem.counts)
    rss = float(((result.fun[:counts] * unit) ** 2).sum())
    if result.fun[counts:].any():
        rss = rss_of(problem, estimate, task)
    return Minimum(estimate, rss, np.asarray(result.jac)[:counts] * unit, scale, result.status > 0)


def _penalties(problem: Problem, x: Array, scale: Array, weights: Array) -> tuple[Array, Array]:
    """Further residuals at x, with their Jacobian: each negative slack, times its weight."""
    steps = _NUDGE * np.maximum(np.abs(x), _LEAST_NUDGED)
    lanes = x[:, None] + np.hstack([np.zeros((len(x), 1)), np.diag(steps)])
    slack = weights[:, None] * problem.slack(lanes * scale[:, None])
    slopes = np.nan_to_num((slack[:, 1:] - slack[:, :1]) / steps)
    return np.minimum(slack[:, 0], 0), np.where(slack[:, :1] < 0, slopes, 0.0)


def with_information(problem: Problem, minimum: Minimum, task: Task) -> Minimum:
    """The minimum of a likelihood of counts, with the J for which JᵀJ is Fisher's information.

    That is the Jacobian of the means on the scale where every count has a variance of 1.
    """
    stabilised = replace(problem, loss=replace(LOSSES["squares"], scale=problem.loss.scaled))
    with np.errstate(all="ignore"):
        _, jacobian = _linearised(stabilised, minimum.estimate / minimum.scale, minimum.scale, task)
    return replace(minimum, jacobian=np.nan_to_num(jacobian))


def _linearised(problem: Problem, x: Array, scale: Array, task: Task) -> tuple[Array, Array]:
    """The residuals at x and their Jacobian, by differences that are one-sided at a bound.

    The residuals are infinite if the model fails at x or at any of its nudged neighbours.
    """
    size = len(x)
    low, high = (end / scale for end in problem.box)
    step = _NUDGE * np.maximum(np.abs(x), _LEAST_NUDGED)
    down = np.where(x - low <= step, 0.0, step)
    up = np.where((high - x <= step) & (down > 0), 0.0, step)
    lanes = x[:, None] + np.hstack([np.zeros((size, 1)), np.diag(up), -np.diag(down)])
    residuals = problem.residuals(lanes * scale[:, None], task)
    jacobian = (residuals[:, 1 : size + 1] - residuals[:, size + 1 :]) / (up + down)
    if not (np.abs(residuals) < _LARGEST_RESIDUAL).all():
        return np.full(len(residuals), np.inf), jacobian
    return residuals[:, 0], jacobian


def _sensitive_scale(problem: Problem, trial: Array, task: Task) -> Array:
    """Each unknown's size or, for one that has sunk to nothing, a size at which it would matter.

    An unknown that matters at none of the sizes tried keeps its own.
    """
    scale = np.where(trial == 0, _SCALE_OF_ZERO, np.abs(trial))
    noticeable = _NOTICEABLE * np.abs(problem.loss.scaled(problem.counts)).max()
    factors = np.ones(len(trial))
    undecided = np.ones(len(trial), bool)
    for factor in _SCALE_FACTORS:
        probes = trial[:, None] + np.diag(_PROBE * factor * scale)[:, undecided]
        with np.errstate(all="ignore"):
            residuals = problem.residuals(np.hstack([trial[:, None], probes]), task)
            change = np.abs(residuals[:, 1:] - residuals[:, :1]).max(axis=0)
            matters = ~(change <= _PROBE * noticeable)  # true also where the model fails
        decided = np.flatnonzero(undecided)[matters]
        factors[decided], undecided[decided] = factor, False
        if not undecided.any():
            break
    return np.asarray(scale * factors)
