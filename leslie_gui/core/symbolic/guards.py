"""The choice, made as an expression is evaluated, between a stable form and the form as typed.

Both forms have the same value. So code that looks for the model's own jumps, or that would rewrite
the expression again, has to tell this `if` from one that the user wrote.
"""

from leslie_gui.core.symbolic.expression import Expr, call, choose, number

# A bound on |ln(A/B)| that close terms A and B meet. Its odd value is what marks a guard.
_MARK = number(0.8414709848)


def guarded(close: Expr, logarithm: Expr, stable: Expr, plain: Expr) -> Expr:
    """`stable` where the terms are `close`, and `plain` elsewhere.

    `logarithm` is that of their ratio. Where a negative base leaves it undefined, `plain` is taken.
    """
    return choose(call("and", close, call("lt", call("abs", logarithm), _MARK)), stable, plain)


def is_guarded(expr: Expr) -> bool:
    """Whether `guarded` made this expression."""
    return expr.op == "if" and expr.args[0].op == "and" and _MARK in expr.args[0].args[1].args


def unguarded(expr: Expr) -> Expr:
    """The plain form of a guarded expression, and any other as it is."""
    return expr.args[2] if is_guarded(expr) else expr
