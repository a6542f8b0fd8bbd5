"""Ricker's scheme, which holds the growth rate per head fixed over a step."""

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.splitting import per_capita_rate
from leslie_gui.core.schemes.formulas import h
from leslie_gui.core.schemes.requirements import require_per_capita_rates
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.expression import Expr, exp, node, symbol


class Ricker(Scheme):
    """N′ = N exp(h f/N)."""

    id, title, order = "ricker", "Ricker", 1
    summary = "Euler's step for the logarithm"
    hue, marker = "orange", "cross"
    keeps_fixed_points = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        require_per_capita_rates(model, values, self.title)
        return [
            node("times", symbol(name), exp(h * per_capita_rate(model, name)))
            for name in model.variables
        ]


RICKER = Ricker()
