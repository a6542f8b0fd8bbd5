"""Explicit Runge–Kutta methods, which take no account of what the variables are."""

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes.formulas import (
    STAGES,
    STATE,
    Formula,
    WrittenForm,
    h,
    later,
    slope_at,
)
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.expression import (
    TIME,
    ZERO,
    Expr,
    substitute,
    symbol,
)


class Euler(Scheme):
    """x′ = x + h f(x)."""

    id, title, order = "euler", "Euler", 1
    summary = "One step along the tangent"
    source = "Seno 2003, equation (18)"
    hue, marker = "vermilion", "triangle"
    keeps_fixed_points = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        return [symbol(x) + h * f for x, f in zip(model.variables, model.equations, strict=True)]


class Rk4(Scheme):
    """x′ = x + (h/6)(k₁ + 2k₂ + 2k₃ + k₄), each slope taken along the one before."""

    id, title, order = "rk4", "RK4", 4
    summary = "Classical Runge–Kutta, of fourth order"
    hue, marker = "violet", "star"

    def rule(self, model: Model, values: Values) -> list[Expr]:
        def slopes(along: list[Expr], lapse: Expr) -> list[Expr]:
            moved = {x: symbol(x) + lapse * k for x, k in zip(model.variables, along, strict=True)}
            return substitute(model.rhs, {**moved, TIME: symbol(TIME) + lapse})

        k1 = list(model.rhs)
        k2 = slopes(k1, h / 2)
        k3 = slopes(k2, h / 2)
        k4 = slopes(k3, h)
        return [
            symbol(name) + h / 6 * (a + 2 * b + 2 * c + d)
            for name, a, b, c, d in zip(model.variables, k1, k2, k3, k4, strict=True)
        ]

    def written(self, model: Model, values: Values) -> WrittenForm:
        x = symbol(STATE)
        k1, k2, k3, k4 = map(symbol, STAGES)
        moves = [(ZERO, ZERO), (h / 2, k1), (h / 2, k2), (h, k3)]
        stages = [
            Formula(stage, slope_at(model, x + lapse * along, lapse))
            for stage, (lapse, along) in zip(STAGES, moves, strict=True)
        ]
        step = Formula(later(STATE), x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
        return WrittenForm([*stages, step], vector=True)


EULER, RK4 = Euler(), Rk4()
