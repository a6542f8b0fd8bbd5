"""A model's values at the times of the data, for many trial values side by side."""

import math
from collections.abc import Collection

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.dynamics.ode.flow import Flow
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.session.observations import increasing
from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ONE, STEP, TIME, ZERO, symbol
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.task import Task

MAX_FIT_STEPS = 20_000
_CHUNK, _PAIRS_AT_ONCE = 100, 20_000
_TOLERANCE = 1e-10
# A time within this fraction of a step is on it: times typed in decimals miss by rounding.
_ON_STEP = 1e-5


def sampling_interval(*series: Array) -> float:
    """The commonest gap between different times; of several, the middle one."""
    gaps = [float(f"{gap:.10g}") for times in series for gap in np.diff(np.unique(times))] or [1.0]
    sizes, counts = np.unique(gaps, return_counts=True)
    commonest = sizes[counts == counts.max()]
    return float(commonest[(len(commonest) - 1) // 2])


def after_gaps(times: Array) -> Mask:
    """Which times follow a missed count, in a series that is mostly regular.

    The error of the process builds up over the gap, so they would spoil a fit one step ahead.
    """
    gaps, usual = np.diff(times, prepend=times[:1]), sampling_interval(times)
    is_regular = 2 * (np.abs(gaps / usual - 1) < 0.2).sum() >= len(times) - 1
    return np.asarray((gaps > 1.5 * usual) & is_regular)


def step_positions(elapsed: Array, h: float) -> Array:
    """How many steps lead to each time: a whole number unless it falls between two."""
    with np.errstate(all="ignore"):
        exact = elapsed / h
        return np.where(np.abs(exact - np.round(exact)) < _ON_STEP, np.round(exact), exact)


def steps_needed(elapsed: Array, h: float) -> int:
    steps = float(step_positions(elapsed, h).max())
    if steps > MAX_FIT_STEPS:
        raise InputError(
            f"The data span {steps:,.0f} steps of {h:g}; the limit for a map is "
            f"{MAX_FIT_STEPS:,}. Take a larger step, or a larger unit of time."
        )
    return math.ceil(steps)


def predict(
    model: Model, scheme: Scheme, values: Values, start: Array, t0: float, times: Array, task: Task
) -> Array:
    """The states (times × variables × lanes) from `start` at `t0`; not finite where it fails.

    `start` is variables × lanes. `times` are sorted and none is before `t0`. Between two steps a
    map is interpolated linearly.
    """
    # A map stays in NumPy, so that a fit does not depend on whether a kernel happens to be ready.
    system = build_system(model, scheme, values, t0, _TOLERANCE, compile_map=False)
    if isinstance(system, Flow):
        return system.at(start, times - t0, task)
    h = float(np.asarray(values[STEP]))
    steps, at = steps_needed(times - t0, h), step_positions(times - t0, h)
    wanted, rows = np.unique(np.array([np.floor(at), np.ceil(at)], int), return_inverse=True)
    states = np.repeat(start[None], len(wanted), axis=0)
    for done in range(0, steps, _CHUNK):
        block = np.empty((min(_CHUNK, steps - done), *start.shape))
        start = system.advance(start, len(block), task, done, block)
        inside = (wanted > done) & (wanted <= done + _CHUNK)
        states[inside] = block[wanted[inside] - done - 1]
    before, after = states[rows.reshape(2, -1)]
    with np.errstate(all="ignore"):
        return np.asarray(before + (at % 1)[:, None, None] * (after - before))


def _levels(model: Model, name: str, values: Values, times: Array, states: Array) -> Array:
    """A variable or an auxiliary quantity, as times × lanes."""
    if name in model.variables:
        return states[:, model.index(name)]
    at = {**values, TIME: times[:, None]} | dict(
        zip(model.variables, states.swapaxes(0, 1), strict=True)
    )
    return np.asarray(evaluate(stable_forms([model.auxiliary[name]], model.variables), at)[0])


@np.errstate(all="ignore")
def along_orbit(
    model: Model, scheme: Scheme, values: Values, start: Array, own: Experiment, task: Task
) -> Array:
    """The model's value for each count (counts × lanes), on one orbit from `start` at its t0."""
    needed, places = np.unique([own.at, own.since], return_inverse=True)
    (now, before), times = places.reshape(2, -1), own.times[needed]
    found = np.empty((len(now), start.shape[1]))
    if len(now):
        states = predict(model, scheme, values, start, own.t0, times, task)
        for index, name in enumerate(own.quantities):
            mine = own.quantity == index
            levels = _levels(model, increasing(name) or name, values, times, states)
            found[mine] = levels[now[mine]] - (levels[before[mine]] if increasing(name) else 0)
    return found


def lag_of(model: Model, name: str) -> str | None:
    """The variable whose last value this one holds, if it is a map's lag."""
    equation = model.equations[model.index(name)]
    return equation.name if model.is_map and equation.name in model.variables else None


def observed_states(model: Model, own: Experiment) -> Array:
    """Times × variables, as far as the counts give them. A total that is only counted up is 0."""
    states = np.array([own.seen(name) for name in model.variables]).T
    adjacent = np.append(False, np.abs(np.diff(own.times) - 1) < _ON_STEP)
    for index, name in enumerate(model.variables):
        if not np.isnan(states[:, index]).all():
            continue
        if name in own.absent or name in tallies(model, own.quantities):
            states[:, index] = 0
        elif earlier := lag_of(model, name):
            states[:, index] = np.where(
                adjacent, np.roll(states[:, model.index(earlier)], 1), np.nan
            )
    return states


def tallies(model: Model, quantities: Collection[str]) -> list[str]:
    """The variables whose start is of no account: nothing depends on them but an increase."""
    counted = {name: increasing(name) or name for name in quantities}
    formulas = {name: model.auxiliary.get(x) or symbol(x) for name, x in counted.items()}

    def adds_up(name: str) -> bool:
        slopes = [derivative(expr, name) for expr in model.equations]
        own = slopes.pop(model.index(name))
        for quantity, formula in formulas.items():
            slope = derivative(formula, name)
            steady = increasing(quantity) and slope.symbols.isdisjoint({*model.variables, TIME})
            slopes += [] if steady else [slope]
        return own is (ONE if model.is_map else ZERO) and all(slope is ZERO for slope in slopes)

    return [name for name in model.variables if adds_up(name)]


@np.errstate(all="ignore")
def one_step_ahead(
    model: Model, scheme: Scheme, values: Values, states: Array, own: Experiment, task: Task
) -> Array:
    """The model's value for each count (counts × lanes), from the `states` at the time before."""
    lanes, (ends, pair) = max(map(np.size, values.values())), np.unique(own.at, return_inverse=True)
    before = np.repeat(states[ends - 1, :, None], lanes, axis=2)
    after, early, late = np.empty(before.shape), own.times[ends - 1], own.times[ends]
    # Pairs that differ only in their state run side by side.
    kinds = np.array(
        [early * model.depends_on_time, [float(f"{gap:.10g}") for gap in late - early]]
    )
    for t0, gap in np.unique(kinds, axis=1).T.tolist():
        alike = np.flatnonzero((kinds == [[t0], [gap]]).all(axis=0))
        for some in np.array_split(alike, -(-len(alike) * lanes // _PAIRS_AT_ONCE)):
            tiled = {k: np.tile(v, len(some)) if np.ndim(v) else v for k, v in values.items()}
            start = before[some].swapaxes(0, 1).reshape(states.shape[1], -1)
            if len(some):
                end = predict(model, scheme, tiled, start, t0, np.array([t0 + gap]), task)[0]
                after[some] = end.reshape(len(start), len(some), lanes).swapaxes(0, 1)
    found = np.empty((len(pair), lanes))
    for index, name in enumerate(own.quantities):
        levels = _levels(model, total := increasing(name) or name, values, late, after)
        if increasing(name):
            levels = levels - _levels(model, total, values, early, before)
        found[own.quantity == index] = levels[pair[own.quantity == index]]
    return found
