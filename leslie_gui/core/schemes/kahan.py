"""Kahan's linearly implicit scheme."""

from leslie_gui.core.arrays import Values
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes.formulas import (
    IDENTITY,
    JACOBIAN,
    STATE,
    Formula,
    WrittenForm,
    h,
    quotient,
    slope_at,
)
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    node,
    substitute,
    symbol,
    total,
)
from leslie_gui.core.symbolic.solving.elimination import MAX_LINEAR_UNKNOWNS, solve_linear
from leslie_gui.core.symbolic.solving.recurrence import Recurrence, later


class Kahan(Scheme):
    """x′ = x + h (I − (h/2) J)⁻¹ f, with f and its Jacobian J at x and at time t + h/2."""

    id, title, order = "kahan", "Kahan", 2
    summary = "Linearly implicit, of second order"
    hue, marker = "sky", "plus"
    keeps_fixed_points = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        n = len(model.variables)
        if n > MAX_LINEAR_UNKNOWNS:
            raise SchemeError(
                f"Kahan's scheme solves a linear system at each step, for which the limit is "
                f"{MAX_LINEAR_UNKNOWNS} variables. Use the rk4 scheme.",
                "rk4",
            )
        f = substitute(model.rhs, {TIME: symbol(TIME) + h / 2})
        slopes = jacobian(tuple(f), model.variables)
        matrix = [
            [(ONE if i == j else ZERO) - h / 2 * slopes[i * n + j] for j in range(n)]
            for i in range(n)
        ]
        changes, _ = solve_linear(matrix, f)
        return [symbol(name) + h * x for name, x in zip(model.variables, changes, strict=True)]

    def equations(self, model: Model, values: Values) -> Recurrence:
        """(x′ − x)/h = f + J (x′ − x)/2."""
        names, n = model.variables, len(model.variables)
        f = substitute(model.equations, {TIME: symbol(TIME) + h / 2})
        slopes = jacobian(tuple(f), names)
        moves = [symbol(later(x)) - symbol(x) for x in names]
        sums = [total(slopes[i * n + j] * moves[j] for j in range(n)) for i in range(n)]
        return Recurrence(names, tuple((quotient(names[i]), f[i] + sums[i] / 2) for i in range(n)))

    def written(self, model: Model, values: Values) -> WrittenForm:
        x, matrix = symbol(STATE), symbol(IDENTITY) - h / 2 * symbol(JACOBIAN)
        step = x + h * node("solve", matrix, slope_at(model, x, h / 2))
        return WrittenForm([Formula(later(STATE), step)], vector=True, jacobian_lapse=h / 2)


KAHAN = Kahan()
