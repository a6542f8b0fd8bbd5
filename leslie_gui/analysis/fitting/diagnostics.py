"""Checks on a finished fit: of the search, of the times of the counts, and of their spread."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.fitting.constraints import starts_on_bounds
from leslie_gui.analysis.fitting.findings import (
    AbsentSpecies,
    AfterGaps,
    BetweenSteps,
    Finding,
    FirstIncrease,
    Flaw,
    ImpossibleCount,
    LateFormula,
    OnBound,
    Overdispersed,
    WeakEstimates,
    Weakness,
)
from leslie_gui.analysis.fitting.least_squares import Minimum
from leslie_gui.analysis.fitting.losses import LEAST_MEAN, MOST_DISPERSION
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.sampling import after_gaps, sampling_interval, step_positions
from leslie_gui.analysis.fitting.search import on_bounds
from leslie_gui.core.arrays import Array
from leslie_gui.core.session.observations import Observations, increasing

# One step ahead, gaps between counts are uneven if the longest is over so many times the shortest.
_UNEVEN_GAPS = 3
# Counts are overdispersed only if Pearson's χ² for each degree of freedom is above this,
_LEAST_OVERDISPERSION = 1.5
# and is also more than so many of its standard deviations above 1.
_OVERDISPERSION_DEVIATIONS = 4
# The least variance of a count in that χ², so that one count at a mean near 0 cannot decide it.
_LEAST_VARIANCE = 0.5


def diagnose(problem: Problem, minimum: Minimum, data: Observations, means: Array) -> list[Finding]:
    """The findings on a fit whose model gives these `means` for the counts of the `data`."""
    return [
        *_check_search(problem, minimum),
        *_check_counts_used(problem, data),
        *_check_spread(problem, data, means),
    ]


def between_steps(elapsed: Array, h: float) -> BetweenSteps | None:
    """A finding if no step of size `h` lands on some of these times since the start."""
    missed = int((step_positions(elapsed, h) % 1 > 0).sum())
    return BetweenSteps(missed, len(elapsed), h) if missed else None


def _check_search(problem: Problem, minimum: Minimum) -> Iterator[Finding]:
    if not minimum.converged:
        yield Flaw.NOT_CONVERGED
    if minimum.rss > _rss_of_constants(problem) > 0:
        yield Flaw.WORSE_THAN_CONSTANT
    reached = on_bounds(problem, minimum) | starts_on_bounds(problem, minimum.estimate)
    own = {name: end for name, end in reached.items() if end in problem.bounds.get(name, ())}
    for name, end in own.items():
        yield OnBound(name, end, is_upper=end == problem.bounds[name][1])
    if at_zero := tuple(name for name in reached if name not in own):
        yield WeakEstimates(Weakness.AT_ZERO, at_zero)
    turned_negative = (problem.guess > 0) & (minimum.estimate < 0) & problem.without_minimum
    if negative := tuple(itertools.compress(problem.names, turned_negative)):
        yield WeakEstimates(Weakness.NEGATIVE, negative)


def _rss_of_constants(problem: Problem) -> float:
    """The rss if each quantity in each experiment stayed at its mean (geometric, for log loss)."""
    loss, total = problem.loss, 0.0
    for experiment in problem.experiments:
        for index in np.unique(experiment.quantity):
            counts = experiment.values[experiment.quantity == index]
            level = np.exp(np.log(counts).mean()) if loss.relative else counts.mean()
            total += float((loss.residuals(counts, np.full(1, level)) ** 2).sum())
    return total


def _check_counts_used(problem: Problem, data: Observations) -> Iterator[Finding]:
    """What was interpolated, assumed or left out in order to set the model against the counts."""
    if not problem.scheme.is_flow and (finding := between_steps(_elapsed(problem), problem.h)):
        yield finding
    for experiment in problem.experiments:
        if experiment.label and experiment.absent:
            yield AbsentSpecies(experiment.absent, experiment.label)
    first = problem.experiments[0]
    if problem.paired:
        return
    if problem.one_step:
        yield from _check_gaps(problem)
    elif problem.following and first.t0 > sampling_interval(first.times):
        yield LateFormula(problem.following, first.t0)
    if any(increasing(name) and column[0] for name, column in data.counts.items()):
        yield FirstIncrease(data.times[0])


def _elapsed(problem: Problem) -> Array:
    """For each time of the data, how long the model runs to predict it."""
    if problem.one_step:
        return np.concatenate([np.diff(experiment.times) for experiment in problem.experiments])
    return np.concatenate([experiment.times - experiment.t0 for experiment in problem.experiments])


def _check_gaps(problem: Problem) -> Iterator[Finding]:
    """The findings on the gaps between counts, for a fit one step ahead."""
    experiments = problem.experiments
    if left_out := sum(int(after_gaps(experiment.times).sum()) for experiment in experiments):
        yield AfterGaps(left_out)
    gaps = np.concatenate(
        [np.diff(experiment.times)[experiment.at - 1] for experiment in experiments]
    )
    if gaps.max() > _UNEVEN_GAPS * gaps.min():
        yield Flaw.UNEVEN_GAPS


def _check_spread(problem: Problem, data: Observations, means: Array) -> Iterator[Finding]:
    """Whether the counts could come from the Poisson or negative binomial that was fitted."""
    loss, counts = problem.loss, problem.counts
    if not loss.is_discrete:
        return
    impossible = (means <= LEAST_MEAN) & (counts > 0)
    if impossible.any():
        rows = np.concatenate([experiment.rows for experiment in problem.experiments])
        yield ImpossibleCount(data.place(int(rows[impossible.argmax()])))
    elif loss.dispersion == MOST_DISPERSION:
        yield Flaw.NOT_OVERDISPERSED
    elif loss.dispersion is None:
        freedom = len(counts) - len(problem.names)
        pearson = float(((counts - means) ** 2 / np.maximum(means, _LEAST_VARIANCE)).sum())
        by_chance = 1 + _OVERDISPERSION_DEVIATIONS * math.sqrt(2 / freedom)
        if pearson / freedom > max(_LEAST_OVERDISPERSION, by_chance):
            yield Overdispersed(pearson / freedom)
