"""A model's values at the times of the data, for many trial values side by side."""

import math
from collections.abc import Collection

import numpy as np

from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.sampling import ON_STEP, rounded_gaps, step_positions, steps_needed
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.ode.flow import Flow
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.observations import increasing
from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ONE, STEP, TIME, ZERO, symbol
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.task import Task

# The ODE solver's tolerance. Differences between neighbouring trials must stand above its error.
_TOLERANCE = 1e-10
# So many steps of a map are held in memory at once.
_STEPS_AT_ONCE = 100
# About so many lanes, one for each pair of a time and a trial, run at once one step ahead.
_LANES_AT_ONCE = 20_000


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
    steps, positions = steps_needed(times - t0, h), step_positions(times - t0, h)
    neighbours = np.array([np.floor(positions), np.ceil(positions)], int)
    wanted, rows = np.unique(neighbours, return_inverse=True)
    states = np.repeat(start[None], len(wanted), axis=0)
    state = start
    for done in range(0, steps, _STEPS_AT_ONCE):
        block = np.empty((min(_STEPS_AT_ONCE, steps - done), *start.shape))
        state = system.advance(state, len(block), task, done, block)
        inside = (wanted > done) & (wanted <= done + _STEPS_AT_ONCE)
        states[inside] = block[wanted[inside] - done - 1]
    before, after = states[rows.reshape(2, -1)]
    with np.errstate(all="ignore"):
        return np.asarray(before + (positions % 1)[:, None, None] * (after - before))


@np.errstate(all="ignore")
def along_orbit(
    model: Model, scheme: Scheme, values: Values, start: Array, experiment: Experiment, task: Task
) -> Array:
    """The model's value for each count (counts × lanes), on one orbit from `start` at its t0."""
    needed, places = np.unique([experiment.at, experiment.since], return_inverse=True)
    (now, before), times = places.reshape(2, -1), experiment.times[needed]
    predicted = np.empty((len(now), start.shape[1]))
    if not len(now):
        return predicted
    states = predict(model, scheme, values, start, experiment.t0, times, task)
    for index, name in enumerate(experiment.quantities):
        counts, total = experiment.quantity == index, increasing(name)
        levels = _levels(model, total or name, values, times, states)
        predicted[counts] = levels[now[counts]] - (levels[before[counts]] if total else 0)
    return predicted


@np.errstate(all="ignore")
def one_step_ahead(
    model: Model, scheme: Scheme, values: Values, states: Array, experiment: Experiment, task: Task
) -> Array:
    """The model's value for each count (counts × lanes), from the `states` at the time before."""
    lanes = max(map(np.size, values.values()))
    ends, interval_of_count = np.unique(experiment.at, return_inverse=True)
    early, late = experiment.times[ends - 1], experiment.times[ends]
    before = np.repeat(states[ends - 1, :, None], lanes, axis=2)
    after = _across_intervals(model, scheme, values, before, early, late, task)
    predicted = np.empty((len(interval_of_count), lanes))
    for index, name in enumerate(experiment.quantities):
        counts, total = experiment.quantity == index, increasing(name)
        levels = _levels(model, total or name, values, late, after)
        if total:
            levels = levels - _levels(model, total, values, early, before)
        predicted[counts] = levels[interval_of_count[counts]]
    return predicted


def _across_intervals(
    model: Model,
    scheme: Scheme,
    values: Values,
    before: Array,
    early: Array,
    late: Array,
    task: Task,
) -> Array:
    """The states `before` (intervals × variables × lanes), each moved from `early` to `late`.

    Intervals of one length run side by side, unless the model is forced and they start apart.
    """
    _, variables, lanes = before.shape
    after = np.empty(before.shape)
    beginnings = early if model.depends_on_time else np.zeros(len(early))
    intervals = np.array([beginnings, rounded_gaps(late - early)])
    for t0, length in np.unique(intervals, axis=1).T.tolist():
        alike = np.flatnonzero((intervals == [[t0], [length]]).all(axis=0))
        for batch in np.array_split(alike, math.ceil(len(alike) * lanes / _LANES_AT_ONCE)):
            if not len(batch):
                continue
            tiled = {
                name: np.tile(value, len(batch)) if np.ndim(value) else value
                for name, value in values.items()
            }
            start = before[batch].swapaxes(0, 1).reshape(variables, -1)
            end = predict(model, scheme, tiled, start, t0, np.array([t0 + length]), task)[0]
            after[batch] = end.reshape(variables, len(batch), lanes).swapaxes(0, 1)
    return after


def _levels(model: Model, name: str, values: Values, times: Array, states: Array) -> Array:
    """A variable or an auxiliary quantity at these states, as times × lanes."""
    if name in model.variables:
        return states[:, model.index(name)]
    sizes = dict(zip(model.variables, states.swapaxes(0, 1), strict=True))
    formulas = stable_forms([model.auxiliary[name]], model.variables)
    return np.asarray(evaluate(formulas, {**values, TIME: times[:, None], **sizes})[0])


def observed_states(model: Model, experiment: Experiment) -> Array:
    """The state at each time (times × variables) as far as the counts give it, and else NaN.

    Of the variables without counts, an absent species or a tally is 0, and a map's lag has the
    value that its source had one unit of time before.
    """
    states = np.array([experiment.means_of(name) for name in model.variables]).T
    one_unit_later = np.append(False, np.abs(np.diff(experiment.times) - 1) < ON_STEP)
    for index, name in enumerate(model.variables):
        if not np.isnan(states[:, index]).all():
            continue
        if name in experiment.absent or name in tallies(model, experiment.quantities):
            states[:, index] = 0
        elif not experiment.paired and (source := _lagged_variable(model, name)):
            previous = np.roll(states[:, model.index(source)], 1)
            states[:, index] = np.where(one_unit_later, previous, np.nan)
    return states


def _lagged_variable(model: Model, name: str) -> str | None:
    """The x of a map's equation `name`(n + 1) = x(n); None for any other equation."""
    equation = model.equations[model.index(name)]
    return equation.name if model.is_map and equation.name in model.variables else None


def tallies(model: Model, quantities: Collection[str]) -> list[str]:
    """The variables, such as cumulative cases, whose start has no effect on these quantities.

    Such a variable only adds up: no rate of change depends on it. A quantity may depend on it only
    if it is an increase, and only with a constant slope, so that the start cancels.
    """

    def only_adds_up(name: str) -> bool:
        slopes = [derivative(equation, name) for equation in model.equations]
        on_itself = slopes.pop(model.index(name))
        return on_itself is (ONE if model.is_map else ZERO) and all(s is ZERO for s in slopes)

    def affects(name: str, quantity: str) -> bool:
        counted = increasing(quantity) or quantity
        slope = derivative(model.auxiliary.get(counted) or symbol(counted), name)
        cancels = increasing(quantity) and slope.symbols.isdisjoint({*model.variables, TIME})
        return not cancels and slope is not ZERO

    return [
        name
        for name in model.variables
        if only_adds_up(name) and not any(affects(name, quantity) for quantity in quantities)
    ]
