"""The languages' constants, operators and mathematical functions, as the notation's.

The functions take a name or a sign with formulas, and give a formula. `place` is the node to blame
if there is none:

    applied("pmax", [x, y], R, place)       →  max(x, y)
    operation("%/%", x, y, R, place)        →  floor(x/y)
"""

from collections.abc import Callable, Sequence
from functools import reduce

from leslie_gui.core.symbolic.expression import ONE, ZERO, Expr, call, node, symbol
from leslie_gui.core.symbolic.operations import FUNCTIONS
from leslie_gui.core.symbolic.parser import BINARY
from leslie_gui.notation.foreign.scripts.languages import JULIA, MATHEMATICA, MATLAB, Language
from leslie_gui.notation.foreign.scripts.syntax.nodes import Kind, Node

EULER = node("exp", ONE)
CONSTANTS = {
    **dict.fromkeys(["pi", "π", "Pi"], symbol("pi")),
    **dict.fromkeys(["true", "True", "TRUE"], ONE),
    **dict.fromkeys(["false", "False", "FALSE"], ZERO),
    "ℯ": EULER,
}
# The notation's name for each function that it has too, by a script's name in lower case.
_RENAMED = {name: name for name in FUNCTIONS if not name.startswith("bessel")} | {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan")},
    **{"arctan2": "atan2", "fabs": "abs", "absolute": "abs", "ceiling": "ceil", "ln": "log"},
    **{"gammaln": "lgamma", "loggamma": "lgamma", "unitstep": "heav", "heavisidetheta": "heav"},
    **{"ifelse": "if", "if_else": "if", "where": "if", "pmin": "min", "pmax": "max"},
    **{"minimum": "min", "maximum": "max", "fmin": "min", "fmax": "max"},
}


def _remainder(a: Expr, b: Expr) -> Expr:
    """The remainder of a/b with the sign of a, whereas mod has the sign of b."""
    return call("sign", a) * call("mod", call("abs", a), call("abs", b))


def _heaviside(x: Expr, at_zero: Expr | float = 0.5) -> Expr:
    """The unit step, with a value of its own at x = 0."""
    return call("if", call("eq", x, 0), at_zero, call("heav", x))


# A formula for each function that the notation lacks, by its name and its number of arguments.
_WRITTEN_OUT: dict[tuple[str, int], Callable[..., Expr]] = {
    **{(name, 2): lambda a, b: node("pow", a, b) for name in ("pow", "power")},
    **{(name, 2): _remainder for name in ("rem", "fmod")},
    **{(name, 3): lambda x, a, b: call("min", call("max", x, a), b) for name in ("clip", "clamp")},
    **{("heaviside", count): _heaviside for count in (1, 2)},
    **{(name, 1): lambda x: x * x for name in ("square", "abs2")},
    ("log2", 1): lambda x: call("log", x) / call("log", 2),
    ("inv", 1): lambda x: 1 / x,
    ("boole", 1): lambda x: x,
    ("plogis", 1): lambda x: 1 / (1 + call("exp", -x)),
}


def is_mathematical(name: str) -> bool:
    """Whether `applied` knows a function of this name, in upper or lower case."""
    return name.lower() in _RENAMED or any(name.lower() == known for known, _ in _WRITTEN_OUT)


def applied(name: str, args: Sequence[Expr], language: Language, place: Node) -> Expr:
    """The formula for the function `name` of `args`."""
    if written_out := _WRITTEN_OUT.get((name.lower(), len(args))):
        return written_out(*args)
    op = _RENAMED.get(name.lower(), "")
    if op == "log" and len(args) == 2:
        x, base = args[::-1] if language in (JULIA, MATHEMATICA) else args
        return call("log", x) / call("log", base)
    if op in ("min", "max") and args:
        return reduce(lambda a, b: node(op, a, b), args)
    if FUNCTIONS.get(op) != len(args):
        raise place.error(f"{name} cannot be read with {len(args)} arguments.")
    return node(op, *args)


def operation(sign: str, a: Expr, b: Expr, language: Language, place: Node) -> Expr:
    """The formula for `a sign b`. Between scalars, .* and the like are the plain operators."""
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
    """The formula for +x, -x or !x."""
    return x if sign == "+" else node("neg" if sign == "-" else "not", x)


def unchained(chain: Node, language: Language) -> Node:
    """The CHAIN a < b < c as the tree of (a < b) & (b < c)."""
    if language is MATLAB:
        raise chain.error(
            "There a < b < c compares a < b, as 0 or 1, with c. Write a < b && b < c."
        )
    first, last = chain.parts
    second = Node(Kind.COMPARISON, chain.text, (first.parts[1], last), chain.start, chain.end)
    return Node(Kind.OPERATION, "&", (first, second), chain.start, chain.end)
