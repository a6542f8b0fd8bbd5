"""Roots at which a linearisation would mislead: on a kink, or far out in a periodic field."""

import numpy as np
from numpy.typing import NDArray

from leslie_gui.analysis.equilibria.newton import Field
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.symbolic.expression import walk

_PIECEWISE = {"abs", "min", "max", "if", "heav", "sign", "lt", "le", "gt", "ge"}
_PERIODIC = {"sin", "cos", "tan", "mod", "floor", "ceil"}

# The Jacobian is compared on both sides of a root, at these two relative distances.
_NEAR = 1e-7
_FAR = 1e-5
# A derivative jumps if its change over the short span exceeds this share of that over the long one,
_JUMP_SHARE = 0.3
# plus this share of its largest entry, which allows for rounding.
_JUMP_FLOOR = 1e-6
# With periodic functions, roots are trusted up to this multiple of a typical size, or of 1 if more.
_TRUSTED_SIZE = 1e4


def _uses(field: Field, operations: set[str]) -> bool:
    """Whether the field applies any of these operations to its variables."""
    return any(
        part.op in operations and not part.symbols.isdisjoint(field.variables)
        for part in walk(field.exprs)
    )


def is_piecewise(field: Field) -> bool:
    return _uses(field, _PIECEWISE)


def jumps(
    up: NDArray[np.inexact],
    down: NDArray[np.inexact],
    far_up: NDArray[np.inexact],
    far_down: NDArray[np.inexact],
) -> Mask:
    """The lanes (first axis) in which a derivative jumps, from its values on each side of a point.

    A smooth one changes far less over a short span than over a long one, and a jump just as much.
    """
    entries = tuple(range(1, up.ndim))
    largest = np.abs(up).max(axis=entries, keepdims=True)
    least_jump = _JUMP_SHARE * np.abs(far_up - far_down) + _JUMP_FLOOR * largest
    return np.asarray((np.abs(up - down) > least_jump).any(axis=entries))


@np.errstate(all="ignore")
def on_a_kink(field: Field, values: Values, roots: Array, direction: Array) -> Mask:
    """The roots at which the Jacobian jumps, as each variable moves by its share in `direction`."""
    if not is_piecewise(field):
        return np.zeros(len(roots), bool)
    beside = (roots * (1 + nudge * direction) for nudge in (_NEAR, -_NEAR, _FAR, -_FAR))
    return jumps(*(field.linearise(values, states)[1] for states in beside))


def resolved(field: Field, roots: Array, typical: Array) -> Mask:
    """Which roots to trust: if the field has periodic functions, only those of moderate size.

    Far out, a whole period is within a root's tolerance, so any point would pass for a root.
    """
    if not _uses(field, _PERIODIC):
        return np.ones(len(roots), bool)
    return np.asarray((np.abs(roots) < _TRUSTED_SIZE * np.maximum(typical, 1)).all(axis=1))
