"""Differences that cancel in floating point, rewritten through expm1 and log1p.

Where two terms of a sum have a ratio A/B that can near 1, A − B is B·expm1(ln(A/B)), and that
logarithm is built from parts that do not cancel: u for exp(u), log1p(u) for 1 + u, k·log1p(u) for
(1 + u)^k. So H − H·exp(−u) keeps all its digits at u = 1e-70.
"""

import math
from collections.abc import Sequence
from itertools import islice, product

from leslie_gui.core.symbolic.expression import (
    ZERO,
    Expr,
    call,
    choose,
    fold,
    number,
    numeric_value,
    rebuilt,
    total,
    walk,
)
from leslie_gui.core.symbolic.terms import Term, single_factor

_SUMS = ("add", "sub")
_PRODUCTS = ("mul", "div", "neg", "sqrt", "pow")
# Factors that can be 1 plus something small. A pair of terms with none has nothing to gain.
_NEAR_ONE = (*_SUMS, "exp", "pow", "cos", "cosh", "erfc")
_MAX_PAIRS = 2000
_MAX_TERMS = 500
_MAX_DEPTH = 6
_MAX_POWER = 1000
# A bound on |ln(A/B)| that close terms always meet. Its odd value marks a rewritten form.
_GUARD = number(0.8414709848)

Signed = tuple[int, Expr]


def without_cancellation(exprs: Sequence[Expr]) -> list[Expr]:
    """The same values. What has no such difference is left exactly as it is."""
    whole_sums = {*exprs, *(a for e in walk(exprs) if e.op not in _SUMS for a in e.args)}

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        result = rebuilt(expr, args)
        if expr.op in _SUMS and expr in whole_sums:
            return _stable_sum(result)
        return _stable_logarithm(result) if expr.op in ("log", "log10") else result

    return fold(exprs, combine, lambda expr: not is_guarded(expr))


def _guarded(close: Expr, logarithm: Expr, stable: Expr, plain: Expr) -> Expr:
    """The stable form where the terms are `close`, unless a negative base leaves it undefined."""
    return choose(call("and", close, call("lt", call("abs", logarithm), _GUARD)), stable, plain)


def is_guarded(expr: Expr) -> bool:
    """Whether an earlier pass made this, as for the right sides that a scheme builds on."""
    return expr.op == "if" and expr.args[0].op == "and" and _GUARD in expr.args[0].args[1].args


def _addends(expr: Expr) -> list[Signed]:
    """The terms of a sum with their signs. One with very many stays whole."""
    found, stack = [], [(1, expr)]
    for _ in range(2 * _MAX_TERMS):
        sign, part = stack.pop()
        if part.op in (*_SUMS, "neg"):
            stack.append((sign if part.op == "add" else -sign, part.args[-1]))
            stack += [(sign, part.args[0])] * (part.op != "neg")
        else:
            found.append((sign, part))
        if not stack:
            return found
    return [(1, expr)]


def _signed(sign: int, expr: Expr) -> Expr:
    return expr if sign > 0 else -expr


def _raised(term: Term, power: float) -> Term:
    try:
        coefficient = math.pow(term.coefficient, power)
    except (OverflowError, ValueError):
        coefficient = math.nan
    return Term(coefficient, tuple((factor, p * power) for factor, p in term.powers))


def _factors(expr: Expr) -> Term:
    """A product as its factors, with no bracket multiplied out."""

    def combine(part: Expr, args: list[Term]) -> Term:
        if part.op == "num":
            return Term(part.value)
        if part.op == "neg":
            return -args[0]
        if part.op in ("mul", "div"):
            return args[0] * _raised(args[1], 1 if part.op == "mul" else -1)
        if part.op in ("sqrt", "pow"):
            power = 0.5 if part.op == "sqrt" else numeric_value(part.args[1])
            if power and abs(power) < _MAX_POWER and not power % 1:
                return _raised(args[0], power)
            if power:
                return single_factor(part.args[0], power)
        return single_factor(part.args[2] if is_guarded(part) else part)

    return fold([expr], combine, lambda part: part.op in _PRODUCTS)[0]


def _stable_sum(expr: Expr) -> Expr:
    addends = _addends(expr)
    terms = [Term(sign) * _factors(part) for sign, part in addends]
    level, excess = _about_zero(addends, terms)
    if level == 0 and sum(map(_is_level, terms)) > 2:
        return excess
    near = [
        i
        for i, term in enumerate(terms)
        if any(f.op in (*_NEAR_ONE, "log") for f, _ in term.powers)
    ]
    parts = [_signed(*addend) for addend in addends]
    used = _cancelled(addends)
    differences = []
    for i, j in islice(product(near, range(len(terms))), _MAX_PAIRS):
        if i in used or j in used or not terms[i].coefficient * terms[j].coefficient < 0:
            continue
        other, base = sorted((i, j), key=lambda k: -sum(f.size for f, _ in terms[k].powers))
        ratio = -terms[other] * _raised(terms[base], -1)
        if difference := _log_difference(ratio, parts[base], parts[other]):
            used |= {i, j}
            differences.append(difference)
        elif (logarithm := _log_ratio(ratio, 0)) is not None:
            used |= {i, j}
            plain = all(
                f.op == "exp" and f not in dict(terms[base].powers) for f, _ in ratio.powers
            )
            differences.append(_difference(parts[base], parts[other], logarithm, plain))
    if not used:
        return expr
    return total([*differences, *(part for k, part in enumerate(parts) if k not in used)])


