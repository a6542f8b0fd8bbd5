"""Curves of bifurcations over two values, and the special points on them.

Starts are the bifurcations along six lines, round the edge of the box and across its middle, and
the points at which one kind of curve begins on another.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from leslie_gui.analysis.bifurcations.branches import (
    ANCHORS,
    KINK,
    UNCLEAR,
    Branches,
    is_new,
    is_traced,
    report_endings,
    special_point,
)
from leslie_gui.analysis.bifurcations.continuation import Arc, Node, Path, correct, trace
from leslie_gui.analysis.bifurcations.critical_systems import Critical, critical_system
from leslie_gui.analysis.bifurcations.crossings import sign_changes
from leslie_gui.analysis.bifurcations.family import Family, FixedPoints
from leslie_gui.analysis.bifurcations.findings import Findings, Locus, Type
from leslie_gui.core.arrays import Array
from leslie_gui.core.task import Task

_MAX_CURVES = 24
_LINES = ANCHORS[:3]
_DEGENERATE: dict[Type, Type] = {
    "flip": "generalised-flip",
    "neimark-sacker": "chenciner",
    "hopf": "bautin",
}
# The real part of the multiplier at each strong resonance.
_RESONANCES: dict[Type, float] = {
    "resonance-1:1": 1,
    "resonance-1:2": -1,
    "resonance-1:3": -0.5,
    "resonance-1:4": 0,
}
# The kinds of curve that meet at a point.
_MEETING: dict[Type, tuple[Type, ...]] = {
    "bogdanov-takens": ("fold", "hopf"),
    "resonance-1:1": ("fold", "neimark-sacker"),
    "resonance-1:2": ("flip", "neimark-sacker"),
    "fold-flip": ("fold", "flip"),
}

Test = Callable[[Sequence[Node]], Array]


class Curves:
    """For a family with two free values. Cycles of up to `period` steps have theirs too."""

    def __init__(self, family: Family, start: Sequence[float], period: int) -> None:
        self.family, self.findings = family, Findings()
        self._start, self._period, self._is_full = start, period, False
        self._paths: dict[Type, list[tuple[FixedPoints, Path]]] = {}
        self._waiting: deque[tuple[Critical, Node]] = deque()

    def work(self, task: Task) -> Iterator[None]:
        """Yields after each curve."""
        # The search at the centre alone often gives the first curves, and gives them soon.
        lines = [(0, _LINES[0], _LINES[:1]), *((i, s, _LINES) for s in _LINES for i in (0, 1))]
        for count, line in enumerate(lines):
            task.report(count / len(lines))
            for _ in self._seeds(*line, Task(whole=task)):
                while self._waiting:
                    with np.errstate(all="ignore"):
                        found = self._follow(*self._waiting.popleft(), task)
                    if found:
                        yield
                    elif self._is_full:
                        return

    def _seeds(
        self, index: int, share: float, anchors: Sequence[float], task: Task
    ) -> Iterator[None]:
        """From the line along which the value of this index varies. Yields after each branch."""
        family, place = self.family, self.family.place([share, share])
        values = {**family.values, **dict(zip(family.names, place.tolist(), strict=True))}
        spans = {family.names[index]: tuple(family.spans[index])}
        line = Family(family.model, family.scheme, values, spans)
        branches = Branches(line, self._start, self._period, anchors, directed=False)
        for _ in branches.work(task):
            if not self._paths:
                family.sizes = line.sizes
            family.largest = np.maximum(family.largest, line.largest)
            for located in branches.located:
                own, (x, at) = located.system, located.system.parted(located.node.u)
                place[index] = at[0]
                points = FixedPoints(family, own.face, own.period, own.of_ode)
                self._add_seed(located.point.type, points, points.joined(x, place), index)
            branches.located.clear()
            yield
        for note in branches.findings.notes:
            if note.startswith((KINK, UNCLEAR)):
                note = f"{KINK if note.startswith(KINK) else UNCLEAR}, and has no curve here."
            self.findings.say(note, False)
        self.findings.partial |= branches.findings.partial

    @np.errstate(all="ignore")
    def _add_seed(self, kind: Type, points: FixedPoints, u: Array, index: int = 0) -> None:
        system, units = critical_system(kind, points, u, index), points.units(u)
        slopes = system.linearised(u)[1] * units
        slopes /= np.abs(slopes).max(axis=1, keepdims=True)
        node = None
        if np.isfinite(slopes).all():
            node = correct(system, u, np.linalg.svd(slopes)[2][-1] * units)
        if node and np.abs((node.u - u) / units).max() < 1e-3:
            self._waiting.append((system, node))
        else:
            self.findings.say("A bifurcation is too degenerate for its curve to be followed.")

    def _follow(self, system: Critical, node: Node, task: Task) -> bool:
        family, points = self.family, system.points
        traced = self._paths.setdefault(system.kind, [])
        if is_traced(points, node.u, traced):
            return False
        self._is_full = len(self.findings.curves) >= _MAX_CURVES
        if self._is_full:
            self.findings.say(f"There are more than {_MAX_CURVES} curves; the rest are left out.")
            return False
        path = trace(node, task)
        report_endings(path, "A curve", family, self.findings)
        if not path.arcs:
            return False
        traced.append((points, Path(list(path.arcs), [])))
        self._locate(system, path, task)
        nodes = [node for node in path.nodes if not system.is_past_end(node.u)]
        if len(nodes) < 2:
            return False
        x, at = points.parted(np.array([node.u for node in nodes]))
        signs = np.zeros(len(nodes))
        if system.kind in _DEGENERATE:
            signs = points.coefficients(nodes, system.kind == "flip").signs
        period = points.period if family.is_map else None
        shared = family.is_derived and system.is_of_ode
        self.findings.curves.append(Locus(system.kind, period, at, x, signs, shared))
        return True

    def _locate(self, system: Critical, path: Path, task: Task) -> None:
        """Find the special points, and make them nodes of the path."""
        for kind, test in _tests(system):
            task.check()
            values = test(path.nodes)
            clear = np.abs(values) > (noise := 1e-9 * np.median(np.abs(np.nan_to_num(values))))
            found: dict[int, list[Node]] = {}
            for index in sign_changes(values, np.sign(values) * clear):
                node = path.arcs[index].root(partial(_at_one, test))
                # A test also changes sign at a pole, or where another eigenvalue takes over.
                if abs(test([node])[0]) < max(
                    1e-3 * np.abs(values[index : index + 2]).min(), 10 * noise
                ):
                    found[index] = [node]
                    self._record(kind, system, node)
            path.split(found)
        if system.kind == "fold":
            cusps = {i: [cusp] for i, arc in enumerate(path.arcs) if (cusp := _cusp(arc))}
            for [cusp] in cusps.values():
                self._record("cusp", system, cusp)
            path.split(cusps)

    def _record(self, kind: Type, system: Critical, node: Node) -> None:
        point = special_point(kind, system.points, node)
        if is_new(point, self.findings.points, self.family):
            self.findings.points.append(point)
            for other in _MEETING.get(kind, ()):
                if other != system.kind:
                    self._add_seed(other, system.points, node.u)


def _at_one(test: Test, node: Node) -> float:
    return float(test([node])[0])


def _cusp(arc: Arc) -> Node | None:
    """Where a curve of folds comes to rest in the plane of the two values, and turns back."""
    units = arc.start.system.units(arc.start.u)[-2:]

    def onward(node: Node) -> float:
        return float(node.tangent[-2:] / units @ (arc.start.tangent[-2:] / units))

    if onward(arc.end) >= 0:
        return None
    node = arc.root(onward)
    speeds = [np.abs(own.tangent[-2:] / units).max() for own in (node, arc.start, arc.end)]
    return node if speeds[0] < 1e-4 * max(speeds) and max(speeds) > 1e-7 else None


def _tests(system: Critical) -> Iterator[tuple[Type, Test]]:
    """Functions that change sign at the special points of this kind of curve."""
    kind, is_map = system.kind, system.points.family.is_map

    def nearest(target: float, count: int, nodes: Sequence[Node]) -> Array:
        """How far the sum of so many eigenvalues nearest the target is from being all there."""
        gaps = system.eigenvalues(nodes) - target
        chosen = np.take_along_axis(gaps, np.abs(gaps).argsort(axis=1)[:, :count], axis=1)
        real = (chosen.imag == 0).all(axis=1) | (count == 2)
        return np.where(real, chosen.sum(axis=1).real, np.nan)

    def pairing(level: float, nodes: Sequence[Node]) -> Array:
        return np.array([system.pairing(own) - level for own in system.eigenvalues(nodes)])

    def coefficient(nodes: Sequence[Node]) -> Array:
        found = system.points.coefficients(nodes, kind == "flip")
        lost = np.isinf(found.errors) | ((found.signs == 0) & (len(nodes) > 1))
        return np.where(lost, 0.0 if len(nodes) > 1 else np.nan, found.values)

    if system.is_within_face and len(system.points.face) > 1:
        if kind == "fold":
            yield "resonance-1:1" if is_map else "bogdanov-takens", partial(nearest, is_map, 2)
        if kind == "flip":
            yield "resonance-1:2", partial(nearest, -1, 2)
        if kind in ("fold", "flip") and is_map:
            yield "fold-flip", partial(nearest, -1 if kind == "fold" else 1, 1)
    if kind == "hopf":
        yield "bogdanov-takens", partial(pairing, 0.0)
    if kind == "neimark-sacker":
        yield from ((name, partial(pairing, level)) for name, level in _RESONANCES.items())
    if kind in _DEGENERATE:
        yield _DEGENERATE[kind], coefficient
