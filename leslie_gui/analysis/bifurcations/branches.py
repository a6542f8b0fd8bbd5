"""Branches of equilibria along the step or a parameter, and the bifurcations on them."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from leslie_gui.analysis.bifurcations.continuation import (
    MAX_BRANCHES,
    anchor_points,
    correct_lanes,
    seeds_of,
)
from leslie_gui.analysis.equilibria.newton import model_field, solve
from leslie_gui.analysis.equilibria.search import alike
from leslie_gui.analysis.equilibria.stability import (
    Lineariser,
    Spectra,
    crossing_name,
    margins,
    sides,
    spectra,
)
from leslie_gui.core.arrays import Array, Lanes
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    MAP,
    ODE,
    Scheme,
)
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.core.task import Task

_ANCHORS = 7
_MAX_GAP = 0.3  # between neighbouring points of a branch, relative to their size
_MAX_POINTS = 24
_PARTS, _ROUNDS = 16, 7
BRANCH_POINT = "branch point"  # an eigenvalue passes 0 where two branches cross


@dataclass(frozen=True)
class Branch:
    """A curve of equilibria: `states` at the values `at` of what is varied.

    `sides` has for each system −1 where the equilibrium is stable, 0 neutral and 1 unstable.
    """

    at: Array
    states: Array
    sides: dict[Scheme, Array]


@dataclass(frozen=True)
class Bifurcation:
    at: float
    state: tuple[float, ...]
    system: Scheme
    name: str


class Continuation:
    """The branches over increasing values `along` of `name`, for the model and these schemes."""

    def __init__(
        self,
        model: Model,
        values: Mapping[str, float],
        name: str,
        along: Array,
        schemes: Sequence[Scheme],
        task: Task,
    ) -> None:
        self._model, self._values, self._name, self._along = model, values, name, along
        self._task = task
        self.own: Scheme = MAP if model.is_map else ODE
        self._systems = {self.own: Lineariser(model, self.own, values)}
        for scheme in schemes:
            try:
                if not scheme.is_flow:
                    self._systems[scheme] = Lineariser(model, scheme, self._lanes(along))
            except SchemeError:
                continue
        roots = self._roots()
        found = [self._branch(chain, roots) for chain in _chains(roots, model.signed)]
        if len(found) > MAX_BRANCHES:
            found.sort(key=lambda branch: branch.sides[self.own].min())
            found = [b for i, b in enumerate(found) if i < 4 or (b.sides[self.own] < 1).any()]
        for branch, scheme in itertools.product(found, list(self._systems)[1:]):
            branch.sides[scheme] = self._sides(scheme, branch.at, branch.states)
        self.branches = found

    def _lanes(self, at: Array) -> dict[str, Lanes]:
        return {**self._values, self._name: at}

    def _roots(self) -> Array:
        model, along = self._model, self._along
        places = along[np.linspace(0, len(along) - 1, _ANCHORS).astype(int)].tolist()
        anchors = ({**self._values, self._name: place} for place in places)
        found = anchor_points(model, anchors, self._task)
        first = seeds_of(model, (point for points in found for point in points[:MAX_BRANCHES]))
        seeds = np.broadcast_to(first, (len(along), *first.shape))
        roots, rates = correct_lanes(model, self._lanes(along), seeds, self._task)
        # Roots at one value warm-start its neighbours, which extends branches to their folds.
        for reach in (8, 1) if self._name != STEP else ():
            seeds = np.concatenate([np.roll(roots, by, axis=0) for by in (0, reach, -reach)], 1)
            roots, rates = correct_lanes(model, self._lanes(along), seeds, self._task)
        # A line of equilibria is not a branch. It has an eigenvalue 0 in column after column.
        flat = np.abs(rates - model.is_map) <= 1e-13 * np.abs(rates).max(axis=2, keepdims=True)
        columns = np.pad(flat.any(axis=(1, 2)), 1)
        roots[flat.any(axis=2) & (columns[:-2] | columns[2:])[:, None]] = np.nan
        return roots

    def _branch(self, chain: list[tuple[int, int]], roots: Array) -> Branch:
        columns, slots = np.array(chain).T
        at, states = self._along[columns], roots[columns, slots]
        return Branch(at, states, {self.own: self._sides(self.own, at, states)})

    def _spectra(self, system: Scheme, at: Array, states: Array) -> Spectra:
        return self._systems[system](self._lanes(at), states, self._task)

    def _sides(self, system: Scheme, at: Array, states: Array) -> Array:
        """Each state's stability: −1 stable, 0 neutral, 1 unstable."""
        known = self._systems[system].last_known(self._lanes(at), states, self._task)
        found: Array = sides(known, not system.is_flow).max(axis=1)
        return np.nan_to_num(found, nan=1.0)

    def bifurcations(self) -> list[Bifurcation]:
        """Folds and changes of stability. One that a scheme shares with the ODE is given once."""
        changes = (
            self._change(branch, system, int(index))
            for system in self._systems
            for branch in self.branches
            for index in np.flatnonzero(np.diff(branch.sides[system]))
        )
        near = 1e-4 * (self._along[-1] - self._along[0])
        found: list[Bifurcation] = []
        for point in itertools.islice(itertools.chain(self._folds(), changes), 2 * _MAX_POINTS):
            if point and not any(_same(point, other, near) for other in found):
                found.append(point)
        return sorted(found[:_MAX_POINTS], key=lambda point: point.at)

    def _bisect(
        self, at: float, state: Array, towards: float, holds: Callable[[Array, Array], Array]
    ) -> tuple[float, Array]:
        """The last place on the way from `at` where the equilibrium exists and `holds` is true."""
        for _ in range(_ROUNDS):
            places = np.linspace(at, towards, _PARTS + 1)[1:]
            seeds = np.tile(state, (_PARTS, 1))
            states = solve(model_field(self._model), self._lanes(places), seeds, self._task)
            good = alike(seeds, states, 1.0) & (holds(places, states) > 0)
            count = int(np.append(good[:-1], False).argmin())
            if count:
                at, state = float(places[count - 1]), states[count - 1]
            towards = float(places[count])
        return at, state

    def _change(self, branch: Branch, system: Scheme, index: int) -> Bifurcation | None:
        side, is_map = branch.sides[system], not system.is_flow
        pair = slice(index, index + 2)
        found = self._spectra(system, branch.at[pair], branch.states[pair])
        beyond = np.abs(margins(found, is_map).max(axis=1))
        # Fading into the rounding around the boundary is no crossing.
        if not np.isfinite(found).all() or (0 in side[pair] and beyond.max() < 1e-6):
            return None
        # From the less stable side, on which the eigenvalue that crosses is the leading one.
        first, last = sorted((index, index + 1), key=lambda i: -side[i])
        at, state = self._bisect(
            branch.at[first],
            branch.states[first],
            branch.at[last],
            lambda at, states: self._sides(system, at, states) == side[first],
        )
        name = crossing_name(self._spectra(system, np.array([at]), state[None])[0], is_map)
        return Bifurcation(
            at, tuple(state.tolist()), system, BRANCH_POINT if name == "fold" else name
        )

    def _folds(self) -> list[Bifurcation]:
        """The folds: where two branches end together, and an eigenvalue goes to 0 as they meet."""
        found = []
        spacing = self._along[1] - self._along[0]
        for end, way in (0, -1), (-1, 1):
            loose = [b for b in self.branches if b.at[end] != self._along[end]]
            for one, other in itertools.combinations(loose, 2):
                state = one.states[end]
                if one.at[end] != other.at[end] or not alike(state, other.states[end], 1.0):
                    continue
                towards = one.at[end] + way * spacing
                at, last = self._bisect(one.at[end], state, towards, lambda at, _: at * 0 + 1)
                places, states = np.array([one.at[end], at]), np.array([state, last])
                change = model_field(self._model).change
                least = np.abs(spectra(change, self._lanes(places), states, self._task)).min(axis=1)
                if least[1] < 0.05 * least[0] and alike(
                    last, state + other.states[end] - last, 0.5
                ):
                    found.append(Bifurcation(at, tuple(last.tolist()), self.own, "fold"))
        return found


