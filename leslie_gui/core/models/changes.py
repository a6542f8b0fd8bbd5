"""A model's changes as sums of products of variables, which is what shows its conserved totals.

The change is f for an ODE, and F − x for a map. Products that differ only in the order of writing,
as 1/(k + N) and 1/(N + k) do, are one. A few denominators are cleared from all the changes alike,
which alters no total and shows that S/(1 + bI) + bSI/(1 + bI) is S.
"""

from collections import defaultdict
from collections.abc import Hashable
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from leslie_gui.core.arrays import Array, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, ZERO, Expr, call, fold, rebuilt, symbol, total
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import Term, single_factor, terms_of

_Changes: TypeAlias = tuple[tuple[Term, ...], ...]

_EXPANDED = ("add", "sub", "neg", "mul")  # the operations whose operands are all multiplied out

# Denominators are cleared only if there are no more than so many, and that makes no more terms.
_MAX_DENOMINATORS = 4
_MAX_TERMS = 600
_ROUNDING = 1e-14  # a coefficient is 0 if it is a smaller share of the sizes of its parts


@lru_cache(maxsize=64)
def change_terms(model: Model) -> _Changes:
    """The terms of each variable's change."""
    equations = _in_one_order(model.equations)
    if model.is_map:
        equations = [f - symbol(x) for f, x in zip(equations, model.variables, strict=True)]
    return tuple(tuple(terms_of(equation)) for equation in equations)


def _in_one_order(equations: tuple[Expr, ...]) -> list[Expr]:
    """The equations with each part that stays whole, such as a divisor, in one way of writing."""
    first: dict[Hashable, Expr] = {}

    def as_first_written(part: Expr) -> Expr:
        if part.op not in (*_EXPANDED, "div"):
            return part
        terms = frozenset((term.coefficient, frozenset(term.powers)) for term in terms_of(part))
        return first.setdefault(terms, part)

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        expanded = len(args) if expr.op in _EXPANDED else 1 if expr.op == "div" else 0
        return rebuilt(expr, [*args[:expanded], *map(as_first_written, args[expanded:])])

    return fold(equations, combine)


def _cleared(changes: _Changes, moving: set[str]) -> _Changes:
    """The changes times each sum that divides a term and holds a variable, if they stay short."""
    divisors = dict.fromkeys(
        factor
        for terms in changes
        for term in terms
        for factor, power in term.powers
        if power == -1 and factor.op in ("add", "sub") and factor.symbols & moving
    )
    if len(divisors) > _MAX_DENOMINATORS:
        return changes
    for divisor in divisors:
        parts, whole = terms_of(divisor), [single_factor(divisor)]
        if len(parts) * sum(map(len, changes)) > _MAX_TERMS:
            break
        changes = tuple(
            tuple(
                term * part
                for term in terms
                for part in (whole if dict(term.powers).get(divisor, 0) < 0 else parts)
            )
            for terms in changes
        )
    return changes


@lru_cache(maxsize=64)
def coefficients(model: Model) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    """Each product's coefficient in each change, and the sum of the sizes of its parts.

    Both are products × variables, flat. A product holds all the factors with a variable or time.
    """
    n, moving = len(model.variables), {*model.variables, TIME}
    rows: dict[Hashable, list[list[Expr]]] = defaultdict(lambda: [[] for _ in range(n)])
    for index, terms in enumerate(_cleared(change_terms(model), moving)):
        for term in terms:
            product = frozenset(pair for pair in term.powers if pair[0].symbols & moving)
            factor = Term(term.coefficient, tuple(p for p in term.powers if p not in product))
            rows[product][index].append(factor.expr())
    cells = [cell for row in rows.values() for cell in row]
    sums = [total(cell) for cell in cells]
    sizes = [total(call("abs", part) for part in cell) for cell in cells]
    return stable_forms(sums, ()), stable_forms(sizes, ())


@np.errstate(all="ignore")
def coefficients_at(model: Model, values: Values) -> Array:
    """The `coefficients` and their sizes at these values, as 2 × products × variables."""
    sums, sizes = coefficients(model)
    distinct = list(dict.fromkeys([ZERO, *sums, *sizes]))
    known = dict(zip(distinct, evaluate(distinct, values).ravel().tolist(), strict=True))
    both = np.array([known[entry] for entry in sums + sizes]).reshape(2, -1, len(model.variables))
    both[0][np.abs(both[0]) < _ROUNDING * both[1]] = 0.0
    return both
