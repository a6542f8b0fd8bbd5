"""Newton's method over many lanes at once, in relative steps so that units do not matter.

A variable that starts at 0 stays there: each lane searches one face of the state space.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array, Lanes, Mask, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import Expr, symbol, walk
from leslie_gui.core.task import Task

_ITERATIONS = 60
_SETTLED = 1e-7  # a relative step; rounding leaves a double root little better than this
_RESIDUAL = 1e-6  # relative to what changing every variable by its own size would do
_DAMPING = 1e-11
_FIRST_RADIUS, _LEAST_RADIUS, _MOST_RADIUS = 2.0, 0.05, 7.0  # of a step in ln |x|
_MAX_REFUSALS = 7  # steps in a row that ask for a negative population
_SMALLEST, _LARGEST = 1e-40, 1e40
_VALUES_AT_ONCE = 8_000_000


@dataclass(frozen=True)
class Field:
    """An expression for each variable: an ODE's right-hand sides, or a map's next values."""

    exprs: tuple[Expr, ...]
    variables: tuple[str, ...]
    is_map: bool
    signed: bool

    @cached_property
    def change(self) -> "Field":
        """The field whose roots are the equilibria: f for an ODE, and F(x) − x for a map."""
        if not self.is_map:
            return self
        changes = tuple(map(_change, self.exprs, map(symbol, self.variables)))
        return Field(changes, self.variables, False, self.signed)

    @cached_property
    def _with_slopes(self) -> tuple[Expr, ...]:
        return self.exprs + jacobian(self.exprs, self.variables)

    @cached_property
    def batch(self) -> int:
        """How many lanes to evaluate at once."""
        cost = len(walk(self._with_slopes)) + 8 * len(self._with_slopes)
        return int(np.clip(_VALUES_AT_ONCE // cost, 64, 8192))

    def at(self, values: Values, states: Array) -> dict[str, Lanes]:
        return {**values, **dict(zip(self.variables, states.T, strict=True))}

    def linearise(self, values: Values, states: Array) -> tuple[Array, Array]:
        """The value and the Jacobian in each lane. `states` is lanes × variables."""
        n = len(self.variables)
        rows = evaluate(self._with_slopes, self.at(values, states)).T
        return rows[:, :n], rows[:, n:].reshape(-1, n, n)


def _change(step: Expr, size: Expr) -> Expr:
    """Beside a huge x, (x + u) − x would round to 0."""
    if step.op in ("add", "sub") and step.args[0] is size:
        return step.args[1] if step.op == "add" else -step.args[1]
    return step - size


def model_field(model: Model) -> Field:
    return Field(model.rhs, model.variables, model.is_map, model.signed)


def select_lanes(values: Values, chosen: Any) -> dict[str, Lanes]:
    """`values` with each array indexed by `chosen`."""
    return {k: v[chosen] if isinstance(v, np.ndarray) else v for k, v in values.items()}


def solve(field: Field, values: Values, seeds: Array, task: Task) -> Array:
    """The equilibrium that Newton's method reaches from each seed (lanes × variables), or NaN."""
    change = field.change
    roots = np.full(seeds.shape, np.nan)
    with np.errstate(all="ignore"):
        for first in range(0, len(seeds), change.batch):
            part = slice(first, first + change.batch)
            roots[part] = _iterate(change, select_lanes(values, part), seeds[part], task)
    return roots


def _iterate(field: Field, values: Values, seeds: Array, task: Task) -> Array:
    roots = np.full(seeds.shape, np.nan)
    lanes = np.flatnonzero(np.isfinite(seeds).all(axis=1))
    x, per_capita = seeds[lanes], _per_capita_rows(field, values, len(seeds))
    radius, heading = np.full(x.shape, _FIRST_RADIUS), np.zeros(x.shape)
    calm, refusals = np.zeros(len(x), int), np.zeros(len(x), int)
    for _ in range(_ITERATIONS):
        if not lanes.size:
            break
        task.check()
        step, balanced = _relative_step(field, select_lanes(values, lanes), x, per_capita[lanes])
        small = np.abs(step).max(axis=1) < _SETTLED
        calm = np.where(small & balanced, calm + 1, 0)
        refusals = np.where((step <= -1).any(axis=1) & (not field.signed), refusals + 1, 0)
        factor, radius, heading = _within_trust_region(1 + step, radius, heading, field.signed)
        x = x * factor + 0.0
        roots[lanes[calm == 2]] = x[calm == 2]
        inside = ((x == 0) | ((np.abs(x) > _SMALLEST) & (np.abs(x) < _LARGEST))).all(axis=1)
        going = inside & (calm < 2) & (balanced | ~small) & (refusals < _MAX_REFUSALS)
        lanes, x, radius, heading = lanes[going], x[going], radius[going], heading[going]
        calm, refusals = calm[going], refusals[going]
    return roots


