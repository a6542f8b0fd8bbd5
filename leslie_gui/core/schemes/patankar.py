"""The modified Patankar schemes, which keep populations positive and a closed model's total.

Each fᵢ is split as Aᵢ + Σⱼ pᵢⱼ − Dᵢ: a loss of j that is a gain of i is a flow pᵢⱼ, D is all the
losses and A the other gains. Whatever leaves j is then weighted by xⱼ′/xⱼ, which makes the step a
linear system.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.schemes.formulas import Namer, h, quotient, with_names
from leslie_gui.core.schemes.posed import Posed
from leslie_gui.core.schemes.splitting import per_capita
from leslie_gui.core.symbolic.expression import (
    TIME,
    ZERO,
    Expr,
    call,
    choose,
    node,
    substitute,
    symbol,
    total,
)
from leslie_gui.core.symbolic.solving.recurrence import Named, Recurrence, later
from leslie_gui.core.symbolic.terms import Term, collect, single_factor, sum_of, terms_of


@dataclass(frozen=True)
class Transfer:
    """A flow, with its `rate` for each head of its source. The outside world is ""."""

    source: str
    target: str
    rate: Expr


def transfers(model: Model, values: Values) -> list[Transfer]:
    signs = Signs(model, values)
    shapes: dict[frozenset[tuple[Expr, float]], dict[str, list[Term]]] = defaultdict(dict)
    for name, equation in zip(model.variables, model.equations, strict=True):
        for term in terms_of(equation):
            shape = frozenset(
                p for p in term.powers if not p[0].symbols.isdisjoint(model.variables)
            )
            shapes[shape].setdefault(name, []).append(term)
    rates: dict[tuple[str, str], Expr] = defaultdict(lambda: ZERO)
    for shape, own in shapes.items():
        for source, target, term in _shared_out(shape, own, signs) or _paired(own):
            # A term that turns negative flows the other way.
            for side, ends in enumerate([(source, target), (target, source)]):
                if signs.sides(term)[side] is not ZERO:
                    rates[ends] += signs.sides(per_capita(term, ends[0]) if ends[0] else term)[side]
    return [Transfer(*ends, rate) for ends, rate in rates.items()]


def _shared_out(
    shape: frozenset[tuple[Expr, float]], own: dict[str, list[Term]], signs: Signs
) -> list[tuple[str, str, Term]]:
    """The flows if one variable loses just what others gain, as with shares p and 1 − p."""
    terms = [term for group in own.values() for term in group]
    largest = max(abs(term.coefficient) for term in terms)
    if any(abs(term.coefficient) > 1e-12 * largest for term in collect(terms)):
        return []
    common = Term(1.0, tuple(pair for pair in terms[0].powers if pair in shape))
    inverse = Term(1.0, tuple((factor, -power) for factor, power in common.powers))
    shares = {name: [term * inverse for term in group] for name, group in own.items()}
    losers = [name for name, share in shares.items() if signs.of(sum_of(share)) <= 0]
    if len(losers) != 1:
        return []
    return [
        (losers[0], name, (share[0] if len(share) == 1 else single_factor(sum_of(share))) * common)
        for name, share in shares.items()
        if name != losers[0]
    ]


def _paired(own: dict[str, list[Term]]) -> Iterator[tuple[str, str, Term]]:
    """Each gain with the variable that loses the same term, if any; then the other losses."""
    losses = [(name, -term) for name in own for term in own[name] if term.coefficient < 0]
    for name, gain in ((x, term) for x in own for term in own[x] if term.coefficient > 0):
        same = next((loss for loss in losses if not collect([gain, -loss[1]])), None)
        if same:
            losses.remove(same)
        yield same[0] if same else "", name, gain
    yield from ((name, "", loss) for name, loss in losses)


def _balances(model: Model, flows: list[Transfer], where: Named = ()) -> Recurrence:
    def slope(name: str) -> Expr:
        amounts = [f.rate * symbol(later(f.source)) if f.source else f.rate for f in flows]
        signed = [(f.target == name) - (f.source == name) for f in flows]
        return total(
            s * a for s, a in sorted(zip(signed, amounts, strict=True), key=lambda p: -p[0])
        )

    return Recurrence(
        model.variables, tuple((quotient(x), slope(x)) for x in model.variables), where
    )


def _named(flows: list[Transfer], namer: Namer, letter: str) -> tuple[list[Transfer], Named]:
    """Each rate under a name, so that it stays whole and cancels from the total."""
    names = [namer("_".join(filter(None, [letter, f.source, f.target]))) for f in flows]
    pairs = list(zip(names, flows, strict=True))
    return (
        [Transfer(f.source, f.target, symbol(name)) for name, f in pairs],
        tuple((name, f.rate) for name, f in pairs),
    )


class Patankar(Posed):
    """xᵢ′ = xᵢ + h (Aᵢ + Σⱼ pᵢⱼ xⱼ′/xⱼ − Dᵢ xᵢ′/xᵢ)."""

    id, title, order = "patankar", "Patankar", 1
    summary = "Keeps populations positive, and a closed model's total, at every step"
    hue, marker = "lime", "square"
    keeps_fixed_points = sorts_terms = True

    def equations(self, model: Model, values: Values) -> Recurrence:
        return _balances(model, *_named(transfers(model, values), Namer(model), "p"))


class Patankar2(Posed):
    """The same, with each rate the mean of those at x and at Patankar's step y, divided by y."""

    id, title, order = "patankar2", "Patankar 2", 2
    summary = "Positive and conservative like Patankar's, and of second order"
    hue, marker = "forest", "cross"
    sorts_terms = True

    def equations(self, model: Model, values: Values) -> Recurrence:
        flows, namer = transfers(model, values), Namer(model)
        first, rates = _named(flows, namer, "p")
        stage = {x: symbol(namer(f"y_{x}")) for x in model.variables}
        spelt = {later(x): y for x, y in stage.items()}
        where = [
            (spelt.get(name, symbol(name)).name, substitute([expr], spelt)[0])
            for name, expr in self._solve(_balances(model, first, rates)).formulas
        ]
        there = substitute([f.rate for f in flows], {**stage, TIME: symbol(TIME) + h})
        means = [
            Transfer(f.source, f.target, (f.rate * _weight(f.source, stage) + rate) / 2)
            for f, rate in zip(first, there, strict=True)
        ]
        second, more = _named(means, namer, "q")
        return _balances(model, second, (*with_names(model, tuple(where), namer), *more))


def _weight(source: str, stage: dict[str, Expr]) -> Expr | float:
    """x/y. Where a compartment stays empty its weight does not matter, so long as it is finite."""
    if not source:
        return 1.0
    empty = call("eq", stage[source], 0)
    return node("div", symbol(source), choose(empty, 1, stage[source]))


PATANKAR, PATANKAR2 = Patankar(), Patankar2()
