"""How much of a multiplier is rounding, found by computing it again with other rounding errors.

A scheme's formula can cancel, as 1 − k(r) R does once e^(−|r|h) nears 1e-16, and an eigenvalue is
only as exact as the matrix's largest entries allow. The second computation errs on purpose, by
many times what rounding does, so the difference between the two exceeds the error of the first.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.symbolic.calculus import jacobian
from leslie_gui.core.symbolic.expression import STEP, Expr, fold, number, rebuilt

# The unit of the deliberate relative errors: 36 ulps. Each error is from half to twice this.
_JITTER = 8e-15
# A doubt in a multiplier below this is ignored.
_HARMLESS = 1e-11
# A lane is lost if a multiplier's doubt exceeds this,
_MAX_DOUBT = 1e-5
# plus this share of its distance outside the unit circle.
_MAX_DOUBT_OUTSIDE = 1e-3
# A jittered Jacobian that differs by this much has overflowed, and tells nothing.
_OVERFLOWED = 1e300


@lru_cache(maxsize=64)
def jittered_jacobian(exprs: tuple[Expr, ...], variables: tuple[str, ...]) -> tuple[Expr, ...]:
    """The flat Jacobian, with each variable and one term of each sum off by 18 to 72 ulps.

    Parts that depend on neither the state nor the step are left exact.
    """
    moving, count = {*variables, STEP}, 0

    def moves(expr: Expr) -> bool:
        return not expr.symbols.isdisjoint(moving)

    def jittered(expr: Expr) -> Expr:
        """The expression times 1 + ε, where each ε has another size and sign, but no random one."""
        nonlocal count
        count += 1
        wave = math.cos(count * math.e)
        return expr * number(1 + _JITTER * math.copysign(0.5 + 1.5 * abs(wave), wave))

    def combine(expr: Expr, args: list[Expr]) -> Expr:
        if args and expr.op in ("add", "sub"):
            return rebuilt(expr, [jittered(args[0]), args[1]])
        if expr.op == "sym" and expr.name in variables:
            return jittered(expr)
        return rebuilt(expr, args)

    return tuple(fold(jacobian(exprs, variables), combine, moves))


@np.errstate(all="ignore")
def reliable(
    spectra: NDArray[np.complex128], slopes: Array, jittered: Array
) -> NDArray[np.complex128]:
    """The eigenvalues `spectra` of the Jacobians `slopes`, cleared of what may be rounding.

    A multiplier's doubt is its distance from the nearest eigenvalue of the `jittered` Jacobian. One
    that is within its doubt of the real axis, of 0 or of the unit circle is put there. A lane in
    which a doubt is large becomes NaN.
    """
    lanes = _lanes_in_doubt(spectra, slopes, jittered)
    if not lanes.size:
        return spectra
    multipliers, others = spectra[lanes], np.linalg.eigvals(jittered[lanes])
    doubt = np.abs(multipliers[:, :, None] - others[:, None, :]).min(axis=2)
    outside = np.maximum(np.abs(multipliers) - 1, 0)
    lost = (doubt > _MAX_DOUBT + _MAX_DOUBT_OUTSIDE * outside).any(axis=1)
    doubt[doubt < _HARMLESS] = 0.0
    multipliers = np.where(np.abs(multipliers.imag) < doubt, multipliers.real, multipliers)
    moduli = np.abs(multipliers)
    multipliers = np.where(np.abs(moduli - 1) < doubt, multipliers / moduli, multipliers)
    multipliers = np.where(moduli < doubt, 0.0, multipliers)
    result = spectra.copy()
    result[lanes] = np.where(lost[:, None], np.nan, multipliers)
    return result


def _lanes_in_doubt(spectra: NDArray[np.complex128], slopes: Array, jittered: Array) -> Indices:
    """The lanes in which the jitter moves the entries enough to matter to the eigenvalues.

    An eigenvalue moves by more than the entries do where another is close to it. So the harmless
    shift is scaled by the least gap between two, as a share of the largest |μ − 1|.
    """
    shift = np.abs(jittered - slopes).max(axis=(1, 2))
    gaps, extent = np.ones(len(spectra)), np.abs(spectra - 1).max(axis=1)
    for lag in range(1, spectra.shape[1]):
        gaps = np.fmin(gaps, np.abs(spectra[:, lag:] - spectra[:, :-lag]).min(axis=1) / extent)
    return np.flatnonzero((shift > _HARMLESS * gaps) & (shift < _OVERFLOWED))
