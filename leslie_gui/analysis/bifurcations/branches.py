"""Branches of equilibria and of a map's cycles along one value, with their bifurcations.

Starts come from full searches at a few values, and from each branch point and flip that is passed.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from leslie_gui.analysis.bifurcations.continuation import (
    Ending,
    Node,
    Path,
    correct,
    is_inside,
    switched,
    trace,
)
from leslie_gui.analysis.bifurcations.critical_systems import Intersection, critical_system
from leslie_gui.analysis.bifurcations.crossings import CLEAR, Crossing, crossings, sides_of
from leslie_gui.analysis.bifurcations.family import Family, FixedPoints
from leslie_gui.analysis.bifurcations.findings import Branch, Findings, Point, Type
from leslie_gui.analysis.bifurcations.map_cycles import attracting_cycles, find_cycles, in_order
from leslie_gui.analysis.equilibria.normal_forms import Direction
from leslie_gui.analysis.equilibria.search import (
    Crowded,
    Equilibrium,
    FacesSampled,
    Shortfall,
    find_equilibria,
    find_spurious,
)
from leslie_gui.analysis.equilibria.smoothness import is_piecewise
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# Shares of the range. None is round, so that no start is special by accident.
ANCHORS = (0.4871, 0.0113, 0.9891, 0.2437, 0.7523)
KINK, UNCLEAR = "A branch changes at a kink", "A change on a branch could not be told for certain"
_MAX_BRANCHES, _MAX_CYCLES = 32, 40
_SEARCHED_PERIOD, _SEEDS, _SAMPLED = 4, 24, 48


@dataclass(frozen=True)
class Located:
    """A special point, with its place in the system that it was found in."""

    point: Point
    system: FixedPoints
    node: Node


def special_point(kind: Type, system: FixedPoints, node: Node, directed: bool = False) -> Point:
    orbit, at = in_order(system.orbits(node.u)) + 0.0, system.parted(node.u)[1]
    at = np.where(np.abs(at) < 1e-13 * system.family.widths, 0.0, at)
    direction = Direction()
    if directed and kind in ("flip", "neimark-sacker", "hopf"):
        # The coefficient of a cycle is that at the state which is reported.
        first = replace(system, face=tuple(np.flatnonzero(orbit[0]).tolist()))
        there = replace(node, u=first.joined(orbit[0], at))
        direction = first.coefficients([there], kind == "flip").direction()
    states, period = tuple(map(tuple, orbit.tolist())), system.period
    return Point(
        kind,
        tuple(at.tolist()),
        states[0],
        period if system.family.is_map else None,
        direction,
        states,
    )


def is_new(point: Point, known: Sequence[Point], family: Family) -> bool:
    units = np.abs(point.state) + family.sizes
    return not any(
        (other.type, other.period) == (point.type, point.period)
        and (np.abs(np.subtract(other.at, point.at)) < 1e-6 * family.widths).all()
        and (np.abs(np.subtract(other.orbit, point.state)) < 1e-4 * units).all(axis=1).any()
        for other in known
    )


def is_traced(system: FixedPoints, u: Array, paths: Sequence[tuple[FixedPoints, Path]]) -> bool:
    """Whether any state of the cycle lies on one of the paths."""
    at = system.parted(u)[1]
    return any(
        path.holds(other.joined(x, at))
        for x in system.orbits(u)
        for other, path in paths
        if other.period == system.period and {*np.flatnonzero(x).tolist()} <= {*other.face}
    )


def report_endings(path: Path, what: str, family: Family, findings: Findings) -> None:
    for ending, node in path.endings:
        if ending in (Ending.STALLED, Ending.LONG):
            place = family.place_text(node.u[-len(family.names) :])
            why = ", perhaps for a kink" * is_piecewise(family.field)
            findings.say(f"{what} could not be followed past {place}{why}.")


class Branches:
    """For a family with one free value. Cycles of up to `period` steps are followed."""

    def __init__(
        self,
        family: Family,
        start: Sequence[float],
        period: int,
        anchors: Sequence[float] = ANCHORS,
        directed: bool = True,
    ) -> None:
        self.family, self.findings = family, Findings()
        self._directed = directed
        self.located: list[Located] = []
        self._start, self._period = np.array(start), period if family.is_map else 1
        self._anchors = np.array([family.place([share]) for share in anchors])
        self._paths: list[tuple[FixedPoints, Path]] = []
        self._waiting: deque[tuple[FixedPoints, Node]] = deque()
        self._unclear: list[Array] = []
        self._doubled: deque[tuple[FixedPoints, Node]] = deque()

    def work(self, task: Task) -> Iterator[None]:
        """Yields after each branch: first the equilibria, and then the cycles."""
        with np.errstate(all="ignore"):
            states = self._seed_equilibria(task)
        yield from self._follow(self._waiting, _MAX_BRANCHES, "equilibria", task)
        if self._period > 1:
            most = len(self._paths) + _MAX_CYCLES
            yield from self._follow(self._doubled, most, "cycles", task)
            self._seed_cycles(states, task)
            yield from self._follow(self._doubled, most, "cycles", task)
        self._say_what_is_unclear()

    def _say_what_is_unclear(self) -> None:
        """A change that one branch could not place has often been placed from the other."""
        family, known = self.family, [point.at[0] for point in self.findings.points]
        places = [
            at for at in self._unclear if not (np.abs(at - known) < 1e-3 * family.widths).any()
        ]
        named = "; ".join(list(dict.fromkeys(map(family.place_text, places)))[:4])
        if places and is_piecewise(family.field):
            self.findings.say(f"{KINK}, which is no smooth bifurcation: at {named}.", False)
        elif places:
            self.findings.say(f"{UNCLEAR}: near {named}.")

    def _seed_equilibria(self, task: Task) -> Array:
        family, model = self.family, self.family.model
        seeds: list[tuple[int, Array, Array]] = []
        for at in self._anchors:
            values = {**family.values, family.names[0]: float(at[0])}
            search = find_equilibria(model, values, task)
            points = list(search.equilibria)
            if family.is_derived and len(seeds) < _MAX_BRANCHES:
                points += find_spurious(model, family.scheme, values, task)
            self._say_what_is_left_out(search.partial, bool(search.singular), points)
            simple = [point for point in points if point.isolated and not point.zeros]
            seeds += [(rank, np.array(point.state), at) for rank, point in enumerate(simple)]
        states = np.array([x for _, x, _ in seeds]).reshape(-1, len(model.variables))
        family.take_sizes(states)
        # The most stable of each search come first, in case there are too many.
        for _, x, at in sorted(seeds, key=lambda seed: seed[0])[: 5 * _MAX_BRANCHES]:
            self._add_seed(self._system(x, at), x, at)
        if len(seeds) > 5 * _MAX_BRANCHES:
            self._say_too_many("equilibria")
        return states

    def _say_too_many(self, what: str) -> None:
        self.findings.say(f"There are too many branches of {what} to follow them all.")

    def _say_what_is_left_out(
        self, partial: Shortfall | None, singular: bool, points: Sequence[Equilibrium]
    ) -> None:
        say = self.findings.say
        if partial:
            why = "new ones kept turning up"
            if isinstance(partial, FacesSampled):
                tried, total = partial.tried, partial.total
                why = f"only {tried:,} of the {total:,} sets of variables that can be 0 were tried"
            elif isinstance(partial, Crowded):
                why = f"there are more than {partial.kept}, and the others are left out"
            say(f"The search for equilibria is partial: {why}.")
        if singular:
            say("An equilibrium at a kink or a pole has no Jacobian, and is left out.", False)
        if any(not point.isolated for point in points):
            say(
                "There is a line of equilibria, which is not a branch and is left out. If a total "
                "is conserved, use it to remove a variable."
            )
        if any(point.isolated and point.zeros for point in points):
            say("An equilibrium that is degenerate throughout is left out.")

    def _system(self, x: Array, at: Array) -> FixedPoints:
        """For a fixed point: that of the ODE's equilibria if it is one of them, and is kept."""
        family, face = self.family, tuple(np.flatnonzero(x).tolist())
        if not family.is_derived or family.scheme.keeps_fixed_points:
            return FixedPoints(family, face, 1, not family.model.is_map)
        (rates, slopes), units = family.ode(x, at), np.abs(x) + 1e-9 * family.sizes
        rests = (np.abs(rates) <= 1e-7 * np.abs(slopes[:, : len(x)]) @ units).all()
        moves = (np.abs(family.rule(x, at)[0] - x) > 1e-7 * units).any()
        return FixedPoints(family, face, 1, bool(rests and (family.scheme.order or not moves)))

    def _add_seed(self, system: FixedPoints, x: Array, at: Array, way: Array | None = None) -> None:
        u = system.joined(x, at)
        node = correct(system, u, np.eye(len(u))[-1] * self.family.widths if way is None else way)
        if node and system.admits(node.u, node.u) and is_inside(system, node.u):
            # A typed scheme may move an equilibrium off its face.
            residual = system.whole(*system.parted(node.u))[0]
            if not (np.delete(np.abs(residual) / self.family.sizes, system.face) > 1e-9).any():
                (self._waiting if system.period == 1 else self._doubled).append((system, node))

    @np.errstate(all="ignore")
    def _seed_cycles(self, equilibria: Array, task: Task) -> None:
        family, most = self.family, self._period
        along = np.array([family.place([(k + 0.4871) / _SAMPLED]) for k in range(_SAMPLED)])
        starts = np.array([self._start, *equilibria[equilibria.any(axis=1)]])
        short = range(2, min(most, _SEARCHED_PERIOD) + 1)
        found = find_cycles(family, self._anchors, starts, short, _SEEDS, task)
        found += attracting_cycles(family, along, self._start, most, task)
        for cycle in sorted(found, key=lambda cycle: (len(cycle.states), cycle.radius)):
            face = tuple(np.flatnonzero(cycle.states[0]).tolist())
            self._add_seed(FixedPoints(family, face, len(cycle.states)), cycle.states[0], cycle.at)

    def _follow(
        self, waiting: deque[tuple[FixedPoints, Node]], most: int, what: str, task: Task
    ) -> Iterator[None]:
        while waiting:
            task.check()
            system, node = waiting.popleft()
            with np.errstate(all="ignore"):
                if is_traced(system, node.u, self._paths):
                    continue
                if len(self._paths) >= most:
                    self._say_too_many(what)
                    waiting.clear()
                    return
                path = trace(node, task)
                subject = f"A branch of {system.period}-cycles" if system.period > 1 else "A branch"
                report_endings(path, subject, self.family, self.findings)
                if path.arcs:
                    self._paths.append((system, path))
                    self._examine(system, path, task)
            yield

    def _examine(self, system: FixedPoints, path: Path, task: Task) -> None:
        family, eigenvalues = self.family, partial(system.spectra, task=task)
        for crossing in (found := crossings(path, eigenvalues, family.is_map)):
            self._record(system, crossing)
        u = np.array([node.u for node in path.nodes])
        known = spectra = eigenvalues(path.nodes)
        if system.period == 1 and np.isnan(spectra).any():
            x, at = system.parted(u)
            known = family.eigenvalues.last_known(family.lanes(at), x, task)
        # A bifurcation is on the boundary, to the precision with which it was located.
        special = {id(crossing.node) for crossing in found}
        clear = np.array([[2e-6 if id(node) in special else CLEAR] for node in path.nodes])
        sides = np.nan_to_num(sides_of(known, family.is_map, clear).max(axis=1), nan=1.0)
        period = system.period if family.is_map else None
        self.findings.branches.append(Branch(u[:, -1], system.orbits(u), spectra, sides, period))
        turns = (np.abs(spectra.imag) > 1e-7 * np.abs(spectra - family.is_map)).any(axis=1)
        if (turns & (sides == 0)).mean() > 0.3 and (sides >= 0).all():
            note = "A centre is neutral over a whole range, which is no bifurcation."
            self.findings.say(note, False)

    def _record(self, system: FixedPoints, crossing: Crossing) -> None:
        family, node, way = self.family, crossing.node, crossing.way
        if way == "branch" and isinstance(
            own := critical_system(way, system, node.u, 0), Intersection
        ):
            exact = own.polished(node.u)
            node, way = (node, "unclear") if exact is None else (replace(node, u=exact), way)
        if way == "unclear":
            self._unclear.append(node.u[-1:])
            return
        pair: Type = "neimark-sacker" if family.is_map else "hopf"
        point = special_point(pair if way == "complex" else way, system, node, self._directed)
        if crossing.is_double:
            point = replace(point, direction=Direction(None, "degenerate"))
        if not is_new(point, self.findings.points, family):
            return
        self.findings.points.append(point)
        self.located.append(Located(point, system, node))
        if way == "branch":
            self._switch(system, node, system)
        elif way == "flip" and 2 * system.period <= self._period:
            self._switch(system, node, FixedPoints(family, system.face, 2 * system.period))

    def _switch(self, old: FixedPoints, node: Node, new: FixedPoints) -> None:
        """Start the other curve, along the null vector that is not the tangent of this one."""
        family, (x, at) = self.family, old.parted(node.u)
        if family.is_derived and not family.scheme.keeps_fixed_points:
            new = replace(new, of_ode=False)
        units = np.append(np.abs(x) + family.sizes, family.widths)
        tangent = np.zeros(len(units))
        tangent[old.columns] = node.tangent
        slopes = new.whole(x, at)[1] * units / units[:-1, None]
        if not np.isfinite(slopes).all():
            return
        plane = np.linalg.svd(slopes)[2][-2:]
        a, b = plane @ (tangent / units)
        way = (b * plane[0] - a * plane[1]) / np.hypot(a, b)
        across = way
        if new.period > old.period:  # It leaves a flip along the eigenvector, at the same value.
            way = plane[1, -1] * plane[0] - plane[0, -1] * plane[1]
        new = replace(
            new, face=tuple(np.flatnonzero((x != 0) | (np.abs(way[:-1]) > 1e-6)).tolist())
        )
        ways = ((own * units)[new.columns] for own in (way, across))
        starts = list(switched(new, new.joined(x, at), *ways))
        # Beside an absent species, a 2-cycle would be negative at every other step.
        if not starts and new.period > old.period and (new.face == old.face or family.model.signed):
            self.findings.say(
                f"The cycles from the flip at {family.place_text(at)} were not found."
            )
        for found in starts:
            there, heading = new.parted(found.u), new.parted(found.tangent)
            own = self._system(*there) if new.period == 1 else new
            self._add_seed(own, *there, own.joined(*heading))
