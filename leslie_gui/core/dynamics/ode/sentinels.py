"""Extra variables that keep a solver from striding over a window or a pulse in the state.

The time at which a threshold s(x, t) = 0 is met cannot be known beforehand. But a solver that must
also follow z = asinh(s/ε), which is ln|s| away from 0, shortens its steps in proportion to the
distance from the threshold. So it meets each one, also where the orbit only grazes it.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

from leslie_gui.core.symbolic.calculus import directional
from leslie_gui.core.symbolic.cancellation import is_guarded
from leslie_gui.core.symbolic.expression import (
    ONE,
    TIME,
    Expr,
    call,
    choose,
    numeric_value,
    operands,
    total,
    walk,
)

# Sentinels are scaled to be small, so that one never counts as a blow-up.
_SCALE = 1e-12
SENTINEL_ERROR = 1e-6 * _SCALE
MAX_SENTINELS = 64
_WIDTH = 1e-8  # ε, beside the terms of s


@lru_cache(maxsize=64)
def sentinel_rates(rhs: tuple[Expr, ...], variables: tuple[str, ...]) -> tuple[Expr, ...]:
    """dz/dt for each threshold. Only the first MAX_SENTINELS are to be followed."""
    plain = [part.args[2] if is_guarded(part) else part for part in walk(rhs, _is_typed)]
    parts = [part for part in walk(plain, _is_typed) if not part.symbols.isdisjoint(variables)]
    found = dict.fromkeys(pair for part in parts for pair in _thresholds(part))
    thresholds = [(s, size) for s, size in found if not s.symbols.isdisjoint(variables)]
    speeds = {**dict(zip(variables, rhs, strict=True)), TIME: ONE}
    slopes = directional([s for s, _ in thresholds], speeds)
    rates = []
    for (s, size), slope in zip(thresholds, slopes, strict=True):
        rate = _SCALE * (slope / size) / call("sqrt", (s / size) * (s / size) + _WIDTH**2)
        rates.append(choose(call("lt", call("abs", rate), 1e200), rate, 0))
    return tuple(rates)


def _is_typed(expr: Expr) -> bool:
    """Whether it is the user's own, and not the choice between two forms of one value."""
    return not is_guarded(expr)


def _thresholds(part: Expr) -> Iterator[tuple[Expr, Expr]]:
    """Each s at whose zero this part jumps or peaks, with the size of its terms."""
    op, args = part.op, part.args
    if op in ("floor", "ceil", "mod"):
        yield call("sin", math.pi * (args[0] / args[1] if op == "mod" else args[0])), ONE
    elif op in ("lt", "le", "gt", "ge", "min", "max"):
        if abs(numeric_value(args[1]) or 0) < 1e200:  # and not a cap against overflow
            yield from _differences([args[0] - args[1]])
    elif op in ("heav", "sign", "abs", "tanh", "cosh", "erf", "erfc"):
        yield from _differences(operands(args[0], "mul", "div", "neg"))
    elif op in ("exp", "div"):
        inner = walk(args[-1:], _is_typed)
        squares = [e for e in inner if e.op == "pow" or (e.op == "mul" and e.args[0] is e.args[1])]
        yield from _differences([f for e in squares for f in operands(e.args[0], "mul", "div")])


def _differences(candidates: list[Expr]) -> Iterator[tuple[Expr, Expr]]:
    """Those that can pass through 0 as one term overtakes another."""
    for s in candidates:
        if any(part.op in ("sub", "neg") for part in walk([s], lambda e: e.op == "add")):
            terms = operands(s, "add", "sub", "neg")
            if len(terms) > 1:
                yield s, total(call("abs", term) for term in terms)
