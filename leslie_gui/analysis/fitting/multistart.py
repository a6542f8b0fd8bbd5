"""Starting points for a fit, found from hundreds of trials at once.

Least squares on a cycling population has a local minimum for every wrong number of cycles, and
a model's defaults may be off by many powers of ten. So trials first match the slopes of the data,
which needs no orbit, then ever longer stretches of it. They move side by side as lanes, and in
the logarithms of the unknowns. SciPy then refines the best of them.
"""

import math
from collections.abc import Callable

import numpy as np

from leslie_gui.analysis.fitting.levenberg_marquardt import best_trials, descend
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.rough import path_misfit, period_of, slope_misfit
from leslie_gui.core.arrays import Array
from leslie_gui.core.session.observations import start_name
from leslie_gui.core.task import Task

# About where NumPy's cost starts to grow with the lanes. A trial takes one, and one per unknown.
_LANES = 600
# The range of the size of a population of trials, which is otherwise what fits those lanes.
_FEWEST_TRIALS = 8
_MOST_TRIALS = 64
# So many trials are drawn at random for each one of a population.
_DRAWS = 16
# The shares of the rough span that are fitted in turn, before the whole.
_HORIZONS = (0.12, 0.2, 0.3, 0.45, 0.67)

# Levenberg–Marquardt steps at each stage.
_SLOPE_STEPS = 30
_HORIZON_STEPS = 8
_WHOLE_STEPS = 15
_FINAL_STEPS = 20
# The standard deviation, in logarithms, of new trials around those that match the slopes best.
_SLOPE_SCATTER = 0.4
# Likewise before the final stage, around so many of the best trials.
_FINAL_SCATTER = 0.3
_FINAL_CENTRES = 4
# The progress that is reported before the last two stages.
_PROGRESS_AT_WHOLE = 0.75
_PROGRESS_AT_FINAL = 0.9

# No trial can leave 0, which has no logarithm. An unknown of 0 is replaced by this,
_INSTEAD_OF_ZERO = 0.01
# and a first count of 0 by this share of the largest count,
_SMALL_COUNT = 1e-3
# or by this size if all counts are 0.
_TINY_COUNT = 1e-9

# Each drawn trial takes one of these as the standard deviation of its logarithms.
_DRAW_SCATTERS = (0.5, 1.5, 3.0)
# A held value this many powers of ten from 1, such as a total population, is taken for a unit.
_UNIT_DECADES = 2.5
# A typical rate is so many times the reciprocal of the data's span.
_EVENTS_IN_SPAN = 10
# If the counts cycle, their angular frequency is drawn as the rate so many times as often.
_FREQUENCY_WEIGHT = 3
# The most chance that a draw flips the sign of an unknown that may be negative.
_MOST_FLIP_CHANCE = 0.25
# A draw changes no logarithm by more than this, so that it cannot overflow.
_MOST_LOG_FACTOR = 200


