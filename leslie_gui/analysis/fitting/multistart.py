"""Starting points for a fit, found from hundreds of trials at once.

Least squares on a cycling population has a local minimum for every wrong number of cycles, and
a model's defaults may be off by many powers of ten. So trials first match the slopes of the data,
which needs no orbit, then ever longer stretches of it. They move side by side as lanes, and in
the logarithms of the unknowns. SciPy then refines the best of them.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.fitting.prediction import sampling_interval
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.task import Task

Misfit: TypeAlias = Callable[[Array], Array]

_MAX_TIMES = 100
_MAX_STEPS = 400
_LANES = 600  # about where NumPy's cost starts to grow with them
_DRAWS = 16  # for each trial that is kept
_HORIZONS = (0.12, 0.2, 0.3, 0.45, 0.67)


def multistart(problem: Problem, task: Task, report: Callable[[float], None]) -> Array:
    """Starting points (unknowns × lanes), the best first, and the same on every run."""
    rng = np.random.default_rng(0)
    kept = max(8, min(64, _LANES // (len(problem.names) + 1)))
    means = problem.counts.means(len(problem.model.variables))
    first = _first_guess(problem, means)
    drawn = _draws(problem, first, means, kept * _DRAWS, rng)
    pools = [first[:, None], drawn]
    if (slopes := _slope_misfit(problem, means, task)) is not None:
        matched = _levenberg_marquardt(slopes, _best(slopes, drawn, 2 * kept), 30)[:, : kept // 4]
        pools += [matched, _scattered(matched, 0.4, 2 * kept, rng)]
    # Each pool keeps its place, since a trial that starts badly may still end best.
    opening = _path_misfit(problem, means, _HORIZONS[0], task)
    trials = np.hstack([_best(opening, pool, kept // 2) for pool in pools])
    direct = np.hstack([pools[0], *pools[2:3]])
    for done, horizon in enumerate(_HORIZONS):
        report((done + 1) / (len(_HORIZONS) + 3))
        trials = _levenberg_marquardt(_path_misfit(problem, means, horizon, task), trials, 8)
    whole = _path_misfit(problem, means, 1.0, task)
    report(0.75)
    trials = _levenberg_marquardt(
        whole, np.hstack([trials, direct, _best(whole, drawn, kept // 4)]), 15
    )
    report(0.9)
    trials = np.hstack([trials[:, : kept // 2], _scattered(trials[:, :4], 0.3, kept // 2, rng)])
    return _levenberg_marquardt(whole, trials, 20)


def _first_guess(problem: Problem, means: Array) -> Array:
    """The session's values, with each start at its first count and no 0, which has no logarithm."""
    guess = dict(zip(problem.names, problem.guess, strict=True))
    for name, column in zip(problem.model.variables, means.T, strict=True):
        seen = column[~np.isnan(column)]
        if name in guess and len(seen):
            usable = seen[0] > 0 or (seen[0] < 0 and problem.model.signed)
            guess[name] = seen[0] if usable else 1e-3 * np.abs(seen).max() or 1e-9
    first = np.array([value or 0.01 for value in guess.values()])
    return np.where(problem.never_negative, np.abs(first), first)


def _draws(
    problem: Problem, first: Array, means: Array, count: int, rng: np.random.Generator
) -> Array:
    """Random trials around the guess, rescaled at random by the data's size and time span.

    The units of an unknown are not declared, so each is tried in several.
    """
    model, times = problem.model, problem.counts.times
    size = np.nanmean(np.abs(means)) / (np.abs(model.start).max() or 1.0) or 1.0
    pace = 1.0 if model.is_map else 10 / (times[-1] - times[0])
    shape = len(first), count
    by_size = rng.choice([-1, 0, 0, 1], shape) * rng.integers(2, size=count) * math.log(size)
    by_pace = rng.choice([0, 1, 1], shape) * rng.integers(2, size=count) * math.log(pace)
    spread = rng.normal(size=shape) * rng.choice([0.5, 1.5, 3.0], count)
    flipped = (rng.random(shape) < min(0.25, 1 / len(first))) & ~problem.never_negative[:, None]
    factors = np.exp(np.clip(by_size + by_pace + spread, -200, 200)) * np.where(flipped, -1, 1)
    for row, name in enumerate(problem.names):
        if name in model.variables and not np.isnan(means[:, model.index(name)]).all():
            factors[row] = np.sign(factors[row]) if model.signed else 1.0
    with np.errstate(all="ignore"):
        return np.asarray(first[:, None] * factors)


