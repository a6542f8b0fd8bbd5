"""How much of a multiplier is rounding, found by computing it again with other rounding errors.

A scheme's formula can cancel, as 1 − k(r) R does once e^(−|r|h) nears 1e-16, and an eigenvalue is
only as exact as the matrix's largest entries allow. The second computation errs on purpose, by
many times what rounding does, so the difference between the two exceeds the error of the first.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.expression import STEP, Expr, fold, number, rebuilt

_JITTER = 8e-15
_HARMLESS = 1e-11
# The most doubt in a multiplier that is kept: within the unit circle, and in proportion beyond.
_ABSOLUTE, _RELATIVE = 1e-5, 1e-3


@lru_cache(maxsize=64)
def jittered_jacobian(exprs: tuple[Expr, ...], variables: tuple[str, ...]) -> tuple[Expr, ...]:
    """The flat Jacobian, with each variable and one term of each sum off by 18 to 72 ulps."""
    moving, count = {*variables, STEP}, 0

    def moves(expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(moving)

    def off(expr: Expr) -> Expr:
        nonlocal count
        count += 1
        wave = math.cos(count * math.e)
        return expr * number(1 + _JITTER * math.copysign(0.5 + 1.5 * abs(wave), wave))

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        if args and expr.op in ("add", "sub"):
            return rebuilt(expr, [off(args[0]), args[1]])
        return off(expr) if expr.op == "sym" and expr.name in variables else rebuilt(expr, args)

    return tuple(fold(jacobian(exprs, variables), combine, moves))


@np.errstate(all="ignore")
def reliable(found: NDArray[np.complex128], slopes: Array, again: Array) -> NDArray[np.complex128]:
    """The eigenvalues `found` of `slopes`, less what differs in those of the jittered `again`.

    A multiplier within its doubt of the real axis, of 0 or of the unit circle is put there. A lane
    in which the doubt is large becomes NaN.
    """
    shift = np.abs(again - slopes).max(axis=(1, 2))
    # An eigenvalue moves by more than the entries do where another is close to it.
    gaps, reach = np.ones(len(found)), np.abs(found - 1).max(axis=1)
    for lag in range(1, found.shape[1]):
        gaps = np.fmin(gaps, np.abs(found[:, lag:] - found[:, :-lag]).min(axis=1) / reach)
    lanes = np.flatnonzero((shift > _HARMLESS * gaps) & (shift < 1e300))
    if not lanes.size:
        return found
    some, others = found[lanes], np.linalg.eigvals(again[lanes])
    doubt = np.abs(some[:, :, None] - others[:, None, :]).min(axis=2)
    lost = (doubt > _ABSOLUTE + _RELATIVE * np.maximum(np.abs(some) - 1, 0)).any(axis=1)
    doubt[doubt < _HARMLESS] = 0.0
    some = np.where(np.abs(some.imag) < doubt, some.real, some)
    sizes = np.abs(some)
    some = np.where(sizes < doubt, 0.0, np.where(np.abs(sizes - 1) < doubt, some / sizes, some))
    result = found.copy()
    result[lanes] = np.where(lost[:, None], np.nan, some)
    return result
