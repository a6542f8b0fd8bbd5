"""A followed curve as a chain of arcs, and the points that lie between its nodes.

Lengths are in the defining system's units. A *share* is a place along one arc, from 0 to 1.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from leslie_gui.analysis.bifurcations.defining_system import Node, correct, norm
from leslie_gui.core.arrays import Array

# A point within an arc.
# Newton's tolerance there. It is tighter than for a step, as the point may be a bifurcation.
_INNER_TOLERANCE = 1e-9
# A correction above this share of the arc's length has landed on another curve.
_LARGEST_CORRECTION = 0.1

# The zero of a test function within an arc.
# The search stops after so many iterations, with the last point that it tried.
_ROOT_ITERATIONS = 60
# After this iteration every second one bisects, since false position is slow at a jump.
_BISECT_AFTER = 8
# Shares that differ by less than this are the same point.
_SHARE_TOLERANCE = 1e-11
# A value below this share of the function's change over the arc counts as 0.
_ZERO_VALUE = 1e-13
# So does one up to so many times larger, once the share has stopped moving.
_STALLED_SLACK = 1e7

# Splitting an arc. Nodes whose shares agree to so many decimals are one, so no arc is empty.
_SHARE_DECIMALS = 8
_LEAST_SHARE = 10.0**-_SHARE_DECIMALS

# Whether a point is on a path.
# An arc is looked at if the point's squared distance from its chord is below this share of the
# chord's squared length, which allows for the curve's bulge.
_NEAR_CHORD = 0.01
# Points closer than this are the same.
_SAME_POINT = 1e-6
# Added to a squared length, so that an arc of no length causes no division by 0.
_TINY = 1e-300


class Ending(Enum):
    """Why a curve was followed no further."""

    EDGE = auto()  # it leaves the range, or what the system admits
    CLOSED = auto()  # it returns to its start
    STALLED = auto()  # no step succeeds, however short
    LONG = auto()  # it is longer than the steps allowed


@dataclass(frozen=True)
class Arc:
    """One step along a curve. Both ends are of one system."""

    start: Node
    end: Node

    def at(self, share: float) -> Node:
        """The curve's point at this share of the way along.

        The guess is Hermite's cubic through the ends and their tangents. It also serves as the
        answer where Newton's method fails, as it does at a branch point.
        """
        start, end, system = self.start, self.end, self.start.system
        units, chord = system.units(start.u), end.u - start.u
        length = norm(chord / units)
        first_bend, last_bend = length * start.tangent - chord, chord - length * end.tangent
        bend = (1 - share) * first_bend + share * last_bend
        guess = start.u + share * (chord + (1 - share) * bend)
        node = correct(system, guess, chord / length, _INNER_TOLERANCE)
        if node and norm((node.u - guess) / units) < _LARGEST_CORRECTION * length:
            return node
        return Node(system, guess, (1 - share) * start.tangent + share * end.tangent)

    def root(self, test: Callable[[Node], float]) -> Node:
        """Where the test changes sign, by false position with Anderson and Björck's weights.

        If it has one sign at both ends, this is the end at which it is nearer 0.
        """
        # The zero lies between the shares a and b, of which b is the newer.
        a, fa = 0.0, test(self.start)
        b, fb = 1.0, test(self.end)
        node = self.start if abs(fa) < abs(fb) else self.end
        negligible = _ZERO_VALUE * abs(fb - fa)
        for iteration in range(_ROOT_ITERATIONS):
            if not fa * fb < 0 or abs(b - a) < _SHARE_TOLERANCE:
                break
            bisects = iteration > _BISECT_AFTER and iteration % 2 == 1
            share = (a + b) / 2 if bisects else (a * fb - b * fa) / (fb - fa)
            node = self.at(share)
            value = test(node)
            has_stalled = abs(share - b) < _SHARE_TOLERANCE
            if abs(value) < (_STALLED_SLACK * negligible if has_stalled else negligible):
                break
            if value * fb < 0:
                a, fa = b, fb
            else:
                weight = 1 - value / fb
                fa *= weight if weight > 0 else 0.5
            b, fb = share, value
        return node

    def share_of(self, node: Node) -> float:
        """How far along a node lies, by its projection on the chord."""
        start = self.start
        units = start.system.units(start.u)
        chord = (self.end.u - start.u) / units
        return float((node.u - start.u) / units @ chord / (chord @ chord))


@dataclass
class Path:
    """A curve as far as it was followed. Arc i joins nodes i and i + 1."""

    arcs: list[Arc]
    endings: list[tuple[Ending, Node]]  # why and where it stops, for each direction followed

    @property
    def nodes(self) -> list[Node]:
        if not self.arcs:
            return []
        return [self.arcs[0].start, *(arc.end for arc in self.arcs)]

    def split(self, nodes_by_arc: Mapping[int, Sequence[Node]]) -> None:
        """Put further nodes into the arcs of these indices, but none on top of another node."""
        for index in sorted(nodes_by_arc, reverse=True):
            arc = self.arcs[index]
            inner: dict[float, Node] = {}
            for node in nodes_by_arc[index]:
                share = arc.share_of(node)
                if _LEAST_SHARE < share < 1 - _LEAST_SHARE:
                    inner[round(share, _SHARE_DECIMALS)] = node
            nodes = [arc.start, *(inner[share] for share in sorted(inner)), arc.end]
            self.arcs[index : index + 1] = map(Arc, nodes, nodes[1:])

    def passes_through(self, u: Array) -> bool:
        """Whether a point of the same system is on the path, and not merely near it.

        For each chord that comes near, Newton's method starts on the chord, level with the point.
        The point is on the path if that leads back to it.
        """
        system = self.arcs[0].start.system
        units = system.units(u)
        offsets = (np.array([node.u for node in self.nodes]) - u) / units
        chords = np.diff(offsets, axis=0)
        squared_lengths = (chords**2).sum(axis=1) + _TINY
        shares = np.clip(-(offsets[:-1] * chords).sum(axis=1) / squared_lengths, 0, 1)
        gaps = offsets[:-1] + shares[:, None] * chords  # from u to the nearest point of each chord
        is_near = (gaps**2).sum(axis=1) < _NEAR_CHORD * squared_lengths + _SAME_POINT**2
        for index in np.flatnonzero(is_near):
            arc, chord = self.arcs[index], chords[index]
            aside = gaps[index] - chord * (gaps[index] @ chord) / squared_lengths[index]
            if norm(aside) < _SAME_POINT:
                return True
            node = correct(system, u + aside * units, arc.end.u - arc.start.u)
            if node and norm((node.u - u) / units) < _SAME_POINT:
                return True
        return False
