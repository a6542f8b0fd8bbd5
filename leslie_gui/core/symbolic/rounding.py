"""A bound on the rounding error of an expression, as another expression."""

from collections.abc import Collection, Sequence

from leslie_gui.core.symbolic.calculus import derivative
from leslie_gui.core.symbolic.expression import (
    ZERO,
    Expr,
    call,
    choose,
    fold,
    node,
    rebuilt,
    substitute,
    symbol,
    total,
)


def rounding_bounds(exprs: Sequence[Expr], rounded: Collection[str]) -> list[Expr]:
    """Each expression's error in units of the machine epsilon, if the named symbols are rounded.

    It is the running bound μ(f(a, b)) = |f| + |∂f/∂a| μ(a) + |∂f/∂b| μ(b). What depends on no
    rounded symbol has the same error every time, so it counts as exact.
    """

    def moves(expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(rounded)

    def combine(expr: Expr, bounds: list[Expr]) -> Expr:
        if not moves(expr):
            return ZERO
        if expr.op == "if":
            return choose(expr.args[0], bounds[1], bounds[2])
        arguments = {f"#{i}": arg for i, arg in enumerate(expr.args)}
        shape = rebuilt(expr, list(map(symbol, arguments)))
        slopes = substitute([derivative(shape, name) for name in arguments], arguments)
        inherited = [
            node("times", bound, call("abs", slope))
            for bound, slope in zip(bounds, slopes, strict=True)
            if ZERO not in (bound, slope)
        ]
        if bounds and not inherited:  # as for a comparison, which is exact
            return ZERO
        return total([call("abs", expr), *inherited])

    return fold(exprs, combine, moves)
