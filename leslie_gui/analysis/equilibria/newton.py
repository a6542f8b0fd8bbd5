"""Newton's method over many lanes at once, in relative steps so that units do not matter.

A variable that starts at 0 stays there: each lane searches one face of the state space. Each
step multiplies every variable by a factor, within a trust region that keeps a population positive.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array, Lanes, Mask, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ZERO, Expr, symbol, total, walk
from leslie_gui.core.task import Task

_MAX_ITERATIONS = 60
# A step is small if every |Δx/x| is below this. Rounding leaves a double root little better.
_SMALL_STEP = 1e-7
# An equation is balanced if |f| is at most this share of Σ|x ∂f/∂x|, which is what changing every
# variable by its own size would do to it.
_BALANCED = 1e-6
# A lane is at a root after so many small and balanced steps in a row.
_CALM_STEPS = 2
# A lane is given up after so many steps in a row that ask for a negative population,
_MAX_REFUSALS = 7
# or when a variable that is not 0 leaves this range of sizes.
_SMALLEST = 1e-40
_LARGEST = 1e40

# The radius of a variable's trust region is the most by which ln |x| may change in one step.
_FIRST_RADIUS = 2.0
_LEAST_RADIUS = 0.05
_MOST_RADIUS = 7.0
_RADIUS_GROWTH = 1.6  # the factor after a step that the radius has cut short
# A signed variable that a step would multiply by less than this becomes exactly 0.
_VANISHING = 1e-12

# A per-capita slope, x ∂f/∂x − f, that is below this share of |f| has cancelled, and is 0.
_CANCELLED = 1e-14
# A total that is off by this share of its parts is met. Its smallest part would chase the rounding.
_TOTAL_ROUNDING = 1e-15
# The weight of the step's own size in the least squares, in which rows and columns have size 1.
_DAMPING = 1e-11
# Scaled residuals are cut to this size, so that their squares do not overflow.
_LARGEST_RESIDUAL = 1e100

# To bound the memory, a batch of lanes holds about so many numbers,
_NUMBERS_AT_ONCE = 8_000_000
# counting one for each node of the expressions, and so many for each result's copies.
_COPIES_OF_A_RESULT = 8
_BATCH_LIMITS = (64, 8192)  # lanes


@dataclass(frozen=True)
class Field:
    """An expression for each variable: an ODE's right-hand sides, or a map's next values."""

    exprs: tuple[Expr, ...]
    variables: tuple[str, ...]
    is_map: bool
    signed: bool  # the variables may be negative
    plane: Plane | None = None  # to which its equilibria and eigenvalues are confined

    def on(self, plane: Plane | None) -> "Field":
        """The field on a plane that it keeps. States still have every variable, with tallies 0."""
        if plane is None or plane.is_trivial:
            return self
        pairs = zip(self.variables, self.exprs, strict=True)
        exprs = tuple(ZERO if name in plane.tallies else expr for name, expr in pairs)
        return replace(self, exprs=exprs, plane=plane)

    @cached_property
    def reduced(self) -> "Field":
        """The same field in the free variables of its plane alone."""
        if self.plane is None:
            return self
        return Field(self.plane.restrict(self.exprs), self.plane.free, self.is_map, self.signed)

    @property
    def dimension(self) -> int:
        """How many eigenvalues it has."""
        return len(self.plane.free if self.plane else self.variables)

    def within(self, slopes: Array) -> Array:
        """Its Jacobians within its plane."""
        return self.plane.restrict_jacobian(slopes) if self.plane else slopes

    @cached_property
    def change(self) -> "Field":
        """The field whose roots are the equilibria: f for an ODE, and F(x) − x for a map."""
        if not self.is_map:
            return self
        changes = tuple(map(_change, self.exprs, map(symbol, self.variables)))
        return replace(self, exprs=changes, is_map=False)

    @cached_property
    def balance(self) -> "Field":
        """What Newton's method makes 0: `change`, with each total in place of a redundant row."""
        plane, sizes = self.plane, list(map(symbol, self.variables))
        if plane is None:
            return self.change
        rows = dict(zip(self.variables, self.change.exprs, strict=True))
        rows |= {name: symbol(name) for name in plane.tallies}
        totals = zip(plane.dependent, plane.weight_formulas, plane.level_formulas, strict=True)
        for name, weights, level in totals:
            rows[name] = total(w * x for w, x in zip(weights, sizes, strict=True)) - level
        return replace(self.change, exprs=tuple(rows.values()))

    @cached_property
    def _with_slopes(self) -> tuple[Expr, ...]:
        return self.exprs + jacobian(self.exprs, self.variables)

    @cached_property
    def batch(self) -> int:
        """How many lanes to evaluate at once."""
        cost = len(walk(self._with_slopes)) + _COPIES_OF_A_RESULT * len(self._with_slopes)
        return int(np.clip(_NUMBERS_AT_ONCE // cost, *_BATCH_LIMITS))

    def at(self, values: Values, states: Array) -> dict[str, Lanes]:
        """`values` with each variable's lanes from `states` (lanes × variables), to evaluate at."""
        return {**values, **dict(zip(self.variables, states.T, strict=True))}

    def linearise(self, values: Values, states: Array) -> tuple[Array, Array]:
        """The value and the Jacobian in each lane. `states` is lanes × variables."""
        n = len(self.variables)
        rows = evaluate(self._with_slopes, self.at(values, states)).T
        return rows[:, :n], rows[:, n:].reshape(-1, n, n)


def _change(step: Expr, size: Expr) -> Expr:
    """F(x) − x. If F is x ± u this is ±u itself, as beside a huge x the difference rounds to 0."""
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
    change = field.balance
    roots = np.full(seeds.shape, np.nan)
    with np.errstate(all="ignore"):
        for first in range(0, len(seeds), change.batch):
            part = slice(first, first + change.batch)
            roots[part] = _iterate(change, select_lanes(values, part), seeds[part], task)
    return roots


def _iterate(field: Field, values: Values, seeds: Array, task: Task) -> Array:
    """The roots of the field from one batch of seeds. Lanes drop out as they settle or fail."""
    roots = np.full(seeds.shape, np.nan)
    per_capita = _per_capita_rows(field, values, len(seeds))
    lanes = np.flatnonzero(np.isfinite(seeds).all(axis=1))
    x = seeds[lanes]
    radius, heading = np.full(x.shape, _FIRST_RADIUS), np.zeros(x.shape)
    calm_steps, refusals = np.zeros(len(x), int), np.zeros(len(x), int)
    for _ in range(_MAX_ITERATIONS):
        if not lanes.size:
            break
        task.check()
        step, balanced = _relative_step(field, select_lanes(values, lanes), x, per_capita[lanes])
        small = np.abs(step).max(axis=1) < _SMALL_STEP
        calm_steps = np.where(small & balanced, calm_steps + 1, 0)
        if not field.signed:
            refusals = np.where((step <= -1).any(axis=1), refusals + 1, 0)
        factor, radius, heading = _within_trust_region(1 + step, radius, heading, field.signed)
        x = x * factor + 0.0  # Adding 0 turns −0 into 0.
        settled = calm_steps == _CALM_STEPS
        roots[lanes[settled]] = x[settled]
        in_range = ((x == 0) | ((np.abs(x) > _SMALLEST) & (np.abs(x) < _LARGEST))).all(axis=1)
        stuck = small & ~balanced
        going = in_range & ~settled & ~stuck & (refusals < _MAX_REFUSALS)
        lanes, x, radius, heading = lanes[going], x[going], radius[going], heading[going]
        calm_steps, refusals = calm_steps[going], refusals[going]
    return roots


def _per_capita_rows(field: Field, values: Values, count: int) -> Mask:
    """Which equations to divide by their variable, so that the root at 0 does not attract.

    The result is lanes × variables. A population's equation is divided if it vanishes with the
    population. For the others neither choice is always the better, so every second lane divides.
    """
    n = len(field.variables)
    # Probe i has 0 for variable i, and arbitrary unequal sizes for the others.
    probes = (0.61 + 0.07 * np.arange(n)) * (1 - np.eye(n))
    vanishes = np.diag(evaluate(field.exprs, field.at(select_lanes(values, 0), probes))) == 0
    odd_lanes = np.arange(count) % 2 == 1
    rows: Mask = (vanishes & (not field.signed)) | odd_lanes[:, None]
    if field.plane:  # A total is linear as it stands.
        rows[:, field.plane.indices(field.plane.dependent)] = False
    return rows


def _relative_step(field: Field, values: Values, x: Array, per_capita: Mask) -> tuple[Array, Mask]:
    """Newton's step as Δx/x, and in which lanes all the equations are balanced already.

    It solves (J diag x)(Δx/x) = −f. For a per-capita equation the diagonal has f taken from it,
    which gives Newton's step for f/x. The step is 0 in a lane where the field is undefined.
    """
    f, slopes = field.linearise(values, x)
    present = x != 0
    # An absent variable has no column, and no row either if its equation holds.
    unused = ~present[:, None, :] | (~present & (f == 0))[:, :, None]
    matrix = np.where(unused, 0.0, slopes * x[:, None, :])
    row_sizes = np.einsum("lij->li", np.abs(matrix))
    if field.plane:
        rows = field.plane.indices(field.plane.dependent)
        is_rounding = np.abs(f[:, rows]) <= _TOTAL_ROUNDING * row_sizes[:, rows]
        f[:, rows] = np.where(is_rounding, 0.0, f[:, rows])
    balanced = (np.abs(f) <= _BALANCED * row_sizes).all(axis=1)
    flat = np.flatnonzero(balanced & (present & (row_sizes == 0)).any(axis=1))
    if flat.size:
        balanced[flat] = ~_underflows(field, select_lanes(values, flat), x[flat])
    diagonal = np.einsum("lii->li", matrix)  # a view, so the matrix changes with it
    diagonal -= np.where(per_capita & present, f, 0.0)
    diagonal[per_capita & (np.abs(diagonal) < _CANCELLED * np.abs(f))] = 0.0
    defined = np.isfinite(row_sizes + f).all(axis=1)
    matrix[~defined] = 0.0
    step = _least_squares(matrix, np.where(defined[:, None], -f, 0.0))
    return np.where(present, step, 0.0), balanced & defined


def _underflows(field: Field, values: Values, x: Array) -> Mask:
    """The lanes in which an exponential underflows to 0, which would pass for an equilibrium."""
    parts = [part for part in walk(field.exprs) if part.op == "exp"]
    underflows: Mask = (evaluate(parts, field.at(values, x)) == 0).any(axis=0)
    return underflows


def _least_squares(matrix: Array, target: Array) -> Array:
    """The damped least-squares solution of matrix · step = target in each lane, by QR.

    A face may have more equations than unknowns, hence least squares; or a line of roots, hence the
    damping. Rows and then columns are first scaled to a sum of 1, and empty ones stay empty.
    """
    count, n = target.shape
    rows = np.einsum("lij->li", np.abs(matrix))
    rows[rows == 0] = np.inf
    matrix = matrix / rows[:, :, None]
    columns = np.einsum("lij->lj", np.abs(matrix))
    columns[columns == 0] = np.inf
    stacked = np.zeros((count, 2 * n, n + 1))
    stacked[:, :n, :n] = matrix / columns[:, None, :]
    stacked[:, :n, n] = np.clip(target / rows, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    stacked[:, n:, :n] = _DAMPING * np.eye(n)
    upper = np.asarray(np.linalg.qr(stacked, mode="r"))
    solution = np.zeros((count, n))
    for i in reversed(range(n)):  # back substitution
        known = np.einsum("lj,lj->l", upper[:, i, :n], solution)
        solution[:, i] = (upper[:, i, n] - known) / upper[:, i, i]
    step: Array = solution / columns
    return step


def _within_trust_region(
    factor: Array, radius: Array, heading: Array, signed: bool
) -> tuple[Array, Array, Array]:
    """The factor that each variable is allowed, and its next radius and heading (+1 or −1).

    A radius halves when its variable turns round, and grows when it has cut a step short. A signed
    variable may shrink without limit, and change its sign.
    """
    new_heading = np.sign(factor - 1)
    radius = np.where(new_heading * heading < 0, np.maximum(radius / 2, _LEAST_RADIUS), radius)
    most = np.exp(radius)
    if signed:
        allowed = np.where(np.abs(factor) < _VANISHING, 0.0, np.clip(factor, -most, most))
    else:
        allowed = np.clip(factor, 1 / most, most)
    radius = np.where(allowed != factor, np.minimum(_RADIUS_GROWTH * radius, _MOST_RADIUS), radius)
    return allowed, radius, new_heading
