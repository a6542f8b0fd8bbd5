"""Whether a bifurcation changes what is seen.

It does if the equilibrium or cycle, or one that is born there, is stable on one side. So every
eigenvalue but the critical ones must be stable or neutral. A start that lacks some species for ever
sees the model without them, and what changes there counts too.
"""

from collections.abc import Sequence

import numpy as np

from leslie_gui.analysis.bifurcations.defining_system import Node
from leslie_gui.analysis.bifurcations.findings import BifurcationType
from leslie_gui.analysis.bifurcations.fixed_points import FixedPoints
from leslie_gui.analysis.equilibria.linearisation import Spectra, margins
from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.task import Task

# An eigenvalue is unstable if its margin is above this. Less may be the error in locating a point,
# which a double eigenvalue shows as its square root.
_CLEARLY_UNSTABLE = 1e-5
# These have one critical eigenvalue, and all other types two.
_OF_ONE: tuple[BifurcationType, ...] = (
    "fold",
    "branch",
    "flip",
    "cycle-fold",
    "period-doubling",
    "cusp",
    "generalised-flip",
)
# The sizes of the first and last variables, in their units, at a state where nothing cancels.
_ARBITRARY = (0.61, 0.83)


def is_otherwise_stable(kind: BifurcationType, spectra: Spectra, is_map: bool) -> Mask:
    """For each row, whether no eigenvalue but the critical ones is known to be unstable."""
    nearest_first = _gaps(spectra, is_map).argsort(axis=1)
    beyond = np.take_along_axis(margins(spectra, is_map), nearest_first, axis=1)
    return np.asarray(~(beyond[:, 1 if kind in _OF_ONE else 2 :] > _CLEARLY_UNSTABLE).any(axis=1))


@np.errstate(all="ignore")
def are_seen(kind: BifurcationType, system: FixedPoints, nodes: Sequence[Node], task: Task) -> Mask:
    """For each of these bifurcations, whether it changes what is seen."""
    family = system.family
    seen = is_otherwise_stable(kind, system.spectra(nodes, task), family.is_map)
    if seen.all() or family.start.all():
        return seen
    x, at = system.unpack(np.array([node.u for node in nodes]))
    reached = _reached(system, at[len(at) // 2])
    if reached.all() or not reached.any() or not reached[list(system.face)].all():
        return seen
    # The Jacobian is block triangular there, and the critical eigenvalue may be in either block.
    jacobians = np.nan_to_num(family.rule(x, at, system.period)[1][..., : x.shape[1]])
    own, others = (
        np.asarray(np.linalg.eigvals(jacobians[:, block][..., block]), complex)
        for block in (reached, ~reached)
    )
    is_own = _gaps(own, family.is_map).min(axis=1) < _gaps(others, family.is_map).min(axis=1)
    return np.asarray(seen | (is_own & is_otherwise_stable(kind, own, family.is_map)))


def _gaps(spectra: Spectra, is_map: bool) -> Array:
    """How far each eigenvalue is from the boundary of stability."""
    return np.abs(np.abs(spectra) - 1 if is_map else spectra.real)


def _reached(system: FixedPoints, at: Array) -> Mask:
    """The variables that the start has, or that those give rise to."""
    family = system.family
    arbitrary = family.sizes * np.linspace(*_ARBITRARY, len(family.sizes))
    reached = np.asarray(family.start != 0)
    for _ in family.sizes:
        reached |= family.ode(np.where(reached, arbitrary, 0.0), at)[0] != 0
    return reached
