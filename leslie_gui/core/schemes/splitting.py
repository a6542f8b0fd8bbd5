"""Splitting the equation dN/dt = f of a population N as f = cN + A − LN.

f is multiplied out into terms, and each is sorted:

- c, the linear rate, sums the terms that are N times something free of all variables, over N.
  It may have either sign.
- A ≥ 0, the gains, sums the other terms that are positive.
- L ≥ 0, the losses per head, sums the other terms that are negative, over −N.

For f = rN − rN²/K + m with r, K, m > 0: c = r, A = m and L = rN/K. A term whose sign can change
counts towards A while it is positive and towards L while it is negative.
"""

from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Values
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import (
    TIME,
    ZERO,
    Expr,
    call,
    choose,
    symbol,
    total,
)
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term, single_factor, sum_of, terms_of


@dataclass(frozen=True)
class Split:
    linear: Expr  # c
    gains: Expr  # A
    losses: Expr  # L


def separate(model: Model, variable: str) -> tuple[list[Term], list[Term]]:
    """The terms of c, and the terms of f that are not in cN."""
    linear, others = [], []
    for term in terms_of(model.equations[model.index(variable)]):
        rest = term * single_factor(symbol(variable), -1)
        if all(factor.symbols.isdisjoint(model.variables) for factor, _ in rest.powers):
            linear.append(rest)
        else:
            others.append(term)
    return linear, others


def per_capita(term: Term, variable: str) -> Term:
    """term/N, cancelled where N is a factor and otherwise given its limit at N = 0."""
    size = symbol(variable)
    if dict(term.powers).get(size, 0) > 0:
        return term * single_factor(size, -1)
    for factor, power in term.powers:
        if factor.op == "pow" and factor.args[0] is size and power == 1:
            return term * single_factor(factor, -1) * single_factor(size ** (factor.args[1] - 1))
    inner = Term(1.0, tuple((f, p) for f, p in term.powers if variable in f.symbols))
    if not inner.powers:
        return term * single_factor(size, -1)
    outer = Term(term.coefficient, tuple(pair for pair in term.powers if pair not in inner.powers))
    part = inner.expr()
    at_zero = call("and", call("eq", size, 0), call("eq", part, 0))
    return outer * single_factor(choose(at_zero, derivative(part, variable), part / size))


def split(model: Model, variable: str, signs: Signs) -> Split:
    linear, others = separate(model, variable)
    return Split(
        sum_of(linear),
        total(signs.sides(term)[0] for term in others),
        total(
            signs.sides(per_capita(term, variable))[1]
            for term in others
            if signs.sides(term)[1] is not ZERO
        ),
    )


def per_capita_terms(model: Model, variable: str) -> list[Term]:
    linear, others = separate(model, variable)
    return linear + [per_capita(term, variable) for term in others]


def per_capita_rate(model: Model, variable: str) -> Expr:
    """The growth rate per head, f/N."""
    return sum_of(per_capita_terms(model, variable))


def _has_finite_per_capita_rate(model: Model, variable: str, values: Values) -> bool:
    """Whether f/N settles as N shrinks to 0, with the other species present."""
    _, others = separate(model, variable)
    doubtful = [term for term in others if not is_plain_multiple(term, variable)]
    if not doubtful:
        return True
    rate = stable_forms(
        [sum_of([per_capita(term, variable) for term in doubtful])], model.variables
    )
    state = {name: 0.61 + 0.07 * i for i, name in enumerate((*model.variables, TIME))}
    near, nearer, nearest = (
        evaluate(rate, {**values, **state, variable: size}) for size in (1e-40, 1e-80, 1e-120)
    )
    with np.errstate(all="ignore"):
        change = np.abs(nearest - nearer)
        settling = (change < 0.99 * np.abs(nearer - near)) | (change <= 1e-9 * np.abs(nearest))
    # NaN at all three sizes is a bad parameter value, which the orbit reports for itself.
    return bool(((settling & np.isfinite(nearest)) | np.isnan(near)).all())


def is_plain_multiple(term: Term, variable: str) -> bool:
    """Whether the term is N^p, p ≥ 1, times factors without N."""
    holding = [(factor, power) for factor, power in term.powers if variable in factor.symbols]
    return len(holding) == 1 and holding[0][0].op == "sym" and holding[0][1] >= 1


def require_per_capita_rates(model: Model, values: Values, title: str) -> None:
    """Refuse the scheme of this title unless each f/N is finite at N = 0."""
    for name in model.variables:
        if not _has_finite_per_capita_rate(model, name, values):
            raise SchemeError(
                f"{title}'s scheme needs the growth rate per head to be finite at {name} = 0, and "
                f"here it is not (as with inflow, a constant harvest or a logarithm). "
                f"Use the seno scheme.",
                "seno",
            )
