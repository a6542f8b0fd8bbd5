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
from leslie_gui.core.models.equations import Equations
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.evaluation import evaluate, generic_point
from leslie_gui.core.symbolic.expression import TIME, ZERO, Expr, call, choose, symbol, total
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term, single_factor, sum_of, terms_of

# The sizes N at which f/N is compared, to see whether it has a limit at 0.
_VANISHING_SIZES = (1e-40, 1e-80, 1e-120)
# f/N converges if its second change is below this share of its first. For ln N the two are equal.
_SHRINKING_CHANGE = 0.99
# It has converged already if its second change is below this share of its value.
_NEGLIGIBLE_CHANGE = 1e-9


@dataclass(frozen=True)
class Split:
    """One equation as f = cN + A − LN."""

    linear: Expr  # c
    gains: Expr  # A
    losses: Expr  # L


def terms_by_variable(model: Equations) -> dict[str, tuple[Term, ...]]:
    """Each variable's right side, multiplied out into terms that sum to it."""
    pairs = zip(model.variables, model.equations, strict=True)
    return {variable: tuple(terms_of(equation)) for variable, equation in pairs}


def separate(model: Equations, variable: str) -> tuple[list[Term], list[Term]]:
    """The terms of c, and the terms of f that are not in cN."""
    linear, others = [], []
    for term in terms_of(model.equations[model.index(variable)]):
        per_head = term * single_factor(symbol(variable), -1)
        if all(factor.symbols.isdisjoint(model.variables) for factor, _ in per_head.powers):
            linear.append(per_head)
        else:
            others.append(term)
    return linear, others


def split(model: Equations, variable: str, signs: Signs) -> Split:
    """The variable's equation as cN + A − LN, with `signs` to tell a gain from a loss."""
    linear, others = separate(model, variable)
    gains = total(signs.sides(term).gain for term in others)
    losing = [term for term in others if signs.sides(term).loss is not ZERO]
    losses = total(signs.sides(per_capita(term, variable)).loss for term in losing)
    return Split(sum_of(linear), gains, losses)


def per_capita(term: Term, variable: str) -> Term:
    """term/N, cancelled where N is a factor and otherwise given its limit at N = 0."""
    size = symbol(variable)
    if dict(term.powers).get(size, 0) > 0:
        return term * single_factor(size, -1)
    for factor, power in term.powers:
        if factor.op == "pow" and factor.args[0] is size and power == 1:  # N^θ becomes N^(θ − 1)
            return term * single_factor(factor, -1) * single_factor(size ** (factor.args[1] - 1))
    inner = Term(1.0, tuple((f, p) for f, p in term.powers if variable in f.symbols))
    if not inner.powers:
        return term * single_factor(size, -1)
    outer = Term(term.coefficient, tuple(pair for pair in term.powers if pair not in inner.powers))
    # Where g(0) = 0, g(N)/N tends to g′(0).
    g = inner.expr()
    at_zero = call("and", call("eq", size, 0), call("eq", g, 0))
    return outer * single_factor(choose(at_zero, derivative(g, variable), g / size))


def per_capita_terms(model: Equations, variable: str) -> list[Term]:
    """The terms of f/N, with those of c first."""
    linear, others = separate(model, variable)
    return linear + [per_capita(term, variable) for term in others]


def per_capita_rate(model: Equations, variable: str) -> Expr:
    """The growth rate per head, f/N."""
    return sum_of(per_capita_terms(model, variable))


def has_finite_per_capita_rate(model: Equations, variable: str, values: Values) -> bool:
    """Whether f/N has a finite limit as N shrinks to 0, with the other species present.

    Terms that are plain multiples of N have one. The rest are evaluated at three tiny sizes.
    """
    _, others = separate(model, variable)
    doubtful = [term for term in others if not is_plain_multiple(term, variable)]
    if not doubtful:
        return True
    rate = stable_forms(
        [sum_of([per_capita(term, variable) for term in doubtful])], model.variables
    )
    state = generic_point((*model.variables, TIME))
    near, nearer, nearest = (
        evaluate(rate, {**values, **state, variable: size}) for size in _VANISHING_SIZES
    )
    with np.errstate(all="ignore"):
        change = np.abs(nearest - nearer)
        converging = change < _SHRINKING_CHANGE * np.abs(nearer - near)
        converged = change <= _NEGLIGIBLE_CHANGE * np.abs(nearest)
    # NaN even at the largest size is a bad parameter value, which the orbit reports for itself.
    return bool((((converging | converged) & np.isfinite(nearest)) | np.isnan(near)).all())


def is_plain_multiple(term: Term, variable: str) -> bool:
    """Whether the term is N^p, p ≥ 1, times factors without N."""
    holding = [(factor, power) for factor, power in term.powers if variable in factor.symbols]
    return len(holding) == 1 and holding[0][0].op == "sym" and holding[0][1] >= 1
