"""Multiplying an expression out into terms. Denominators and function arguments stay whole."""

import math
from dataclasses import dataclass
from functools import lru_cache, reduce

from leslie_gui.core.symbolic.expression import ONE, Expr, fold, number, numeric_value, total

# A product with more terms than this stays whole: a gain or a loss by its own sign.
_MAX_TERMS = 400
# A higher whole power of anything but a symbol stays whole too.
_MAX_POWER = 16
# So does a product with a coefficient this large, which is about to overflow.
_MAX_COEFFICIENT = 1e300


@dataclass(frozen=True)
class Term:
    """coefficient × Π factor^power, with the factors in the order that they were written."""

    coefficient: float
    powers: tuple[tuple[Expr, float], ...] = ()

    def __mul__(self, other: "Term") -> "Term":
        powers = dict(self.powers)
        for factor, power in other.powers:
            powers[factor] = powers.get(factor, 0) + power
        kept = tuple((factor, power) for factor, power in powers.items() if power)
        return Term(self.coefficient * other.coefficient, kept)

    def __neg__(self) -> "Term":
        return Term(-self.coefficient, self.powers)

    def expr(self) -> Expr:
        top, bottom = number(self.coefficient), ONE
        for factor, power in self.powers:
            if power > 0:
                top = top * factor**power
            else:
                bottom = bottom * factor**-power
        return top / bottom


def single_factor(expr: Expr, power: float = 1) -> Term:
    return Term(1.0, ((expr, power),))


def collect(terms: list[Term]) -> list[Term]:
    """The terms with like ones added, in the order of first appearance, and none that is 0."""
    like: dict[frozenset[tuple[Expr, float]], Term] = {}
    for term in terms:
        key = frozenset(term.powers)
        if first := like.get(key):
            like[key] = Term(first.coefficient + term.coefficient, first.powers)
        else:
            like[key] = term
    return [term for term in like.values() if term.coefficient]


def sum_of(terms: list[Term]) -> Expr:
    return total(term.expr() for term in terms)


@lru_cache(maxsize=512)
def terms_of(expr: Expr) -> list[Term]:
    """The expression multiplied out. The list is shared by a cache, and must not be changed."""
    return collect(fold([expr], _expand, _is_arithmetic)[0])


def _is_arithmetic(expr: Expr) -> bool:
    return expr.op in ("add", "sub", "neg", "mul", "div", "pow")


def _expand(expr: Expr, args: list[list[Term]]) -> list[Term]:
    """The terms of an expression, from those of its arguments."""
    terms: list[Term] | None = None
    if expr.op == "num":
        return [Term(expr.value)]
    if expr.op == "add":
        return args[0] + args[1]
    if expr.op == "sub":
        return args[0] + [-term for term in args[1]]
    if expr.op == "neg":
        return [-term for term in args[0]]
    if expr.op == "mul":
        terms = _product(args[0], args[1])
    elif expr.op == "div":
        terms = _product(args[0], [_reciprocal(expr.args[1], args[1])])
    elif expr.op == "pow":
        terms = _power(expr, args[0])
    return [single_factor(expr)] if terms is None else terms


def _product(left: list[Term] | None, right: list[Term]) -> list[Term] | None:
    """The terms of left × right; None if the product is to stay whole, or `left` did."""
    if left is None or len(left) * len(right) > max(_MAX_TERMS, len(left), len(right)):
        return None
    terms = collect([a * b for a in left for b in right])
    return terms if all(abs(term.coefficient) < _MAX_COEFFICIENT for term in terms) else None


def _reciprocal(expr: Expr, terms: list[Term]) -> Term:
    """1/expr as one term, given the terms of `expr`. A sum stays whole."""
    if len(terms) != 1:
        return single_factor(expr, -1)
    [term] = terms
    # A numerical divisor stays one, so that N/3 is not shown as 0.333 N.
    divisor = single_factor(number(term.coefficient), -1) if term.coefficient != 1 else Term(1.0)
    return divisor * Term(1.0, tuple((factor, -power) for factor, power in term.powers))


def _power(expr: Expr, base: list[Term]) -> list[Term] | None:
    """The terms of a power, given those of its base; None if it is to stay whole."""
    power = numeric_value(expr.args[1])
    if power is None:
        return None
    if expr.args[0].op == "sym":
        return [Term(1.0) * single_factor(expr.args[0], power)]
    if power != math.floor(power) or not 0 < power <= _MAX_POWER:
        return None
    start: list[Term] | None = [Term(1.0)]
    return reduce(_product, [base] * int(power), start)
