"""The best estimates: the multistart's trials, refined on the true model and loss."""

import math
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.fitting.least_squares import Minimum, refine, rss_of
from leslie_gui.analysis.fitting.multistart import multistart
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.rough import rough_span
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task

_REFINED = 3
_EVALUATIONS = 25
_MORE_EVALUATIONS = 150
_ALTERNATIONS = 12


def search(problem: Problem, task: Task) -> tuple[Problem, Minimum]:
    """The problem with its dispersion fitted, if it has one, and its best minimum."""
    trials = _distinct(
        multistart(problem, task, lambda done: task.report(0.6 * done)), 2 * _REFINED
    )
    if (span := rough_span(problem)) < problem.span:
        trials = [_extended(problem, trial, span, task) for trial in trials[:2]]
    # The run's own values compete too: the multistart's rough orbits fail on stiff models.
    costs = [(rss_of(problem, trial, task), trial) for trial in (*trials, problem.guess)]
    costs = sorted((pair for pair in costs if pair[0] < math.inf), key=lambda pair: pair[0])
    minima: list[Minimum] = []
    for done, (cost, trial) in enumerate(costs[:_REFINED]):
        task.report(0.6 + 0.3 * done / _REFINED)
        promising = not minima or cost < 3 * minima[0].rss
        if promising and (found := refine(problem, trial, _EVALUATIONS, task)):
            minima.append(found)
    if not minima:
        raise InputError(
            "No starting point gives an orbit that lasts as long as the data: each blows up"
            f"{', reaches zero' if problem.loss.relative else ''}"
            f"{', turns negative' if problem.loss.is_discrete else ''} or cannot be computed. "
            "Set the parameters nearer to the data, or try another scheme or step."
        )
    task.report(0.9)
    return finished(problem, min(minima, key=lambda minimum: minimum.rss), task)


def finished(problem: Problem, best: Minimum, task: Task) -> tuple[Problem, Minimum]:
    if not best.converged:
        best = refine(problem, best.estimate, _MORE_EVALUATIONS, task) or best
    problem, best = with_dispersion(problem, best, task)
    # SciPy only approaches a bound.
    settled = np.where(at_zero(problem, best), 0.0, best.estimate)
    if settled.all() or rss_of(problem, settled, task) > best.rss * (1 + 1e-7):
        return problem, best
    return problem, replace(best, estimate=settled)


def with_dispersion(
    problem: Problem, best: Minimum, task: Task, within: float = 1e-6
) -> tuple[Problem, Minimum]:
    """It and the other unknowns are fitted in turn, which is quick, as they hardly interact."""
    for _ in range(_ALTERNATIONS if problem.loss.dispersion else 0):
        means = problem.predicted(best.estimate[:, None], task)[:, 0]
        old, loss = problem.loss.dispersion, problem.loss.refitted(problem.counts, means)
        if loss == problem.loss:
            break
        problem = replace(problem, loss=loss)
        best = refine(problem, best.estimate, _MORE_EVALUATIONS, task) or best
        if math.isclose(old or 0, loss.dispersion or 0, rel_tol=within):
            break
    return problem, best


def at_zero(problem: Problem, minimum: Minimum) -> Mask:
    return problem.never_negative & (minimum.estimate < 1e-6 * minimum.scale)


def _extended(problem: Problem, trial: Array, span: float, task: Task) -> Array:
    """Refined on ever more of a long oscillation, so that it never slips by a whole cycle."""
    while span < problem.span:
        found = refine(problem.until(span), trial, _EVALUATIONS // 2, task)
        trial, span = found.estimate if found else trial, 3 * span
    return trial


def _distinct(trials: Array, count: int) -> list[Array]:
    found: list[Array] = []
    for trial in trials.T:
        if not any(np.allclose(trial, other, rtol=0.03, atol=0) for other in found):
            found.append(trial)
    return found[:count]
