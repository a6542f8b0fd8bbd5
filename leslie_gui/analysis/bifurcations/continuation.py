"""Pseudo-arclength continuation: the curve G(u) = 0 of m equations in m + 1 unknowns.

Each step goes along the tangent, and Newton's method returns to the curve in the plane across it,
so a fold is like any other place. Lengths and angles are measured in each system's own `units`. The
step shrinks until the tangent turns by little, which keeps it from jumping to another curve.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.task import Task

_FIRST, _SHORTEST, _CLOSE = 0.01, 1e-7, 2e-5
_ITERATIONS = 8
_SPARSE = 96  # unknowns
_ROOT_ITERATIONS = 60


class Ending(Enum):
    EDGE = "leaves the range, or what the system admits"
    CLOSED = "returns to its start"
    STALLED = "cannot be followed further"
    LONG = "is longer than the steps allowed"


class DefiningSystem(ABC):
    box: Mapping[int, Range]  # limits on some of the unknowns
    longest_step, most_steps = 0.03, 1200
    usual_turn = 0.1  # radians in a step

    @abstractmethod
    def linearised(self, u: Array) -> tuple[Array, Array]:
        """G and its Jacobian."""

    @abstractmethod
    def units(self, u: Array) -> Array:
        """The change in each unknown that counts as 1."""

    def admits(self, before: Array, u: Array) -> bool:
        """Whether the curve may go on to `u`. If not, it ends just short of there."""
        return True

    def is_past_end(self, u: Array) -> bool:
        """Whether `u` is to be the last point, so that the end itself can be located."""
        return False

    def equivalents(self, u: Array) -> list[Array]:
        """The other points that stand for the same thing."""
        return []

    def recentred(self, node: "Node") -> "Node | None":
        """The same point in the system for the next step; None if there is none."""
        return node


@dataclass(frozen=True)
class Node:
    system: DefiningSystem
    u: Array
    tangent: Array

    def reversed(self) -> "Node":
        return replace(self, tangent=-self.tangent)


def _norm(vector: Array) -> float:
    return math.sqrt(vector @ vector)


def _solved(matrix: Array, right: Array) -> Array:
    """A large system, such as a cycle's, is mostly zeros."""
    if len(matrix) < _SPARSE:
        return np.asarray(np.linalg.solve(matrix, right), float)
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    try:
        return np.asarray(splu(csc_array(matrix)).solve(right))
    except RuntimeError as error:
        raise np.linalg.LinAlgError from error


@np.errstate(all="ignore")
def correct(system: DefiningSystem, guess: Array, across: Array, to: float = 1e-6) -> Node | None:
    """The curve's point in the plane through `guess` that is normal to `across`.

    It is found when Newton's step is below `to`, which leaves an error of about the square.
    """
    units, u, size = system.units(guess), guess, math.inf
    matrix, right = np.empty((len(u), len(u))), np.zeros((len(u), 2))
    matrix[-1], right[-1, 1] = across / units, 1.0
    for _ in range(_ITERATIONS):
        residual, slopes = system.linearised(u)
        slopes = slopes * units
        rows = np.abs(slopes).max(axis=1, initial=0.0)
        matrix[:-1], right[:-1, 0] = slopes / rows[:, None], residual / rows
        try:
            step, tangent = _solved(matrix, right).T
        except np.linalg.LinAlgError:
            return None
        u, size, before = u - step * units, np.abs(step).max(), size
        if size < to or before / 2 < size < 1e-6:
            return Node(system, u, tangent * units / _norm(tangent))
        if not size < min(before, 1.0):
            return None
    return None


