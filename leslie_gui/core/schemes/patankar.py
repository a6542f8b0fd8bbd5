"""The modified Patankar schemes, which keep populations positive and a closed model's total.

By the model's transfers each fᵢ is Aᵢ + Σⱼ pᵢⱼ − Dᵢ, where A comes from outside, pᵢⱼ comes from
variable j and D is all that leaves. Whatever leaves j is then weighted by xⱼ′/xⱼ, which makes the
step a linear system.
"""

from dataclasses import replace

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.transfers import OUTSIDE, Transfer
from leslie_gui.core.schemes.formulas import Namer, h, quotient, with_names
from leslie_gui.core.schemes.posed import Posed
from leslie_gui.core.symbolic.expression import (
    TIME,
    Expr,
    call,
    choose,
    node,
    substitute,
    symbol,
    total,
)
from leslie_gui.core.symbolic.solving.recurrence import Named, Recurrence, later


class Patankar(Posed):
    """xᵢ′ = xᵢ + h (Aᵢ + Σⱼ pᵢⱼ xⱼ′/xⱼ − Dᵢ xᵢ′/xᵢ)."""

    id, title, order = "patankar", "Patankar", 1
    summary = "Keeps populations positive, and a closed model's total, at every step"
    hue, marker = "lime", "square"
    keeps_fixed_points = sorts_terms = True

    def equations(self, model: Model, values: Values) -> Recurrence:
        return _balances(model, *_with_named_rates(model.transfers(values), Namer(model), "p"))


class Patankar2(Posed):
    """Patankar's step, with each amount the mean of those at x and at a first such step y.

    Whatever leaves j is weighted by xⱼ′/yⱼ.
    """

    id, title, order = "patankar2", "Patankar 2", 2
    summary = "Positive and conservative like Patankar's, and of second order"
    hue, marker = "forest", "cross"
    sorts_terms = True

    def equations(self, model: Model, values: Values) -> Recurrence:
        flows, namer = model.transfers(values), Namer(model)
        flows_at_x, first_rates = _with_named_rates(flows, namer, "p")
        stage = {x: symbol(namer(f"y_{x}")) for x in model.variables}
        # The first step's formulas, in which each next value x′ is renamed y.
        renamed = {later(x): y for x, y in stage.items()}
        first_step = tuple(
            (renamed.get(name, symbol(name)).name, substitute([expr], renamed)[0])
            for name, expr in self._solve(_balances(model, flows_at_x, first_rates)).formulas
        )
        rates_at_y = substitute([flow.rate for flow in flows], {**stage, TIME: symbol(TIME) + h})
        means = [
            replace(flow, rate=(flow.rate * _weight(flow.source, stage) + rate_at_y) / 2)
            for flow, rate_at_y in zip(flows_at_x, rates_at_y, strict=True)
        ]
        mean_flows, mean_rates = _with_named_rates(means, namer, "q")
        return _balances(model, mean_flows, (*with_names(model, first_step, namer), *mean_rates))


PATANKAR, PATANKAR2 = Patankar(), Patankar2()


def _balances(model: Model, flows: list[Transfer], where: Named) -> Recurrence:
    """(x′ − x)/h = inflow − outflow for each x, with each rate times its source's next value."""

    def amount(flow: Transfer) -> Expr:
        return flow.rate if flow.source == OUTSIDE else flow.rate * symbol(later(flow.source))

    def net_inflow(name: str) -> Expr:
        inflows = [amount(flow) for flow in flows if flow.target == name != flow.source]
        outflows = [-amount(flow) for flow in flows if flow.source == name != flow.target]
        return total(inflows + outflows)

    equations = tuple((quotient(x), net_inflow(x)) for x in model.variables)
    return Recurrence(model.variables, equations, where)


def _with_named_rates(
    flows: list[Transfer], namer: Namer, letter: str
) -> tuple[list[Transfer], Named]:
    """The flows with a symbol such as p_S_I for each rate, and the formulas of those symbols.

    A named rate is not multiplied out, and so cancels exactly from the total.
    """
    named_flows, rates = [], []
    for flow in flows:
        ends = [end for end in (flow.source, flow.target) if end != OUTSIDE]
        name = namer("_".join([letter, *ends]))
        named_flows.append(replace(flow, rate=symbol(name)))
        rates.append((name, flow.rate))
    return named_flows, tuple(rates)


def _weight(source: str, stage: dict[str, Expr]) -> Expr | float:
    """x/y, which turns a rate for each head of x into one for each head of the stage y.

    Where a compartment stays empty its weight does not matter, so long as it is finite.
    """
    if source == OUTSIDE:
        return 1.0
    empty = call("eq", stage[source], 0)
    return node("div", symbol(source), choose(empty, 1, stage[source]))
