"""The languages' operators and mathematical functions, as the notation's."""

from collections.abc import Callable, Sequence
from functools import reduce

from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr, call, node, symbol
from leslie_gui.core.symbolic.operations import FUNCTIONS
from leslie_gui.core.symbolic.parser import BINARY
from leslie_gui.notation.foreign.scripts.languages import (
    JULIA,
    MATHEMATICA,
    MATLAB,
    Language,
)
from leslie_gui.notation.foreign.scripts.syntax.expressions import Node

EULER = node("exp", ONE)
CONSTANTS = {
    **dict.fromkeys(["pi", "π", "Pi"], symbol("pi")),
    **dict.fromkeys(["true", "True", "TRUE"], ONE),
    **dict.fromkeys(["false", "False", "FALSE"], ZERO),
    "ℯ": EULER,
}
_SAME = {name: name for name in FUNCTIONS if not name.startswith("bessel")} | {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    **{"arctan2": "atan2", "fabs": "abs", "absolute": "abs", "ceiling": "ceil", "ln": "log"},
    **{"gammaln": "lgamma", "loggamma": "lgamma", "unitstep": "heav", "heavisidetheta": "heav"},
    **{"ifelse": "if", "if_else": "if", "where": "if", "pmin": "min", "pmax": "max"},
    **{"minimum": "min", "maximum": "max", "fmin": "min", "fmax": "max"},
}


def _remainder(a: Expr, b: Expr) -> Expr:
    return call("sign", a) * call("mod", call("abs", a), call("abs", b))


def _step(x: Expr, at_zero: Expr | float = 0.5) -> Expr:
    return call("if", call("eq", x, 0), at_zero, call("heav", x))


_WRITTEN_OUT: dict[tuple[str, int], Callable[..., Expr]] = {
    **{(name, 2): lambda a, b: node("pow", a, b) for name in ("pow", "power")},
    **{(name, 2): _remainder for name in ("rem", "fmod")},
    **{(name, 3): lambda x, a, b: call("min", call("max", x, a), b) for name in ("clip", "clamp")},
    **{("heaviside", count): _step for count in (1, 2)},
    **{(name, 1): lambda x: x * x for name in ("square", "abs2")},
    ("log2", 1): lambda x: call("log", x) / call("log", 2),
    ("inv", 1): lambda x: 1 / x,
    ("boole", 1): lambda x: x,
    ("plogis", 1): lambda x: 1 / (1 + call("exp", -x)),
}


def is_mathematical(name: str) -> bool:
    return name.lower() in _SAME or any(name.lower() == known for known, _ in _WRITTEN_OUT)


def applied(name: str, args: Sequence[Expr], language: Language, place: Node) -> Expr:
    key, op = (name.lower(), len(args)), _SAME.get(name.lower(), "")
    if key in _WRITTEN_OUT:
        return _WRITTEN_OUT[key](*args)
    if op == "log" and len(args) == 2:
        x, base = args[::-1] if language in (JULIA, MATHEMATICA) else args
        return call("log", x) / call("log", base)
    if op in ("min", "max") and args:
        return reduce(lambda a, b: node(op, a, b), args)
    if FUNCTIONS.get(op) != len(args):
        raise place.error(f"{name} cannot be read with {len(args)} arguments.")
    return node(op, *args)


def operation(sign: str, a: Expr, b: Expr, language: Language, place: Node) -> Expr:
    sign = sign.removeprefix(".")
    if sign == "^" and a is EULER:
        return node("exp", b)
    if sign in BINARY:
        return node(BINARY[sign][0], a, b)
    if sign in ("%", "%%"):
        return _remainder(a, b) if language is JULIA else node("mod", a, b)
    if sign == "%/%" or (sign == "//" and language is not MATHEMATICA):
        return node("floor", node("div", a, b))
    raise place.error(f"The operator {sign} cannot be read.")


def prefixed(sign: str, x: Expr) -> Expr:
    return x if sign == "+" else node("neg" if sign == "-" else "not", x)


def unchained(chain: Node, language: Language) -> Node:
    """a < b < c as (a < b) & (b < c)."""
    if language is MATLAB:
        raise chain.error(
            "There a < b < c compares a < b, as 0 or 1, with c. Write a < b && b < c."
        )
    first, last = chain.parts
    second = Node("comparison", chain.text, (first.parts[1], last), chain.start, chain.end)
    return Node("operation", "&", (first, second), chain.start, chain.end)
