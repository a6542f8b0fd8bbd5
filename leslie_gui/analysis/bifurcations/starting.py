"""Where branches of equilibria start: the equilibria at one value, and the system through each."""

from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.bifurcations.caveats import Caveat, Circumstance, PartialSearch
from leslie_gui.analysis.bifurcations.defining_system import Node, correct
from leslie_gui.analysis.bifurcations.family import Family
from leslie_gui.analysis.bifurcations.fixed_points import FixedPoints, face_of
from leslie_gui.analysis.equilibria.newton import model_field, solve
from leslie_gui.analysis.equilibria.search import (
    find_equilibria,
    find_spurious,
)
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# Whether a scheme's fixed point is an equilibrium of the ODE.
# A state is at rest if it is off an equilibrium, or is moved by the map, by less than this share.
_AT_REST = 1e-7
# For that, a variable counts as at least this share of its typical size.
_LEAST_SIZE = 1e-9
# An absent variable stays absent if its residual is at most this share of its typical size.
_STAYS_ABSENT = 1e-9
# Another variable feeds it if their scaled entry in the Jacobian is over this share of the largest.
_FED = 1e-12

# A quick scan tries Newton's method at so many values, from these multiples of the start.
_SCANNED_VALUES = 64
_SCANNED_SIZES = (1.0, 0.1, 10.0)
_SCAN_OFFSET = 0.4871  # of the spacing, so that no value is special


class Seed(NamedTuple):
    system: FixedPoints
    node: Node


def simple_equilibria(
    family: Family, at: Array, with_spurious: bool, task: Task
) -> tuple[list[Array], list[Caveat]]:
    """The equilibria at one value through which a single branch passes, and caveats on the others.

    The most stable come first. `with_spurious` adds the fixed points that only the scheme has.
    """
    values = family.values_at(at)
    found = find_equilibria(family.model, values, task, family.plane)
    points = list(found.equilibria)
    if family.is_derived and with_spurious:
        points += find_spurious(family.model, family.scheme, values, task, family.plane)
    caveats: list[Caveat] = [PartialSearch(found.partial)] if found.partial else []
    if found.singular:
        caveats.append(Circumstance.NO_JACOBIAN)
    if any(not point.isolated for point in points):
        caveats.append(Circumstance.LINE_OF_EQUILIBRIA)
    if any(point.isolated and point.zeros for point in points):
        caveats.append(Circumstance.DEGENERATE_EQUILIBRIUM)
    simple = [point for point in points if point.isolated and not point.zeros]
    return [family.plane.project(np.array(point.state)) for point in simple], caveats


def scanned_equilibria(family: Family, task: Task) -> list[tuple[Array, Array]]:
    """States and values of the equilibria that a quick scan of the range finds near the start."""
    shares = (np.arange(_SCANNED_VALUES) + _SCAN_OFFSET) / _SCANNED_VALUES
    at = np.tile([family.at_shares([share]) for share in shares], (len(_SCANNED_SIZES), 1))
    start = np.where(family.start == 0, family.sizes, family.start)
    seeds = np.repeat(np.outer(_SCANNED_SIZES, start), _SCANNED_VALUES, axis=0)
    field = model_field(family.model).on(family.plane)
    seeds = family.whole(seeds, at)
    roots = solve(field, family.lanes(at), seeds if family.model.signed else np.abs(seeds), task)
    is_found = np.isfinite(roots).all(axis=1)
    return list(zip(family.plane.project(roots[is_found]), at[is_found], strict=True))


def seed_near(system: FixedPoints, x: Array, at: Array, across: Array | None = None) -> Seed | None:
    """A point corrected in the plane normal to `across`, if it is on a branch within the range.

    By default the free value is held fixed.
    """
    family, u = system.family, system.pack(x, at)
    if across is None:
        across = np.eye(len(u))[-1] * family.widths
    node = correct(system, u, across)
    if not (node and system.admits(node.u, node.u) and system.is_in_box(node.u)):
        return None
    # A typed scheme may move an equilibrium off its face.
    residual, _ = system.linearised_in_full(*system.unpack(node.u))
    if (np.delete(np.abs(residual) / family.sizes, system.face) > _STAYS_ABSENT).any():
        return None
    return Seed(system, node)


def system_through(family: Family, x: Array, at: Array) -> FixedPoints:
    """The system for the branch through a fixed point: the ODE's equations wherever they serve.

    A variable that is 0 is held there only if nothing on the face feeds it. In x′ = y, y′ = g(x, y)
    y is 0 at rest, but it is y's equation that fixes x.
    """
    of_ode = not family.model.is_map
    if family.may_differ_from_ode:
        of_ode = _is_kept_equilibrium(family, x, at)
    units = np.append(np.abs(x) + family.sizes, family.widths)
    jacobian = (family.ode if of_ode else family.rule)(x, at)[1] * units / units[:-1, None]
    slopes = np.where(np.isfinite(jacobian), np.abs(jacobian), 0.0)
    feeds, is_solved = slopes > _FED * slopes.max(), np.append(x != 0, True)
    for _ in x:
        is_solved[:-1] |= feeds[:, is_solved].any(axis=1)
    face = face_of(is_solved[:-1])
    return FixedPoints(family, face, of_ode=of_ode, zeros=tuple(i for i in face if x[i] == 0))


def _is_kept_equilibrium(family: Family, x: Array, at: Array) -> bool:
    """Whether the ODE rests at x, and so does the scheme's map."""
    rates, jacobian = family.ode(x, at)
    units = np.abs(x) + _LEAST_SIZE * family.sizes
    if not (np.abs(rates) <= _AT_REST * np.abs(jacobian[:, : len(x)]) @ units).all():
        return False
    # A scheme of known order is trusted to keep it. Any other is tried.
    if family.scheme.order:
        return True
    return not (np.abs(family.rule(x, at)[0] - x) > _AT_REST * units).any()
