"""Estimates that run off to infinity, as a population's size does early in an outbreak.

The counts then rule out small values only. The search stops wherever the unknown has ceased to
matter, so the number that it leaves says no more than "large".
"""

import numpy as np

from leslie_gui.analysis.fitting.least_squares import Minimum, rss_of
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.core.task import Task

# A change of the rss by less than this share of one count's variance is none.
_NO_CHANGE = 1e-3
# One by more than this share shows that the unknown matters.
_CLEAR_CHANGE = 0.1
# The unknown is multiplied by this, and divided by it up to so many times.
_FACTOR = 10.0
_DIVISIONS = 30


def runaways(problem: Problem, minimum: Minimum, task: Task) -> dict[str, float]:
    """Each unknown that has run off, with the greatest value at which it clearly matters."""
    variance = 1.0 if problem.loss.is_discrete else minimum.rss / len(problem.counts)
    effects = ((minimum.jacobian * (minimum.estimate / minimum.scale)) ** 2).sum(axis=0)
    low, high = problem.box
    is_unlimited = np.isinf(np.where(minimum.estimate > 0, high, low)) & (minimum.estimate != 0)

    def rise(index: int, factor: float) -> float:
        trial = minimum.estimate.copy()
        trial[index] *= factor
        return rss_of(problem, trial, task) - minimum.rss

    found = {}
    for index in np.flatnonzero(is_unlimited & (effects < _NO_CHANGE * variance)).tolist():
        if rise(index, _FACTOR) > _NO_CHANGE * variance:
            continue
        for factor in (_FACTOR ** -np.arange(1, _DIVISIONS + 1)).tolist():
            if (change := rise(index, factor)) > _CLEAR_CHANGE * variance:
                if np.isfinite(change):
                    found[problem.names[index]] = float(minimum.estimate[index]) * factor
                break
    return found
