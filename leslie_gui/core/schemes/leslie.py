"""P. H. Leslie's construction, and Seno's extension of it. k(c) is (1 − e^(−ch))/c."""

import numpy as np

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.models.splitting import (
    is_plain_multiple,
    per_capita,
    per_capita_terms,
    separate,
    split,
)
from leslie_gui.core.schemes.formulas import RATE, Formula, WrittenForm, h, tidy
from leslie_gui.core.schemes.requirements import require_per_capita_rates
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.evaluation import evaluate, supremum
from leslie_gui.core.symbolic.expression import (
    LARGEST_FINITE,
    TIME,
    ZERO,
    Expr,
    call,
    choose,
    exp,
    node,
    substitute,
    symbol,
    walk,
)
from leslie_gui.core.symbolic.solving.recurrence import later
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import collect, sum_of, terms_of

# In nodes of an expression. A longer rate is given a name in the written form.
_MAX_RATE_SIZE = 4


class Leslie(Scheme):
    """N′ = N/(e^(−rh) + k(r) R), for f = N (r − R) with the crowding R at the old state."""

    id, title, order = "leslie", "Leslie", 1
    summary = "Exact for logistic growth, with the crowding held at its old value"
    source = "Seno 2003, equations (2) and (12)"
    hue, marker = "green", "square"
    keeps_fixed_points = sorts_terms = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        require_per_capita_rates(model, values, self.title)
        signs = Signs(model, values)
        rates = {name: leslie_rate(model, name, values) for name in model.variables}
        return [
            _leslie_step(symbol(name), rate, ZERO, _crowding(model, name, rate), signs)
            for name, rate in rates.items()
        ]

    def written(self, model: Model, values: Values) -> WrittenForm:
        formulas = []
        for name, step in zip(model.variables, self.rule(model, values), strict=True):
            formulas += _as_published(model, name, step, values)
        return WrittenForm(formulas)

    def own_terms(self, model: Model, variable: str, values: Values) -> dict[str, Expr]:
        rate = leslie_rate(model, variable, values)
        linear, _ = separate(model, variable)
        return {} if rate is sum_of(linear) else {"Leslie rate": rate}


class Seno(Scheme):
    """Leslie's step for f = cN + A − LN. A species with c < 0 sees the others' new values."""

    id, title, order = "seno", "Seno", 1
    summary = "Leslie's map for growing species and its time reversal for declining ones"
    source = "Seno 2007, equations (10), (18) and (23)"
    hue, marker = "blue", "circle"
    keeps_fixed_points = sorts_terms = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        signs = Signs(model, values)
        splits = {name: split(model, name, signs) for name in model.variables}
        steps = {
            name: _leslie_step(symbol(name), part.linear, part.gains, part.losses, signs)
            for name, part in splits.items()
        }

        def by_trend(name: str, declining: Expr, growing: Expr) -> Expr:
            """`declining` where the species has c < 0, and otherwise `growing`."""
            c = splits[name].linear
            if sign := signs.of(c):
                return growing if sign > 0 else declining
            return choose(call("lt", c, 0), declining, growing)

        # Growing species step first. The declining ones follow in order, from the newest values.
        newest = {name: by_trend(name, symbol(name), step) for name, step in steps.items()}
        for name, step in steps.items():
            if signs.of(splits[name].linear) <= 0:
                [from_newest] = substitute([step], {**newest, name: symbol(name)})
                newest[name] = by_trend(name, from_newest, step)
        return list(newest.values())


LESLIE, SENO = Leslie(), Seno()


def _leslie_step(size: Expr, rate: Expr, gains: Expr, losses: Expr, signs: Signs) -> Expr:
    """Leslie's step for f = rN + A − LN: (e^(−r⁻h) N + k(|r|) A) / (e^(−r⁺h) + k(|r|) L).

    r⁺ = max(r, 0) and r⁻ = max(−r, 0), so no exponent is positive and no h overflows.
    """
    growth, decline = signs.parts(rate)
    if gains is ZERO and losses is ZERO and decline is not -rate:
        return node("times", size, exp(rate * h))
    k = h if rate is ZERO else node("k", growth + decline, h)
    top = exp(-(decline * h)) * size + k * gains
    bottom = exp(-(growth * h)) + k * losses
    return top if growth is ZERO and losses is ZERO else node("ratio", top, bottom)


def leslie_rate(model: Model, variable: str, values: Values) -> Expr:
    """The r of Leslie's scheme: declared, or sup f/N for one species (Seno 2003), or else c."""
    if variable in model.rates:
        return model.rates[variable]
    linear, others = separate(model, variable)
    c = sum_of(linear)
    if len(model.variables) > 1 or not others:
        return c
    terms = [per_capita(term, variable) for term in others]
    nonlinear = sum_of(terms)  # f/N − c
    vanishes = all(is_plain_multiple(term, variable) for term in terms)
    if vanishes and Signs(model, values).of(nonlinear) < 0:
        return c  # f/N is largest at N = 0
    excess = supremum(stable_forms([nonlinear], model.variables)[0], variable)
    return _supremum_rate(c, excess, values)


def _supremum_rate(c: Expr, excess: Expr, values: Values) -> Expr:
    """sup f/N = c + `excess` where that is positive and finite, and c elsewhere.

    The choice is made now if it is the same in every lane at all times, and else as the map runs.
    """
    usable = call("and", call("gt", c + excess, 0), call("lt", excess, LARGEST_FINITE))
    if TIME not in excess.symbols:
        excesses = evaluate([excess], values)
        if ((excesses == 0) | ~np.isfinite(excesses)).all():
            return c
    if TIME not in usable.symbols:
        usable_lanes = evaluate(stable_forms([usable], ()), values)
        if usable_lanes.all():
            return c + excess
        if not usable_lanes.any():
            return c
    return choose(usable, c + excess, c)


def _crowding(model: Model, variable: str, rate: Expr) -> Expr:
    """R = r − f/N, with the terms that cancel left out."""
    return sum_of(collect(terms_of(rate) + [-term for term in per_capita_terms(model, variable)]))


def _as_published(model: Model, name: str, step: Expr, values: Values) -> list[Formula]:
    """A species' step as N/(e^(−rh) + k(r) R), the papers' form, for r of either sign.

    A long r gets a name. The step stays as derived if R = 0, or if r is short and of known sign.
    """
    rate = leslie_rate(model, name, values)
    crowding = _crowding(model, name, rate)
    if crowding is ZERO or (_length(rate) <= _MAX_RATE_SIZE and Signs(model, values).of(rate)):
        return [Formula(later(name), tidy(step))]
    r = symbol(RATE + name)
    crowding = min(crowding, r + _crowding(model, name, ZERO), key=_length)
    bottom = exp(-(r * h)) + node("k", r, h) * crowding
    step = node("ratio", symbol(name), bottom)
    return [Formula(r.name, tidy(rate)), Formula(later(name), tidy(step))]


def _length(expr: Expr) -> int:
    """The written length of an expression. A supremum counts as long, whatever its argument."""
    return expr.size + sum(part.body.size + _MAX_RATE_SIZE for part in walk([expr]) if part.body)
