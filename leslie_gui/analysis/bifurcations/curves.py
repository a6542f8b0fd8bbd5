"""Curves of bifurcations over two values, and the special points on them.

Seeds are the bifurcations along six lines, round the edge of the box and across its middle, and
along two through the present values; and the points at which one kind of curve begins on another.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.bifurcations.branches import ANCHORS, BranchSearch
from leslie_gui.analysis.bifurcations.caveats import (
    Caveat,
    Circumstance,
    Kinks,
    Limit,
    TooMany,
    UnclearChanges,
    UnfinishedCurve,
)
from leslie_gui.analysis.bifurcations.codimension_two import (
    CHANGE_OF_DIRECTION,
    locate_special_points,
)
from leslie_gui.analysis.bifurcations.continuation import trace
from leslie_gui.analysis.bifurcations.critical_systems import Critical, critical_system
from leslie_gui.analysis.bifurcations.defining_system import Node, correct
from leslie_gui.analysis.bifurcations.family import Family
from leslie_gui.analysis.bifurcations.findings import BifurcationType, Findings, Locus
from leslie_gui.analysis.bifurcations.fixed_points import FixedPoints
from leslie_gui.analysis.bifurcations.paths import Path
from leslie_gui.analysis.bifurcations.special_points import (
    is_new,
    is_traced,
    loose_ends,
    special_point,
)
from leslie_gui.analysis.bifurcations.visibility import are_seen
from leslie_gui.analysis.equilibria.smoothness import is_piecewise
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

# The most curves that are followed.
_MAX_CURVES = 24
# A bifurcation that Newton's method moves by more than so many units is not on the curve found.
_LARGEST_SEED_SHIFT = 1e-3
# A line passes the present values by this share of the other range, since on a round value a
# symmetry can make a branch point that lies on no curve.
_ASIDE = 1.3e-3
# The kinds of curve that meet at a point.
_MEETING: dict[BifurcationType, tuple[BifurcationType, ...]] = {
    "bogdanov-takens": ("fold", "hopf"),
    "resonance-1:1": ("fold", "neimark-sacker"),
    "resonance-1:2": ("flip", "neimark-sacker"),
    "fold-flip": ("fold", "flip"),
}


class _Line(NamedTuple):
    """A line across the box, along which to look for bifurcations."""

    varied: int  # the index of the free value that varies along it
    share: float  # of its range, at which the other is held
    anchors: Sequence[float]  # the shares of the line at which equilibria are searched for
    is_extra: bool = False  # it only adds curves, and what goes wrong on it is not told


_MIDDLE_AND_EDGES = ANCHORS[:3]
_LINES = (
    # A search at the centre alone often gives the first curves, and gives them soon.
    _Line(0, ANCHORS[0], ANCHORS[:1]),
    *(_Line(varied, share, _MIDDLE_AND_EDGES) for share in _MIDDLE_AND_EDGES for varied in (0, 1)),
)


class CurveSearch:
    """Finds the curves of a family with two free values.

    Those of a map's cycles of up to `period` steps are included. Some are sought from the start.
    """

    def __init__(self, family: Family, period: int) -> None:
        self.family = family
        self.findings = Findings()
        self._longest_period = period
        self._paths: dict[BifurcationType, list[tuple[FixedPoints, Path]]] = defaultdict(list)
        self._seeds: deque[tuple[Critical, Node]] = deque()

    def work(self, task: Task) -> Iterator[None]:
        """Add to the findings, and yield after each curve."""
        for system, seed in self._untraced_seeds(task):
            if len(self.findings.curves) >= _MAX_CURVES:
                self.findings.add_caveat(TooMany(Limit.CURVES, _MAX_CURVES))
                return
            if curve := self._follow(system, seed, task):
                self.findings.curves.append(curve)
                yield

    def _untraced_seeds(self, task: Task) -> Iterator[tuple[Critical, Node]]:
        """Each seed that lies on no curve so far, as soon as the search of the lines gives it."""
        lines = [*_LINES, *_present_lines(self.family)]
        for done, line in enumerate(lines):
            task.report(done / len(lines))
            for _ in self._seed_from(line, Task(whole=task)):
                while self._seeds:
                    system, seed = self._seeds.popleft()
                    with np.errstate(all="ignore"):
                        is_known = is_traced(system.points, seed.u, self._paths[system.kind])
                    if not is_known:
                        yield system, seed

    def _seed_from(self, line: _Line, task: Task) -> Iterator[None]:
        """Make seeds of the bifurcations along a line. Yields after each branch on the line."""
        family = self.family
        at = family.at_shares([line.share, line.share])
        on_line = family.along(line.varied, at)
        search = BranchSearch(on_line, self._longest_period, line.anchors, is_for_seeds=True)
        for _ in search.work(task):
            if not self._paths:  # The units stay as they are once a seed has been looked at.
                family.sizes = on_line.sizes
            family.largest = np.maximum(family.largest, on_line.largest)
            for located in search.located:
                branch = located.system
                x, [value] = branch.unpack(located.node.u)
                at[line.varied] = value
                points = replace(branch, family=family)
                u = points.pack(x, at)
                self._add_seed(located.point.type, points, u, line.varied, line.is_extra)
            search.located.clear()
            yield
        for caveat in () if line.is_extra else search.findings.caveats:
            self.findings.add_caveat(_for_the_plane(caveat))

    @np.errstate(all="ignore")
    def _add_seed(
        self,
        kind: BifurcationType,
        points: FixedPoints,
        u: Array,
        varied: int = 0,
        is_extra: bool = False,
    ) -> None:
        """Queue the curve through a bifurcation that was found along the free value `varied`."""
        system, units = critical_system(kind, points, u, varied), points.units(u)
        jacobian = system.linearised(u)[1] * units
        jacobian /= np.abs(jacobian).max(axis=1, keepdims=True)
        node = None
        if np.isfinite(jacobian).all():
            tangent = np.linalg.svd(jacobian).Vh[-1] * units
            node = correct(system, u, tangent)
        if node and np.abs((node.u - u) / units).max() < _LARGEST_SEED_SHIFT:
            self._seeds.append((system, node))
        elif not is_extra:
            self.findings.add_caveat(Circumstance.DEGENERATE_BIFURCATION)

    @np.errstate(all="ignore")
    def _follow(self, system: Critical, seed: Node, task: Task) -> Locus | None:
        """The curve through a seed, unless it has no length. Its special points are recorded."""
        path = trace(seed, task)
        for at in loose_ends(path, self.family):
            self.findings.add_caveat(UnfinishedCurve(at, is_piecewise(self.family.field)))
        if not path.arcs:
            return None
        # Later seeds are compared with a copy, which the special points will not split.
        self._paths[system.kind].append((system.points, Path(list(path.arcs), [])))
        for kind, node in locate_special_points(system, path, task):
            self._record(kind, system, node, task)
        nodes = [node for node in path.nodes if not system.is_past_end(node.u)]
        return _as_locus(system, nodes, task) if len(nodes) > 1 else None

    def _record(self, kind: BifurcationType, system: Critical, node: Node, task: Task) -> None:
        """Add a special point unless it is known, and seed any other curve that meets it."""
        point = special_point(kind, system.points, node, task)
        if is_new(point, self.findings.points, self.family):
            self.findings.points.append(point)
            for other in _MEETING.get(kind, ()):
                if other != system.kind:
                    self._add_seed(other, system.points, node.u)


def _present_lines(family: Family) -> list[_Line]:
    """The two lines that cross beside the present values, each with its search for equilibria."""
    shares = (family.present - family.spans[:, 0]) / np.ptp(family.spans, axis=1)
    aside = shares + np.where(shares < 0.5, _ASIDE, -_ASIDE)
    return [_Line(i, aside[1 - i], [shares[i]], is_extra=True) for i in (0, 1)]


def _for_the_plane(caveat: Caveat) -> Caveat:
    """A line's caveat as one about the plane, in which a change's place on the line says little."""
    if isinstance(caveat, Kinks):
        return Circumstance.KINK_WITHOUT_CURVE
    if isinstance(caveat, UnclearChanges):
        return Circumstance.UNCLEAR_WITHOUT_CURVE
    return caveat


def _as_locus(system: Critical, nodes: Sequence[Node], task: Task) -> Locus:
    points, family = system.points, system.points.family
    u = np.array([node.u for node in nodes])
    signs = np.zeros(len(nodes))
    if system.kind in CHANGE_OF_DIRECTION:
        signs = points.coefficients(nodes, system.kind == "flip").signs
    period = points.period if family.is_map else None
    shared, seen = (
        family.is_derived and system.is_of_ode,
        are_seen(system.kind, points, nodes, task),
    )
    return Locus(system.kind, period, u[:, -2:], points.states(u)[:, 0], signs, shared, seen)
