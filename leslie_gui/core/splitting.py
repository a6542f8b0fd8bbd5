"""An equation as f = cN + A − LN: a linear rate, gains and per-capita losses."""

from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Values
from leslie_gui.core.calculus import derivative
from leslie_gui.core.evaluation import evaluate, supremum
from leslie_gui.core.expression import (
    TIME,
    ZERO,
    Expr,
    call,
    choose,
    fold,
    numeric_value,
    symbol,
    total,
)
from leslie_gui.core.hardening import harden
from leslie_gui.core.model import Model
from leslie_gui.core.terms import Term, collect, sum_of, terms_of, whole

_NEVER_NEGATIVE = {"exp", "sqrt", "abs", "cosh", "heav", "lt", "le", "gt", "ge", "eq", "ne"}
_SIGN_KEEPING = {"tanh", "atan", "sinh", "expm1", "log1p", "erf", "sign"}


class Signs:
    """The sign that an expression has in every lane, at every positive state and at all times.

    Where a sign is known the derived map is the papers' own. Where it is not, the map decides
    as it runs, so that one map serves a sweep in which a parameter changes sign.
    """

    def __init__(self, model: Model, values: Values) -> None:
        self._moving = {*model.variables, TIME}
        self._values = values
        self._known: dict[Expr, int] = {}

    def of(self, expr: Expr) -> int:
        """1 if never negative, −1 if negative, 0 if it may be either."""
        return fold([expr], self._combine, self._moves)[0]

    def _moves(self, expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(self._moving)

    def _combine(self, expr: Expr, signs: list[int]) -> int:
        if expr not in self._known:
            self._known[expr] = _sign_rule(expr, signs) if self._moves(expr) else self._fixed(expr)
        return self._known[expr]

    def _fixed(self, expr: Expr) -> int:
        value = evaluate(harden([expr], ()), {name: self._values[name] for name in _names(expr)})
        return 1 if (value >= 0).all() else -int((value < 0).all())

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
                known = known * whole(factor, power) * Term(factor_sign)
            else:
                unknown = unknown * whole(factor, power)
        size = known.expr()
        if not unknown.powers:
            return (size, ZERO) if sign > 0 else (ZERO, size)
        up, down = self.parts(unknown.expr())
        return (up * size, down * size) if sign > 0 else (down * size, up * size)


def _names(expr: Expr) -> frozenset[str]:
    return expr.symbols - {"pi"}


def _sign_rule(expr: Expr, signs: list[int]) -> int:
    if expr.op == "sym":
        return int(expr.name != TIME)
    if expr.op in _NEVER_NEGATIVE or (expr.op == "max" and 1 in signs):
        return 1
    if expr.op in _SIGN_KEEPING or expr.op == "neg":
        return -signs[0] if expr.op == "neg" else signs[0]
    if expr.op in ("mul", "div"):
        return signs[0] * signs[1]
    if expr.op == "pow":
        return int(signs[0] == 1 or (numeric_value(expr.args[1]) or 1) % 2 == 0)
    if expr.op in ("add", "sub", "min", "max", "if"):
        last = -signs[-1] if expr.op == "sub" else signs[-1]
        return last if signs[-2] == last else 0
    return 0


@dataclass(frozen=True)
class Split:
    linear: Expr  # c
    gains: Expr  # A
    losses: Expr  # L


def _separate(model: Model, variable: str) -> tuple[list[Term], list[Term]]:
    """The terms of c, and the terms of f that are not in cN."""
    linear, others = [], []
    for term in terms_of(model.equations[model.index(variable)]):
        rest = term * whole(symbol(variable), -1)
        if all(factor.symbols.isdisjoint(model.variables) for factor, _ in rest.powers):
            linear.append(rest)
        else:
            others.append(term)
    return linear, others


def _per_capita(term: Term, variable: str) -> Term:
    """term/N, cancelled where N is a factor and otherwise given its limit at N = 0."""
    size = symbol(variable)
    if dict(term.powers).get(size, 0) > 0:
        return term * whole(size, -1)
    for factor, power in term.powers:
        if factor.op == "pow" and factor.args[0] is size and power == 1:
            return term * whole(factor, -1) * whole(size ** (factor.args[1] - 1))
    inner = Term(1.0, tuple((f, p) for f, p in term.powers if variable in f.symbols))
    if not inner.powers:
        return term * whole(size, -1)
    outer = Term(term.coefficient, tuple(pair for pair in term.powers if pair not in inner.powers))
    part = inner.expr()
    at_zero = call("and", call("eq", size, 0), call("eq", part, 0))
    return outer * whole(choose(at_zero, derivative(part, variable), part / size))


def split(model: Model, variable: str, signs: Signs) -> Split:
    linear, others = _separate(model, variable)
    return Split(
        sum_of(linear),
        total(signs.sides(term)[0] for term in others),
        total(
            signs.sides(_per_capita(term, variable))[1]
            for term in others
            if signs.sides(term)[1] is not ZERO
        ),
    )


def _per_capita_terms(model: Model, variable: str) -> list[Term]:
    linear, others = _separate(model, variable)
    return linear + [_per_capita(term, variable) for term in others]


def per_capita_rate(model: Model, variable: str) -> Expr:
    """f/N."""
    return sum_of(_per_capita_terms(model, variable))


def has_finite_per_capita_rate(model: Model, variable: str, values: Values) -> bool:
    """Whether f/N settles as N shrinks to 0, with the other species present."""
    _, others = _separate(model, variable)
    doubtful = [term for term in others if not _is_plain_multiple(term, variable)]
    if not doubtful:
        return True
    rate = harden([sum_of([_per_capita(term, variable) for term in doubtful])], model.variables)
    state = {name: 0.61 + 0.07 * i for i, name in enumerate((*model.variables, TIME))}
    near, nearer, nearest = (
        evaluate(rate, {**values, **state, variable: size}) for size in (1e-40, 1e-80, 1e-120)
    )
    with np.errstate(all="ignore"):
        change = np.abs(nearest - nearer)
        settling = (change < 0.99 * np.abs(nearer - near)) | (change <= 1e-9 * np.abs(nearest))
    # NaN at all three sizes is a bad parameter value, which the orbit reports for itself.
    return bool(((settling & np.isfinite(nearest)) | np.isnan(near)).all())


def _is_plain_multiple(term: Term, variable: str) -> bool:
    holding = [(factor, power) for factor, power in term.powers if variable in factor.symbols]
    return len(holding) == 1 and holding[0][0].op == "sym" and holding[0][1] >= 1


def leslie_rate(model: Model, variable: str, values: Values) -> Expr:
    """The r of Leslie's scheme: declared, or sup f/N for one species (Seno 2003), or else c."""
    if variable in model.rates:
        return model.rates[variable]
    linear, others = _separate(model, variable)
    c = sum_of(linear)
    if len(model.variables) > 1 or not others:
        return c
    crowding = sum_of([_per_capita(term, variable) for term in others])
    excess = supremum(harden([crowding], model.variables)[0], variable)
    if TIME not in excess.symbols:
        found = evaluate([excess], values)
        if ((found == 0) | ~np.isfinite(found)).all():
            return c
    usable = call("and", call("gt", c + excess, 0), call("lt", excess, 1e308))
    return choose(usable, c + excess, c)


def leslie_crowding(model: Model, variable: str, rate: Expr) -> Expr:
    """R = r − f/N, with the terms that cancel left out."""
    return sum_of(collect(terms_of(rate) + [-term for term in _per_capita_terms(model, variable)]))
