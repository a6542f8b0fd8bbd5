"""Rewrites that keep an expression's value where floating point would lose it."""

import math
from collections.abc import Sequence
from functools import lru_cache

from leslie_gui.core.symbolic.cancellation import without_cancellation
from leslie_gui.core.symbolic.expression import (
    Expr,
    call,
    choose,
    fold,
    node,
    number,
    numeric_value,
    operands,
    rebuilt,
    replace,
    symbol,
    walk,
)

# The cap on X^n in X^n/(1 + X^n). It leaves room for other factors before an overflow.
_CEILING = 1e280


def stable_forms(exprs: Sequence[Expr], variables: Sequence[str]) -> tuple[Expr, ...]:
    """The same expressions, ready to be evaluated and differentiated.

    X^n/(1 + X^n) is 1, not NaN, once X^n overflows. x y/(x + y) and x ln x are 0 at the origin,
    as their limits are. The schemes' k(c), and differences that cancel, go through expm1.
    """
    return _stable_forms(tuple(exprs), frozenset(variables))


@lru_cache(maxsize=128)
def _stable_forms(exprs: tuple[Expr, ...], variables: frozenset[str]) -> tuple[Expr, ...]:
    exprs = tuple(without_cancellation(exprs))
    orders = _orders(exprs, variables)
    singular: set[Expr] = set()  # the parts that hold an operation with no value at the origin

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        result = rebuilt(expr, args)
        if _is_singular(expr, orders) or not singular.isdisjoint(expr.args):
            singular.add(expr)
        if expr is symbol("pi"):
            return number(math.pi)
        if expr.op == "k":
            rate, h = args
            return choose(call("eq", rate * h, 0), h, -call("expm1", -(rate * h)) / rate)
        if expr.op == "div":
            vanishes = orders[expr.args[0]] > orders[expr.args[1]] > 0
            return _saturated("ratio" if vanishes else "div", *args)
        if expr.op == "mul" and expr in singular:
            # A factor that vanishes there outweighs one that is only undefined, or a logarithm.
            for first, second in (0, 1), (1, 0):
                if orders[expr.args[first]] > 0 and orders[expr.args[second]] >= 0:
                    return node("times", args[first], args[second])
        return result

    return tuple(fold(exprs, combine))


def _is_singular(expr: Expr, orders: dict[Expr, float]) -> bool:
    """Whether this operation has no value at the origin."""
    return expr.op in ("div", "log", "log10") and orders[expr.args[-1]] > 0


def _orders(exprs: Sequence[Expr], variables: frozenset[str]) -> dict[Expr, float]:
    """How fast each part vanishes as all variables shrink together: 2 for x y, 0 if it does not."""
    orders: dict[Expr, float] = {}
    for expr in walk(exprs):
        inner = [orders[arg] for arg in expr.args]
        if expr.op in ("add", "sub", "neg", "min", "max", "abs"):
            orders[expr] = min(inner)
        elif expr.op in ("mul", "times"):
            orders[expr] = inner[0] + inner[1]
        elif expr.op in ("div", "ratio"):
            orders[expr] = inner[0] - inner[1]
        elif expr.op == "pow":
            orders[expr] = inner[0] * (numeric_value(expr.args[1]) or 0.0)
        else:
            orders[expr] = 1.0 if expr.op == "sym" and expr.name in variables else 0.0
    return orders


def _saturated(op: str, top: Expr, bottom: Expr) -> Expr:
    """The quotient top/bottom, regrouped so that X/(1 + X) stays 1 when X overflows.

    X is a power or an exponential that is a factor of `top`, and of a term of a sum in `bottom`.
    It is capped in both places. If there is no such X, the quotient is left as it is.
    """
    growing = [factor for factor in operands(top, "mul", "neg") if factor.op in ("pow", "exp")]
    sums = [factor for factor in operands(bottom, "mul") if factor.op in ("add", "sub")]
    for power in growing:
        for whole in sums:
            if not _is_in_a_term(power, whole):
                continue
            # Both must be plain factors, once each, for the quotient to be regrouped.
            if _occurs_once(power, top) and _occurs_once(whole, bottom):
                capped = call("max", call("min", power, _CEILING), -_CEILING)
                fraction = node(op, capped, replace([whole], {power: capped})[0])
                return _without(top, power) * fraction / _without(bottom, whole)
    return node(op, top, bottom)


def _is_in_a_term(power: Expr, whole: Expr) -> bool:
    """Whether `power` is a factor of some term of the sum `whole`."""
    terms = operands(whole, "add", "sub")
    return any(power in operands(term, "mul", "neg") for term in terms)


def _is_product(expr: Expr) -> bool:
    return expr.op in ("mul", "neg")


def _occurs_once(factor: Expr, product: Expr) -> bool:
    def count(expr: Expr, inner: list[int]) -> int:
        return 1 if expr is factor else sum(inner)

    return fold([product], count, _is_product) == [1]


def _without(product: Expr, factor: Expr) -> Expr:
    """The product with 1 in the place of this factor."""

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        if expr is factor:
            return number(1)
        if not args:
            return expr
        return -args[0] if expr.op == "neg" else args[0] * args[1]

    return fold([product], combine, _is_product)[0]
