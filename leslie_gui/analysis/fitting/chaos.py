"""Whether a fitted orbit is so sensitive that its fit and standard errors mean nothing."""

import numpy as np

from leslie_gui.analysis.attractors.fate import FOR_PICTURES, Kind, find_fates
from leslie_gui.analysis.fitting.experiments import Experiment
from leslie_gui.analysis.fitting.prediction import predict
from leslie_gui.analysis.fitting.problem import Problem
from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Array
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The relative change of the start whose growth over the times of the data is measured.
_NUDGE = 1e-9
# If it grows by less than this factor, the fit is sound even on a chaotic attractor.
_HARMLESS_GROWTH = 3.0
# If it grows by more, the orbit counts as chaotic whatever its fate, as in a chaotic transient.
_CHAOTIC_GROWTH = 1e5
# Added to a variable's size, as a share of its largest, so that a trough is not taken for growth.
_SIZE_FLOOR = 0.01
# The ODE solver's tolerance while the orbit's fate is found.
_FATE_TOLERANCE = 1e-8
# By Poincaré–Bendixson, a flow in fewer dimensions has no chaos. A forcing adds one.
_LEAST_CHAOTIC_DIMENSION = 3


@np.errstate(all="ignore")
def is_chaotic(run: Run, problem: Problem, estimate: Array, task: Task) -> bool:
    """Whether any experiment's fitted orbit depends chaotically on its start.

    A fit one step ahead follows no orbit, so it is never chaotic.
    """
    model, scheme = problem.model, problem.scheme
    dimension = len(model.variables) + (1 if model.depends_on_time else 0)
    if problem.one_step or (scheme.is_flow and dimension < _LEAST_CHAOTIC_DIMENSION):
        return False
    for experiment in problem.experiments:
        parameters, start = problem.unpack(estimate[:, None], experiment)
        values = {name: float(np.ravel(value)[0]) for name, value in parameters.items()}
        values[STEP] = problem.h
        growth = _growth(problem, values, start, experiment, task)
        if growth > _CHAOTIC_GROWTH:
            return True
        if growth > _HARMLESS_GROWTH:
            fitted = run.with_values(values).replace(t0=experiment.t0)
            sweep = Sweep(fitted, scheme, starts=start, tolerance=_FATE_TOLERANCE)
            if find_fates(sweep, FOR_PICTURES, task).kind[0] == Kind.CHAOS:
                return True
    return False


def _growth(
    problem: Problem, values: dict[str, float], start: Array, experiment: Experiment, task: Task
) -> float:
    """The largest factor by which a relative change of the start has grown at a count's time."""
    # Each variable is moved by a different share, or a model in their ratios would not notice.
    nudged = start * (1 + _NUDGE * np.linspace(1, 0.5, len(start))[:, None])
    starts = np.hstack([start, nudged])
    states = predict(
        problem.model, problem.scheme, values, starts, experiment.t0, experiment.times, task
    )
    orbit, neighbour = states[..., 0], states[..., 1]
    sizes = np.abs(orbit) + _SIZE_FLOOR * np.abs(orbit).max(axis=0)
    return float(np.nan_to_num(np.abs(neighbour - orbit) / sizes).max() / _NUDGE)
