"""Mickens's nonstandard scheme, which keeps populations positive."""

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import Signs
from leslie_gui.core.schemes.formulas import (
    h,
)
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.schemes.splitting import (
    split,
)
from leslie_gui.core.symbolic.expression import (
    ZERO,
    Expr,
    node,
    symbol,
)


class Mickens(Scheme):
    """N′ = (N + h (c⁺N + A))/(1 + h (c⁻ + L)), for f = cN + A − LN."""

    id, title, order = "mickens", "Mickens", 1
    summary = "Gains from the old state, losses from the new"
    hue, marker = "pink", "diamond"
    keeps_fixed_points = sorts_terms = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        signs = Signs(model, values)
        steps = []
        for name in model.variables:
            size, part = symbol(name), split(model, name, signs)
            growth, decline = signs.parts(part.linear)
            top, bottom = size + h * (growth * size + part.gains), decline + part.losses
            steps.append(top if bottom is ZERO else node("ratio", top, 1 + h * bottom))
        return steps


MICKENS = Mickens()
