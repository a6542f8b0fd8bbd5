"""Sums and products taken apart as they were written, with no bracket multiplied out."""

import math
from typing import TypeAlias

from leslie_gui.core.symbolic.expression import Expr, fold, numeric_value
from leslie_gui.core.symbolic.guards import unguarded
from leslie_gui.core.symbolic.terms import Term, single_factor

SUMS = ("add", "sub")
PRODUCTS = ("mul", "div", "neg", "sqrt", "pow")

# A sum with more addends than about this stays whole.
_MAX_ADDENDS = 500
# A whole power this high is not shared out over the factors of its base.
_MAX_POWER = 1000

Signed: TypeAlias = tuple[int, Expr]  # 1 or −1, and an addend


def signed(sign: int, expr: Expr) -> Expr:
    return expr if sign > 0 else -expr


def signed_operands(sign: int, expr: Expr) -> list[Signed]:
    """The operands of an "add", a "sub" or a "neg", each with its sign in `sign` × `expr`."""
    if expr.op == "neg":
        return [(-sign, expr.args[0])]
    first, second = expr.args
    return [(sign, first), (sign if expr.op == "add" else -sign, second)]


def addends_of(expr: Expr) -> list[Signed]:
    """The addends of a sum with their signs, from left to right. One with very many stays whole."""
    addends, stack = [], [(1, expr)]
    for _ in range(2 * _MAX_ADDENDS):
        sign, part = stack.pop()
        if part.op in (*SUMS, "neg"):
            stack += reversed(signed_operands(sign, part))
        else:
            addends.append((sign, part))
        if not stack:
            return addends
    return [(1, expr)]


def signed_products(addends: list[Signed]) -> list[Term]:
    """Each addend as its factors, with its sign in the coefficient."""
    return [Term(sign) * factors_of(part) for sign, part in addends]


def factors_of(expr: Expr) -> Term:
    """A product, quotient or numerical power as its factors. A sum in it is one factor."""

    def combine(part: Expr, args: list[Term]) -> Term:
        if part.op == "num":
            return Term(part.value)
        if part.op == "neg":
            return -args[0]
        if part.op in ("mul", "div"):
            return args[0] * raised(args[1], 1 if part.op == "mul" else -1)
        if part.op in ("sqrt", "pow"):
            power = 0.5 if part.op == "sqrt" else numeric_value(part.args[1])
            if power and abs(power) < _MAX_POWER and power % 1 == 0:
                return raised(args[0], power)
            if power:
                return single_factor(part.args[0], power)
        return single_factor(unguarded(part))

    return fold([expr], combine, lambda part: part.op in PRODUCTS)[0]


def raised(term: Term, power: float) -> Term:
    """The term to a power. Its coefficient is NaN if that overflows or is undefined."""
    try:
        coefficient = math.pow(term.coefficient, power)
    except (OverflowError, ValueError):
        coefficient = math.nan
    return Term(coefficient, tuple((factor, p * power) for factor, p in term.powers))
