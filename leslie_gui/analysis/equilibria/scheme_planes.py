"""The plane on which a typed scheme is judged: the run's, and any total that the scheme imposes.

With births μN and deaths μS, μI, μR, the total S + I + R is conserved only if it starts at N. That
is no total of the model, but a scheme may rest on it with R′ = N − S′ − I′. Such a map F is no
identity at h = 0, and there the rows of I − ∂F/∂x are the weights of what it imposes.
"""

import numpy as np

from leslie_gui.analysis.equilibria.kept_plane import kept_plane, states_on
from leslie_gui.analysis.equilibria.linearisation import scheme_field
from leslie_gui.analysis.equilibria.lines import run_plane
from leslie_gui.analysis.equilibria.newton import model_field
from leslie_gui.analysis.equilibria.search import Equilibrium, find_spurious
from leslie_gui.core.arrays import Array
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP, TIME
from leslie_gui.core.task import Task

_SAME_WEIGHT = 1e-9  # a total is linear if its weights differ by a smaller share between states
_TANGENT = 1e-9  # the ODE stays on a plane if it leaves by a smaller share of the size of its terms


@np.errstate(all="ignore")
def imposed_plane(run: Run, scheme: Scheme) -> Plane:
    """The run's plane, narrowed by the totals that the scheme imposes, if the ODE stays on them."""
    model, plane = run.model, run_plane(run)
    if model.is_map or scheme.is_flow or scheme.order is not None:
        return plane
    at_once = {**run.values, STEP: 0.0, TIME: run.t0}
    field = scheme_field(model, scheme, run.values)
    _, slopes = field.linearise(at_once, states_on(plane, model))
    rows = np.eye(len(model.variables)) - slopes
    rows[np.abs(rows) < _SAME_WEIGHT * np.abs(slopes)] = 0.0
    is_linear = np.isclose(rows, rows[0], _SAME_WEIGHT, 0.0).all(axis=(0, 2))
    narrowed = plane
    for index in np.flatnonzero(is_linear & (np.count_nonzero(rows[0], axis=1) > 1)).tolist():
        narrowed = narrowed.with_total(rows[0, index], run.starts[0], model.variables[index])
    return narrowed if narrowed != plane and _stays_on(run, narrowed) else plane


def spurious_points(run: Run, scheme: Scheme, task: Task) -> tuple[Equilibrium, ...]:
    """The fixed points that the ODE lacks, on the plane that holds the scheme's first orbit."""
    if scheme.keeps_fixed_points:
        return ()
    plane = kept_plane(run.model, scheme, run.values, imposed_plane(run, scheme))
    return find_spurious(run.model, scheme, run.values, task, plane)


def _stays_on(run: Run, plane: Plane) -> bool:
    """Whether the ODE is tangent to the plane."""
    states = states_on(plane, run.model)
    times = run.t0 + np.arange(len(states), dtype=float)
    rates, slopes = model_field(run.model).linearise({**run.values, TIME: times}, states)
    term_sizes: Array = np.abs(rates) + np.abs(slopes * states[:, None, :]).sum(axis=2)
    room = _TANGENT * term_sizes @ np.abs(plane.matrix).T
    return bool((np.abs(rates @ plane.matrix.T) <= room).all())
