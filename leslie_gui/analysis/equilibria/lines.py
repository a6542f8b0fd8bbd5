"""On a line of equilibria, the point that a start leads to.

A conserved total, as in an epidemic without births, picks one point of the line. The critical steps
of any other belong to a population of another size.
"""

from dataclasses import replace

import numpy as np

from leslie_gui.analysis.equilibria.newton import model_field, solve
from leslie_gui.analysis.equilibria.search import (
    Equilibrium,
    Search,
    alike,
    classify_roots,
    find_equilibria,
)
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.schemes import (
    own_dynamics,
)
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# Each stretch of the orbit is four times as long as the one before.
_STRETCHES = 7
_ARRIVED, _NEAR = 1e-8, 0.02

_end_points: Memo[tuple[Equilibrium, ...]] = Memo(64)


def run_equilibria(run: Run, task: Task) -> Search:
    """The model's equilibria, led by the point of a line at which the first start ends, if any.

    That point replaces the line's other sample of the same face and stability.
    """
    search = find_equilibria(run.model, run.values, task)
    if all(point.isolated for point in search.equilibria):
        return search
    run = run.ignoring(Part.ORBITS & ~Part.FIRST_START)
    end_points = _end_points.get(run.key(), lambda: _end_point(run, search, task))
    parts = {_part(point) for point in end_points}
    others = [point for point in search.equilibria if point.isolated or _part(point) not in parts]
    return replace(search, equilibria=(*end_points, *others))


def _part(point: Equilibrium) -> tuple[object, ...]:
    return point.face, point.linearisation.stability


def _end_point(run: Run, search: Search, task: Task) -> tuple[Equilibrium, ...]:
    model, field = run.model, model_field(run.model)
    rates = [abs(z) for point in search.equilibria for z in point.linearisation.eigenvalues if z]
    unit = 1.0 if model.is_map or not rates else 1 / float(np.median(rates))
    state = np.array(run.starts[:1], dtype=float)
    for stretch in range(1, _STRETCHES + 1):
        span, steps = (1.0, 4**stretch) if model.is_map else (unit * 4**stretch, 1)
        flow = build_system(model, own_dynamics(model), run.values | {STEP: span})
        state = flow.advance(state.T.copy(), steps, task).T
        if not np.isfinite(state).all():
            return ()
        seed = np.where(np.abs(state) < 1e-12 * np.abs(state).max(), 0.0, state)
        root = solve(field, run.values, seed, task)
        if alike(seed, root, _ARRIVED).all():
            break
    if not alike(seed, root, _NEAR).all():
        return ()
    typical = np.where(root[0] == 0, np.abs(root).max() or 1.0, np.abs(root[0]))
    found = classify_roots(field, run.values, root, typical, task).equilibria
    return tuple(point for point in found if not point.isolated)
