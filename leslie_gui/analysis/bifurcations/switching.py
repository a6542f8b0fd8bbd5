"""Branch switching: the first points of the branch that leaves a branch point or a flip.

At such a point the Jacobian by the state and the free value has a null space of two dimensions: for
a flip, that of the map's iterate of twice the period. The old branch's tangent lies in this plane,
and the new branch is sought along another direction in it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.bifurcations.defining_system import Node, correct, norm
from leslie_gui.analysis.bifurcations.fixed_points import FixedPoints, face_of
from leslie_gui.core.arrays import Array

# An absent variable joins the new branch if its entry in the unit direction exceeds this.
_LEAST_INVASION = 1e-6
# How far from the point the new branch is sought, in units. The first that succeeds is taken.
_REACHES = (3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)


@dataclass(frozen=True)
class NewBranch:
    system: FixedPoints
    starts: list[Node]  # one on each side of the point on which it was found


def switch_branch(old: FixedPoints, node: Node, is_flip: bool) -> NewBranch | None:
    """The other branch through a flip, or else a branch point. None if there is no Jacobian."""
    family = old.family
    x, at = old.unpack(node.u)
    new = FixedPoints(family, old.face, 2 * old.period) if is_flip else old
    if family.may_differ_from_ode:
        new = replace(new, of_ode=False)
    units = np.append(np.abs(x) + family.sizes, family.widths)
    jacobian = new.linearised_in_full(x, at)[1] * units / units[:-1, None]
    if not np.isfinite(jacobian).all():
        return None
    plane = np.linalg.svd(jacobian).Vh[-2:]
    old_tangent = np.zeros(len(units))
    old_tangent[old.columns] = node.tangent
    a, b = plane @ (old_tangent / units)
    across = (b * plane[0] - a * plane[1]) / np.hypot(a, b)  # at right angles to the old branch
    # A doubled cycle leaves along the eigenvector, with no change in the free value.
    direction = plane[1, -1] * plane[0] - plane[0, -1] * plane[1] if is_flip else across
    invaders = face_of(np.abs(direction[:-1]) > _LEAST_INVASION)
    new = replace(new, face=tuple(sorted({*old.face, *invaders})), zeros=old.zeros)
    starts = _either_side(
        new, new.pack(x, at), (direction * units)[new.columns], (across * units)[new.columns]
    )
    return NewBranch(new, list(starts))


def _either_side(system: FixedPoints, u: Array, direction: Array, across: Array) -> Iterator[Node]:
    """A point on each side of `u`, on the curve that leaves it in about this direction.

    `across` is normal to the old curve, so that Newton's method cannot return to that.
    """
    direction = direction / norm(direction / system.units(u))
    for side in direction, -direction:
        for reach in _REACHES:
            node = correct(system, u + reach * side, across)
            if node and system.admits(node.u, node.u):
                yield node
                break