def _scattered(trials: Array, spread: float, count: int, rng: np.random.Generator) -> Array:
    if not trials.size:
        return trials
    centres = trials[:, np.arange(count) % trials.shape[1]]
    return centres * np.exp(spread * rng.normal(size=centres.shape))


def _slope_misfit(problem: Problem, means: Array, task: Task) -> Misfit | None:
    """The residuals of gradient matching: each change between counts, less the equations' own.

    None if a variable has fewer than two counts, or if only starts are fitted.
    """
    model, times = problem.model, problem.counts.times
    seen = ~np.isnan(means)
    if (seen.sum(axis=0) < 2).any():
        return None
    filled = np.array(
        [np.interp(times, times[s], m[s]) for m, s in zip(means.T, seen.T, strict=True)]
    )
    rows = _spread_out(len(times) - 1)
    before, after, gaps = (
        filled[:, rows, None],
        filled[:, rows + 1, None],
        np.diff(times)[rows, None],
    )
    at = before if model.is_map else (before + after) / 2
    when = times[rows, None] + (0 if model.is_map else gaps / 2)
    size = np.abs(before + after) / 2 + 0.05 * np.abs(filled).max(axis=1)[:, None, None] + 1e-100
    state = {TIME: when, **dict(zip(model.variables, at, strict=True))}

    def misfit(trials: Array) -> Array:
        task.check()
        rates = evaluate(model.rhs, problem.unpack(trials)[0] | state)
        change = (rates - before if model.is_map else rates) * gaps
        missed: Array = np.arcsinh((after - before - change) / size)
        return missed.reshape(-1, rates.shape[-1])

    return misfit if set(problem.names) - set(model.variables) else None


def _spread_out(count: int) -> NDArray[np.intp]:
    return np.unique(np.linspace(0, count - 1, min(count, _MAX_TIMES)).round().astype(np.intp))


def _path_misfit(problem: Problem, means: Array, horizon: float, task: Task) -> Misfit:
    """The residuals of a rough orbit over the first fraction `horizon` of the data.

    Short of the whole, an absolute loss gives way to asinh, which weighs errors in proportion.
    """
    times = problem.counts.times
    enough = math.ceil(len(problem.names) / len(np.unique(problem.counts.variable))) + 1
    end = min(len(times), max(enough, round(horizon * len(times))))
    if problem.model.is_map:
        end = max(2, min(end, int(np.searchsorted(times, times[0] + horizon * 5 * _MAX_STEPS))))
    rows = _spread_out(end)
    scheme, h = _surrogate_scheme(problem, times[:end])
    seen = ~np.isnan(means[rows])
    floor = 0.05 * np.fmax.reduce(np.abs(means), axis=0, initial=1e-100)[:, None]

    def scaled(values: Array) -> Array:
        if horizon == 1 or problem.loss.relative:
            return problem.loss.scaled(values)
        return np.asarray(np.arcsinh(values / floor))

    target = scaled(means[rows, :, None])[seen]

    def misfit(trials: Array) -> Array:
        try:
            return target - scaled(problem.states(trials, scheme, h, times[rows], task))[seen]
        except SchemeError:  # one wild trial can make a scheme's test of the model fail
            return target - scaled(problem.states(trials, SENO, h, times[rows], task))[seen]

    return misfit


def _surrogate_scheme(problem: Problem, times: Array) -> tuple[Scheme, float]:
    """The scheme itself, or Runge–Kutta in place of the ODE and of a map with very many steps."""
    span = float(times[-1] - times[0])
    if problem.model.is_map or (not problem.scheme.is_flow and span <= _MAX_STEPS * problem.h):
        return problem.scheme, problem.h
    whole = float(problem.counts.times[-1] - times[0])
    interval = sampling_interval(times)
    return RK4, max(interval / max(1, math.ceil(60 * interval / whole)), span / _MAX_STEPS)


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
