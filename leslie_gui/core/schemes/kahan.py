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
    later,
    slope_at,
)
from leslie_gui.core.schemes.scheme import Scheme
from leslie_gui.core.symbolic.calculus import jacobian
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

# The elimination is written out, in about n³ operations.
_MAX_KAHAN_VARIABLES = 32


class Kahan(Scheme):
    """x′ = x + h (I − (h/2) J)⁻¹ f, with f and its Jacobian J at x and at time t + h/2."""

    id, title, order = "kahan", "Kahan", 2
    summary = "Linearly implicit, of second order"
    hue, marker = "sky", "plus"
    keeps_fixed_points = True

    def rule(self, model: Model, values: Values) -> list[Expr]:
        n = len(model.variables)
        if n > _MAX_KAHAN_VARIABLES:
            raise SchemeError(
                f"Kahan's scheme solves a linear system at each step, for which the limit is "
                f"{_MAX_KAHAN_VARIABLES} variables. Use the rk4 scheme.",
                "rk4",
            )
        f = substitute(model.rhs, {TIME: symbol(TIME) + h / 2})
        slopes = jacobian(tuple(f), model.variables)
        rows = [[(i == j) - h / 2 * slopes[i * n + j] for j in range(n)] + [f[i]] for i in range(n)]
        return [symbol(name) + h * x for name, x in zip(model.variables, _solve(rows), strict=True)]

    def written(self, model: Model, values: Values) -> WrittenForm:
        x, matrix = symbol(STATE), symbol(IDENTITY) - h / 2 * symbol(JACOBIAN)
        step = x + h * node("solve", matrix, slope_at(model, x, h / 2))
        return WrittenForm([Formula(later(STATE), step)], vector=True, jacobian_lapse=h / 2)


KAHAN = Kahan()


def _solve(rows: list[list[Expr]]) -> list[Expr]:
    """Solve an augmented linear system: Cramer's rule for two, else pivoted elimination.

    A right side of zeros gives zeros, also where the matrix is undefined, as it is for
    x y/(x + y) at the origin.
    """
    n = len(rows)
    if n == 2:
        (a, b, u), (c, d, v) = rows
        tops = _times(u, d) - _times(v, b), _times(v, a) - _times(u, c)
        return [node("ratio", top, a * d - b * c) for top in tops]
    for i in range(n):
        for j in range(i + 1, n):
            if rows[j][i] is ZERO:
                continue
            swap = call("gt", call("abs", rows[j][i]), call("abs", rows[i][i]))
            pairs = list(zip(rows[i][i:], rows[j][i:], strict=True))
            upper = [choose(swap, below, above) for above, below in pairs]
            lower = [choose(swap, above, below) for above, below in pairs]
            factor = node("ratio", lower[0], upper[0])
            rows[i][i:] = upper
            rows[j][i:n] = [x - factor * y for x, y in zip(lower[:-1], upper[:-1], strict=True)]
            rows[j][n] = lower[-1] - _times(upper[-1], factor)
    solution = [ZERO] * n
    for i in reversed(range(n)):
        later = total(_times(solution[j], rows[i][j]) for j in range(i + 1, n))
        solution[i] = node("ratio", rows[i][n] - later, rows[i][i])
    return solution


def _times(a: Expr, b: Expr) -> Expr:
    return ZERO if ZERO in (a, b) else node("times", a, b)
