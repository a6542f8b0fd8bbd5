"""The signs of expressions at positive states, by interval arithmetic."""

import math
from typing import NamedTuple

import numpy as np

from leslie_gui.core.arrays import Range, Values
from leslie_gui.core.models.equations import Equations
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, ZERO, Expr, call, choose, fold
from leslie_gui.core.symbolic.operations import OPERATIONS
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term, single_factor

ANY = (-math.inf, math.inf)
NEVER_NEGATIVE = (0.0, math.inf)
# The range of these operations, whatever their arguments.
_RANGES = {
    **dict.fromkeys(["lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not", "heav"], (0.0, 1.0)),
    **dict.fromkeys(["sin", "cos"], (-1.0, 1.0)),
    **dict.fromkeys(["sqrt", "cosh", "erfc"], NEVER_NEGATIVE),
}
_INCREASING = {"add", "min", "max", "exp", "expm1", "log1p", "tanh", "atan", "sinh", "erf", "sign"}
_INCREASING_FROM_ZERO = {"log", "log10", "sqrt"}


class Sides(NamedTuple):
    """A quantity as gain − loss. Neither is negative, and at any state one of them is 0."""

    gain: Expr
    loss: Expr


class Signs:
    """The sign that an expression has in every lane, at every positive state and at all times.

    Where a sign is known the derived map is the papers' own. Where it is not, the map decides
    as it runs, so that one map serves a sweep in which a parameter changes sign.
    """

    def __init__(self, model: Equations, values: Values) -> None:
        self._moving = {*model.variables, TIME}
        self._values = values
        self._ranges: dict[Expr, Range] = {}

    def of(self, expr: Expr) -> int:
        """1 if never negative, −1 if negative, 0 if it may be either."""
        with np.errstate(all="ignore"):
            low, high = fold([expr], self._range, self._moves)[0]
        if low >= 0:
            return 1
        # The state is positive, so −x only nears its bound of 0. A constant may sit on it.
        if high < 0 or (high == 0 and self._moves(expr)):
            return -1
        return 0

    def _moves(self, expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(self._moving)

    def _range(self, expr: Expr, args: list[Range]) -> Range:
        """The range of an expression, from those of its arguments."""
        if expr not in self._ranges:
            low, high = bounds(expr, args) if self._moves(expr) else self._range_over_lanes(expr)
            self._ranges[expr] = (float(low), float(high)) if low <= high else ANY
        return self._ranges[expr]

    def _range_over_lanes(self, constant: Expr) -> Range:
        values = {name: self._values[name] for name in constant.symbols - {"pi"}}
        lanes = evaluate(stable_forms([constant], ()), values)
        return lanes.min(initial=math.inf), lanes.max(initial=-math.inf)

    def parts(self, expr: Expr) -> Sides:
        """The positive and negative parts, max(expr, 0) and max(−expr, 0)."""
        sign = self.of(expr)
        if sign:
            return Sides(expr, ZERO) if sign > 0 else Sides(ZERO, -expr)
        return Sides(call("max", expr, 0), choose(call("lt", expr, 0), -expr, 0))

    def sides(self, term: Term) -> Sides:
        """The positive and negative parts of a term. One that it can never have is ZERO.

        Only the factors of unknown sign are tested, which keeps the Jacobian exact on the axes.
        """
        sign = 1 if term.coefficient > 0 else -1
        known, unknown = Term(abs(term.coefficient)), Term(1.0)
        for factor, power in term.powers:
            factor_sign = 1 if power % 2 == 0 else self.of(factor)
            if factor_sign:
                sign *= factor_sign
                known = known * single_factor(factor, power) * Term(factor_sign)
            else:
                unknown = unknown * single_factor(factor, power)
        size = known.expr()
        if not unknown.powers:
            return Sides(size, ZERO) if sign > 0 else Sides(ZERO, size)
        up, down = self.parts(unknown.expr())
        return Sides(up * size, down * size) if sign > 0 else Sides(down * size, up * size)


def bounds(expr: Expr, args: list[Range]) -> Range:
    """What `expr` lies between when its arguments lie in these ranges.

    A symbol is time, which may have any value, or a variable, which is never negative.
    """
    if expr.op == "sym":
        return ANY if expr.name == TIME else NEVER_NEGATIVE
    if expr.op in _INCREASING or (expr.op in _INCREASING_FROM_ZERO and args[0][0] >= 0):
        low, high = (OPERATIONS[expr.op](*ends) for ends in zip(*args, strict=True))
        return low, high
    match expr.op:
        case "neg":
            return _difference((0.0, 0.0), args[0])
        case "sub":
            return _difference(args[0], args[1])
        case "mul" | "times":
            return _product(args[0], args[1])
        case "div" | "ratio":
            return _product(args[0], _reciprocal(args[1]))
        case "pow":
            return _power(args[0], args[1])
        case "abs":
            return 0.0, max(map(abs, args[0]))
        case "if":
            return min(args[1][0], args[2][0]), max(args[1][1], args[2][1])
    return _RANGES.get(expr.op, ANY)


def _difference(first: Range, second: Range) -> Range:
    return first[0] - second[1], first[1] - second[0]


def _product(first: Range, second: Range) -> Range:
    """The range of a product, where 0 × ∞ is 0, since an infinite bound is never reached."""
    corners = [a * b if a and b else 0.0 for a in first for b in second]
    return min(corners), max(corners)


def _reciprocal(ends: Range) -> Range:
    low, high = ends
    if low < 0 < high or low == high == 0:
        return ANY
    return 1 / high if high else -math.inf, 1 / low if low else math.inf


def _power(base: Range, exponent: Range) -> Range:
    """A coarse range for a power: any number, never negative, or between 0 and 1."""
    is_even = exponent[0] == exponent[1] and exponent[0] % 2 == 0
    if base[0] < 0 and not is_even:
        return ANY
    return (0.0, 1.0) if exponent[0] >= 0 and max(map(abs, base)) <= 1 else NEVER_NEGATIVE
