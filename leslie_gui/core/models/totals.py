"""Conserved totals, the plane that they confine an orbit to, and tallies.

A linear total c·x is conserved if Σ cᵢ gᵢ is identically 0, where g is an ODE's f or a map's F − x.
With each gᵢ multiplied out into terms, c lies in the left null space of their coefficients.

- `linear_totals(model, values)` is a basis of the totals at these values.
- `tallies(model)` names the variables that only count, such as cumulative cases.
- `plane_through(model, values, start, varied)` is the `Plane` on which that start's orbit stays. It
  has no totals, and every variable free, if nothing is conserved. Name in `varied` the parameters
  that will change: a total that holds only at their present values, as when a death rate is 0, is
  then left out, and weights that depend on them are formulas.

`analysis.equilibria.search.find_equilibria` takes a plane, and `Field.on` puts a field on one.
"""

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.models.changes import change_terms, coefficients, coefficients_at
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.plane import Plane
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr, number, symbol, total

__all__ = ["Plane", "linear_totals", "plane_through", "tallies"]

_CANCELLED = 1e-12  # a sum of coefficients is 0 if it is a smaller share of their sizes
_SAME_WEIGHT = 1e-10  # a weight is a number if other parameters change it by a smaller share
_ARBITRARY = (0.55, 0.95)  # a parameter times a factor in this range has no special value
_MAX_RAYS = 256  # ways for unread variables to grow within the totals that are followed


@np.errstate(all="ignore")
def _null_rows(with_sizes: Array) -> tuple[Array, list[int], list[int]]:
    """A basis of the c with matrix · c = 0, each row's own column, and the products that bind.

    Rows of the identity are combined until every product cancels, so each keeps its own units. A
    row has 1 in its own column, where the others have 0. The earliest columns possible are taken.
    `with_sizes` is the matrix, and the sizes to which its rounding is relative.
    """
    matrix, sizes = with_sizes
    n = matrix.shape[1]
    if not np.isfinite(matrix).all():
        return np.empty((0, n)), [], []
    basis, own, binding = np.eye(n), list(range(n)), []
    for index in np.flatnonzero(matrix.any(axis=1)).tolist():
        product, size = with_sizes[:, index] / sizes[index].max()
        sums = basis @ product
        sums[np.abs(sums) <= _CANCELLED * (np.abs(basis) @ size)] = 0.0
        if sums.any():
            pivot = int(np.flatnonzero(sums)[-1])
            taken = np.outer(sums / sums[pivot], basis[pivot])
            basis = np.where(np.abs(basis - taken) <= _CANCELLED * np.abs(basis), 0, basis - taken)
            basis = np.delete(basis, pivot, axis=0)
            del own[pivot]
            binding.append(index)
    return basis, own, binding


def linear_totals(model: Model, values: Values) -> Array:
    """A basis of the conserved totals, as rows of coefficients whose first that is not 0 is 1."""
    basis, _, _ = _null_rows(coefficients_at(model, values))
    rows = [row / row[np.flatnonzero(row)[0]] for row in basis]
    return np.array(rows).reshape(-1, len(model.variables))


def _arbitrary(values: Values, names: Collection[str], seed: int = 0) -> Values:
    """`values`, with those in `names` moved to where nothing cancels by accident."""
    factors = np.random.default_rng(seed).uniform(*_ARBITRARY, len(names))
    moved = zip(sorted(names), factors.tolist(), strict=True)
    return {**values, **{name: (float(values[name]) or 1.0) * factor for name, factor in moved}}


@lru_cache(maxsize=64)
def _unread(model: Model) -> tuple[str, ...]:
    """The variables on which no change depends, not even their own."""
    factors = {
        factor for terms in change_terms(model) for term in terms for factor, _ in term.powers
    }
    read = {name for factor in factors for name in factor.symbols}
    return tuple(name for name in model.variables if name not in read)


@lru_cache(maxsize=64)
def tallies(model: Model) -> tuple[str, ...]:
    """The variables that no equation reads and no total holds in. Never all of the variables.

    R in a closed SIR model is held in by S + I + R. Cumulative cases C and recoveries D are tallies
    although I − C + D is conserved, since both can grow without changing it.
    """
    unread = _unread(model)
    if len(unread) in (0, len(model.variables)):
        return ()
    defaults = {name: entry.value for name, entry in model.parameters.items()}
    totals = linear_totals(model, _arbitrary(defaults, defaults))
    # The extreme rays of the cone d ≥ 0, c·d = 0, cut by one total at a time.
    rays = np.eye(len(unread))
    for weights in totals[:, [model.index(name) for name in unread]]:
        sums = rays @ weights
        sums[np.abs(sums) <= _CANCELLED * (rays @ np.abs(weights))] = 0.0
        up, down = (rays[side] / np.abs(sums[side, None]) for side in (sums > 0, sums < 0))
        balanced = (up[:, None] + down).reshape(-1, len(unread))
        rays = np.concatenate([rays[sums == 0], balanced])[:_MAX_RAYS]
    return tuple(unread[index] for index in np.flatnonzero(rays.any(axis=0)))


