"""A proof that a model's variables cannot turn negative."""

import math
from collections.abc import Sequence

import numpy as np

from leslie_gui.core.arrays import Range, Values
from leslie_gui.core.models.model import Model
from leslie_gui.core.models.signs import ANY, NEVER_NEGATIVE, bounds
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
    box = {**dict.fromkeys(model.variables, NEVER_NEGATIVE), TIME: (t0, math.inf)}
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
    box = {**dict.fromkeys((*variables, STEP), NEVER_NEGATIVE), TIME: (t0, math.inf)}
    return all(_never_negative(step, box, parameters) for step in rule)


@np.errstate(all="ignore")
def _never_negative(expr: Expr, box: dict[str, Range], values: Values) -> bool:
    """Whether the expression is proved ≥ 0 with its symbols in the box."""
    intervals = _Intervals(box, values)
    [ends] = fold([expr], intervals.range_of, intervals.varies)
    return ends is not None and bool(ends[0] >= 0)


class _Intervals:
    """Interval arithmetic over a box of symbols. Any other symbol is a parameter, with `values`.

    A part's range is None if it has a pole all over the box, as 1/x has at x = 0. A factor 0 does
    not outweigh that, though it does outweigh a logarithm, as in x ln(K/x).
    """

    def __init__(self, box: dict[str, Range], values: Values) -> None:
        self._box = box
        self._values = values
        self._infinite_logarithms: set[Expr] = set()

    def varies(self, expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(self._box)

    def range_of(self, expr: Expr, parts: list[Range | None]) -> Range | None:
        """The range of an expression, from those of its arguments."""
        if not self.varies(expr):
            return self._range_over_lanes(expr)
        if expr.op in ("sym", "sup", "roots", "part"):
            return self._box.get(expr.name, ANY)
        if expr.op == "k":
            # k(c) = (1 − e^(−ch))/c has the sign of h, and a denominator for h may turn negative.
            return NEVER_NEGATIVE if (parts[1] or ANY)[0] >= 0 else ANY
        if _is_negative_part(expr):
            return NEVER_NEGATIVE
        if expr.op in _LOGARITHMS and parts[0] in (None, _ZERO):
            self._infinite_logarithms.add(expr)
            return ANY
        if expr.op == "if" and (condition := parts[0]) is not None:
            if condition == _ZERO:
                return parts[2]
            if condition[0] > 0:
                return parts[1]
        return self._range_of_operation(expr, parts)

    def _range_over_lanes(self, constant: Expr) -> Range | None:
        used = {name: self._values[name] for name in constant.symbols - {"pi"}}
        lanes = evaluate(stable_forms([constant], ()), used)
        return (lanes.min(), lanes.max()) if np.isfinite(lanes).all() else None

    def _range_of_operation(self, expr: Expr, parts: list[Range | None]) -> Range | None:
        """The range of an ordinary operation, which has none unless all its arguments have."""
        args = [part for part in parts if part is not None]
        if len(args) < len(parts) or _has_pole(expr, args) or self._undoes_logarithm(expr):
            return None
        if expr.op == "pow" and args[0] == _ZERO and args[1][0] > 0:
            return _ZERO
        if all(low == high for low, high in args):
            value = float(OPERATIONS[expr.op](*(np.float64(low) for low, _ in args)))
            return (value, value) if math.isfinite(value) else None
        low, high = bounds(expr, args)
        return (float(low), float(high)) if low <= high else ANY

    def _undoes_logarithm(self, expr: Expr) -> bool:
        """Whether it has an infinite logarithm in its exponent, and so may be a pole again."""
        if not self._infinite_logarithms or expr.op not in _EXPONENTIALS:
            return False
        return not self._infinite_logarithms.isdisjoint(walk([expr.args[-1]]))


def _is_negative_part(expr: Expr) -> bool:
    """Whether it is max(−u, 0), as `Signs.parts` writes that."""
    if expr.op != "if" or expr.args[0].op != "lt":
        return False
    u, zero = expr.args[0].args
    return zero is ZERO and expr.args[1:] == (-u, ZERO)


def _has_pole(expr: Expr, args: list[Range]) -> bool:
    """Whether it divides by something that is 0 all over the box, or takes its negative power."""
    if expr.op == "pow":
        return args[0] == _ZERO and args[1][0] < 0
    return expr.op == "div" and args[1] == _ZERO