def _is_level(term: Term) -> bool:
    """Whether it is a number times exponentials, and so that number where their arguments are 0."""
    return all(factor.op == "exp" for factor, _ in term.powers)


def _about_zero(addends: list[Signed], terms: list[Term]) -> tuple[float | None, Expr]:
    """A sum as its value where its exponentials are 1, and the rest; None if it has none."""
    levels = [term for term in terms if _is_level(term)]
    if not any(term.powers for term in levels) or all(term.powers for term in levels):
        return None, ZERO
    level = math.fsum(term.coefficient for term in levels)
    rises = [
        term.coefficient * call("expm1", total(p * f.args[0] for f, p in term.powers))
        for term in levels
        if term.powers
    ]
    rest = [_signed(*a) for a, term in zip(addends, terms, strict=True) if not _is_level(term)]
    return level * (abs(level) > 3e-16 * max(abs(t.coefficient) for t in levels)), total(
        rises + rest
    )


def _log_difference(ratio: Term, base: Expr, other: Expr) -> Expr | None:
    """base + other, if that is c (ln b − ln a) with a/b near 1."""
    if ratio.coefficient != 1 or sorted((f.op, p) for f, p in ratio.powers) != [
        ("log", -1),
        ("log", 1),
    ]:
        return None
    below, above = (factor for factor, _ in sorted(ratio.powers, key=lambda pair: pair[1]))
    quotient = _factors(above.args[0]) * _raised(_factors(below.args[0]), -1)
    if (logarithm := _log_ratio(quotient, 0)) is None:
        return None
    factor = (_factors(base) * single_factor(below, -1)).expr()
    close = call("lt", call("abs", base + other), call("abs", factor))
    return _guarded(close, logarithm, -(factor * logarithm), base + other)


def _cancelled(addends: list[Signed]) -> set[int]:
    """The terms that are both added and taken away, as 1 is in (1 + u) − 1."""
    waiting: dict[Signed, int] = {}
    found: set[int] = set()
    for index, (sign, part) in enumerate(addends):
        if (twin := waiting.pop((-sign, part), None)) is not None:
            found |= {twin, index}
        elif part.op in ("num", "sym"):  # anything else might be undefined, and must stay so
            waiting[sign, part] = index
    return found


def _difference(base: Expr, other: Expr, logarithm: Expr, always: bool) -> Expr:
    """base + other, where other = −base·exp(logarithm). Unless `always`, only where they cancel."""
    stable = -(base * call("expm1", logarithm))
    if always:
        return stable
    close = call("lt", call("abs", base + other), 0.5 * call("abs", base))
    return _guarded(close, logarithm, stable, base + other)


def _stable_logarithm(expr: Expr) -> Expr:
    [argument] = expr.args
    ratio = _factors(argument)
    if not any(factor.op in _NEAR_ONE for factor, _ in ratio.powers):
        return expr
    if (logarithm := _log_ratio(ratio, 0)) is None:
        return expr
    stable = logarithm if expr.op == "log" else logarithm / math.log(10)
    if argument.op in _SUMS:
        return stable
    close = call("lt", call("abs", argument - 1), 0.5)
    return _guarded(close, logarithm, stable, expr)


def _log_ratio(ratio: Term, depth: int) -> Expr | None:
    """The logarithm of a product whose factors all tend to 1; None if they do not."""
    if depth > _MAX_DEPTH:
        return None
    logarithm = ZERO
    for factor, power in ratio.powers:
        if factor.op in _SUMS and (found := _leading(factor, power, ratio)):
            leading, excess = found
            ratio = ratio * single_factor(factor, -power) * _raised(leading, power)
            logarithm = logarithm + power * call("log1p", excess)
    if not math.isclose(ratio.coefficient, 1, rel_tol=3e-16):
        return None
    for factor, power in ratio.powers:
        if (own := _log_factor(factor, depth)) is None:
            return None
        logarithm = logarithm + power * own
    return None if logarithm is ZERO else logarithm


def _leading(whole: Expr, power: float, ratio: Term) -> tuple[Term, Expr] | None:
    """A sum as T(1 + u), where the rest of `ratio` divides T out, or else T is a number."""
    addends, powers = _addends(whole), dict(ratio.powers)
    terms = [Term(sign) * _factors(part) for sign, part in addends]
    level, excess = _about_zero(addends, terms)
    if level and math.isclose(ratio.coefficient * _raised(Term(level), power).coefficient, 1):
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
        rest = ratio * _raised(terms[index], power)
        return len(rest.powers), rest.coefficient != 1

    chosen = min(fitting, key=leftover)
    others = total(_signed(*addend) for index, addend in enumerate(addends) if index != chosen)
    return terms[chosen], others / _signed(*addends[chosen])


def _log_factor(factor: Expr, depth: int) -> Expr | None:
    if factor.op == "exp":
        return factor.args[0]
    if factor.op == "pow":
        base, exponent = factor.args
        return exponent * (_log_ratio(_factors(base), depth + 1) or call("log", base))
    if factor.op in ("cos", "cosh"):
        half = call("sin" if factor.op == "cos" else "sinh", factor.args[0] / 2)
        return call("log1p", (-2 if factor.op == "cos" else 2) * half * half)
    if factor.op == "erfc":
        return call("log1p", -call("erf", factor.args[0]))
    if factor.op in _PRODUCTS:  # the base of a root
        return _log_ratio(_factors(factor), depth + 1)
    return None
