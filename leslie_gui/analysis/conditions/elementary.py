"""Expressions near a fixed point, in the elementary functions that SymPy and a reader know."""

from collections.abc import Callable, Mapping, Sequence

from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import (
    ZERO,
    Expr,
    call,
    exp,
    fold,
    number,
    rebuilt,
    symbol,
)

_PIECEWISE_CONSTANT = {"sign", "heav", "lt", "le", "gt", "ge", "eq", "ne", "floor", "ceil"}
# Arithmetic is built again by Expr's operators, which drop the 0s and 1s that a choice has left.
_REWRITINGS: dict[str, Callable[..., Expr]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "times": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "ratio": lambda a, b: a / b,
    "expm1": lambda a: exp(a) - 1,
    "log1p": lambda a: call("log", 1 + a),
}


def elementary(
    exprs: Sequence[Expr], variables: Sequence[str], at: Mapping[str, float]
) -> list[Expr]:
    """The expressions with each choice (if, min, abs, a comparison) made as it is at these values.

    The next value of an implicit step becomes the variable itself, as it is at a fixed point.
    """

    def value(expr: Expr) -> float:
        return float(evaluate([expr], at)[0])

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        match expr.op:
            case "if":
                return args[1] if value(expr.args[0]) else args[2]
            case "min" | "max":
                return args[0] if value(expr.args[0]) == value(expr) else args[1]
            case "abs":
                return args[0] if value(expr.args[0]) >= 0 else -args[0]
            case "times" | "ratio" if not value(expr.args[0]):
                return ZERO
            case "part":  # one variable of an implicit step's solution
                return symbol(variables[int(expr.args[1].value)])
        if expr.op in _PIECEWISE_CONSTANT:
            return number(value(expr))
        return _REWRITINGS[expr.op](*args) if expr.op in _REWRITINGS else rebuilt(expr, args)

    return fold(exprs, combine)
