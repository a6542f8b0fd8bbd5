"""Mickens's nonstandard scheme, which keeps populations positive."""

from collections.abc import Iterator

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.models.splitting import split
from leslie_gui.core.schemes.formulas import h, quotient
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.expression import ZERO, Expr, node, symbol
from leslie_gui.core.symbolic.solving.recurrence import Recurrence, later


class Mickens(Scheme):
    """N′ = (N + h (c⁺N + A))/(1 + h (c⁻ + L)), for f = cN + A − LN."""

    id, title, order = "mickens", "Mickens", 1
    summary = "Gains from the old state, losses from the new"
    hue, marker = "pink", "diamond"
    keeps_fixed_points = sorts_terms = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        steps = []
        for name, gains, losses in _gains_and_losses(model, values):
            top = symbol(name) + h * gains
            steps.append(top if losses is ZERO else node("ratio", top, 1 + h * losses))
        return steps

    def equations(self, model: Model, values: Values) -> Recurrence:
        sides = [
            (quotient(name), gains - losses * symbol(later(name)))
            for name, gains, losses in _gains_and_losses(model, values)
        ]
        return Recurrence(model.variables, tuple(sides))


def _gains_and_losses(model: Model, values: Values) -> Iterator[tuple[str, Expr, Expr]]:
    """Each variable with all its gains, and all its losses per head."""
    signs = Signs(model, values)
    for name in model.variables:
        part = split(model, name, signs)
        growth, decline = signs.parts(part.linear)
        yield name, growth * symbol(name) + part.gains, decline + part.losses


MICKENS = Mickens()
