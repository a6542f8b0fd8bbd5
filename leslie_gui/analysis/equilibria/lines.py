"""A run's equilibria: those on the plane through its first start, and where it ends on a line.

A line may be left within the plane, as I = 0 is in an epidemic without births. The start picks one
point of it, and the critical steps of any other belong to another epidemic.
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
from leslie_gui.core.arrays import Array
from leslie_gui.core.dynamics.system import build_system
from leslie_gui.core.memo import Memo
from leslie_gui.core.models.totals import Plane, plane_through
from leslie_gui.core.schemes import own_dynamics
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The orbit is followed in up to so many stretches, each so many times as long as the one before.
_STRETCHES = 7
_LENGTHENING = 4
# It has arrived when each variable is within this share of its value at an equilibrium.
_ARRIVED = 1e-8
# After the last stretch, an equilibrium that is within this share is still taken for its end.
_NEAR = 0.02
# A variable below this share of the largest one has died out.
_EXTINCT = 1e-12

_end_points: Memo[tuple[Equilibrium, ...]] = Memo(64)


def run_plane(run: Run) -> Plane:
    """The plane through the first start."""
    return plane_through(run.model, run.values, run.starts[0])


def run_equilibria(run: Run, task: Task) -> Search:
    """The equilibria on the run's plane, led by any point of a line at which the first start ends.

    That point replaces the line's other sample of the same face and stability.
    """
    search = find_equilibria(run.model, run.values, task, run_plane(run))
    if all(point.isolated for point in search.equilibria):
        return search
    run = run.ignoring(Part.ORBITS & ~Part.FIRST_START)
    end_points = _end_points.get(run.key(), lambda: _end_point(run, search, task))
    covered = {_stretch_of_line(point) for point in end_points}
    others = [
        point
        for point in search.equilibria
        if point.isolated or _stretch_of_line(point) not in covered
    ]
    return replace(search, equilibria=(*end_points, *others))


def _stretch_of_line(point: Equilibrium) -> tuple[object, ...]:
    """What tells a line's samples apart: the search gives one for each face and stability."""
    return point.face, point.linearisation.stability


def _end_point(run: Run, search: Search, task: Task) -> tuple[Equilibrium, ...]:
    """The equilibrium at which the first start ends, if it is one of a line; otherwise nothing."""
    root = _root_at_the_end(run, search, task)
    if root is None:
        return ()
    typical = np.where(root[0] == 0, np.abs(root).max() or 1.0, np.abs(root[0]))
    field = model_field(run.model).on(run_plane(run))
    points = classify_roots(field, run.values, root, typical, task).equilibria
    return tuple(point for point in points if not point.isolated)


def _root_at_the_end(run: Run, search: Search, task: Task) -> Array | None:
    """The root (1 × variables) that the first start's orbit comes close to, if there is one.

    A map's stretches are counted in steps, and an ODE's in units of 1/|λ| for the median of the
    eigenvalues at its equilibria. After each, Newton's method starts from the orbit's end.
    """
    model, plane = run.model, run_plane(run)
    field = model_field(model).on(plane)
    rates = [abs(z) for point in search.equilibria for z in point.linearisation.eigenvalues if z]
    unit = 1.0 if model.is_map or not rates else 1 / float(np.median(rates))
    state = np.array(run.starts[:1], dtype=float)
    for stretch in range(1, _STRETCHES + 1):
        length = _LENGTHENING**stretch
        h, steps = (1.0, length) if model.is_map else (unit * length, 1)
        system = build_system(model, own_dynamics(model), run.values | {STEP: h})
        state = system.advance(state.T.copy(), steps, task).T
        state[:, plane.indices(plane.tallies)] = 0.0
        if not np.isfinite(state).all():
            return None
        seed = np.where(np.abs(state) < _EXTINCT * np.abs(state).max(), 0.0, state)
        seed = plane.nearest(seed, model.signed)  # The solver's error has taken it a little off.
        root = solve(field, run.values, seed, task)
        if alike(seed, root, _ARRIVED).all():
            break
    return root if alike(seed, root, _NEAR).all() else None
