"""The best estimates: the multistart's trials, refined on the true model and loss."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.fitting.constraints import feasible
from leslie_gui.analysis.fitting.least_squares import Minimum, refine, rss_of
from leslie_gui.analysis.fitting.losses import Loss
from leslie_gui.analysis.fitting.multistart import multistart
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.rough import rough_span
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task

# Trials that agree within this share in every unknown count as one.
_SAME_TRIAL = 0.03
# So many of the multistart's best distinct trials are compared on the true model,
_COMPARED = 6
# or only so many, if each must first be extended over a long oscillation.
_EXTENDED = 2
# Each stretch of that extension is so many times as long as the one before.
_EXTENSION = 3
# The most trials that are refined.
_REFINED = 3
# After the first minimum, a trial is refined only if its rss is below so many times that one's.
_PROMISING = 3
# The evaluations that least squares gets for each trial, and then to finish the best.
_EVALUATIONS = 25
_MORE_EVALUATIONS = 150

# The most turns of fitting the dispersion and then the other unknowns.
_ALTERNATIONS = 12
# The relative change of the dispersion at which those turns stop.
_DISPERSION_TOLERANCE = 1e-6
# An estimate within this share of its scale from a bound is on it.
_ON_BOUND = 1e-6
# It is set exactly to the bound unless that raises the rss by more than this share.
_SAME_RSS = 1e-7

# The shares of the progress bar.
_MULTISTART_SHARE = 0.6
_REFINING_SHARE = 0.3


def search(problem: Problem, task: Task) -> tuple[Problem, Minimum]:
    """The problem with its dispersion fitted, if it has one, and its best minimum."""
    starts = multistart(problem, task, lambda done: task.report(_MULTISTART_SHARE * done))
    trials = _distinct(starts)[:_COMPARED]
    if (span := rough_span(problem)) < problem.span:
        trials = [_extended(problem, trial, span, task) for trial in trials[:_EXTENDED]]
    # The run's own values compete too: the multistart's rough orbits fail on stiff models.
    own = feasible(problem, problem.guess)
    minima = _refine_best(problem, trials if own is None else [*trials, own], task)
    if not minima:
        raise _no_orbit(problem.loss)
    task.report(_MULTISTART_SHARE + _REFINING_SHARE)
    return finished(problem, min(minima, key=lambda minimum: minimum.rss), task)


def refined_fully(problem: Problem, trial: Array, task: Task) -> Minimum | None:
    """The minimum near a trial, with as many evaluations as a final estimate gets."""
    return refine(problem, trial, _MORE_EVALUATIONS, task)


def finished(problem: Problem, best: Minimum, task: Task) -> tuple[Problem, Minimum]:
    """Let a minimum converge, fit any dispersion, and put estimates near a bound exactly on it."""
    if not best.converged:
        best = refined_fully(problem, best.estimate, task) or best
    problem, best = with_dispersion(problem, best, task)
    # SciPy only approaches a bound.
    reached = on_bounds(problem, best)
    snapped = np.array(
        [reached.get(*pair) for pair in zip(problem.names, best.estimate, strict=True)]
    )
    if not reached or rss_of(problem, snapped, task) > best.rss * (1 + _SAME_RSS):
        return problem, best
    return problem, replace(best, estimate=snapped)


def with_dispersion(
    problem: Problem, best: Minimum, task: Task, tolerance: float = _DISPERSION_TOLERANCE
) -> tuple[Problem, Minimum]:
    """The problem with the likeliest dispersion, if its loss has one, and the minimum for that.

    The dispersion and the other unknowns are fitted in turn, which is quick: they hardly interact.
    """
    if not problem.loss.dispersion:
        return problem, best
    for _ in range(_ALTERNATIONS):
        old = problem.loss
        new = old.refitted(problem.counts, problem.means(best.estimate, task))
        if new == old:
            break
        problem = replace(problem, loss=new)
        best = refined_fully(problem, best.estimate, task) or best
        if math.isclose(old.dispersion or 0, new.dispersion or 0, rel_tol=tolerance):
            break
    return problem, best


def on_bounds(problem: Problem, minimum: Minimum) -> dict[str, float]:
    """The unknowns whose estimates are on a bound, each with that bound."""
    low, high = problem.box
    nearer = np.where(minimum.estimate - low <= high - minimum.estimate, low, high)
    reached = np.abs(minimum.estimate - nearer) < _ON_BOUND * np.minimum(minimum.scale, high - low)
    return {problem.names[index]: float(nearer[index]) for index in np.flatnonzero(reached)}


def _distinct(trials: Array) -> list[Array]:
    """The trials in their order, less each that is close to an earlier one."""
    distinct: list[Array] = []
    for trial in trials.T:
        if not any(np.allclose(trial, other, rtol=_SAME_TRIAL, atol=0) for other in distinct):
            distinct.append(trial)
    return distinct


def _extended(problem: Problem, trial: Array, span: float, task: Task) -> Array:
    """The trial refined on ever more of a long oscillation, so that it never slips by a cycle."""
    while span < problem.span:
        if minimum := refine(problem.until(span), trial, _EVALUATIONS // 2, task):
            trial = minimum.estimate
        span *= _EXTENSION
    return trial


def _refine_best(problem: Problem, trials: Iterable[Array], task: Task) -> list[Minimum]:
    """The minima near the few trials with the least rss; none if the model fails at all of them."""
    scored = [(rss_of(problem, trial, task), trial) for trial in trials]
    ranked = sorted((pair for pair in scored if pair[0] < math.inf), key=lambda pair: pair[0])
    minima: list[Minimum] = []
    for done, (rss, trial) in enumerate(ranked[:_REFINED]):
        task.report(_MULTISTART_SHARE + _REFINING_SHARE * done / _REFINED)
        promising = not minima or rss < _PROMISING * minima[0].rss
        if promising and (minimum := refine(problem, trial, _EVALUATIONS, task)):
            minima.append(minimum)
    return minima


def _no_orbit(loss: Loss) -> InputError:
    failures = "blows up"
    if loss.relative:
        failures += ", reaches zero"
    if loss.is_discrete:
        failures += ", turns negative"
    return InputError(
        f"No starting point gives an orbit that lasts as long as the data: each {failures} or "
        "cannot be computed. Set the parameters nearer to the data, or try another scheme or step."
    )
