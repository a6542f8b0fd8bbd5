"""The class of one equilibrium under the ODE and the schemes, over a plane of values.

The plane is filled on ever finer grids. Full searches seed Newton's method on the first, and each
grid's equilibria seed it on the next. Where a face has several, the one that is meant at the
present values is followed.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from leslie_gui.analysis.bifurcations.following import Follower
from leslie_gui.analysis.bifurcations.lanes import seeds_of, solve_lanes, without_repeats
from leslie_gui.analysis.bifurcations.planes import keeps_totals, lineariser_on, plane_of
from leslie_gui.analysis.equilibria.linearisation import (
    STABILITIES,
    Spectra,
    overshoots,
    sides,
    turning,
)
from leslie_gui.analysis.equilibria.newton import model_field, select_lanes
from leslie_gui.analysis.equilibria.search import Equilibrium, find_equilibria
from leslie_gui.core.arrays import Array, Indices, Lanes, Mask
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

# The first three are stable. A stable equilibrium with a negative multiplier is overshot. A
# population is extinct where it has no equilibrium but the origin, and that is stable.
Regime: TypeAlias = Literal["node", "focus", "overshoot", "neutral", "unstable", "extinct"]
REGIMES: tuple[Regime, ...] = ("node", "focus", "overshoot", "neutral", "unstable", "extinct")

# The values across and up, by the names of the parameters or STEP.
Grid: TypeAlias = Mapping[str, Array]
# For each variable, whether it is present.
Face: TypeAlias = tuple[bool, ...]

# Each full search gives at most so many seeds, those with most variables present.
_SEEDS_PER_SEARCH = 12
# Neighbouring cells' states within this relative distance are on one branch, and give one seed.
_SAME_BRANCH = 0.3
# Doubtful cells are tried again so many times,
_RETRIES = 2
# each from no more seeds than there are cells, or than this if it is more.
_LEAST_RETRIED = 5000
# A multiplier must be below 0 by more than this to overshoot. Less may be rounding.
_LEAST_OVERSHOOT = 1e-9
# Takes the place of a spacing of 0, along an axis with one cell.
_TINY = 1e-300


class _Filled(NamedTuple):
    """The equilibria over one grid. Each array begins with rows × columns."""

    at: Array
    states: Array  # NaN where there is none
    is_followed: Mask


class RegimeSearch:
    """Classes of the equilibrium on `face`, or else of that with most variables present.

    Among several it is `meant`, followed from the run's values; and where that does not reach, the
    most stable and then the largest. In a signed model `meant` is followed on to any face.
    """

    def __init__(self, run: Run, names: Sequence[str], face: Face | None, task: Task) -> None:
        self._model, self._values, self._face = run.model, run.values, face
        self._start = np.array(run.starts[0])
        self.plane = plane_of(run, names)
        self._at_home = self._wanted(self._values, task)
        self._seeds = np.empty(0)  # those of the first grid
        self.meant = self._meant()
        self.has_rivals = False  # whether the choice of `meant` has mattered in some cell
        field = model_field(run.model).on(self.plane)
        self._follower = (
            None
            if self.meant is None
            else Follower(field, run.values, names, self.meant, self._start)
        )

    def applies(self, system: Scheme, grid: Grid) -> bool:
        """Whether the system keeps the model's totals. It has no classes on their plane if not."""
        middle = {name: float(along.mean()) for name, along in grid.items()}
        return keeps_totals(self._model, system, self.plane, self._values, middle)

    def maps(self, systems: Sequence[Scheme], grids: Sequence[Grid], task: Task) -> Iterator[Array]:
        """For each of ever finer grids, systems × rows × columns of indices into REGIMES.

        A system is ODE or a scheme. A cell with no such equilibrium is NaN.
        """
        coarser = None
        for grid in grids:
            shape = tuple(len(along) for along in reversed([*grid.values()]))
            # Equilibria do not depend on the step, so along it one cell is enough.
            thin = {name: along[:1] if name == STEP else along for name, along in grid.items()}
            coarser, spectra = self._fill(thin, coarser, grid is grids[-1], task)
            lanes = np.arange(len(spectra)).reshape(coarser.at.shape[:2])
            lane_of = np.broadcast_to(lanes, shape).ravel()
            states = coarser.states.reshape(len(spectra), -1)[lane_of]
            cells = _lanes(self._values, grid)
            regimes = [
                self._regimes(system, cells, states, spectra[lane_of], task) for system in systems
            ]
            yield np.reshape(regimes, (len(systems), *shape))

    def _wanted(self, values: Mapping[str, float], task: Task) -> list[Equilibrium]:
        """The equilibria at these values that may be chosen, the fullest first."""
        points = find_equilibria(self._model, values, task, self.plane).equilibria
        wanted = [point for point in points if self._face in (None, point.face)]
        return sorted(wanted, key=lambda point: -sum(point.face))[:_SEEDS_PER_SEARCH]

    def _meant(self) -> Array | None:
        """Of the fullest equilibria at the run's values, the stable one nearest the start."""

        def rank(point: Equilibrium) -> tuple[float, ...]:
            gaps = np.abs(point.state - self._start)
            distance = float((gaps / np.where(self._start == 0, 1.0, np.abs(self._start))).sum())
            absent, stability = -sum(point.face), STABILITIES.index(point.linearisation.stability)
            if self._model.signed:
                return stability, absent, distance
            return absent, stability, distance

        isolated = [point for point in self._at_home if point.isolated]
        return np.array(min(isolated, key=rank).state) if isolated else None

    def _first_seeds(self, grid: Grid, task: Task) -> Array:
        """Seeds from full searches at the run's values, and at 3 × 3 places over the grid."""
        varied = {k: along[[0, len(along) // 2, -1]] for k, along in grid.items() if k != STEP}
        points = []
        for at in itertools.product(*varied.values()):
            there = dict(zip(varied, map(float, at), strict=True))
            points += self._wanted({**self._values, **there}, task)
        return seeds_of(self._model, self.plane, points + self._at_home)

    def _fill(
        self, grid: Grid, coarser: _Filled | None, is_last: bool, task: Task
    ) -> tuple[_Filled, Spectra]:
        """The equilibrium of each cell, and in a lane for each cell the model's eigenvalues."""
        at = np.stack(np.meshgrid(*grid.values()), axis=-1)
        rows, columns, _ = at.shape
        guesses = None
        if coarser is None:
            self._seeds = self._first_seeds(grid, task)
            seeds = np.broadcast_to(self._seeds, (rows * columns, *self._seeds.shape))
        else:
            seeds = _neighbours(coarser.states, rows, columns)
            if self._follower and self.has_rivals:
                guesses = _predicted(self._follower, coarser, at)
                seeds = np.concatenate([self._follower.allowed(guesses)[:, None], seeds], axis=1)
            if self.meant is not None and not is_last:
                # It may exist only between the cells of the first grid.
                seeds = np.concatenate([seeds, np.tile(self.meant, (len(seeds), 1, 1))], axis=1)
            seeds = without_repeats(seeds, _SAME_BRANCH)
        roots, spectra = solve_lanes(
            self._model, self.plane, _lanes(self._values, grid), seeds, task
        )
        is_wanted, best = _choose(self._model, roots, spectra, self._face)
        lanes, followed = np.arange(len(roots)), np.full(len(roots), -1)
        if self._follower and self.meant is not None:
            if not self._model.signed:
                is_its_face = ((roots != 0) == (self.meant != 0)).all(axis=2) & is_wanted
                is_candidate = is_its_face & is_its_face[lanes, best, None]
            else:
                is_candidate = is_wanted
            candidates = np.where(is_candidate[..., None], roots, np.nan)
            if coarser is None and self._follower.has_several(candidates):
                self.has_rivals = True
                in_cells = candidates.reshape(rows, columns, *roots.shape[1:])
                guesses = self._follower.over(in_cells, at, task).reshape(len(roots), -1)
            if guesses is not None:
                followed = self._follower.nearest(candidates, guesses)
        best = np.where(followed < 0, best, followed)
        states = np.where(is_wanted.any(axis=1, keepdims=True), roots[lanes, best], np.nan)
        states, spectra = states.reshape(rows, columns, -1), spectra[lanes, best]
        for _ in range(_RETRIES if self._face is None and coarser else 0):
            self._retry(grid, states, spectra, task)
        return _Filled(at, states, followed.reshape(rows, columns) >= 0), spectra

    def _retry(self, grid: Grid, states: Array, spectra: Spectra, task: Task) -> None:
        """Look again in the cells that have nothing, or an unstable equilibrium that lacks species.

        A region narrower than the coarser cells has no seeds of its own. The first seeds and
        the four cells around serve here, and `states` and `spectra` take any fuller equilibrium.
        """
        model, (rows, columns, n) = self._model, states.shape
        counts = _counts(states)
        is_unstable = (sides(spectra, model.is_map).max(axis=1) > 0).reshape(rows, columns)
        doubtful = (counts < 0) | (is_unstable & (counts < counts.max()) & (not model.signed))
        padded = np.pad(states, [(1, 1), (1, 1), (0, 0)], mode="edge")
        around = np.stack(
            [padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]], axis=2
        )
        most = max(doubtful.size, _LEAST_RETRIED) // len(self._seeds)
        if doubtful.sum() > most:
            doubtful &= (_counts(around) > counts[..., None]).any(axis=2)
        lanes = np.flatnonzero(doubtful)[:most]
        if not lanes.size:
            return
        first = np.broadcast_to(self._seeds, (len(lanes), *self._seeds.shape))
        seeds = np.concatenate([around.reshape(-1, 4, n)[lanes], first], axis=1)
        values = select_lanes(_lanes(self._values, grid), lanes)
        roots, eigenvalues = solve_lanes(model, self.plane, values, seeds, task)
        best = np.arange(len(lanes)), _choose(model, roots, eigenvalues, None)[1]
        is_fuller = _counts(roots[best]) > counts.ravel()[lanes]
        states[np.divmod(lanes[is_fuller], columns)] = roots[best][is_fuller]
        spectra[lanes[is_fuller]] = eigenvalues[best][is_fuller]

    def _regimes(
        self,
        system: Scheme,
        cells: dict[str, Lanes],
        states: Array,
        model_spectra: Spectra,
        task: Task,
    ) -> Array:
        """Each cell's index into REGIMES under one system; NaN where it has no state."""
        model = self._model
        occupied = np.flatnonzero(np.isfinite(states).all(axis=1))
        spectra = model_spectra[occupied]
        side = sides(spectra, model.is_map).max(axis=1)
        is_map = not system.is_flow
        if is_map and not model.is_map:
            lineariser = lineariser_on(self.plane, model, system, cells)
            spectra = lineariser.last_known(select_lanes(cells, occupied), states[occupied], task)
            map_side = sides(spectra, True).max(axis=1)
            # A map that rounding puts on the boundary has not crossed it.
            side = np.where(map_side == 0, side, np.nan_to_num(map_side, nan=1.0))
        is_overshot = is_map & (overshoots(spectra) > _LEAST_OVERSHOOT)
        is_empty = ~states[occupied].any(axis=1) & (self._face is None and not model.signed)
        # The first that holds decides.
        conditions: dict[Regime, Mask] = {
            "unstable": side > 0,
            "neutral": side == 0,
            # A scheme that overshoots the origin makes a population negative.
            "extinct": is_empty & (model.is_map | ~is_overshot),
            "overshoot": is_overshot,
            "focus": np.asarray(turning(spectra, is_map).any(axis=1)),
        }
        regimes = np.full(len(states), np.nan)
        regimes[occupied] = np.select(
            list(conditions.values()), list(map(REGIMES.index, conditions)), REGIMES.index("node")
        )
        return regimes


def _lanes(values: Mapping[str, float], grid: Grid) -> dict[str, Lanes]:
    """All values, with a lane for each cell of the grid, row by row."""
    return {**values, **dict(zip(grid, map(np.ravel, np.meshgrid(*grid.values())), strict=True))}


def _counts(states: Array) -> Indices:
    """How many variables each state has; −1 where there is no state."""
    return np.where(np.isfinite(states).all(axis=-1), np.count_nonzero(states, axis=-1), -1)


def _neighbours(coarse: Array, rows: int, columns: int) -> Array:
    """For each cell of a finer grid, the states in the four coarse cells around it."""

    def either_side(fine_count: int, coarse_count: int) -> list[Indices]:
        below = np.floor((np.arange(fine_count) + 0.5) * coarse_count / fine_count - 0.5)
        return [np.clip(below.astype(int) + side, 0, coarse_count - 1) for side in (0, 1)]

    corners = itertools.product(
        either_side(rows, coarse.shape[0]), either_side(columns, coarse.shape[1])
    )
    seeds = np.stack([coarse[np.ix_(*corner)] for corner in corners], axis=2)
    return seeds.reshape(rows * columns, 4, -1)


def _predicted(follower: Follower, coarse: _Filled, at: Array) -> Array:
    """For each cell of a finer grid, the followed state along its tangent from a coarse cell."""
    states = np.where(coarse.is_followed[..., None], coarse.states, np.nan)
    rows, columns, n = states.shape
    slopes = follower.slopes(states.reshape(-1, n), coarse.at.reshape(-1, 2))
    near_states, near_at, near_slopes = (
        _neighbours(each.reshape(rows, columns, -1), *at.shape[:2])
        for each in (states, coarse.at, slopes)
    )
    moves = at.reshape(-1, 1, 2) - near_at
    distances = np.abs(moves / np.maximum(np.abs(moves).max(axis=(0, 1)), _TINY)).sum(axis=2)
    corner = np.where(np.isnan(near_states[..., 0]), np.inf, distances).argmin(axis=1)
    chosen = np.arange(len(corner)), corner
    rises = np.einsum("lij,lj->li", near_slopes[chosen].reshape(-1, n, 2), moves[chosen])
    return np.asarray(near_states[chosen] + rises)


def _choose(
    model: Model, roots: Array, spectra: Spectra, face: Face | None
) -> tuple[Mask, Indices]:
    """Which roots may be chosen, and in each lane the slot of the fullest, stablest and largest."""
    present = roots != 0
    is_wanted = np.asarray(np.isfinite(roots).all(axis=2))
    if face is not None:
        is_wanted &= (present == face).all(axis=2)
    stability = -sides(spectra, model.is_map).max(axis=2)
    # The last key counts most.
    keys = roots.sum(axis=2), stability, present.sum(axis=2), is_wanted
    return is_wanted, np.lexsort(np.array(keys))[:, -1]