def _per_capita_rows(field: Field, values: Values, count: int) -> Mask:
    """Which equations to divide by their variable, so that the root at 0 does not attract.

    A population's is divided if it vanishes with the population. For the others neither choice
    is always the better, so lanes take turns.
    """
    n = len(field.variables)
    probes = (0.61 + 0.07 * np.arange(n)) * (1 - np.eye(n))
    vanishes = np.diag(evaluate(field.exprs, field.at(select_lanes(values, 0), probes))) == 0
    rows: Mask = (vanishes & (not field.signed)) | (np.arange(count) % 2 == 1)[:, None]
    return rows


def _relative_step(field: Field, values: Values, x: Array, per_capita: Mask) -> tuple[Array, Mask]:
    """Newton's step relative to each variable, Δx/x, and whether the residual is small already."""
    f, slopes = field.linearise(values, x)
    present = x != 0
    idle = ~present[:, None, :] | (~present & (f == 0))[:, :, None]
    matrix = np.where(idle, 0.0, slopes * x[:, None, :])
    reach = np.einsum("lij->li", np.abs(matrix))
    balanced = (np.abs(f) <= _RESIDUAL * reach).all(axis=1)
    flat = np.flatnonzero(balanced & (present & (reach == 0)).any(axis=1))
    if flat.size:
        balanced[flat] = ~_underflows(field, select_lanes(values, flat), x[flat])
    diagonal = np.einsum("lii->li", matrix)
    diagonal -= np.where(per_capita & present, f, 0.0)
    diagonal[np.abs(diagonal) < 1e-14 * np.abs(f) * per_capita] = 0.0
    defined = np.isfinite(reach + f).all(axis=1)
    matrix[~defined] = 0.0
    step = _least_squares(matrix, np.where(defined[:, None], -f, 0.0))
    return np.where(present, step, 0.0), balanced & defined


def _underflows(field: Field, values: Values, x: Array) -> Mask:
    """The lanes in which an exponential underflows to 0, which would pass for an equilibrium."""
    parts = [part for part in walk(field.exprs) if part.op == "exp"]
    found: Mask = (evaluate(parts, field.at(values, x)) == 0).any(axis=0)
    return found


def _least_squares(matrix: Array, target: Array) -> Array:
    """The damped least-squares solution of matrix · step = target in each lane, by QR.

    Damped, since a face may have more equations than unknowns, or a line of roots.
    """
    count, n = target.shape
    rows = np.einsum("lij->li", np.abs(matrix))
    rows[rows == 0] = np.inf
    matrix = matrix / rows[:, :, None]
    columns = np.einsum("lij->lj", np.abs(matrix))
    columns[columns == 0] = np.inf
    stacked = np.zeros((count, 2 * n, n + 1))
    stacked[:, :n, :n] = matrix / columns[:, None, :]
    stacked[:, :n, n] = np.clip(target / rows, -1e100, 1e100)
    stacked[:, n:, :n] = _DAMPING * np.eye(n)
    upper = np.asarray(np.linalg.qr(stacked, mode="r"))
    solution = np.zeros((count, n))
    for i in reversed(range(n)):
        known = np.einsum("lj,lj->l", upper[:, i, :n], solution)
        solution[:, i] = (upper[:, i, n] - known) / upper[:, i, i]
    step: Array = solution / columns
    return step


def _within_trust_region(
    factor: Array, radius: Array, heading: Array, signed: bool
) -> tuple[Array, Array, Array]:
    """Limit each variable's factor. Its radius grows while it binds, and shrinks at each turn."""
    turn = np.sign(factor - 1)
    radius = np.where(turn * heading < 0, np.maximum(radius / 2, _LEAST_RADIUS), radius)
    most = np.exp(radius)
    if signed:
        allowed = np.where(np.abs(factor) < 1e-12, 0.0, np.clip(factor, -most, most))
    else:
        allowed = np.clip(factor, 1 / most, most)
    radius = np.where(allowed != factor, np.minimum(1.6 * radius, _MOST_RADIUS), radius)
    return allowed, radius, turn
