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

# A rate or a derivative of this size has overflowed, or soon would, and says nothing of time.
_HUGE = 1e150
# With no rate above this, nothing moves, and the time scale is taken to be 1.
_LEAST_RATE = 1e-100

# A forcing has shown what it does after so many breakpoints, which is a few seasons.
_BREAKPOINTS = 8
# They are looked for in spans of _WIDENING**k units, for each of these k in turn.
_WIDENING = 4.0
_POWERS = range(-4, 20)


@np.errstate(all="ignore")
def fastest_time(sweep: Sweep) -> Array:
    """The shortest time scale of dx/dt = f(x) at each lane's start x.

    It is 1/max(|λ|, ‖f‖/‖x‖), over the eigenvalues λ of the Jacobian and in the maximum norm. The
    second rate is that at which the state moves by its own size.
    """
    model, start, n = sweep.run.model, sweep.start, len(sweep.start)
    at = {**sweep.values, TIME: sweep.times, **dict(zip(model.variables, start, strict=True))}
    entries = evaluate((*model.rhs, *jacobian(model.rhs, model.variables)), at)
    entries[~(np.abs(entries) < _HUGE)] = 0.0
    velocities, jacobians = entries[:n], entries[n:].T.reshape(-1, n, n)
    spectral_radii = np.abs(np.linalg.eigvals(jacobians)).max(axis=1)
    speeds = np.abs(velocities).max(axis=0) / np.abs(start).max(axis=0)
    rates = np.fmax(spectral_radii, np.where(speeds < np.inf, speeds, 0.0))
    return np.asarray(1 / np.where(rates > _LEAST_RATE, rates, 1.0))


def forcing_time(sweep: Sweep, unit: Array, task: Task) -> Array:
    """The time in which a forcing shows what it does: a few seasons, or all of its few events.

    That is the time from each start to the last of its next _BREAKPOINTS breakpoints, which are
    where the ODE's solver stops for the forcing. It is 0 if there is none, as for a model that does
    not depend on time. `unit` is a time for each lane, on whose scale the search begins.
    """
    model, times = sweep.run.model, np.zeros(sweep.lanes)
    if not model.depends_on_time:
        return times
    forcing, searching = forcing_of(model.rhs, model.variables), np.arange(sweep.lanes)
    for power in _POWERS:
        part = sweep.part(searching)
        begin, state = part.times, dict(zip(model.variables, part.start, strict=True))
        end = begin + unit[searching] * _WIDENING**power
        try:
            stops = find_breakpoints(forcing, part.values, state, begin, end, task)
        except TooManyBreakpoints:
            break
        wanted = stops.first + _BREAKPOINTS
        last = np.minimum(wanted, stops.end - 1)
        times[searching] = np.maximum(stops.rows[last, 1] - begin, 0.0)
        searching = searching[last < wanted]
        if not searching.size:
            break
    return times
