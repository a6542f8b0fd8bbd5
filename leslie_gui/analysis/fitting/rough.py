"""Cheap stand-ins for a fit's residuals, on which hundreds of trials can be compared."""

import math
from dataclasses import replace

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.levenberg_marquardt import Misfit
from leslie_gui.analysis.fitting.prediction import observed_states
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.fitting.sampling import sampling_interval
from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.task import Task

# A period is sought only in counts at so many times or more.
_FEWEST_FOR_PERIOD = 12
# For the autocorrelation they are resampled at up to so many even times.
_MOST_RESAMPLED = 8192
# A peak of the autocorrelation is a period only if it is above this share of the value at lag 0.
_CLEAR_PEAK = 0.35
# A rough orbit can follow so many cycles before its phase drifts.
_CYCLES = 6
# Data are cut to those cycles only if they last more than so many times as long.
_WORTH_CUTTING = 1.5

# A rough misfit looks at up to so many times of each experiment.
_MOST_TIMES = 100
# Errors are relative only for sizes above this share of the quantity's largest count.
_SIZE_FLOOR = 0.05
# In the place of a size of 0, which could not be divided by.
_TINY_SIZE = 1e-100
# A time beyond the rough span by no more than this share of it is inside, but for rounding.
_SPAN_ROUNDING = 1e-12

# The most steps of a rough orbit of an ODE or of one of its schemes.
_MOST_STEPS = 400
# Likewise for a model that is a map, whose steps cannot be lengthened.
_MOST_MAP_STEPS = 2000
# Runge–Kutta takes at least so many steps over the data,
_STEPS_IN_SPAN = 60
# or so many in each cycle, if the data were cut,
_STEPS_IN_CYCLE = 20
# or so many in a sampling interval, one step ahead.
_STEPS_AHEAD = 4


def period_of(problem: Problem) -> float | None:
    """The period of the counts if they show three cycles or more, unless fitted one step ahead.

    It is the lag of the first peak in the autocorrelation of the fullest series of counts.
    """
    experiment = max(problem.experiments, key=lambda each: len(each.times))
    counted = ~np.isnan(experiment.means)
    fullest = counted.sum(axis=0).argmax()
    times = experiment.times[counted[:, fullest]]
    counts = experiment.means[counted[:, fullest], fullest]
    if len(times) < _FEWEST_FOR_PERIOD or problem.one_step:
        return None
    even = np.linspace(times[0], times[-1], min(2 * len(times), _MOST_RESAMPLED))
    # Ranks keep a few tall peaks from drowning the rest.
    ranks = np.interp(even, times, counts.argsort(kind="stable").argsort()) - (len(times) - 1) / 2
    power = np.abs(np.fft.rfft(ranks, 2 * len(ranks))) ** 2
    correlation = np.fft.irfft(power)[: len(ranks) // 3 + 2]
    # The first peak lies between the second and the third change of sign.
    crossings = np.flatnonzero(np.diff(correlation > 0))
    if len(crossings) < 2:
        return None
    stop = crossings[2] + 1 if len(crossings) > 2 else None
    peak = crossings[1] + correlation[crossings[1] : stop].argmax()
    clear = correlation[peak] > _CLEAR_PEAK * correlation[0] and peak < len(correlation) - 1
    return float(peak * (even[1] - even[0])) if clear else None


def rough_span(problem: Problem) -> float:
    """How much of the data's time the multistart looks at: all, or an ODE's first few cycles."""
    period = period_of(problem)
    if period and problem.span > _WORTH_CUTTING * _CYCLES * period and not problem.model.is_map:
        return _CYCLES * period
    return problem.span


def _spread_out(count: int) -> Indices:
    """Up to _MOST_TIMES indices, evenly spread over `range(count)`."""
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_TIMES)).round().astype(np.intp))


def slope_misfit(problem: Problem, task: Task) -> Misfit | None:
    """The residuals of gradient matching: each change between counts, less the equations' own.

    A variable with fewer than two counts is taken to stay at its start. None if all are so, or if
    only starts are fitted.
    """
    misfits = [misfit for each in problem.experiments if (misfit := _slopes(problem, each, task))]
    if not misfits or problem.model.parameters.keys().isdisjoint(problem.names):
        return None
    return _confined(problem, lambda trials: np.concatenate([misfit(trials) for misfit in misfits]))


def _confined(problem: Problem, misfit: Misfit) -> Misfit:
    """The misfit, failing for a trial in which a formula puts a start out of bounds."""
    if not problem.formula_limits:
        return misfit
    return lambda trials: np.where((problem.slack(trials) >= 0).all(axis=0), misfit(trials), np.nan)


