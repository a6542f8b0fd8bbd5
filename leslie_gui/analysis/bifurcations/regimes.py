"""The class of one equilibrium under the ODE and the schemes, over a plane of values."""

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.bifurcations.lanes import (
    MAX_BRANCHES,
    anchor_points,
    correct_lanes,
    seeds_of,
    without_repeats,
)
from leslie_gui.analysis.equilibria.linearisation import (
    Lineariser,
    Spectra,
    overshoots,
    sides,
    turning,
)
from leslie_gui.analysis.equilibria.newton import select_lanes
from leslie_gui.core.arrays import Array, Lanes
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The first three are stable. A stable equilibrium with a negative multiplier is overshot.
REGIMES = ("node", "focus", "overshoot", "neutral", "unstable")
_NODE, _FOCUS, _OVERSHOOT, _NEUTRAL, _UNSTABLE = range(len(REGIMES))

# The values across and up, by the names of the parameters or STEP.
Grid = Mapping[str, Array]


def regime_maps(
    model: Model,
    values: Mapping[str, float],
    systems: Sequence[Scheme],
    grids: Sequence[Grid],
    face: tuple[bool, ...] | None,
    task: Task,
) -> Iterator[Array]:
    """For each of ever finer grids, systems × rows × columns of indices into REGIMES.

    A system is ODE or a scheme. In each cell the equilibrium is the one on `face`, or else that
    with most variables present; among several, the most stable and then the largest. A cell with
    none is NaN.
    """
    states = None
    for grid in grids:
        (across, xs), (up, ys) = grid.items()
        shape = (len(ys), len(xs))
        # Equilibria do not depend on the step, so along it one cell is enough.
        rows, columns = (1 if name == STEP else len(grid[name]) for name in (up, across))
        lanes = _lanes(values, {across: xs[:columns], up: ys[:rows]})
        if states is None:
            first = _first_seeds(model, values, grid, face, task)
            seeds = np.broadcast_to(first, (rows * columns, *first.shape))
        else:
            seeds = _neighbours(states, rows, columns)
        chosen, own = _chosen(model, *correct_lanes(model, lanes, seeds, task), face)
        states = chosen.reshape(rows, columns, -1)
        spread = np.broadcast_to(np.arange(rows * columns).reshape(rows, columns), shape).ravel()
        cells = _lanes(values, grid)
        found = [_regimes(model, s, cells, chosen[spread], own[spread], task) for s in systems]
        yield np.reshape(found, (len(systems), *shape))


def _lanes(values: Mapping[str, float], grid: Grid) -> dict[str, Lanes]:
    return {**values, **dict(zip(grid, map(np.ravel, np.meshgrid(*grid.values())), strict=True))}


def _first_seeds(
    model: Model, values: Mapping[str, float], grid: Grid, face: tuple[bool, ...] | None, task: Task
) -> Array:
    varied = {name: along[[0, len(along) // 2, -1]] for name, along in grid.items() if name != STEP}
    anchors = (
        {**values, **dict(zip(varied, map(float, corner), strict=True))}
        for corner in itertools.product(*varied.values())
    )
    points = []
    for found in anchor_points(model, anchors, task):
        wanted = [point for point in found if face in (None, point.face)]
        points += sorted(wanted, key=lambda point: -sum(point.face))[:MAX_BRANCHES]
    return seeds_of(model, points)


def _neighbours(coarse: Array, rows: int, columns: int) -> Array:
    """For each cell of a finer grid, the states in the four coarse cells around it."""

    def around(count: int, fewer: int) -> list[NDArray[np.int_]]:
        below = np.floor((np.arange(count) + 0.5) * fewer / count - 0.5).astype(int)
        return [np.clip(below + side, 0, fewer - 1) for side in (0, 1)]

    pairs = itertools.product(around(rows, coarse.shape[0]), around(columns, coarse.shape[1]))
    seeds = np.stack([coarse[np.ix_(*pair)] for pair in pairs], axis=2)
    return without_repeats(seeds.reshape(rows * columns, 4, -1), 0.3)


def _chosen(
    model: Model, roots: Array, found: Spectra, face: tuple[bool, ...] | None
) -> tuple[Array, Spectra]:
    present = roots != 0
    wanted = (np.isfinite(roots) & (face is None or present == face)).all(axis=2)
    keys = (roots.sum(axis=2), -sides(found, model.is_map).max(axis=2), present.sum(axis=2), wanted)
    best = np.lexsort(np.array(keys))[:, -1]
    lanes = np.arange(len(roots))
    states = np.where(np.any(wanted, axis=1, keepdims=True), roots[lanes, best], np.nan)
    return states, found[lanes, best]


def _regimes(
    model: Model, system: Scheme, cells: dict[str, Lanes], states: Array, own: Spectra, task: Task
) -> Array:
    there = np.flatnonzero(np.isfinite(states).all(axis=1))
    found = own[there]
    side = sides(found, model.is_map).max(axis=1)
    is_map = not system.is_flow
    if is_map and not model.is_map:
        found = Lineariser(model, system, cells).last_known(
            select_lanes(cells, there), states[there], task
        )
        mapped = sides(found, True).max(axis=1)
        # A map that rounding puts on the boundary has not crossed it.
        side = np.where(mapped == 0, side, np.nan_to_num(mapped, nan=1.0))
    regimes = np.full(len(states), np.nan)
    regimes[there] = np.select(
        [
            side > 0,
            side == 0,
            is_map & (overshoots(found) > 1e-9),
            turning(found, is_map).any(axis=1),
        ],
        [_UNSTABLE, _NEUTRAL, _OVERSHOOT, _FOCUS],
        _NODE,
    )
    return regimes
