"""Differences that cancel in floating point, rewritten through expm1 and log1p.

Where two terms of a sum have a ratio A/B that can near 1, A − B is B·expm1(ln(A/B)), and that
logarithm is built from parts that do not cancel: u for exp(u), log1p(u) for 1 + u, k·log1p(u) for
(1 + u)^k. So H − H·exp(−u) keeps all its digits at u = 1e-70.
"""

import math
from collections.abc import Sequence
from itertools import islice, product

from leslie_gui.core.symbolic.as_written import (
    PRODUCTS,
    SUMS,
    Signed,
    addends_of,
    factors_of,
    raised,
    signed,
    signed_products,
)
from leslie_gui.core.symbolic.expression import (
    ZERO,
    Expr,
    call,
    fold,
    rebuilt,
    total,
    walk,
)
from leslie_gui.core.symbolic.guards import guarded, is_guarded
from leslie_gui.core.symbolic.terms import Term, single_factor

# Factors that can be 1 plus something small. A pair of terms with none has nothing to gain.
_NEAR_ONE = (*SUMS, "exp", "pow", "cos", "cosh", "erfc")

# The most pairs of terms that are compared in one sum, since the work is quadratic.
_MAX_PAIRS = 2000
# How deeply powers and roots may nest in a ratio whose logarithm is sought.
_MAX_DEPTH = 6
# Two coefficients are equal if they differ by less than this share, which is about one rounding.
_ROUNDING = 3e-16
# A and B are close, and A − B takes its stable form, where |A − B| is below this share of |B|.
_CLOSE = 0.5


def without_cancellation(exprs: Sequence[Expr]) -> list[Expr]:
    """The expressions with each difference that can cancel rewritten, and all else as it is."""
    whole_sums = {*exprs, *(a for e in walk(exprs) if e.op not in SUMS for a in e.args)}

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        result = rebuilt(expr, args)
        if expr.op in SUMS and expr in whole_sums:
            return _stable_sum(result)
        return _stable_logarithm(result) if expr.op in ("log", "log10") else result

    return fold(exprs, combine, lambda expr: not is_guarded(expr))


def _stable_sum(expr: Expr) -> Expr:
    """The sum, with each pair of its terms that can cancel in a form that keeps its digits."""
    addends = addends_of(expr)
    terms = signed_products(addends)
    level, excess = _about_zero(addends, terms)
    # Three or more that cancel only together, as in 1 + e^u − 2 e^v, cannot be taken in pairs.
    if level == 0 and sum(map(_is_level, terms)) > 2:
        return excess
    parts = [signed(*addend) for addend in addends]
    used = _cancelled(addends)
    differences = []
    for i, j in _opposed_pairs(terms):
        if i in used or j in used:
            continue
        other, base = sorted((i, j), key=lambda k: _length(terms[k]), reverse=True)
        if difference := _stable_pair(terms[base], terms[other], parts[base], parts[other]):
            used |= {i, j}
            differences.append(difference)
    if not used:
        return expr
    return total([*differences, *(part for k, part in enumerate(parts) if k not in used)])


def _opposed_pairs(terms: list[Term]) -> list[tuple[int, int]]:
    """The indices of terms of opposite signs, of which the first has a factor that can near 1."""
    promising = [
        index
        for index, term in enumerate(terms)
        if any(factor.op in (*_NEAR_ONE, "log") for factor, _ in term.powers)
    ]
    pairs = islice(product(promising, range(len(terms))), _MAX_PAIRS)
    return [(i, j) for i, j in pairs if terms[i].coefficient * terms[j].coefficient < 0]


def _length(term: Term) -> int:
    return sum(factor.size for factor, _ in term.powers)


def _stable_pair(base_term: Term, other_term: Term, base: Expr, other: Expr) -> Expr | None:
    """base + other as −base·expm1(ln(−other/base)); None if that ratio does not tend to 1.

    Each of the two is given both as its factors and as it was written.
    """
    ratio = -other_term * raised(base_term, -1)
    if difference := _log_difference(ratio, base, other):
        return difference
    if (logarithm := _log_ratio(ratio, 0)) is None:
        return None
    stable = -(base * call("expm1", logarithm))
    # Where `other` is just −base times exponentials, the stable form is as good at any size.
    base_factors = dict(base_term.powers)
    if all(factor.op == "exp" and factor not in base_factors for factor, _ in ratio.powers):
        return stable
    close = call("lt", call("abs", base + other), _CLOSE * call("abs", base))
    return guarded(close, logarithm, stable, base + other)


def _is_level(term: Term) -> bool:
    """Whether it is a number times exponentials, and so that number where their arguments are 0."""
    return all(factor.op == "exp" for factor, _ in term.powers)


def _about_zero(addends: list[Signed], terms: list[Term]) -> tuple[float | None, Expr]:
    """A sum a + Σ bᵢ e^(uᵢ) + rest, as its level a + Σ bᵢ and its excess Σ bᵢ expm1(uᵢ) + rest.

    The level is None unless the sum has both a plain number and an exponential. It is 0 if only
    rounding is left of it.
    """
    levels = [term for term in terms if _is_level(term)]
    exponentials = [term for term in levels if term.powers]
    if not 0 < len(exponentials) < len(levels):
        return None, ZERO
    level = math.fsum(term.coefficient for term in levels)
    largest = max(abs(term.coefficient) for term in levels)
    if math.isfinite(level) and abs(level) <= _ROUNDING * largest:
        level = 0.0
    rises = [
        term.coefficient * call("expm1", total(p * f.args[0] for f, p in term.powers))
        for term in exponentials
    ]
    rest = [signed(*a) for a, term in zip(addends, terms, strict=True) if not _is_level(term)]
    return level, total(rises + rest)