@dataclass(frozen=True)
class Arc:
    """One step. Both ends are of one system."""

    start: Node
    end: Node

    def at(self, share: float) -> Node:
        """The point so far along. At a branch point, where Newton fails, the ends' cubic serves."""
        a, b, system = self.start, self.end, self.start.system
        units, chord = system.units(a.u), b.u - a.u
        length = _norm(chord / units)
        first, last = length * a.tangent - chord, chord - length * b.tangent
        guess = a.u + share * (chord + (1 - share) * ((1 - share) * first + share * last))
        found = correct(system, guess, chord / length, 1e-9)
        if found and _norm((found.u - guess) / units) < 0.1 * length:
            return found
        return Node(system, guess, (1 - share) * a.tangent + share * b.tangent)

    def root(self, test: Callable[[Node], float]) -> Node:
        """Where the test changes sign, by false position with Anderson and Björck's weights."""
        (a, fa), (b, fb) = (0.0, test(self.start)), (1.0, test(self.end))
        node, least = self.start if abs(fa) < abs(fb) else self.end, 1e-13 * abs(fb - fa)
        for count in range(_ROOT_ITERATIONS):
            if not fa * fb < 0 or abs(b - a) < 1e-11:
                break
            share = (a + b) / 2 if count % 2 and count > 8 else (a * fb - b * fa) / (fb - fa)
            found = test(node := self.at(share))
            if abs(found) < least or (abs(share - b) < 1e-11 and abs(found) < 1e7 * least):
                break
            weight = 1 - found / fb
            a, fa = (b, fb) if found * fb < 0 else (a, fa * (weight if weight > 0 else 0.5))
            b, fb = share, found
        return node


@dataclass
class Path:
    arcs: list[Arc]
    endings: list[tuple[Ending, Node]]

    @property
    def nodes(self) -> list[Node]:
        return [*(arc.start for arc in self.arcs[:1]), *(arc.end for arc in self.arcs)]

    def split(self, places: Mapping[int, Sequence[Node]]) -> None:
        """Put further nodes into the arcs of these indices."""
        for index in sorted(places, reverse=True):
            a, b = self.arcs[index].start, self.arcs[index].end
            units = a.system.units(a.u)
            chord = (b.u - a.u) / units
            shares = [((n.u - a.u) / units @ chord / (chord @ chord), n) for n in places[index]]
            inner = {
                round(float(share), 8): node for share, node in shares if 1e-8 < share < 1 - 1e-8
            }
            nodes = [a, *(inner[share] for share in sorted(inner)), b]
            self.arcs[index : index + 1] = map(Arc, nodes, nodes[1:])

    def holds(self, u: Array) -> bool:
        """Whether a point of the same system is on the path, and not merely near it."""
        system, points = self.arcs[0].start.system, np.array([node.u for node in self.nodes])
        units = system.units(u)
        points = (points - u) / units
        chords = np.diff(points, axis=0)
        lengths = (chords**2).sum(axis=1) + 1e-300
        shares = np.clip(-(points[:-1] * chords).sum(axis=1) / lengths, 0, 1)
        gaps = points[:-1] + shares[:, None] * chords
        for index in np.flatnonzero((gaps**2).sum(axis=1) < 0.01 * lengths + 1e-12):
            arc, chord = self.arcs[index], chords[index]
            aside = gaps[index] - chord * (gaps[index] @ chord) / lengths[index]
            found = correct(system, u + aside * units, arc.end.u - arc.start.u)
            if _norm(aside) < 1e-6 or (found and _norm((found.u - u) / units) < 1e-6):
                return True
        return False


def is_inside(system: DefiningSystem, u: Array) -> bool:
    return all(low <= u[index] <= high for index, (low, high) in system.box.items())


def trace(start: Node, task: Task) -> Path:
    """The whole curve through a point, both ways."""
    ahead = follow(start, task)
    if ahead.endings[0][0] is Ending.CLOSED:
        return ahead
    behind = follow(start.reversed(), task)
    back = [Arc(arc.end.reversed(), arc.start.reversed()) for arc in reversed(behind.arcs)]
    return Path(back + ahead.arcs, behind.endings + ahead.endings)


