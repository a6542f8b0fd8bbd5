"""Pseudo-arclength continuation: the curve G(u) = 0 of m equations in m + 1 unknowns.

Each step goes along the tangent, and Newton's method returns to the curve in the plane across it,
so a fold is like any other place. Lengths and angles are measured in each system's own `units`. The
step shrinks until the tangent turns by little, which keeps it from jumping to another curve.
"""

import math
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.bifurcations.defining_system import Node, correct, norm
from leslie_gui.analysis.bifurcations.paths import Arc, Ending, Path
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# The length of the first step.
_FIRST_STEP = 0.01
# A step that fails is divided by 2, or by 4 if it failed at an edge, so as to close in on that.
_SHRINKING = {Ending.STALLED: 2, Ending.EDGE: 4}
# The curve ends, for that reason, once the step is below this.
_SHORTEST_STEP = {Ending.STALLED: 1e-7, Ending.EDGE: 2e-5}
# After a success, the step grows or shrinks by at most this factor.
_LARGEST_CHANGE = 2.0
# After a failure, it grows again only from this success in a row.
_SUCCESSES_TO_GROW = 2
# Radians that are added to a turn, so that a straight curve causes no division by 0.
_LEAST_TURN = 1e-9
# A node nearer than this to the side of the box that it is heading for is on that side.
_ON_EDGE = 1e-9
# A step is refused if its turn or its drift is so many times the system's usual turn. The drift is
# the length of Newton's correction, as a share of the step.
_TURN_SLACK = 2.5
# A turn that remains at a step below this is a corner, where the equations have a kink.
_CORNER_STEP = 10 * _SHORTEST_STEP[Ending.STALLED]
# A corner is passed with any turn, and a drift below this.
_CORNER_DRIFT = 20
# A curve can close only after more arcs than this, lest leaving the start be taken for a return.
_ARCS_BEFORE_CLOSING = 5


class _Step(NamedTuple):
    end: Node
    turn: float  # of the tangent, in radians


def trace(start: Node, task: Task) -> Path:
    """The whole curve through a point, both ways."""
    ahead = follow(start, task)
    [(ending, _)] = ahead.endings
    if ending is Ending.CLOSED:
        return ahead
    behind = follow(start.reversed(), task)
    back = [Arc(arc.end.reversed(), arc.start.reversed()) for arc in reversed(behind.arcs)]
    return Path(back + ahead.arcs, behind.endings + ahead.endings)


@np.errstate(all="ignore")
def follow(start: Node, task: Task) -> Path:
    """The curve from a point, in the direction of its tangent. It has one ending."""
    arcs: list[Arc] = []
    node, length, successes_owed = start, _FIRST_STEP, 0
    homes = np.array([start.u, *start.system.equivalents(start.u)])
    for _ in range(start.system.most_steps):
        task.check()
        system = node.system
        guess, edge = _predict(node, length)
        if edge is not None and norm((guess - node.u) / system.units(node.u)) < _ON_EDGE:
            return Path(arcs, [(Ending.EDGE, node)])
        step = _try_step(node, guess, edge, length)
        if isinstance(step, Ending):
            length /= _SHRINKING[step]
            successes_owed = _SUCCESSES_TO_GROW
            if length < _SHORTEST_STEP[step]:
                return Path(arcs, [(step, node)])
            continue
        arc = Arc(node, step.end)
        if len(arcs) > _ARCS_BEFORE_CLOSING and (home := _home_on(arc, start, homes)):
            return Path([*arcs, Arc(node, home)], [(Ending.CLOSED, start)])
        arcs.append(arc)
        if edge is not None or system.is_past_end(arc.end.u):
            return Path(arcs, [(Ending.EDGE, arc.end)])
        if (recentred := system.recentred(arc.end)) is None:
            return Path(arcs, [(Ending.STALLED, arc.end)])
        node, successes_owed = recentred, max(successes_owed - 1, 0)
        factor = _step_factor(step.turn, system.usual_turn, may_grow=successes_owed == 0)
        length = min(length * factor, system.longest_step)
    return Path(arcs, [(Ending.LONG, node)])


def _step_factor(turn: float, usual_turn: float, may_grow: bool) -> float:
    """The factor on the step's length that would have given the usual turn, within limits."""
    factor = min(usual_turn / (turn + _LEAST_TURN), _LARGEST_CHANGE if may_grow else 1.0)
    return max(factor, 1 / _LARGEST_CHANGE)


def _predict(node: Node, length: float) -> tuple[Array, int | None]:
    """The point so far along the tangent, or where the tangent leaves the box if that is sooner.

    The second result is the index of the unknown that is then at its limit, or else None.
    """
    edge, limit = None, 0.0
    for index, (low, high) in node.system.box.items():
        value = node.u[index] + length * node.tangent[index]
        if not low <= value <= high:
            edge, limit = index, low if value < low else high
            length = (limit - node.u[index]) / node.tangent[index]
    guess = node.u + length * node.tangent
    if edge is not None:
        guess[edge] = limit
    return guess, edge


def _try_step(node: Node, guess: Array, edge: int | None, length: float) -> _Step | Ending:
    """The step to the curve's point near `guess`, or the ending that its failure points to."""
    system = node.system
    if not system.admits(node.u, guess):
        return Ending.EDGE
    step = _corrected_step(node, guess, edge, length)
    if step is None:
        return Ending.STALLED if edge is None else Ending.EDGE
    return step if system.admits(node.u, step.end.u) else Ending.EDGE


def _corrected_step(node: Node, guess: Array, edge: int | None, length: float) -> _Step | None:
    """Correct the guess. None unless the result is in the box, and plainly on the same curve.

    The unknown of index `edge`, if there is one, is held at its limit.
    """
    system, across = node.system, node.tangent
    if edge is not None:
        across = np.zeros(len(guess))
        across[edge] = node.tangent[edge]
    end = correct(system, guess, across)
    if end is None:
        return None
    if edge is not None:
        end.u[edge] = guess[edge]
    units = system.units(node.u)
    turn = _angle(node.tangent / units, end.tangent / units)
    drift = norm((end.u - guess) / units) / length
    if length < _CORNER_STEP:
        is_same_curve = drift < _CORNER_DRIFT
    else:
        is_same_curve = max(turn, drift) < _TURN_SLACK * system.usual_turn
    return _Step(end, turn) if is_same_curve and system.is_in_box(end.u) else None


def _angle(a: Array, b: Array) -> float:
    cosine = float(a @ b) / norm(a) / norm(b)
    return math.acos(min(max(cosine, -1.0), 1.0))


def _home_on(arc: Arc, start: Node, homes: Array) -> Node | None:
    """The node at which the arc closes the curve, if it does.

    `homes` are the start and its equivalents. They mean nothing once the system has been replaced.
    """
    system = start.system
    if arc.start.system is not system:
        return None
    units = system.units(arc.start.u)
    to_start, to_end = (arc.start.u - homes) / units, (arc.end.u - homes) / units
    is_between = (to_start * to_end).sum(axis=1) < 0
    for home in homes[is_between]:
        if Path([arc], []).passes_through(home):
            return correct(system, home, arc.start.tangent)
    return None
