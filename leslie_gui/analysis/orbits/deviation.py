"""How far a scheme strays from the ODE: Seno 2007, equations (14) and (15)."""

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.errors import InputError
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.traits import Domain, Trait
from leslie_gui.core.schemes import EXACT
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.task import Task

DEVIATION_DOMAIN = Domain(
    "The deviation from the ODE",
    {Trait.ODE, Trait.FORCED},
    {Trait.MAP: "{model} is a map, so it has no ODE to deviate from."},
)

# To bound memory, each orbit is run in blocks of at most so many numbers.
_VALUES_AT_ONCE = 500_000


def distances(states: Array, exact: Array) -> Array:
    """The Euclidean distance at each step. Both are steps × variables, or that × lanes."""
    with np.errstate(all="ignore"):
        return np.asarray(np.hypot.reduce(np.abs(states - exact), axis=1))


def invariant_at(model: Model, values: Values, times: Array, states: Array) -> Array:
    """The model's invariant V at each step, or NaN if it declares none."""
    if model.invariant is None:
        return np.full(states[:, 0].shape, np.nan)
    along = dict(zip(model.variables, states.swapaxes(0, 1), strict=True))
    invariant = stable_forms([model.invariant], model.variables)
    return np.asarray(evaluate(invariant, {**values, TIME: times, **along})[0])


def drifts(levels: Array, first: Array) -> Array:
    """The invariant's relative drift (V − V₀)/|V₀|, or the plain difference where V₀ is 0."""
    with np.errstate(all="ignore"):
        return np.asarray((levels - first) / np.where(first == 0, 1.0, np.abs(first)))


def mean_deviation(run: Run, values: Values, task: Task) -> tuple[Array, Array]:
    """The mean distance and the root mean square drift over the run's steps, in each lane.

    Both are for the first scheme and start, and NaN where an orbit does not stay finite.
    """
    model, steps = run.model, run.steps
    DEVIATION_DOMAIN.require(model)
    if steps < 1:
        raise InputError("A mean deviation needs at least one step. Take more steps.")
    lanes = max(np.size(value) for value in values.values())
    scheme_system = build_system(model, run.scheme, values, run.t0)
    ode_system = build_system(model, EXACT, values, run.t0)
    start = np.repeat(np.array(run.starts[0])[:, None], lanes, axis=1)
    first_level = invariant_at(model, values, np.array([[run.t0]]), start[None])
    scheme_state = ode_state = start
    distance_sum, squared_drift_sum = np.zeros((2, lanes))
    block_steps = max(1, _VALUES_AT_ONCE // start.size)
    for done in range(0, steps, block_steps):
        count = min(block_steps, steps - done)
        mapped, exact = np.empty((2, count, *start.shape))
        scheme_state = scheme_system.advance(scheme_state, count, task, done, mapped)
        ode_state = ode_system.advance(ode_state, count, task, done, exact)
        with np.errstate(all="ignore"):
            times = run.t0 + np.arange(done + 1, done + count + 1)[:, None] * values[STEP]
            levels = invariant_at(model, values, times, mapped)
            distance_sum += distances(mapped, exact).sum(axis=0)
            squared_drift_sum += (drifts(levels, first_level) ** 2).sum(axis=0)
    sums = np.array([distance_sum, squared_drift_sum])
    mean_distance, mean_squared_drift = np.where(np.isfinite(sums), sums / steps, np.nan)
    return mean_distance, np.sqrt(mean_squared_drift)
