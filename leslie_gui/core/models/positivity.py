"""A proof that a model's variables cannot turn negative."""

import math
from collections.abc import Sequence

import numpy as np

from leslie_gui.core.arrays import Range, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import ANY, bounds
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import STEP, TIME, ZERO, Expr, fold, walk
from leslie_gui.core.symbolic.operations import OPERATIONS
from leslie_gui.core.symbolic.stable_forms import stable_forms
from leslie_gui.core.symbolic.terms import sum_of, terms_of

_ZERO = (0.0, 0.0)
_LOGARITHMS = ("log", "log10")
_EXPONENTIALS = ("exp", "expm1", "sinh", "cosh", "pow")


def stays_non_negative(model: Model, values: Values, t0: float = -math.inf) -> bool:
    """Whether it is proved that, from time t0 on, a non-negative state stays so.

    For an ODE each rate must be ≥ 0 where its own variable is 0 and the others are positive
    (Nagumo's condition). For a map each next value must be ≥ 0. The proof is by interval
    arithmetic, on the equation as typed or multiplied out, so False means only "not proved".
    """
    box = {**dict.fromkeys(model.variables, (0.0, math.inf)), TIME: (t0, math.inf)}
    for name, equation in zip(model.variables, model.equations, strict=True):
        face = box if model.is_map else {**box, name: _ZERO}
        if not (
            _never_negative(equation, face, values)
            or _never_negative(sum_of(terms_of(equation)), face, values)
        ):
            return False
    return True


def maps_to_non_negative(
    rule: Sequence[Expr], variables: Sequence[str], parameters: Values, t0: float
) -> bool:
    """Whether a scheme's rule is proved ≥ 0 at every positive state and every step."""
    box = {**dict.fromkeys((*variables, STEP), (0.0, math.inf)), TIME: (t0, math.inf)}
    return all(_never_negative(step, box, parameters) for step in rule)


@np.errstate(all="ignore")
def _never_negative(whole: Expr, box: dict[str, Range], values: Values) -> bool:
    """Whether the expression is ≥ 0 with its symbols in the box.

    A part's range is None if it has a pole all over the box, as 1/x has at x = 0. A factor 0 does
    not outweigh that, though it does outweigh a logarithm, as in x ln(K/x).
    """
    logarithmic: set[Expr] = set()

    def moves(expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(box)

    def combine(expr: Expr, parts: list[Range | None]) -> Range | None:
        if not moves(expr):
            used = {name: values[name] for name in expr.symbols - {"pi"}}
            found = evaluate(stable_forms([expr], ()), used)
            return (found.min(), found.max()) if np.isfinite(found).all() else None
        if expr.op in ("sym", "sup", "roots", "part"):
            return box.get(expr.name, ANY)
        if expr.op == "k" or _is_negative_part(expr):  # k(c) = (1 − e^(−ch))/c
            # A denominator in the place of h may turn negative.
            return (0.0, math.inf) if expr.op != "k" or (parts[1] or ANY)[0] >= 0 else ANY
        if expr.op in _LOGARITHMS and parts[0] in (None, _ZERO):
            logarithmic.add(expr)
            return ANY
        if expr.op == "if" and parts[0] and (parts[0] == _ZERO or parts[0][0] > 0):
            return parts[2 if parts[0] == _ZERO else 1]
        args = [part for part in parts if part is not None]
        if len(args) < len(parts) or _has_pole(expr, args):
            return None
        if logarithmic and expr.op in _EXPONENTIALS and logarithmic & {*walk(expr.args[-1:])}:
            return None
        if expr.op == "pow" and args[0] == _ZERO and args[1][0] > 0:
            return _ZERO
        if all(low == high for low, high in args):
            value = float(OPERATIONS[expr.op](*(np.float64(low) for low, _ in args)))
            return (value, value) if math.isfinite(value) else None
        low, high = bounds(expr, args)
        return (float(low), float(high)) if low <= high else ANY

    [found] = fold([whole], combine, moves)
    return found is not None and bool(found[0] >= 0)


def _is_negative_part(expr: Expr) -> bool:
    """Whether it is max(−u, 0), as `Signs.parts` writes that."""
    if expr.op != "if" or expr.args[0].op != "lt":
        return False
    u, zero = expr.args[0].args
    return zero is ZERO and expr.args[1:] == (-u, ZERO)


def _has_pole(expr: Expr, args: list[Range]) -> bool:
    if expr.op == "pow":
        return args[0] == _ZERO and args[1][0] < 0
    return expr.op == "div" and args[1] == _ZERO
