"""The class of one equilibrium under the ODE and the schemes, over a plane of values.

The plane is filled on ever finer grids. Full searches seed Newton's method on the first, and each
grid's equilibria seed it on the next.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.bifurcations.lanes import seeds_of, solve_lanes, without_repeats
from leslie_gui.analysis.equilibria.linearisation import (
    Lineariser,
    Spectra,
    overshoots,
    sides,
    turning,
)
from leslie_gui.analysis.equilibria.newton import select_lanes
from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.core.arrays import Array, Indices, Lanes, Mask
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The first three are stable. A stable equilibrium with a negative multiplier is overshot.
Regime: TypeAlias = Literal["node", "focus", "overshoot", "neutral", "unstable"]
REGIMES: tuple[Regime, ...] = ("node", "focus", "overshoot", "neutral", "unstable")

# The values across and up, by the names of the parameters or STEP.
Grid: TypeAlias = Mapping[str, Array]
# For each variable, whether it is present.
Face: TypeAlias = tuple[bool, ...]

# Each full search gives at most so many seeds, those with most variables present.
_SEEDS_PER_SEARCH = 12
# Neighbouring cells' states within this relative distance are on one branch, and give one seed.
_SAME_BRANCH = 0.3
# A multiplier must be below 0 by more than this to overshoot. Less may be rounding.
_LEAST_OVERSHOOT = 1e-9


def regime_maps(
    model: Model,
    values: Mapping[str, float],
    systems: Sequence[Scheme],
    grids: Sequence[Grid],
    face: Face | None,
    task: Task,
) -> Iterator[Array]:
    """For each of ever finer grids, systems × rows × columns of indices into REGIMES.

    A system is ODE or a scheme. In each cell the equilibrium is the one on `face`, or else that
    with most variables present; among several, the most stable and then the largest. A cell with
    none is NaN.
    """
    coarser = None
    for grid in grids:
        (across, xs), (up, ys) = grid.items()
        shape = (len(ys), len(xs))
        # Equilibria do not depend on the step, so along it one cell is enough.
        rows, columns = (1 if name == STEP else len(grid[name]) for name in (up, across))
        if coarser is None:
            first = _first_seeds(model, values, grid, face, task)
            seeds = np.broadcast_to(first, (rows * columns, *first.shape))
        else:
            seeds = _neighbours(coarser, rows, columns)
        lanes = _lanes(values, {across: xs[:columns], up: ys[:rows]})
        states, spectra = _choose(model, *solve_lanes(model, lanes, seeds, task), face)
        coarser = states.reshape(rows, columns, -1)
        lane_of = np.broadcast_to(np.arange(rows * columns).reshape(rows, columns), shape).ravel()
        cells = _lanes(values, grid)
        regimes = [
            _regimes(model, system, cells, states[lane_of], spectra[lane_of], task)
            for system in systems
        ]
        yield np.reshape(regimes, (len(systems), *shape))


def _lanes(values: Mapping[str, float], grid: Grid) -> dict[str, Lanes]:
    """All values, with a lane for each cell of the grid, row by row."""
    return {**values, **dict(zip(grid, map(np.ravel, np.meshgrid(*grid.values())), strict=True))}


def _first_seeds(
    model: Model, values: Mapping[str, float], grid: Grid, face: Face | None, task: Task
) -> Array:
    """Seeds from full searches at the grid's corners, the middles of its sides and its centre."""
    varied = {name: along[[0, len(along) // 2, -1]] for name, along in grid.items() if name != STEP}
    points = []
    for at in itertools.product(*varied.values()):
        there = {**values, **dict(zip(varied, map(float, at), strict=True))}
        equilibria = find_equilibria(model, there, task).equilibria
        wanted = [point for point in equilibria if face is None or point.face == face]
        points += sorted(wanted, key=lambda point: -sum(point.face))[:_SEEDS_PER_SEARCH]
    return seeds_of(model, points)


def _neighbours(coarse: Array, rows: int, columns: int) -> Array:
    """For each cell of a finer grid, the states in the four coarse cells around it."""

    def either_side(fine_count: int, coarse_count: int) -> list[Indices]:
        below = np.floor((np.arange(fine_count) + 0.5) * coarse_count / fine_count - 0.5)
        return [np.clip(below.astype(int) + side, 0, coarse_count - 1) for side in (0, 1)]

    corners = itertools.product(
        either_side(rows, coarse.shape[0]), either_side(columns, coarse.shape[1])
    )
    seeds = np.stack([coarse[np.ix_(*corner)] for corner in corners], axis=2)
    return without_repeats(seeds.reshape(rows * columns, 4, -1), _SAME_BRANCH)


def _choose(
    model: Model, roots: Array, spectra: Spectra, face: Face | None
) -> tuple[Array, Spectra]:
    """In each lane, the equilibrium that `regime_maps` describes or NaN, and its eigenvalues."""
    present = roots != 0
    is_wanted = np.asarray(np.isfinite(roots).all(axis=2))
    if face is not None:
        is_wanted &= (present == face).all(axis=2)
    stability = -sides(spectra, model.is_map).max(axis=2)
    # The last key counts most.
    keys = roots.sum(axis=2), stability, present.sum(axis=2), is_wanted
    lanes, best = np.arange(len(roots)), np.lexsort(np.array(keys))[:, -1]
    states = np.where(is_wanted.any(axis=1, keepdims=True), roots[lanes, best], np.nan)
    return states, spectra[lanes, best]


def _regimes(
    model: Model,
    system: Scheme,
    cells: dict[str, Lanes],
    states: Array,
    model_spectra: Spectra,
    task: Task,
) -> Array:
    """Each cell's index into REGIMES under one system; NaN where it has no state."""
    occupied = np.flatnonzero(np.isfinite(states).all(axis=1))
    spectra = model_spectra[occupied]
    side = sides(spectra, model.is_map).max(axis=1)
    is_map = not system.is_flow
    if is_map and not model.is_map:
        lineariser = Lineariser(model, system, cells)
        spectra = lineariser.last_known(select_lanes(cells, occupied), states[occupied], task)
        map_side = sides(spectra, True).max(axis=1)
        # A map that rounding puts on the boundary has not crossed it.
        side = np.where(map_side == 0, side, np.nan_to_num(map_side, nan=1.0))
    # The first that holds decides.
    conditions: dict[Regime, Mask] = {
        "unstable": side > 0,
        "neutral": side == 0,
        "overshoot": is_map & (overshoots(spectra) > _LEAST_OVERSHOOT),
        "focus": np.asarray(turning(spectra, is_map).any(axis=1)),
    }
    regimes = np.full(len(states), np.nan)
    regimes[occupied] = np.select(
        list(conditions.values()), list(map(REGIMES.index, conditions)), REGIMES.index("node")
    )
    return regimes
