"""Branches of equilibria and cycles, and their bifurcation points, over the bifurcation diagram."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from leslie_gui.analysis.bifurcations.findings import BifurcationType, Branch, Point
from leslie_gui.analysis.bifurcations.map_cycles import USUAL_PERIOD
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.arrays import Array
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.bifurcations.names import STABILITY_NAMES, point_name
from leslie_gui.report.numbers import short
from leslie_gui.scenes.edges import off_scale
from leslie_gui.scenes.layers import joined
from leslie_gui.scenes.overlays.studies import (
    held_still,
    mark_colour,
    notes_of,
    period_option,
    studies_of,
    unseen_option,
)
from leslie_gui.scenes.palette import hue
from leslie_gui.scenes.planes.parameter_plane import DIAGRAM_AXES
from leslie_gui.scenes.progressive import throttled
from leslie_gui.scenes.ranging import normalised
from leslie_gui.scenes.scene import Axis, Curve, Dash, Decoration, Layer, Points, Role
from leslie_gui.scenes.view import Option, Overlay, Request

_DASHES: dict[int, Dash] = {-1: "solid", 0: "dotted", 1: "dashed"}  # by a branch's side
_MARKERS: dict[BifurcationType, Marker] = {
    "fold": "square",
    "branch": "triangle",
    "flip": "diamond",
    "neimark-sacker": "circle",
    "hopf": "circle",
    "cycle-fold": "square",
    "period-doubling": "diamond",
    "torus": "star",
}
# What is drawn inside a point's marker, by its criticality.
_INNER_MARKERS: dict[str, Marker] = {"supercritical": "circle", "subcritical": "cross"}
_EQUILIBRIUM_MARKER_SIZE = 9
_CYCLE_MARKER_SIZE = 6
_INNER_SHRINKING = 2.5

# The legend gives the value of an equilibrium's bifurcation if it is among so many first marks,
_EQUILIBRIA_IN_FULL = 8
# and that of a cycle's if it is among so many. The marks of equilibria come first.
_CYCLES_IN_FULL = 5
# A scheme's point within this share of the range from one of the ODE's is that same point.
_SAME_AS_ODE = 1e-5


class _Mark(NamedTuple):
    study: Study
    point: Point
    sizes: Array  # of the variable on show, at each state of the point's orbit


def _options(session: Session) -> list[Option]:
    if not EQUILIBRIA_DOMAIN.accepts(session.model):
        return []
    tip = "Equilibria, solid where the first scheme has them stable, and their bifurcations"
    cycles = "The first scheme's cycles, stable and unstable, and the ODE's limit cycles"
    return [
        Option("branches", "Equilibria", True, tip),
        Option("cycles", "Cycles", False, cycles),
        period_option(USUAL_PERIOD),
        unseen_option(),
    ]


def _is_on(request: Request) -> bool:
    return request.flag("branches") or request.flag("cycles")


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    spans = {DIAGRAM_AXES.names(request)[0]: x.range}
    session = held_still(request.session, spans)

    def period(scheme: Scheme) -> int:
        """Cycles are followed only for the ODE and the first scheme."""
        is_followed = request.flag("cycles") and (scheme.is_flow or scheme == session.scheme)
        return request.count("period") if is_followed else 1

    studies = studies_of(session, spans, period)
    work = (step for study in studies for step in study.work(task))
    yield from throttled(work, lambda: _decoration(request, studies, x, y))


def _decoration(request: Request, studies: Sequence[Study], x: Axis, y: Axis) -> Decoration:
    session, layers = request.session, list[Layer]()
    variable = session.model.index(request.text("variable"))
    first = next((s for s in studies if s.family.scheme == session.scheme), studies[0])
    if request.text("variable") in first.family.plane.tallies:
        return Decoration()
    if request.flag("branches"):
        label = "{}"
        if first.family.loses_totals:
            first, label = studies[0], "ODE {}"
        equilibria = [branch for branch in first.findings.branches if not branch.is_cycle]
        layers += _lines(equilibria, variable, y, "ink", label, width=1)
        for branch in equilibria:
            is_stable = branch.sides < 0
            at, sizes = branch.at[is_stable], branch.states[is_stable, 0, variable]
            layers += off_scale(at, sizes, "ink", x, y, request.zoom())
    for study in studies:
        cycles = [branch for branch in study.findings.branches if branch.is_cycle]
        if study.family.is_map:
            layers += _lines(cycles, variable, y, hue(0, session.schemes), "{} cycle", width=1)
        else:
            layers += _lines(cycles, variable, y, "ode", "{} ODE cycle", width=2)
    marks = [
        mark
        for mark in _marks_in_view(studies, variable, y)
        if (request.flag("branches") or len(mark.sizes) > 1)
        and (request.flag("unseen") or mark.point.seen)
    ]
    layers += _marks(marks)
    return Decoration(tuple(layers), notes_of(studies) if request.flag("cycles") else ())


def _lines(
    branches: Sequence[Branch], variable: int, y: Axis, colour: Role, label: str, width: float
) -> Iterator[Curve]:
    """A curve for each stability, of the stretches that are in view. Its name fills in `label`."""
    for side, dash in _DASHES.items():
        xs, ys = [], []
        for branch in branches:
            for first, last in branch.stretches(side):
                for sizes in branch.states[first : last + 1, :, variable].T:
                    shares = normalised(y, sizes)
                    if (shares >= 0).any() and (shares <= 1).any():
                        xs.append(branch.at[first : last + 1])
                        ys.append(sizes)
        if xs:
            name = label.format(STABILITY_NAMES[side])
            yield Curve(joined(xs), joined(ys), colour, name, dash, width)


def _is_shared(point: Point, ode: Study) -> bool:
    """Whether a scheme's fold or branch point is the ODE's own."""
    tolerance = _SAME_AS_ODE * ode.family.widths[0]
    return point.period == 1 and any(
        other.type == point.type and abs(other.at[0] - point.at[0]) < tolerance
        for other in ode.findings.points
    )


def _caption(study: Study, point: Point, in_full: bool) -> str:
    """As in "Euler 2-cycle flip at 2.449" if `in_full`, or else "Euler flip of a cycle"."""
    family, caption = study.family, point_name(point.type)
    if isinstance(point.period, int) and point.period > 1:
        caption = f"{point.period}-cycle {caption}" if in_full else f"{caption} of a cycle"
    holds_for_every_scheme = not family.is_derived and point.type in ("fold", "branch")
    if not (family.model.is_map or holds_for_every_scheme):
        caption = f"{family.scheme.title} {caption}"
    if in_full:
        caption += f" at {short(point.at[0])}"
    return caption if point.seen else f"{caption}, unseen"


def _marks_in_view(studies: Sequence[Study], variable: int, y: Axis) -> Iterator[_Mark]:
    """The special points with a state in view, less those that a scheme shares with the ODE."""
    for study in studies:
        for point in study.findings.points:
            if study.family.is_derived and _is_shared(point, studies[0]):
                continue
            sizes = np.array(point.orbit)[:, variable]
            shares = normalised(y, sizes)
            if ((shares >= 0) & (shares <= 1)).any():
                yield _Mark(study, point, sizes)


def _marks(marks: list[_Mark]) -> Iterator[Points]:
    """The special points. Each is named in the legend, where its words can hide nothing."""
    marks.sort(key=lambda mark: (len(mark.sizes), mark.point.at))
    for index, (study, point, sizes) in enumerate(marks):
        is_cycle = len(sizes) > 1
        in_full = index < (_CYCLES_IN_FULL if is_cycle else _EQUILIBRIA_IN_FULL)
        size = _CYCLE_MARKER_SIZE if is_cycle else _EQUILIBRIUM_MARKER_SIZE
        at, caption = np.full(len(sizes), point.at[0]), _caption(study, point, in_full)
        marker = _MARKERS[point.type]
        yield Points(at, sizes, mark_colour(study), caption, marker, size, filled=False)
        criticality = point.direction.criticality
        if criticality and (inner := _INNER_MARKERS.get(criticality)):
            yield Points(at, sizes, "ink", criticality, inner, size / _INNER_SHRINKING)


BRANCHES = Overlay(_build, _options, "slow", DIAGRAM_AXES.ignores, _is_on)
