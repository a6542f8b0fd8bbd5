"""The signs of expressions at positive states, by interval arithmetic."""

import math

import numpy as np

from leslie_gui.core.arrays import Range, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, ZERO, Expr, call, choose, fold
from leslie_gui.core.symbolic.operations import OPERATIONS
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term, single_factor

ANY = (-math.inf, math.inf)
_NEVER_NEGATIVE = (0.0, math.inf)
_RANGES = {
    **dict.fromkeys(["lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not", "heav"], (0.0, 1.0)),
    **dict.fromkeys(["sin", "cos"], (-1.0, 1.0)),
    **dict.fromkeys(["sqrt", "cosh", "erfc"], _NEVER_NEGATIVE),
}
_INCREASING = {"add", "min", "max", "exp", "expm1", "log1p", "tanh", "atan", "sinh", "erf", "sign"}
_INCREASING_FROM_ZERO = {"log", "log10", "sqrt"}


class Signs:
    """The sign that an expression has in every lane, at every positive state and at all times.

    Where a sign is known the derived map is the papers' own. Where it is not, the map decides
    as it runs, so that one map serves a sweep in which a parameter changes sign.
    """

    def __init__(self, model: Model, values: Values) -> None:
        self._moving = {*model.variables, TIME}
        self._values = values
        self._known: dict[Expr, Range] = {}

    def of(self, expr: Expr) -> int:
        """1 if never negative, −1 if negative, 0 if it may be either."""
        with np.errstate(all="ignore"):
            low, high = fold([expr], self._combine, self._moves)[0]
        return 1 if low >= 0 else -int(high < 0 or (high == 0 and self._moves(expr)))

    def _moves(self, expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(self._moving)

    def _combine(self, expr: Expr, args: list[Range]) -> Range:
        if expr not in self._known:
            low, high = bounds(expr, args) if self._moves(expr) else self._fixed(expr)
            self._known[expr] = (float(low), float(high)) if low <= high else ANY
        return self._known[expr]

    def _fixed(self, expr: Expr) -> Range:
        values = {name: self._values[name] for name in expr.symbols - {"pi"}}
        found = evaluate(stable_forms([expr], ()), values)
        return found.min(initial=math.inf), found.max(initial=-math.inf)

    def parts(self, expr: Expr) -> tuple[Expr, Expr]:
        """max(expr, 0) and max(−expr, 0)."""
        sign = self.of(expr)
        if sign:
            return (expr, ZERO) if sign > 0 else (ZERO, -expr)
        return call("max", expr, 0), choose(call("lt", expr, 0), -expr, 0)

    def sides(self, term: Term) -> tuple[Expr, Expr]:
        """A term as a gain and as a loss, of which one is zero.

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
            return (size, ZERO) if sign > 0 else (ZERO, size)
        up, down = self.parts(unknown.expr())
        return (up * size, down * size) if sign > 0 else (down * size, up * size)


def bounds(expr: Expr, args: list[Range]) -> Range:
    """What `expr` lies between when its arguments lie in these ranges."""
    if expr.op == "sym":
        return ANY if expr.name == TIME else _NEVER_NEGATIVE
    if expr.op in _INCREASING or (expr.op in _INCREASING_FROM_ZERO and args[0][0] >= 0):
        low, high = (OPERATIONS[expr.op](*ends) for ends in zip(*args, strict=True))
        return low, high
    if expr.op in ("neg", "sub"):
        first = args[0] if expr.op == "sub" else (0.0, 0.0)
        return first[0] - args[-1][1], first[1] - args[-1][0]
    if expr.op in ("mul", "times", "div", "ratio"):
        second = args[1] if expr.op in ("mul", "times") else _reciprocal(args[1])
        ends = [a * b if a and b else 0.0 for a in args[0] for b in second]
        return min(ends), max(ends)
    if expr.op == "if":
        return min(args[1][0], args[2][0]), max(args[1][1], args[2][1])
    if expr.op in ("abs", "pow"):
        return _power(args[0], args[1]) if args[1:] else (0.0, max(map(abs, args[0])))
    return _RANGES.get(expr.op, ANY)


def _reciprocal(ends: Range) -> Range:
    low, high = ends
    if low < 0 < high or low == high == 0:
        return ANY
    return 1 / high if high else -math.inf, 1 / low if low else math.inf


def _power(base: Range, exponent: Range) -> Range:
    is_even = exponent[0] == exponent[1] and exponent[0] % 2 == 0
    if base[0] < 0 and not is_even:
        return ANY
    return (0.0, 1.0) if exponent[0] >= 0 and max(map(abs, base)) <= 1 else _NEVER_NEGATIVE