def _same(point: Bifurcation, other: Bifurcation, near: float) -> bool:
    shared = point.name == other.name and (
        point.name == BRANCH_POINT or point.system == other.system
    )
    return (
        shared
        and abs(point.at - other.at) < near
        and np.allclose(point.state, other.state, 1e-3, 0)
    )


def _chains(roots: Array, signed: bool) -> list[list[tuple[int, int]]]:
    """Link each equilibrium to the one in the next column that is nearest to it, if mutually so."""
    there = np.asarray(np.isfinite(roots).all(axis=2))
    if not there.any():
        return []
    scale = np.quantile(np.abs(roots[there]), 0.9, axis=0) + 1e-300
    chains: list[list[tuple[int, int]]] = []
    growing: dict[int, list[tuple[int, int]]] = {}
    for column, states in enumerate(roots):
        now, before = states[:, None], roots[max(column - 1, 0)]
        gaps = (np.abs(now - before) / (scale + np.abs(now) + np.abs(before))).max(axis=2)
        apart = np.isnan(gaps) | (((now == 0) != (before == 0)).any(axis=2) & (not signed))
        gaps[apart] = np.inf
        earlier, growing = growing, {}
        for slot in np.flatnonzero(there[column]).tolist():
            nearest = int(gaps[slot].argmin())
            mutual = gaps[slot, nearest] < _MAX_GAP and gaps[:, nearest].argmin() == slot
            if mutual and nearest in earlier:
                growing[slot] = earlier[nearest]
            else:
                growing[slot] = []
                chains.append(growing[slot])
            growing[slot].append((column, slot))
    return [chain for chain in chains if len(chain) > 1]