def _log_difference(ratio: Term, base: Expr, other: Expr) -> Expr | None:
    """base + other as −c ln(a/b), if they are c ln b and −c ln a with a/b near 1; else None.

    `ratio` is −other/base, which is then ln a/ln b.
    """
    shape = sorted((factor.op, power) for factor, power in ratio.powers)
    if ratio.coefficient != 1 or shape != [("log", -1), ("log", 1)]:
        return None
    below, above = (factor for factor, _ in sorted(ratio.powers, key=lambda pair: pair[1]))
    quotient = factors_of(above.args[0]) * raised(factors_of(below.args[0]), -1)
    if (logarithm := _log_ratio(quotient, 0)) is None:
        return None
    c = (factors_of(base) * single_factor(below, -1)).expr()
    close = call("lt", call("abs", base + other), call("abs", c))
    return guarded(close, logarithm, -(c * logarithm), base + other)


def _cancelled(addends: list[Signed]) -> set[int]:
    """The indices of the terms that are both added and taken away, as 1 is in (1 + u) − 1."""
    waiting: dict[Signed, int] = {}
    cancelled: set[int] = set()
    for index, (sign, part) in enumerate(addends):
        if (twin := waiting.pop((-sign, part), None)) is not None:
            cancelled |= {twin, index}
        elif part.op in ("num", "sym"):  # anything else might be undefined, and must stay so
            waiting[sign, part] = index
    return cancelled


def _stable_logarithm(expr: Expr) -> Expr:
    """A logarithm whose argument can near 1, rewritten through log1p; any other as it is."""
    [argument] = expr.args
    ratio = factors_of(argument)
    if not any(factor.op in _NEAR_ONE for factor, _ in ratio.powers):
        return expr
    if (logarithm := _log_ratio(ratio, 0)) is None:
        return expr
    stable = logarithm if expr.op == "log" else logarithm / math.log(10)
    if argument.op in SUMS:
        return stable
    close = call("lt", call("abs", argument - 1), _CLOSE)
    return guarded(close, logarithm, stable, expr)


def _log_ratio(ratio: Term, depth: int) -> Expr | None:
    """The logarithm of a product whose factors all tend to 1; None if they do not.

    Each sum in it is first written T(1 + u), which gives log1p(u) and leaves T in the product.
    """
    if depth > _MAX_DEPTH:
        return None
    logarithm = ZERO
    for factor, power in ratio.powers:
        if factor.op in SUMS and (factored := _leading(factor, power, ratio)):
            leading, excess = factored
            ratio = ratio * single_factor(factor, -power) * raised(leading, power)
            logarithm = logarithm + power * call("log1p", excess)
    if not math.isclose(ratio.coefficient, 1, rel_tol=_ROUNDING):
        return None
    for factor, power in ratio.powers:
        if (log_factor := _log_factor(factor, depth)) is None:
            return None
        logarithm = logarithm + power * log_factor
    return None if logarithm is ZERO else logarithm


def _leading(whole: Expr, power: float, ratio: Term) -> tuple[Term, Expr] | None:
    """T and u such that the sum `whole`, a factor of `ratio` to this power, is T(1 + u); or None.

    T is the sum's level if that brings the ratio's coefficient to 1. Otherwise it is a term whose
    factors, apart from exponentials, the rest of the ratio divides by: the one that leaves least.
    """
    addends, powers = addends_of(whole), dict(ratio.powers)
    terms = signed_products(addends)
    level, excess = _about_zero(addends, terms)
    if level and math.isclose(ratio.coefficient * raised(Term(level), power).coefficient, 1):
        return Term(level), excess / level
    fitting = [
        index
        for index, term in enumerate(terms)
        if term.coefficient
        and all(powers.get(f, 0) * p * power < 0 or f.op == "exp" for f, p in term.powers)
    ]
    if len(addends) < 2 or not fitting:
        return None

    def leftover(index: int) -> tuple[int, bool]:
        rest = ratio * raised(terms[index], power)
        return len(rest.powers), rest.coefficient != 1

    chosen = min(fitting, key=leftover)
    others = total(signed(*addend) for index, addend in enumerate(addends) if index != chosen)
    return terms[chosen], others / signed(*addends[chosen])


def _log_factor(factor: Expr, depth: int) -> Expr | None:
    """The logarithm of one factor, in a form that keeps its digits near 1; None if it has none."""
    if factor.op == "exp":
        return factor.args[0]
    if factor.op == "pow":
        base, exponent = factor.args
        return exponent * (_log_ratio(factors_of(base), depth + 1) or call("log", base))
    if factor.op in ("cos", "cosh"):
        # cos u = 1 − 2 sin²(u/2), and cosh u = 1 + 2 sinh²(u/2).
        half = call("sin" if factor.op == "cos" else "sinh", factor.args[0] / 2)
        return call("log1p", (-2 if factor.op == "cos" else 2) * half * half)
    if factor.op == "erfc":
        return call("log1p", -call("erf", factor.args[0]))
    if factor.op in PRODUCTS:  # the base of a root
        return _log_ratio(factors_of(factor), depth + 1)
    return None
