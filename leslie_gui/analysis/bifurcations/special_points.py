"""What the searches for branches and for curves share: making points, and knowing them again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leslie_gui.analysis.bifurcations.defining_system import Node
from leslie_gui.analysis.bifurcations.family import Family, NamedValues
from leslie_gui.analysis.bifurcations.findings import BifurcationType, Point
from leslie_gui.analysis.bifurcations.fixed_points import FixedPoints, face_of
from leslie_gui.analysis.bifurcations.map_cycles import in_order
from leslie_gui.analysis.bifurcations.paths import Ending, Path
from leslie_gui.analysis.bifurcations.visibility import are_seen
from leslie_gui.analysis.equilibria.normal_forms import Direction
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# A free value below this share of its range's width is rounding, and is reported as 0.
_ZERO_VALUE = 1e-13
# Two points are the same if their free values differ by less than this share of the widths,
_SAME_VALUE = 1e-6
# and their states by less than this, relative to their size.
_SAME_STATE = 1e-4


@dataclass(frozen=True)
class Located:
    """A special point, with its place in the system that it was found in."""

    point: Point
    system: FixedPoints
    node: Node
    is_at_end: bool  # of the range


def special_point(
    kind: BifurcationType, system: FixedPoints, node: Node, task: Task, with_direction: bool = False
) -> Point:
    """The bifurcation at a node, as it is reported. A cycle is given from its least state."""
    orbit = in_order(system.states(node.u)) + 0.0  # which turns −0 into 0
    _, at = system.unpack(node.u)
    at = np.where(np.abs(at) < _ZERO_VALUE * system.family.widths, 0.0, at)
    direction = Direction()
    if with_direction and kind in ("flip", "neimark-sacker", "hopf"):
        # The coefficient of a cycle is that at the state which is reported.
        least = system.family.plane.project(orbit[0])
        least_system = replace(system, face=face_of(least))
        least_node = replace(node, u=least_system.pack(least, at))
        direction = least_system.coefficients([least_node], kind == "flip").direction()
    states = tuple(map(tuple, orbit.tolist()))
    period = system.period if system.family.is_map else None
    seen = bool(are_seen(kind, system, [node], task)[0])
    return Point(kind, tuple(at.tolist()), states[0], period, direction, states, seen)


def is_new(point: Point, known: Sequence[Point], family: Family) -> bool:
    """Whether no known point of its type and period has the same values and passes its state."""
    x = family.plane.project(np.array(point.state))
    units = np.abs(x) + family.sizes

    def is_same(other: Point) -> bool:
        if (other.type, other.period) != (point.type, point.period):
            return False
        same_values = np.abs(np.subtract(other.at, point.at)) < _SAME_VALUE * family.widths
        same_sizes = np.abs(family.plane.project(np.array(other.orbit)) - x) < _SAME_STATE * units
        return bool(same_values.all() and same_sizes.all(axis=1).any())

    return not any(map(is_same, known))


def is_traced(system: FixedPoints, u: Array, paths: Sequence[tuple[FixedPoints, Path]]) -> bool:
    """Whether the equilibrium at `u`, or any state of the cycle, lies on one of the paths."""
    _, at = system.unpack(u)
    return any(
        path.passes_through(other.pack(x, at))
        for x in system.orbits(u)
        for other, path in paths
        if other.period == system.period and set(face_of(x)) <= set(other.face)
    )


def loose_ends(path: Path, family: Family) -> list[NamedValues]:
    """The free values at each end at which the curve goes on, but could not be followed."""
    return [
        family.named(node.u[-len(family.names) :])
        for ending, node in path.endings
        if ending in (Ending.STALLED, Ending.LONG)
    ]