def multistart(problem: Problem, task: Task, report: Callable[[float], None]) -> Array:
    """Starting points (unknowns × lanes), the best first, and the same on every run."""
    rng = np.random.default_rng(0)
    population = max(_FEWEST_TRIALS, min(_MOST_TRIALS, _LANES // (len(problem.names) + 1)))
    half, quarter = population // 2, population // 4
    guess = _first_guess(problem)
    drawn = _within_box(problem, _draws(problem, guess, population * _DRAWS, rng), rng)
    pools = [guess[:, None], drawn]
    # These also join the fit of the whole as they are, in case the short stretches mislead.
    direct = [guess[:, None]]
    if (slopes := slope_misfit(problem, task)) is not None:
        candidates = best_trials(slopes, drawn, 2 * population)
        matched = descend(slopes, candidates, _SLOPE_STEPS, problem.boxed)[:, :quarter]
        pools += [matched, _scattered(matched, _SLOPE_SCATTER, 2 * population, rng)]
        direct.append(matched)

    # Each pool keeps its place, since a trial that starts badly may still end best.
    opening = path_misfit(problem, _HORIZONS[0], task)
    trials = np.hstack([best_trials(opening, pool, half) for pool in pools])
    if not problem.one_step:
        for stage, horizon in enumerate(_HORIZONS, 1):
            report(stage / (len(_HORIZONS) + 3))
            stretch = path_misfit(problem, horizon, task)
            trials = descend(stretch, trials, _HORIZON_STEPS, problem.boxed)

    whole = path_misfit(problem, 1.0, task)
    report(_PROGRESS_AT_WHOLE)
    trials = np.hstack([trials, *direct, best_trials(whole, drawn, quarter)])
    trials = descend(whole, trials, _WHOLE_STEPS, problem.boxed)
    report(_PROGRESS_AT_FINAL)
    neighbours = _scattered(trials[:, :_FINAL_CENTRES], _FINAL_SCATTER, half, rng)
    return descend(whole, np.hstack([trials[:, :half], neighbours]), _FINAL_STEPS, problem.boxed)


def _counted_starts(problem: Problem) -> dict[str, float]:
    """The first count of each start that has counts, or a small size in the place of a 0.

    A negative count is replaced too, unless the model's variables are signed.
    """
    starts = {}
    for experiment in problem.experiments:
        for name in problem.model.variables:
            means = experiment.means_of(name)
            means = means[~np.isnan(means)]
            if not len(means):
                continue
            usable = means[0] > 0 or (means[0] < 0 and problem.model.signed)
            size = means[0] if usable else (_SMALL_COUNT * np.abs(means).max() or _TINY_COUNT)
            starts[start_name(name, experiment.label)] = float(size)
    return starts


def _first_guess(problem: Problem) -> Array:
    """The run's values, with each start at its first count and no 0, which has no logarithm."""
    values = problem.given | _counted_starts(problem)
    guess = np.array([values[name] or _INSTEAD_OF_ZERO for name in problem.names])
    guess = np.where(problem.never_negative, np.abs(guess), guess)
    guess = np.where(problem.box[1] <= 0, -np.abs(guess), guess)
    return problem.boxed(guess[:, None])[:, 0]


def _within_box(problem: Problem, trials: Array, rng: np.random.Generator) -> Array:
    """The trials in the box. A value outside two finite bounds is drawn again between them."""
    boxed = problem.boxed(trials)
    for row, (low, high) in enumerate(zip(*problem.box, strict=True)):
        if np.isfinite(high - low):
            outside = boxed[row] != trials[row]
            boxed[row, outside] = rng.uniform(low, high, outside.sum())
    return boxed


def _draws(problem: Problem, guess: Array, count: int, rng: np.random.Generator) -> Array:
    """Random trials: the guess times log-normal factors, and times random units.

    The units of an unknown are not declared, so each is tried in several. In half of the trials,
    an unknown is multiplied by a typical size to the power −1, 0 or 1. In half, independently, it
    is multiplied by a typical rate to the power 0 or 1, unless the model is a map. A start that
    was counted keeps its size.
    """
    model, shape = problem.model, (len(guess), count)
    size_power = rng.choice([-1, 0, 0, 1], shape) * rng.integers(2, size=count)
    rate_power = rng.choice([0, 1, 1], shape) * rng.integers(2, size=count)
    if model.is_map:
        rate_power[:] = 0
    log_factors = rng.normal(size=shape) * rng.choice(_DRAW_SCATTERS, count)
    flip_chance = min(_MOST_FLIP_CHANCE, 1 / len(guess))
    flipped = (rng.random(shape) < flip_chance) & ~problem.never_negative[:, None]
    sizes = rng.choice(_typical_sizes(problem), shape)
    rates = rng.choice(_typical_rates(problem), count)
    log_factors += size_power * np.log(sizes) + rate_power * np.log(rates)
    factors = np.exp(np.clip(log_factors, -_MOST_LOG_FACTOR, _MOST_LOG_FACTOR))
    factors *= np.where(flipped, -1, 1)
    counted = _counted_starts(problem)
    for row, name in enumerate(problem.names):
        if name in counted:
            factors[row] = np.sign(factors[row]) if model.signed else 1.0
    with np.errstate(all="ignore"):
        return np.asarray(guess[:, None] * factors)


def _typical_sizes(problem: Problem) -> list[float]:
    """The mean count over the model's own start, and a held value of each extreme magnitude."""
    usual = np.abs(problem.model.start).max() or 1.0
    held = [abs(x) for name, x in problem.given.items() if x and name not in problem.names]
    by_decade = {round(math.log10(x)): x for x in held if abs(math.log10(x)) > _UNIT_DECADES}
    return [np.abs(problem.counts).mean() / usual or 1.0, *by_decade.values()]


def _typical_rates(problem: Problem) -> list[float]:
    """The rates that the span of the data, and any period in them, suggest."""
    rates = [1 / problem.h if problem.paired else _EVENTS_IN_SPAN / problem.span]
    if period := period_of(problem):
        rates += [2 * math.pi / period] * _FREQUENCY_WEIGHT
    return rates


def _scattered(trials: Array, scatter: float, count: int, rng: np.random.Generator) -> Array:
    """So many new trials, each one of the given trials in turn times log-normal factors."""
    if not trials.size:
        return trials
    centres = trials[:, np.arange(count) % trials.shape[1]]
    return centres * np.exp(scatter * rng.normal(size=centres.shape))
