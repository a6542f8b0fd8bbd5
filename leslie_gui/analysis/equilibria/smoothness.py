"""Roots at which a linearisation would mislead."""

import numpy as np

from leslie_gui.analysis.equilibria.newton import Field
from leslie_gui.core.arrays import Array, Mask, Values
from leslie_gui.core.symbolic.expression import walk

_PIECEWISE = {"abs", "min", "max", "if", "heav", "sign", "lt", "le", "gt", "ge"}
_PERIODIC = {"sin", "cos", "tan", "mod", "floor", "ceil"}


def _uses(field: Field, operations: set[str]) -> bool:
    return any(
        part.op in operations and not part.symbols.isdisjoint(field.variables)
        for part in walk(field.exprs)
    )


def is_piecewise(field: Field) -> bool:
    return _uses(field, _PIECEWISE)


@np.errstate(all="ignore")
def on_a_kink(field: Field, values: Values, roots: Array, direction: Array) -> Mask:
    """The roots at which the Jacobian jumps: about as much over a short span as over a long one."""
    if not is_piecewise(field):
        return np.zeros(len(roots), bool)
    up, down, far_up, far_down = (
        field.linearise(values, roots * (1 + nudge * direction))[1]
        for nudge in (1e-7, -1e-7, 1e-5, -1e-5)
    )
    least = 0.3 * np.abs(far_up - far_down) + 1e-6 * np.abs(up).max(axis=(1, 2), keepdims=True)
    return np.asarray((np.abs(up - down) > least).any(axis=(1, 2)))


def resolved(field: Field, roots: Array, typical: Array) -> Mask:
    """Which roots to trust: if the field has periodic functions, only those of moderate size.

    Far out, a whole period is within a root's tolerance, so any point would pass for a root.
    """
    if not _uses(field, _PERIODIC):
        return np.ones(len(roots), bool)
    return np.asarray((np.abs(roots) < 1e4 * np.maximum(typical, 1)).all(axis=1))
