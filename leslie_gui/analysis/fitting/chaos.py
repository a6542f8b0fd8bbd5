"""Whether a fitted orbit is so sensitive that its fit and standard errors mean nothing."""

import numpy as np

from leslie_gui.analysis.attractors.fate import FOR_PICTURES, Kind, find_fates
from leslie_gui.analysis.fitting.prediction import predict
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

_NUDGE = 1e-9
# By which a change of the start grows over the data: at all, and as in a chaotic transient.
_GROWS, _AS_IF_CHAOTIC = 3.0, 1e5


@np.errstate(all="ignore")
def is_chaotic(run: Run, problem: Problem, estimate: Array, task: Task) -> bool:
    model, scheme = problem.model, problem.scheme
    if problem.observed or (scheme.is_flow and len(model.variables) + model.depends_on_time < 3):
        return False
    for own in problem.experiments:
        values, start = problem.unpack(estimate[:, None], own)
        fixed = {name: float(np.ravel(value)[0]) for name, value in values.items()} | {
            STEP: problem.h
        }
        both = np.hstack([start, start * (1 + _NUDGE * np.linspace(1, 0.5, len(start))[:, None])])
        states = predict(model, scheme, fixed, both, own.t0, own.times, task)
        sizes = np.abs(states[..., 0]) + 0.01 * np.abs(states[..., 0]).max(axis=0)
        growth = np.nan_to_num(np.abs(states[..., 1] - states[..., 0]) / sizes).max() / _NUDGE
        if growth > _AS_IF_CHAOTIC:
            return True
        sweep = Sweep(
            run.with_values(fixed).replace(t0=own.t0), scheme, starts=start, tolerance=1e-8
        )
        if growth > _GROWS and find_fates(sweep, FOR_PICTURES, task).kind[0] == Kind.CHAOS:
            return True
    return False
