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


@np.errstate(all="ignore")
def on_a_kink(field: Field, values: Values, roots: Array, direction: Array) -> Mask:
    """Where the Jacobian jumps: as much across a short stretch as across a far longer one."""
    if not _uses(field, _PIECEWISE):
        return np.zeros(len(roots), bool)
    up, down, far_up, far_down = (
        field.linearise(values, roots * (1 + share * direction))[1]
        for share in (1e-7, -1e-7, 1e-5, -1e-5)
    )
    least = 0.3 * np.abs(far_up - far_down) + 1e-6 * np.abs(up).max(axis=(1, 2), keepdims=True)
    return np.asarray((np.abs(up - down) > least).any(axis=(1, 2)))


def resolved(field: Field, roots: Array, typical: Array) -> Mask:
    """Far out, a period is within a root's own tolerance, so that any point passes for one."""
    if not _uses(field, _PERIODIC):
        return np.ones(len(roots), bool)
    return np.asarray((np.abs(roots) < 1e4 * np.maximum(typical, 1)).all(axis=1))