def _slopes(problem: Problem, experiment: Experiment, task: Task) -> Misfit | None:
    """Gradient matching in one experiment; None if no variable has two counts, not all 0.

    The change over a gap is predicted as the gap times the rate: an ODE's at the midpoint, or a
    map's f(x) − x at the beginning. The residual is the asinh of the relative error of that.
    """
    model, times = problem.model, experiment.times
    states = observed_states(model, experiment)
    counted = (~np.isnan(states)).sum(axis=0) >= 2
    if not (counted & np.nan_to_num(states).any(axis=0)).any():
        return None
    filled = np.array([_interpolated(times, series) for series in states.T[counted]])
    rows = 2 * _spread_out(len(times) // 2) if experiment.paired else _spread_out(len(times) - 1)
    before, after = filled[:, rows, None], filled[:, rows + 1, None]
    gaps = np.diff(times)[rows, None]
    largest = np.abs(filled).max(axis=1)[:, None, None]
    size = np.abs(before + after) / 2 + _SIZE_FLOOR * largest + _TINY_SIZE
    if model.is_map:
        when, where = times[rows, None], before
    else:
        when, where = times[rows, None] + gaps / 2, (before + after) / 2
    names = [name for name, seen in zip(model.variables, counted, strict=True) if seen]
    state = {TIME: when, **dict(zip(names, where, strict=True))}
    equations = [model.rhs[model.index(name)] for name in names]

    def misfit(trials: Array) -> Array:
        task.check()
        values, start = problem.unpack(trials, experiment)
        rates = evaluate(equations, values | dict(zip(model.variables, start, strict=True)) | state)
        change = (rates - before if model.is_map else rates) * gaps
        errors: Array = np.arcsinh((after - before - change) / size)
        return errors.reshape(-1, rates.shape[-1])

    return misfit


def _interpolated(times: Array, series: Array) -> Array:
    """The series with its gaps filled linearly."""
    known = ~np.isnan(series)
    return np.asarray(np.interp(times, times[known], series[known]))


def path_misfit(problem: Problem, horizon: float, task: Task) -> Misfit:
    """The residuals of a rough orbit over the first fraction `horizon` of the `rough_span`.

    Short of the whole, an absolute loss gives way to asinh, which weighs errors in proportion.
    """
    whole = rough_span(problem)
    thinned, floors = [], []
    for experiment in problem.experiments:
        if experiment.paired:
            chosen = experiment.at[_spread_out(len(experiment.at))]
        else:
            chosen = _spread_out(_times_within(problem, experiment, horizon, whole))
        early = experiment.averaged(chosen)
        largest = np.fmax.reduce(np.abs(experiment.means), axis=0, initial=_TINY_SIZE)
        thinned.append(early)
        floors.append(_SIZE_FLOOR * largest[early.quantity, None])
    rough, floor = replace(problem, experiments=tuple(thinned)), np.concatenate(floors)
    scheme, h = _surrogate_scheme(rough, whole)
    rough = replace(rough, scheme=scheme, h=h)

    def misfit(trials: Array) -> Array:
        try:
            predicted = rough.predicted(trials, task)
        except SchemeError:  # one wild trial can make a scheme's test of the model fail
            predicted = replace(rough, scheme=SENO).predicted(trials, task)
        counts = rough.counts[:, None]
        if horizon < 1 and not problem.loss.relative:
            return np.asarray(np.arcsinh(counts / floor) - np.arcsinh(predicted / floor))
        if problem.loss.is_discrete:  # a rough orbit may dip below 0, where there is no likelihood
            predicted = np.abs(predicted)
        return problem.loss.residuals(counts, predicted)

    return _confined(problem, misfit)


def _times_within(problem: Problem, experiment: Experiment, horizon: float, whole: float) -> int:
    """How many of an experiment's first times to fit: the share `horizon` of those in `whole`.

    There are enough for more counts than unknowns, unless a map would need too many steps.
    """
    times, t0 = experiment.times, experiment.t0
    counts_per_time = max(len(np.unique(experiment.quantity)), 1) * len(problem.experiments)
    enough = math.ceil(len(problem.names) / counts_per_time) + 1
    in_whole = int(np.searchsorted(times, t0 + whole * (1 + _SPAN_ROUNDING), "right"))
    number = min(len(times), max(enough, round(horizon * in_whole)))
    if problem.model.is_map and not problem.one_step:
        affordable = int(np.searchsorted(times, t0 + horizon * _MOST_MAP_STEPS))
        return max(2, min(number, affordable))
    return number


def _surrogate_scheme(problem: Problem, whole: float) -> tuple[Scheme, float]:
    """The scheme and step of a rough orbit, within the first `whole` of the data's time.

    They are the problem's own, but Runge–Kutta stands in for the ODE and for a scheme that would
    take very many steps. Its step divides the sampling interval, unless those are too many too.
    """
    series = [each.times[: each.at.max(initial=0) + 1] for each in problem.experiments]
    if problem.one_step:
        span = float(max(np.diff(times).max(initial=0) for times in series))
    else:
        pairs = zip(series, problem.experiments, strict=True)
        span = float(max(times[-1] - experiment.t0 for times, experiment in pairs))
    if problem.model.is_map or (not problem.scheme.is_flow and span <= _MOST_STEPS * problem.h):
        return problem.scheme, problem.h
    interval = sampling_interval(*series)
    if problem.one_step:
        steps_in_interval = _STEPS_AHEAD
    else:
        steps = _STEPS_IN_SPAN if whole == problem.span else _STEPS_IN_CYCLE * _CYCLES
        steps_in_interval = max(1, math.ceil(steps * interval / whole))
    return RK4, max(interval / steps_in_interval, span / _MOST_STEPS)
