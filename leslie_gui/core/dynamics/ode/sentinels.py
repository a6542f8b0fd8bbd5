"""Extra variables that keep a solver from striding over a window or a pulse in the state.

The time at which a threshold s(x, t) = 0 is met cannot be known beforehand. But a solver that must
also follow z = asinh(s/ε), which is ln|s| away from 0, shortens its steps in proportion to the
distance from the threshold. So it meets each one, also where the orbit only grazes it.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

from leslie_gui.core.symbolic.calculus import directional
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
from leslie_gui.core.symbolic.guards import is_guarded, unguarded

# Sentinels are scaled to be small, so that one never counts as a blow-up.
_SCALE = 1e-12
# The absolute error allowed in a sentinel, which is 1e-6 in z.
SENTINEL_ERROR = 1e-6 * _SCALE
# Each is a further variable for the solver, so the thresholds beyond so many are not followed.
MAX_SENTINELS = 64
# ε, as a share of the size of the terms of s.
_WIDTH = 1e-8
# A sentinel stands still where its rate is undefined or above this, so as not to end the solution.
_MAX_RATE = 1e200
# A comparison with a number this large is a cap against overflow, and no threshold of the model.
_OVERFLOW_CAP = 1e200


@lru_cache(maxsize=64)
def sentinel_rates(rhs: tuple[Expr, ...], variables: tuple[str, ...]) -> tuple[Expr, ...]:
    """dz/dt for each threshold. Only the first MAX_SENTINELS are to be followed."""
    plain = [unguarded(part) for part in walk(rhs, _is_typed)]
    parts = [part for part in walk(plain, _is_typed) if not part.symbols.isdisjoint(variables)]
    candidates = dict.fromkeys(pair for part in parts for pair in _thresholds(part))
    thresholds = [(s, size) for s, size in candidates if not s.symbols.isdisjoint(variables)]
    speeds = {**dict(zip(variables, rhs, strict=True)), TIME: ONE}
    slopes = directional([s for s, _ in thresholds], speeds)
    rates = []
    for (s, size), slope in zip(thresholds, slopes, strict=True):
        rate = _SCALE * (slope / size) / call("sqrt", (s / size) * (s / size) + _WIDTH**2)
        rates.append(choose(call("lt", call("abs", rate), _MAX_RATE), rate, 0))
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
        if abs(numeric_value(args[1]) or 0) < _OVERFLOW_CAP:
            yield from _differences([args[0] - args[1]])
    elif op in ("heav", "sign", "abs", "tanh", "cosh", "erf", "erfc"):
        yield from _differences(operands(args[0], "mul", "div", "neg"))
    elif op in ("exp", "div"):  # a peak such as exp(−(x − a)²) or 1/(1 + (x − a)²)
        inner = walk(args[-1:], _is_typed)
        squares = [e for e in inner if e.op == "pow" or (e.op == "mul" and e.args[0] is e.args[1])]
        yield from _differences([f for e in squares for f in operands(e.args[0], "mul", "div")])


def _differences(candidates: list[Expr]) -> Iterator[tuple[Expr, Expr]]:
    """The candidates that can pass through 0 as one term overtakes another, with their sizes."""
    for s in candidates:
        if any(part.op in ("sub", "neg") for part in walk([s], lambda e: e.op == "add")):
            terms = operands(s, "add", "sub", "neg")
            if len(terms) > 1:
                yield s, total(call("abs", term) for term in terms)
