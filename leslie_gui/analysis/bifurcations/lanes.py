"""Equilibria over many parameter values at once: a few full searches seed Newton's method."""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import Spectra, spectra
from leslie_gui.analysis.equilibria.newton import model_field, select_lanes, solve
from leslie_gui.analysis.equilibria.search import Equilibrium, alike, distinct, find_equilibria
from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.task import Task

MAX_BRANCHES = 12


def anchor_points(
    model: Model, anchors: Iterable[Mapping[str, float]], task: Task
) -> list[tuple[Equilibrium, ...]]:
    """The equilibria at each set of values, by a full search, the most stable first."""
    return [find_equilibria(model, values, task).equilibria for values in anchors]


def seeds_of(model: Model, points: Iterable[Equilibrium]) -> Array:
    """Seeds for Newton's method: the states of `points`, less any within 2% of another.

    The model's start on each face is added, for equilibria that exist only between the anchors.
    """
    n = len(model.variables)
    faces = list(itertools.product([1, 0], repeat=n)) if n <= 3 else [(1,) * n]
    starts = np.array(faces) * np.where(np.abs(model.start) > 0, model.start, 1.0)
    return distinct(np.array([*(point.state for point in points), *starts]) + 0.0, 0.02)


def correct_lanes(model: Model, values: Values, seeds: Array, task: Task) -> tuple[Array, Spectra]:
    """The distinct equilibria that each lane's seeds lead to, and the model's eigenvalues there.

    Seeds, equilibria and eigenvalues are lanes × equilibria × variables, padded with NaN.
    """
    field = model_field(model)
    lanes, slots = np.nonzero(np.isfinite(seeds).all(axis=2))
    roots = np.full((len(seeds), max(seeds.shape[1], 1), seeds.shape[2]), np.nan)
    roots[lanes, slots] = solve(field, select_lanes(values, lanes), seeds[lanes, slots], task)
    roots = without_repeats(roots, 1e-6)
    lanes, slots = np.nonzero(np.isfinite(roots).all(axis=2))
    found = np.full(roots.shape, np.nan, complex)
    found[lanes, slots] = spectra(field, select_lanes(values, lanes), roots[lanes, slots], task)
    smooth = np.isfinite(found).all(axis=2)
    roots[~smooth] = np.nan
    order = np.argsort(~smooth, axis=1, kind="stable")[:, : max(smooth.sum(axis=1).max(), 1), None]
    return np.take_along_axis(roots, order, axis=1), np.take_along_axis(found, order, axis=1)


def without_repeats(states: Array, tolerance: float) -> Array:
    """Lanes × states × variables, with NaN for each state that its lane has had before."""
    states = states.copy()
    for slot in range(1, states.shape[1]):
        states[alike(states[:, slot, None], states[:, :slot], tolerance).any(axis=1), slot] = np.nan
    return states
