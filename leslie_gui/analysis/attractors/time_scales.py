"""A model's own time scales, so that how long an orbit is followed never depends on its units."""

import numpy as np

from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.ode.breakpoints import TooManyBreakpoints, find_breakpoints
from leslie_gui.core.dynamics.ode.forcing import forcing_of
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.core.task import Task

# A few seasons' worth.
_BREAKPOINTS = 8
_WIDENINGS = 20


@np.errstate(all="ignore")
def fastest_time(sweep: Sweep) -> Array:
    """1/max|λ| for the ODE's Jacobian at each start, or else the time to move by its own size."""
    model, start, n = sweep.run.model, sweep.start, len(sweep.start)
    at = {**sweep.values, TIME: sweep.times, **dict(zip(model.variables, start, strict=True))}
    found = evaluate((*model.rhs, *jacobian(model.rhs, model.variables)), at)
    found[~(np.abs(found) < 1e150)] = 0.0
    rates = np.abs(np.linalg.eigvals(found[n:].T.reshape(-1, n, n))).max(axis=1)
    speeds = np.abs(found[:n]).max(axis=0) / np.abs(start).max(axis=0)
    rates = np.fmax(rates, np.where(speeds < np.inf, speeds, 0.0))
    return np.asarray(1 / np.where(rates > 1e-100, rates, 1.0))


def forcing_time(sweep: Sweep, unit: Array, task: Task) -> Array:
    """The time in which a forcing shows what it does: a few seasons, or all of its few events.

    It is 0 for a model that does not depend on time. The search starts from spans of `unit`.
    """
    model, found = sweep.run.model, np.zeros(sweep.lanes)
    if not model.depends_on_time:
        return found
    forcing, left = forcing_of(model.rhs, model.variables), np.arange(sweep.lanes)
    for widening in range(-4, _WIDENINGS):
        part = sweep.part(left)
        begin, state = part.times, dict(zip(model.variables, part.start, strict=True))
        end = begin + unit[left] * 4.0**widening
        try:
            stops = find_breakpoints(forcing, part.values, state, begin, end, task)
        except TooManyBreakpoints:
            break
        last = np.minimum(stops.first + _BREAKPOINTS, stops.end - 1)
        found[left] = np.maximum(stops.rows[last, 1] - begin, 0.0)
        if not (left := left[last < stops.first + _BREAKPOINTS]).size:
            break
    return found
