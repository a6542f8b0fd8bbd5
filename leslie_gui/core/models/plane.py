"""The plane on which conserved totals keep an orbit. `totals.plane_through` finds it.

Each variable is free, dependent or a tally. The free ones are the plane's coordinates. Each total
gives one dependent variable, whose weight is 1 in it and 0 in the others. A tally has no part in
the plane, and is 0 in every state that the plane makes. Variables lie along an array's last axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import Expr, number, substitute, symbol, total

_CANCELLED = 1e-13  # a dependent variable is 0 if it is a smaller share of the parts of its total
_ON_PLANE = 1e-9  # a state is on the plane if each total is within this share of its parts' sizes
# A state is brought to the plane in at most so many rounds, in each of which a population
# shrinks by no more than this share.
_MAX_ROUNDS = 60
_MOST_SHRINKING = 0.75
_ARRIVED = 1e-14  # the relative change in a round at which it is there


@dataclass(frozen=True)
class Plane:
    """The states with weights · x = levels. `Plane(variables)` is the whole space."""

    variables: tuple[str, ...]  # all of the model's
    tallies: tuple[str, ...] = ()
    dependent: tuple[str, ...] = ()  # one for each total
    weights: tuple[tuple[float, ...], ...] = ()  # totals × variables, at the present values
    levels: tuple[float, ...] = ()
    # The same as expressions, which are plain numbers unless they depend on a varied parameter.
    weight_formulas: tuple[tuple[Expr, ...], ...] = ()
    level_formulas: tuple[Expr, ...] = ()

    @property
    def is_trivial(self) -> bool:
        """Whether every variable is free."""
        return not (self.dependent or self.tallies)

    @cached_property
    def free(self) -> tuple[str, ...]:
        return tuple(x for x in self.variables if x not in self.dependent + self.tallies)

    @property
    def without_totals(self) -> "Plane":
        """The space of all the variables but the tallies, in which a scheme may leave the plane."""
        return Plane(self.variables, self.tallies)

    def with_only(self, rows: Sequence[int]) -> "Plane":
        """The wider plane of some of the totals, by their indices."""
        return Plane(
            self.variables,
            self.tallies,
            tuple(self.dependent[row] for row in rows),
            tuple(self.weights[row] for row in rows),
            tuple(self.levels[row] for row in rows),
            tuple(self.weight_formulas[row] for row in rows),
            tuple(self.level_formulas[row] for row in rows),
        )

    def with_total(self, weights: Array, start: Sequence[float], dependent: str) -> "Plane":
        """The narrower plane through `start` on which a further total gives `dependent`.

        It is this plane, if the total follows from those that it has or cannot give that variable.
        """
        column, old = self.variables.index(dependent), self.matrix
        row = weights - weights[self.indices(self.dependent)] @ old
        is_new = abs(row[column]) > _ON_PLANE * abs(weights[column])
        if not is_new or len(self.free) == 1 or weights[self.indices(self.tallies)].any():
            return self
        row = row / row[column]
        matrix = np.vstack([old - np.outer(old[:, column], row), row])
        rows, levels = tuple(map(tuple, matrix.tolist())), tuple((matrix @ start).tolist())
        formulas = tuple(tuple(map(number, each)) for each in rows), tuple(map(number, levels))
        names = (*self.dependent, dependent)
        return Plane(self.variables, self.tallies, names, rows, levels, *formulas)

    def indices(self, names: Sequence[str]) -> list[int]:
        """The places of some variables, such as `free`, among them all."""
        return [self.variables.index(name) for name in names]

    @property
    def matrix(self) -> Array:
        """The weights, as totals × variables."""
        return np.array(self.weights).reshape(-1, len(self.variables))

    @property
    def basis(self) -> Array:
        """Variables × free: how the state moves within the plane with each free variable."""
        free = self.indices(self.free)
        basis = np.eye(len(self.variables))[:, free]
        basis[self.indices(self.dependent)] = -self.matrix[:, free]
        return basis

    def solved(self, levels: Sequence[Expr] | None = None) -> dict[str, Expr]:
        """Each dependent variable in terms of the free ones, and of `levels` if they are given."""
        free = list(zip(self.indices(self.free), map(symbol, self.free), strict=True))
        totals = zip(
            self.dependent, self.weight_formulas, levels or self.level_formulas, strict=True
        )
        return {name: level - total(row[i] * x for i, x in free) for name, row, level in totals}

    def restrict(
        self, equations: Sequence[Expr], levels: Sequence[Expr] | None = None
    ) -> tuple[Expr, ...]:
        """Of an equation for every variable, those of the free ones, in the free ones alone.

        They may be an ODE's, or those of a map that keeps the plane.
        """
        chosen = [equations[index] for index in self.indices(self.free)]
        absent = {name: total(()) for name in self.tallies}
        return tuple(substitute(chosen, self.solved(levels) | absent))

    def restrict_jacobian(self, slopes: Array) -> Array:
        """Jacobians (… × variables × variables) within the plane, as … × free × free."""
        if self.is_trivial:
            return slopes
        free = self.indices(self.free)
        rows = slopes[..., free, :]
        return rows[..., free] - rows[..., self.indices(self.dependent)] @ self.matrix[:, free]

    def project(self, states: Array) -> Array:
        """The free variables of states in all the variables."""
        return states[..., self.indices(self.free)]

    def lift(self, free: Array, values: Values | None = None) -> Array:
        """The states in all the variables that have these free ones.

        Give `values`, with a lane for each state or one for all, if a varied parameter has moved.
        """
        states = np.zeros((*free.shape[:-1], len(self.variables)))
        states[..., self.indices(self.free)] = free
        for row, index in enumerate(self.indices(self.dependent)):
            numbers = np.array([*self.weights[row], self.levels[row]])
            if values is not None:
                formulas = [*self.weight_formulas[row], self.level_formulas[row]]
                numbers = np.moveaxis(evaluate(formulas, values), 0, -1)
            parts = numbers[..., :-1] * states
            left = numbers[..., -1] - parts.sum(axis=-1)
            is_rounding = np.abs(left) <= _CANCELLED * np.abs(parts).sum(axis=-1)
            states[..., index] = np.where(is_rounding, 0.0, left)
        return states

    def nearest(self, states: Array, signed: bool) -> Array:
        """States (lanes × variables) moved onto the plane, each variable by a share of its size.

        Populations stay positive if the plane has room for that. Tallies stay as they are.
        """
        if not (self.dependent and np.isfinite(states).all() and np.isfinite(self.matrix).all()):
            return states
        for _ in range(_MAX_ROUNDS):
            parts = self.matrix * np.abs(states)[:, None, :]
            sizes = np.abs(parts).sum(axis=2, keepdims=True)
            sizes[sizes == 0] = 1.0
            lacking = (self.levels - states @ self.matrix.T)[..., None]
            shares = (np.linalg.pinv(parts / sizes) @ (lacking / sizes))[..., 0]
            if not (np.abs(shares) > _ARRIVED).any():
                break
            allowed = shares if signed else np.maximum(shares, -_MOST_SHRINKING)
            states = states + np.abs(states) * allowed
        is_tally = np.isin(self.variables, self.tallies)
        lifted = np.where(is_tally, states, self.lift(self.project(states)))
        return np.where(self.holds(states)[:, None], states, lifted)

    def holds(self, states: Array, tolerance: float = _ON_PLANE) -> Mask:
        """Which states lie on the plane, to a `tolerance` relative to the parts of each total."""
        off = np.abs(states @ self.matrix.T - self.levels)
        return np.asarray((off <= tolerance * (np.abs(states) @ np.abs(self.matrix).T)).all(-1))
