"""Explicit Runge–Kutta methods, which take no account of what the variables are."""

from abc import abstractmethod

from leslie_gui.core.arrays import Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes.formulas import (
    STAGES,
    STATE,
    Formula,
    Namer,
    WrittenForm,
    h,
    quotient,
    slope_at,
)
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.expression import TIME, ZERO, Expr, substitute, symbol
from leslie_gui.core.symbolic.solving.recurrence import Recurrence, later


class Euler(Scheme):
    """x′ = x + h f(x)."""

    id, title, order = "euler", "Euler", 1
    summary = "One step along the tangent"
    source = "Seno 2003, equation (18)"
    hue, marker = "vermilion", "triangle"
    keeps_fixed_points = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        return [symbol(x) + h * f for x, f in zip(model.variables, model.equations, strict=True)]

    def equations(self, model: Model, values: Values) -> Recurrence:
        sides = zip(map(quotient, model.variables), model.equations, strict=True)
        return Recurrence(model.variables, tuple(sides))


class Staged(Scheme):
    """A method with slopes k₁ = f(x, t) and kᵢ₊₁ = f(x + τᵢ kᵢ, t + τᵢ), for the `lapses` τᵢ."""

    lapses: tuple[Expr, ...]

    @abstractmethod
    def change(self, *slopes: Expr) -> Expr:
        """x′ − x for one variable, from its slope at each stage."""

    def _stage(
        self, model: Model, f: tuple[Expr, ...], along: list[Expr], lapse: Expr
    ) -> list[Expr]:
        """The slopes f, a time `lapse` later and that far `along` the given slopes."""
        moved = {x: symbol(x) + lapse * k for x, k in zip(model.variables, along, strict=True)}
        return substitute(f, {**moved, TIME: symbol(TIME) + lapse})

    def _steps(self, model: Model, stages: list[list[Expr]]) -> list[Expr]:
        """Each variable's next value, from the slopes of all variables at each stage."""
        return [symbol(x) + self.change(*k) for x, *k in zip(model.variables, *stages, strict=True)]

    def rule(self, model: Model, values: Values) -> list[Expr]:
        stages = [list(model.rhs)]
        for lapse in self.lapses:
            stages.append(self._stage(model, model.rhs, stages[-1], lapse))
        return self._steps(model, stages)

    def written(self, model: Model, values: Values) -> WrittenForm:
        x, slopes = symbol(STATE), list(map(symbol, STAGES[: len(self.lapses) + 1]))
        stages = [
            Formula(stage.name, slope_at(model, x + lapse * along, lapse))
            for stage, lapse, along in zip(
                slopes, (ZERO, *self.lapses), [ZERO, *slopes], strict=False
            )
        ]
        return WrittenForm([*stages, Formula(later(STATE), x + self.change(*slopes))], vector=True)

    def equations(self, model: Model, values: Values) -> Recurrence:
        namer, count = Namer(model), len(self.lapses) + 1
        names = [[symbol(namer(f"k{i + 1}_{x}")) for x in model.variables] for i in range(count)]
        slopes = list(model.equations)
        for along, lapse in zip(names, self.lapses, strict=False):
            slopes += self._stage(model, model.equations, along, lapse)
        where = zip((k.name for stage in names for k in stage), slopes, strict=True)
        sides = zip(
            (symbol(later(x)) for x in model.variables), self._steps(model, names), strict=True
        )
        return Recurrence(model.variables, tuple(sides), tuple(where))


class Heun(Staged):
    """x′ = x + (h/2)(k₁ + k₂)."""

    id, title, order = "heun", "Heun", 2
    summary = "The mean of the slopes at both ends of Euler's step"
    hue, marker = "gold", "circle"
    lapses = (h,)

    def change(self, *slopes: Expr) -> Expr:
        return h / 2 * (slopes[0] + slopes[1])


class Rk4(Staged):
    """x′ = x + (h/6)(k₁ + 2k₂ + 2k₃ + k₄)."""

    id, title, order = "rk4", "RK4", 4
    summary = "Classical Runge–Kutta, of fourth order"
    hue, marker = "violet", "star"
    lapses = h / 2, h / 2, h

    def change(self, *slopes: Expr) -> Expr:
        a, b, c, d = slopes
        return h / 6 * (a + 2 * b + 2 * c + d)


EULER, HEUN, RK4 = Euler(), Heun(), Rk4()