@np.errstate(all="ignore")
def follow(start: Node, task: Task) -> Path:
    """The curve from a point, in the direction of its tangent."""
    arcs: list[Arc] = []
    node, step, blocked = start, _FIRST, 0
    homes = np.array([start.u, *start.system.equivalents(start.u)])
    for _ in range(start.system.most_steps):
        task.check()
        system = node.system
        guess, edge = _predicted(node, step)
        found, turn = None, 0.0
        if edge is not None and _norm((guess - node.u) / system.units(node.u)) < 1e-9:
            return Path(arcs, [(Ending.EDGE, node)])
        if admitted := system.admits(node.u, guess):
            found, turn = _corrected(node, guess, edge, step)
            admitted = not found or system.admits(node.u, found.u)
        if not (found and admitted):
            at_edge = edge is not None or not admitted
            step, blocked = step / (4 if at_edge else 2), 2
            if step < (_CLOSE if at_edge else _SHORTEST):
                return Path(arcs, [(Ending.EDGE if at_edge else Ending.STALLED, node)])
            continue
        if len(arcs) > 5 and (home := _passed(Arc(node, found), start, homes)):
            return Path([*arcs, Arc(node, home)], [(Ending.CLOSED, start)])
        arcs.append(Arc(node, found))
        if edge is not None or system.is_past_end(found.u):
            return Path(arcs, [(Ending.EDGE, found)])
        if (following := system.recentred(found)) is None:
            return Path(arcs, [(Ending.STALLED, found)])
        node, blocked = following, max(blocked - 1, 0)
        factor = min(system.usual_turn / (turn + 1e-9), 1.0 if blocked else 2.0)
        step = min(step * max(factor, 0.5), system.longest_step)
    return Path(arcs, [(Ending.LONG, node)])


def _predicted(node: Node, step: float) -> tuple[Array, int | None]:
    """A step along the tangent, or less to stay in the box; and the unknown that limits it."""
    edge, bound = None, 0.0
    for index, (low, high) in node.system.box.items():
        if not low <= (value := node.u[index] + step * node.tangent[index]) <= high:
            edge, bound = index, low if value < low else high
            step = (bound - node.u[index]) / node.tangent[index]
    guess = node.u + step * node.tangent
    if edge is not None:
        guess[edge] = bound
    return guess, edge


def _corrected(
    node: Node, guess: Array, edge: int | None, step: float
) -> tuple[Node | None, float]:
    """The next node if it is plainly on the same curve, and the angle turned."""
    system, across = node.system, node.tangent
    if edge is not None:
        across = np.zeros(len(guess))
        across[edge] = node.tangent[edge]
    if (found := correct(system, guess, across)) is None:
        return None, 0.0
    if edge is not None:
        found.u[edge] = guess[edge]
    units = system.units(node.u)
    old, new = node.tangent / units, found.tangent / units
    turn = math.acos(min(max(float(old @ new) / _norm(old) / _norm(new), -1.0), 1.0))
    drift = _norm((found.u - guess) / units) / step
    # A turn that no short step lessens is a corner, where the equations have a kink.
    fits = drift < 20 if step < 10 * _SHORTEST else max(turn, drift) < 2.5 * system.usual_turn
    return (found if fits and is_inside(system, found.u) else None), turn


def _passed(arc: Arc, start: Node, homes: Array) -> Node | None:
    """The start, or a point that is equivalent to it, if it is on the arc."""
    system = start.system
    if arc.start.system is not system:
        return None
    units = system.units(arc.start.u)
    before, after = (arc.start.u - homes) / units, (arc.end.u - homes) / units
    for home in homes[(before * after).sum(axis=1) < 0]:
        if Path([arc], []).holds(home):
            return correct(system, home, arc.start.tangent)
    return None


def switched(system: DefiningSystem, u: Array, direction: Array, across: Array) -> Iterator[Node]:
    """A point on each side of a branch point, on the curve that leaves in about this direction.

    `across` is normal to the old curve, so that Newton's method cannot return to that.
    """
    direction = direction / _norm(direction / system.units(u))
    for side in direction, -direction:
        for reach in 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5:
            found = correct(system, u + reach * side, across)
            if found and system.admits(found.u, found.u):
                yield found
                break
