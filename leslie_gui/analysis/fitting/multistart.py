"""Starting points for a fit, found from hundreds of trials at once.

Least squares on a cycling population has a local minimum for every wrong number of cycles, and
a model's defaults may be off by many powers of ten. So trials first match the slopes of the data,
which needs no orbit, then ever longer stretches of it. They move side by side as lanes, and in
the logarithms of the unknowns. SciPy then refines the best of them.
"""

import math
from collections.abc import Callable

import numpy as np

from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.rough import Misfit, path_misfit, period_of, slope_misfit
from leslie_gui.core.arrays import Array
from leslie_gui.core.session.observations import start_name
from leslie_gui.core.task import Task

_LANES = 600  # about where NumPy's cost starts to grow with them
_DRAWS = 16  # for each trial that is kept
_HORIZONS = (0.12, 0.2, 0.3, 0.45, 0.67)


def multistart(problem: Problem, task: Task, report: Callable[[float], None]) -> Array:
    """Starting points (unknowns × lanes), the best first, and the same on every run."""
    rng = np.random.default_rng(0)
    kept = max(8, min(64, _LANES // (len(problem.names) + 1)))
    first = _first_guess(problem)
    drawn = _draws(problem, first, kept * _DRAWS, rng)
    pools = [first[:, None], drawn]
    if (slopes := slope_misfit(problem, task)) is not None:
        matched = _levenberg_marquardt(slopes, _best(slopes, drawn, 2 * kept), 30)[:, : kept // 4]
        pools += [matched, _scattered(matched, 0.4, 2 * kept, rng)]
    # Each pool keeps its place, since a trial that starts badly may still end best.
    opening = path_misfit(problem, _HORIZONS[0], task)
    trials = np.hstack([_best(opening, pool, kept // 2) for pool in pools])
    direct = np.hstack([pools[0], *pools[2:3]])
    for done, horizon in enumerate(() if problem.observed else _HORIZONS):
        report((done + 1) / (len(_HORIZONS) + 3))
        trials = _levenberg_marquardt(path_misfit(problem, horizon, task), trials, 8)
    whole = path_misfit(problem, 1.0, task)
    report(0.75)
    trials = _levenberg_marquardt(
        whole, np.hstack([trials, direct, _best(whole, drawn, kept // 4)]), 15
    )
    report(0.9)
    trials = np.hstack([trials[:, : kept // 2], _scattered(trials[:, :4], 0.3, kept // 2, rng)])
    return _levenberg_marquardt(whole, trials, 20)


def _first_counts(problem: Problem) -> dict[str, float]:
    """For each start that was counted: its first count, or a small one in the place of a 0."""
    found = {}
    for own in problem.experiments:
        for name in problem.model.variables:
            if len(seen := own.seen(name)[~np.isnan(own.seen(name))]):
                usable = seen[0] > 0 or (seen[0] < 0 and problem.model.signed)
                first = seen[0] if usable else 1e-3 * np.abs(seen).max() or 1e-9
                found[start_name(name, own.label)] = float(first)
    return found


def _first_guess(problem: Problem) -> Array:
    """The run's values, with each start at its first count and no 0, which has no logarithm."""
    known = problem.given | _first_counts(problem)
    first = np.array([known[name] or 0.01 for name in problem.names])
    return np.where(problem.never_negative, np.abs(first), first)


def _draws(problem: Problem, first: Array, count: int, rng: np.random.Generator) -> Array:
    """Random trials around the guess, rescaled at random by the data's sizes and time scales.

    The units of an unknown are not declared, so each is tried in several. The sizes are those of
    the counts and of each value that is held.
    """
    model, period = problem.model, period_of(problem)
    usual = np.abs(model.start).max() or 1.0
    held = [abs(x) for name, x in problem.given.items() if x and name not in problem.names]
    sizes = [np.abs(problem.counts).mean() / usual or 1.0]
    sizes += {round(math.log10(x)): x for x in held if abs(math.log10(x)) > 2.5}.values()
    paces = [10 / problem.span, *([2 * math.pi / period] * 3 if period else [])]
    shape = len(first), count
    by_size = rng.choice([-1, 0, 0, 1], shape) * rng.integers(2, size=count)
    by_pace = rng.choice([0, 1, 1], shape) * rng.integers(2, size=count) * (not model.is_map)
    spread = rng.normal(size=shape) * rng.choice([0.5, 1.5, 3.0], count)
    flipped = (rng.random(shape) < min(0.25, 1 / len(first))) & ~problem.never_negative[:, None]
    spread += by_size * np.log(rng.choice(sizes, shape)) + by_pace * np.log(
        rng.choice(paces, count)
    )
    factors = np.exp(np.clip(spread, -200, 200)) * np.where(flipped, -1, 1)
    counted = _first_counts(problem)
    for row, name in enumerate(problem.names):
        if name in counted:
            factors[row] = np.sign(factors[row]) if model.signed else 1.0
    with np.errstate(all="ignore"):
        return np.asarray(first[:, None] * factors)


def _scattered(trials: Array, spread: float, count: int, rng: np.random.Generator) -> Array:
    if not trials.size:
        return trials
    centres = trials[:, np.arange(count) % trials.shape[1]]
    return centres * np.exp(spread * rng.normal(size=centres.shape))


def _costs(residuals: Array) -> Array:
    squares: Array = (residuals**2).sum(axis=0)
    return np.nan_to_num(squares, nan=np.inf, posinf=np.inf)


def _best(misfit: Misfit, trials: Array, count: int) -> Array:
    """Up to `count` trials that do not fail, the best first."""
    if not trials.size:
        return trials
    with np.errstate(all="ignore"):
        costs = _costs(misfit(trials))
    order = np.argsort(costs, kind="stable")[:count]
    return trials[:, order[np.isfinite(costs[order])]]


def _levenberg_marquardt(misfit: Misfit, trials: Array, rounds: int) -> Array:
    """The trials after `rounds` Levenberg–Marquardt steps, the best first, less any that fail."""
    trials = _best(misfit, trials, trials.shape[1])
    if not trials.size:
        return trials
    damping = np.full(trials.shape[1], 1e-2)
    with np.errstate(all="ignore"):
        cost, gradient, curvature = _linearised(misfit, trials)
        for _ in range(rounds):
            level = np.einsum("lii->l", curvature) / len(trials) * damping + 1e-200
            damped = curvature + level[:, None, None] * np.eye(len(trials))
            step = -np.linalg.solve(damped, gradient[..., None])[..., 0].T
            moved = trials * np.exp(step / np.maximum(1, np.abs(step).max(axis=0) / 2))
            found = _linearised(misfit, moved)
            better = found[0] < cost
            trials = np.where(better, moved, trials)
            for old, new in zip((cost, gradient, curvature), found, strict=True):
                old[better] = new[better]
            damping = np.clip(damping * np.where(better, 0.2, 8), 1e-10, 1e6)
    return trials[:, np.argsort(cost, kind="stable")]


def _linearised(misfit: Misfit, trials: Array) -> tuple[Array, Array, Array]:
    """Each trial's cost, Jᵀr and JᵀJ, where J is by the logarithms of the unknowns."""
    size, lanes = trials.shape
    nudge = 1e-6
    nudged = trials[:, None] * (1 + nudge * np.eye(size, size + 1, 1))[..., None]
    found = misfit(nudged.reshape(size, -1)).reshape(-1, size + 1, lanes)
    slopes = ((found[:, 1:] - found[:, :1]) / nudge).transpose(2, 1, 0)
    gradient = (slopes @ found[:, 0].T[..., None])[..., 0]
    curvature = slopes @ slopes.transpose(0, 2, 1)
    failed = ~((np.abs(curvature) < 1e290).all(axis=(1, 2)) & np.isfinite(gradient).all(axis=1))
    gradient[failed], curvature[failed] = 0, 0
    return np.where(failed, np.inf, _costs(found[:, 0])), gradient, curvature