def plane_through(
    model: Model, values: Values, start: Sequence[float], varied: Collection[str] = ()
) -> Plane:
    """The plane of the totals that hold at `values`, and for every value of those in `varied`.

    Totals that would leave no variable free, as when every rate is 0, make no plane.
    """
    return _plane(
        model,
        tuple(float(values[name]) for name in model.parameters),
        tuple(map(float, start)),
        frozenset(varied).intersection(model.parameters),
    )


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _plane(
    model: Model, numbers: tuple[float, ...], start: tuple[float, ...], varied: frozenset[str]
) -> Plane:
    values = dict(zip(model.parameters, numbers, strict=True))
    names, counted = model.variables, tallies(model)
    order = _fittest_to_depend(model, start)
    matrix = coefficients_at(model, _arbitrary(values, varied) if varied else values)[..., order]
    basis, own, binding = _null_rows(matrix)
    if len(own) in (0, len(order)):
        return Plane(names, counted)
    rows = [[number(weight) for weight in row] for row in basis.tolist()]
    if varied:
        other, _, _ = _null_rows(coefficients_at(model, _arbitrary(values, varied, 1))[..., order])
        if other.shape != basis.shape:
            return Plane(names, counted)
        moves = np.abs(other - basis) > _SAME_WEIGHT * np.abs(basis)
        if moves.any():
            entries = np.array(coefficients(model)[0], object).reshape(-1, len(names))
            solved = _null_formulas(entries[binding][:, order].tolist(), matrix[0, binding], own)
            for row, column in np.argwhere(moves).tolist():
                rows[row][column] = solved[row][column]
    by_index = [dict(zip(order, row, strict=True)) for row in rows]
    formulas = tuple(tuple(row.get(i, ZERO) for i in range(len(names))) for row in by_index)
    level_formulas = tuple(
        total(weight * number(size) for weight, size in zip(row, start, strict=True))
        for row in formulas
    )
    weights = np.array([evaluate(row, values) for row in formulas])
    levels = weights @ start
    levels[np.abs(levels) <= _CANCELLED * (np.abs(weights) @ np.abs(start))] = 0.0
    pairs = zip(level_formulas, levels.tolist(), strict=True)
    return Plane(
        names,
        counted,
        tuple(names[order[column]] for column in own),
        tuple(map(tuple, weights.tolist())),
        tuple(levels.tolist()),
        formulas,
        tuple(formula if formula.symbols else number(level) for formula, level in pairs),
    )


def _fittest_to_depend(model: Model, start: tuple[float, ...]) -> list[int]:
    """The variables but the tallies, by index, with those first that are best found from a total.

    First come the unread, which change no equation. Last come those that stay 0 once they are 0,
    and otherwise the smaller, since a difference from the total would lose their digits.
    """

    def rank(index: int) -> tuple[bool, bool, float]:
        name = model.variables[index]
        stays_absent = all(
            dict(t.powers).get(symbol(name), 0) > 0 for t in change_terms(model)[index]
        )
        return name not in _unread(model), stays_absent, -abs(start[index])

    counted = tallies(model)
    return sorted((i for i, name in enumerate(model.variables) if name not in counted), key=rank)


def _null_formulas(entries: list[list[Expr]], matrix: Array, own: list[int]) -> list[list[Expr]]:
    """The rows of `_null_rows` as formulas, by Gauss–Jordan elimination of the binding products.

    `matrix` holds the `entries` at arbitrary values, and chooses the pivots.
    """
    n = matrix.shape[1]
    matrix = matrix / np.abs(matrix).max(axis=1, keepdims=True)
    pivots: dict[int, int] = {}  # the product that gives each column
    for column in (column for column in range(n) if column not in own):
        sizes = np.abs(matrix[:, column])
        sizes[list(pivots.values())] = -1.0
        pivots[column] = pivot = int(sizes.argmax())
        for row in np.flatnonzero(matrix[:, column]).tolist():
            if row != pivot:
                ratio = entries[row][column] / entries[pivot][column]
                taken = matrix[row, column] / matrix[pivot, column] * matrix[pivot]
                left = np.abs(matrix[row] - taken) > _CANCELLED * np.abs(taken)
                matrix[row] = np.where(left, matrix[row] - taken, 0.0)
                both = zip(entries[row], entries[pivot], left, strict=True)
                entries[row] = [a - ratio * b if is_left else ZERO for a, b, is_left in both]
    rows = [[ONE if column == mine else ZERO for column in range(n)] for mine in own]
    for formulas, mine in zip(rows, own, strict=True):
        for column, pivot in pivots.items():
            formulas[column] = -entries[pivot][mine] / entries[pivot][column]
    return rows
