"""Cheap stand-ins for a fit's residuals, on which hundreds of trials can be compared."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.prediction import observed_states, sampling_interval
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import RK4
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.task import Task

Misfit: TypeAlias = Callable[[Array], Array]

_MAX_TIMES = 100
_MAX_STEPS = 400
_CYCLES = 6  # that a rough orbit can follow


def period_of(problem: Problem) -> float | None:
    """The period of the counts, from their autocorrelation, if they show three cycles or more."""
    own = max(problem.experiments, key=lambda own: len(own.times))
    column = own.means[:, (~np.isnan(own.means)).sum(axis=0).argmax()]
    times, counts = own.times[~np.isnan(column)], column[~np.isnan(column)]
    if len(times) < 12 or problem.observed:
        return None
    even = np.linspace(times[0], times[-1], min(2 * len(times), 8192))
    # Ranks keep a few tall peaks from drowning the rest.
    ranks = np.interp(even, times, counts.argsort(kind="stable").argsort()) - (len(times) - 1) / 2
    alike = np.fft.irfft(np.abs(np.fft.rfft(ranks, 2 * len(ranks))) ** 2)[: len(ranks) // 3 + 2]
    turns = np.flatnonzero(np.diff(alike > 0))
    if len(turns) < 2:
        return None
    peak = turns[1] + alike[turns[1] : turns[2] + 1 if len(turns) > 2 else None].argmax()
    clear = alike[peak] > 0.35 * alike[0] and peak < len(alike) - 1
    return float(peak * (even[1] - even[0])) if clear else None


def rough_span(problem: Problem) -> float:
    """The stretch at the beginning of the data that the multistart looks at."""
    period = period_of(problem)
    short = (
        period is not None and problem.span > 1.5 * _CYCLES * period and not problem.model.is_map
    )
    return _CYCLES * period if period and short else problem.span


def _spread_out(count: int) -> Indices:
    return np.unique(np.linspace(0, count - 1, min(count, _MAX_TIMES)).round().astype(np.intp))


def slope_misfit(problem: Problem, task: Task) -> Misfit | None:
    """The residuals of gradient matching: each change between counts, less the equations' own.

    A variable with fewer than two counts is taken to stay at its start. None if all are so, or if
    only starts are fitted.
    """
    parts = [part for own in problem.experiments if (part := _slopes(problem, own, task))]
    if not parts or problem.model.parameters.keys().isdisjoint(problem.names):
        return None
    return lambda trials: np.concatenate([part(trials) for part in parts])


def _slopes(problem: Problem, own: Experiment, task: Task) -> Misfit | None:
    model, times, means = problem.model, own.times, observed_states(problem.model, own)
    known = (~np.isnan(means)).sum(axis=0) >= 2
    if not (known & np.nan_to_num(means).any(axis=0)).any():
        return None
    columns = means.T[known]
    filled = np.array([np.interp(times, times[m == m], m[m == m]) for m in columns])
    rows = _spread_out(len(times) - 1)
    before, after, gaps = (
        filled[:, rows, None],
        filled[:, rows + 1, None],
        np.diff(times)[rows, None],
    )
    when = times[rows, None] + (0 if model.is_map else gaps / 2)
    size = np.abs(before + after) / 2 + 0.05 * np.abs(filled).max(axis=1)[:, None, None] + 1e-100
    names = [name for name, seen in zip(model.variables, known, strict=True) if seen]
    state = {
        TIME: when,
        **dict(zip(names, before if model.is_map else (before + after) / 2, strict=True)),
    }
    equations = [model.rhs[model.index(name)] for name in names]

    def misfit(trials: Array) -> Array:
        task.check()
        values, start = problem.unpack(trials, own)
        rates = evaluate(equations, values | dict(zip(model.variables, start, strict=True)) | state)
        change = (rates - before if model.is_map else rates) * gaps
        missed: Array = np.arcsinh((after - before - change) / size)
        return missed.reshape(-1, rates.shape[-1])

    return misfit


def path_misfit(problem: Problem, horizon: float, task: Task) -> Misfit:
    """The residuals of a rough orbit over the first fraction `horizon` of the `rough_span`.

    Short of the whole, an absolute loss gives way to asinh, which weighs errors in proportion.
    """
    parts, floors, whole = [], [], rough_span(problem)
    for own in problem.experiments:
        counted = max(len(np.unique(own.quantity)), 1) * len(problem.experiments)
        enough = math.ceil(len(problem.names) / counted) + 1
        within = int(np.searchsorted(own.times, own.t0 + whole * (1 + 1e-12), "right"))
        end = min(len(own.times), max(enough, round(horizon * within)))
        if problem.model.is_map and not problem.observed:
            last = own.t0 + horizon * 5 * _MAX_STEPS
            end = max(2, min(end, int(np.searchsorted(own.times, last))))
        parts.append(part := own.averaged(_spread_out(end)))
        largest = np.fmax.reduce(np.abs(own.means), axis=0, initial=1e-100)
        floors.append(0.05 * largest[part.quantity, None])
    rough, floor = replace(problem, experiments=tuple(parts)), np.concatenate(floors)
    scheme, h = _surrogate_scheme(rough, whole)
    rough = replace(rough, scheme=scheme, h=h)

    def misfit(trials: Array) -> Array:
        try:
            found = rough.predicted(trials, task)
        except SchemeError:  # one wild trial can make a scheme's test of the model fail
            found = replace(rough, scheme=SENO).predicted(trials, task)
        if horizon == 1 or problem.loss.relative:
            found = np.abs(found) if problem.loss.is_discrete else found
            return problem.loss.residuals(rough.counts[:, None], found)
        return np.asarray(np.arcsinh(rough.counts[:, None] / floor) - np.arcsinh(found / floor))

    return misfit


def _surrogate_scheme(problem: Problem, whole: float) -> tuple[Scheme, float]:
    """The scheme itself, or Runge–Kutta in place of the ODE and of a map with very many steps."""
    times = [own.times[: own.at.max(initial=0) + 1] for own in problem.experiments]
    spans = (
        np.diff(t).max(initial=0) if problem.observed else t[-1] - own.t0
        for t, own in zip(times, problem.experiments, strict=True)
    )
    span = float(max(spans))
    if problem.model.is_map or (not problem.scheme.is_flow and span <= _MAX_STEPS * problem.h):
        return problem.scheme, problem.h
    interval = sampling_interval(*times)
    steps = (
        4
        if problem.observed
        else (60 if whole == problem.span else 20 * _CYCLES) * interval / whole
    )
    return RK4, max(interval / max(1, math.ceil(steps)), span / _MAX_STEPS)
