"""Numerical values of expressions, over any number of lanes."""

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.symbolic.expression import Expr, node, substitute, symbol, walk
from leslie_gui.core.symbolic.operations import OPERATIONS, Operation

BOUND = "#n"  # what a supremum is taken over
# The grid on which a supremum is first sought. The last two sizes show whether there is none.
_SIZES = np.concatenate([[0.0], np.logspace(-10, 15, 201), [1e30, 1e100]])
# A function is unbounded if at the last size it tops all the others by this share of its value.
_STILL_RISING = 1e-9
# How often the two cells beside the highest point get a finer grid,
_REFINEMENTS = 8
# and the points of that grid, which narrow the search eightfold each time.
_REFINED_POINTS = 17


def evaluate(exprs: Sequence[Expr], values: Values) -> Array:
    """The expressions' values, a row for each, broadcast against all of `values`.

    Undefined and overflowing results are NaN and infinite, without a warning. Every intermediate
    is held at once, so pass lanes by the thousand, not by the million.
    """
    known: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for expr in _ordered(tuple(exprs)):
            if expr.op == "sym":
                known[expr] = np.asarray(values[expr.name], dtype=float)[()]
            elif expr.op == "num":
                known[expr] = np.float64(expr.value)
            else:
                known[expr] = operation_of(expr)(*[known[arg] for arg in expr.args])
    shapes = {value.shape for value in values.values() if isinstance(value, np.ndarray)}
    result = np.empty((len(exprs), *np.broadcast_shapes(*shapes)))
    for row, expr in enumerate(exprs):
        result[row] = known[expr]
    return result


@lru_cache(maxsize=256)
def _ordered(exprs: tuple[Expr, ...]) -> list[Expr]:
    return walk(exprs)


def generic_point(names: Iterable[str]) -> dict[str, float]:
    """Arbitrary, unequal values near 1, at which no part of an equation is likely to vanish."""
    return {name: 0.61 + 0.07 * index for index, name in enumerate(names)}


def operation_of(expr: Expr) -> Operation:
    """The function that computes this node from the values of its arguments."""
    if expr.solver:
        return expr.solver
    return OPERATIONS[expr.op] if expr.body is None else partial(_maximise, expr.body)


def supremum(expr: Expr, variable: str) -> Expr:
    """The supremum of `expr` over `variable` ≥ 0: an expression in its other symbols."""
    [body] = substitute([expr], {variable: symbol(BOUND)})
    return node("sup", *map(symbol, _free_names(body)), body=body)


def _free_names(body: Expr) -> list[str]:
    return sorted(body.symbols - {BOUND})


def _maximise(body: Expr, *args: Any) -> Any:
    """The supremum of `body` over BOUND ≥ 0: the best of a logarithmic grid, then refined."""
    values = {n: np.asarray(a)[..., None] for n, a in zip(_free_names(body), args, strict=True)}

    def heights_at(sizes: Array) -> Array:
        at_sizes = evaluate([body], {**values, BOUND: sizes})[0]
        return np.where(np.isnan(at_sizes), -np.inf, at_sizes)

    heights = heights_at(_SIZES)
    best = heights.max(axis=-1)
    unbounded = heights[..., -1] > heights[..., :-1].max(axis=-1) + _STILL_RISING * np.abs(best)
    sizes = np.broadcast_to(_SIZES, heights.shape)
    for _ in range(_REFINEMENTS):
        peak = heights.argmax(axis=-1)[..., None]
        around = np.clip(peak + np.array([-1, 1]), 0, heights.shape[-1] - 1)
        ends = np.take_along_axis(sizes, around, axis=-1)
        sizes = np.linspace(ends[..., 0], ends[..., 1], _REFINED_POINTS, axis=-1)
        heights = heights_at(sizes)
        best = np.maximum(best, heights.max(axis=-1))
    return np.where(unbounded, np.inf, best)[()]
