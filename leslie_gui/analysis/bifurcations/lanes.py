"""Equilibria over many parameter values at once: a few full searches seed Newton's method.

A lane is one set of values. Arrays here are lanes × states × variables, padded with NaN.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from leslie_gui.analysis.bifurcations.planes import lineariser_on
from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.analysis.equilibria.newton import model_field, select_lanes, solve
from leslie_gui.analysis.equilibria.search import Equilibrium, alike, distinct
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.totals import Plane
from leslie_gui.core.schemes import ODE
from leslie_gui.core.task import Task

# With at most so many variables every face gets a seed. With more, only the one with all present.
_EVERY_FACE_UP_TO = 3
# Seeds within this relative distance of each other would lead to the same equilibrium.
_SAME_SEED = 0.02
# Roots within this relative distance of each other are the same equilibrium.
_SAME_ROOT = 1e-6


def seeds_of(model: Model, plane: Plane, points: Iterable[Equilibrium]) -> Array:
    """Seeds for Newton's method, as seeds × variables: the states of `points`, without near twins.

    The model's start on each face is added, for equilibria that the full searches did not meet.
    """
    n = len(model.variables)
    faces = list(itertools.product([1, 0], repeat=n)) if n <= _EVERY_FACE_UP_TO else [(1,) * n]
    starts = np.array(faces) * np.where(np.abs(model.start) > 0, model.start, 1.0)
    starts[:, plane.indices(plane.tallies)] = 0.0
    return distinct(np.array([*(point.state for point in points), *starts]) + 0.0, _SAME_SEED)


def solve_lanes(
    model: Model, plane: Plane, values: Values, seeds: Array, task: Task
) -> tuple[Array, Spectra]:
    """The distinct equilibria that each lane's seeds lead to, and the model's eigenvalues there.

    One with no eigenvalues is left out. Each lane has its equilibria first, and its padding last.
    """
    field = model_field(model).on(plane)
    lanes, slots = np.nonzero(np.isfinite(seeds).all(axis=2))
    roots = np.full((len(seeds), max(seeds.shape[1], 1), seeds.shape[2]), np.nan)
    roots[lanes, slots] = solve(field, select_lanes(values, lanes), seeds[lanes, slots], task)
    roots = without_repeats(roots, _SAME_ROOT)
    lanes, slots = np.nonzero(np.isfinite(roots).all(axis=2))
    eigenvalues = np.full((*roots.shape[:2], len(plane.free)), np.nan, complex)
    eigenvalues[lanes, slots] = lineariser_on(plane, model, ODE, values)(
        select_lanes(values, lanes), roots[lanes, slots], task
    )
    is_kept = np.isfinite(eigenvalues).all(axis=2)
    roots[~is_kept] = np.nan
    most_kept = max(is_kept.sum(axis=1).max(), 1)
    order = np.argsort(~is_kept, axis=1, kind="stable")[:, :most_kept, None]
    return np.take_along_axis(roots, order, axis=1), np.take_along_axis(eigenvalues, order, axis=1)


def without_repeats(states: Array, tolerance: float) -> Array:
    """The states, with NaN for each that repeats one in its lane, to a relative tolerance."""
    states = states.copy()
    for slot in range(1, states.shape[1]):
        is_repeat = alike(states[:, slot, None], states[:, :slot], tolerance).any(axis=1)
        states[is_repeat, slot] = np.nan
    return states
