"""Exact derivatives."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

from leslie_gui.core.errors import InputError
from leslie_gui.core.symbolic.expression import (
    ONE,
    ZERO,
    Expr,
    call,
    choose,
    exp,
    fold,
    number,
    rebuilt,
    walk,
)

# Each derivative takes a kilobyte or two of memory.
_MAX_DERIVATIVES = 500_000
# The step of a central difference, as a share of the argument,
_RELATIVE_REACH = 1e-6
# and what is added to it, for an argument of 0.
_LEAST_REACH = 1e-12

# Operations that are constant between their jumps, so that their derivative is taken as 0.
_STEPWISE = {"lt", "le", "gt", "ge", "eq", "ne", "and", "or", "not"}
_STEPWISE |= {"heav", "sign", "floor", "ceil"}

# f'(u), given u and f(u).
_SLOPES: dict[str, Callable[[Expr, Expr], Expr]] = {
    "neg": lambda u, f: -ONE,
    "exp": lambda u, f: f,
    "expm1": lambda u, f: exp(u),
    "log": lambda u, f: 1 / u,
    "log1p": lambda u, f: 1 / (1 + u),
    "log10": lambda u, f: 1 / (math.log(10) * u),
    "sqrt": lambda u, f: 1 / (2 * f),
    # From the right at 0, which is the side that populations are on.
    "abs": lambda u, f: choose(call("lt", u, 0), -1, 1),
    "sin": lambda u, f: call("cos", u),
    "cos": lambda u, f: -call("sin", u),
    "tan": lambda u, f: 1 + f * f,
    "asin": lambda u, f: 1 / call("sqrt", 1 - u * u),
    "acos": lambda u, f: -1 / call("sqrt", 1 - u * u),
    "atan": lambda u, f: 1 / (1 + u * u),
    "sinh": lambda u, f: call("cosh", u),
    "cosh": lambda u, f: call("sinh", u),
    "tanh": lambda u, f: 1 - f * f,
    "erf": lambda u, f: 2 / math.sqrt(math.pi) * exp(-(u * u)),
    "erfc": lambda u, f: -2 / math.sqrt(math.pi) * exp(-(u * u)),
    "lgamma": lambda u, f: call("polygamma", 0, u),
}


def _power(f: Expr, a: Expr, b: Expr, da: Expr, db: Expr) -> Expr:
    """The derivative of f = a^b. Its term f ln a is 0 where f is, as its limit is."""
    return b * a ** (b - 1) * da + call("times", f, call("log", a)) * db


def _bessel(sign: int) -> Callable[[Expr, Expr, Expr, Expr, Expr], Expr]:
    """The rule (Zₙ₋₁ ± Zₙ₊₁)/2 for the derivative of a Bessel function Zₙ by its argument."""
    return lambda f, n, x, dn, dx: (call(f.op, n - 1, x) + sign * call(f.op, n + 1, x)) / 2 * dx


# The derivative of f(a, b), given f, a, b and the derivatives of a and b.
_RULES: dict[str, Callable[[Expr, Expr, Expr, Expr, Expr], Expr]] = {
    "add": lambda f, a, b, da, db: da + db,
    "sub": lambda f, a, b, da, db: da - db,
    **dict.fromkeys(["mul", "times"], lambda f, a, b, da, db: da * b + a * db),
    **dict.fromkeys(["div", "ratio"], lambda f, a, b, da, db: (da - f * db) / b),
    "pow": _power,
    "min": lambda f, a, b, da, db: choose(call("le", a, b), da, db),
    "max": lambda f, a, b, da, db: choose(call("ge", a, b), da, db),
    "mod": lambda f, a, b, da, db: da - call("floor", a / b) * db,
    "atan2": lambda f, a, b, da, db: (b * da - a * db) / (a * a + b * b),
    "polygamma": lambda f, n, x, dn, dx: call("polygamma", n + 1, x) * dx,
    "besselj": _bessel(-1),
    "bessely": _bessel(-1),
    "besseli": _bessel(1),
}


def _supremum_slope(expr: Expr, slopes: Sequence[Expr]) -> Expr:
    """The derivative of a supremum, by a central difference in each of its arguments.

    It is the one derivative that is not exact. Those arguments are parameters and time, so it
    enters no Jacobian by the state, and no verdict on stability.
    """
    change = ZERO
    for index, (arg, slope) in enumerate(zip(expr.args, slopes, strict=True)):
        reach = _RELATIVE_REACH * call("abs", arg) + _LEAST_REACH
        before, after = expr.args[:index], expr.args[index + 1 :]
        up, down = (rebuilt(expr, (*before, moved, *after)) for moved in (arg + reach, arg - reach))
        change += (up - down) / (2 * reach) * slope
    return change


def directional(exprs: Sequence[Expr], direction: dict[str, Expr]) -> list[Expr]:
    """The derivative of each expression when each named symbol moves at the given speed."""

    def moves(expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(direction)

    def combine(expr: Expr, slopes: list[Expr]) -> Expr:
        if not moves(expr) or expr.op in _STEPWISE:
            return ZERO
        if expr.op == "sym":
            return direction[expr.name]
        if expr.solver:
            return expr.solver.derivative(expr, slopes)
        if expr.op == "part":
            return slopes[0].args[int(expr.args[1].value)]
        if expr.op == "sup":
            return _supremum_slope(expr, slopes)
        if expr.op == "if":
            return choose(expr.args[0], slopes[1], slopes[2])
        if expr.op in _SLOPES:
            return _SLOPES[expr.op](expr.args[0], expr) * slopes[0]
        return _RULES[expr.op](expr, expr.args[0], expr.args[1], slopes[0], slopes[1])

    return fold(exprs, combine, moves)


def derivative(expr: Expr, name: str) -> Expr:
    return directional([expr], {name: number(1)})[0]


@lru_cache(maxsize=64)
def jacobian(exprs: tuple[Expr, ...], names: tuple[str, ...]) -> tuple[Expr, ...]:
    """The Jacobian, flat: entry i·len(names) + j is the derivative of expression i by name j."""
    varied = frozenset(names)
    if sum(len(part.symbols & varied) for part in walk(exprs)) > _MAX_DERIVATIVES:
        raise InputError(
            f"The Jacobian passes the limit of {_MAX_DERIVATIVES:,} operations. "
            f"Use a simpler scheme, such as seno, or a smaller model."
        )
    columns = [directional(exprs, {name: ONE}) for name in names]
    return tuple(column[row] for row in range(len(exprs)) for column in columns)
