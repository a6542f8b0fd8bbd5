"""Branches of equilibria and cycles, and their bifurcation points, over the bifurcation diagram."""

from collections.abc import Iterator, Sequence

import numpy as np

from leslie_gui.analysis.bifurcations.findings import Branch, Point
from leslie_gui.analysis.bifurcations.map_cycles import USUAL_PERIOD
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.bifurcations.documents import name_of
from leslie_gui.report.numbers import short
from leslie_gui.scenes.edges import off_scale
from leslie_gui.scenes.layers import joined
from leslie_gui.scenes.overlays.studies import MARKERS, notes_of, period_option, studies_of
from leslie_gui.scenes.palette import hue
from leslie_gui.scenes.planes.parameter_plane import DIAGRAM_AXES
from leslie_gui.scenes.progressive import throttled
from leslie_gui.scenes.ranging import normalised
from leslie_gui.scenes.scene import Axis, Curve, Dash, Decoration, Layer, Points, Role
from leslie_gui.scenes.view import Ignored, Option, Overlay, Request

_LINES: tuple[tuple[int, str, Dash], ...] = (
    (-1, "stable", "solid"),
    (0, "neutral", "dotted"),
    (1, "unstable", "dashed"),
)
_DIRECTIONS: dict[str | None, Marker] = {"supercritical": "circle", "subcritical": "cross"}
_MOST_NAMED = 5


def _options(session: Session) -> list[Option]:
    tip = "Equilibria, solid where the first scheme has them stable, and their bifurcations"
    cycles = "The first scheme's cycles, stable and unstable, and the ODE's limit cycles"
    return [
        Option("branches", "Equilibria", True, tip),
        Option("cycles", "Cycles", False, cycles),
        period_option(USUAL_PERIOD),
    ] * EQUILIBRIA_DOMAIN.accepts(session.model)


def _ignores(request: Request) -> Ignored:
    """Cycles are looked for from the first start."""
    if request.flag("cycles"):
        return DIAGRAM_AXES.ignores(request)
    return DIAGRAM_AXES.ignores_with_starts(request)


def _is_on(request: Request) -> bool:
    return request.flag("branches") or request.flag("cycles")


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    centred = request.session.with_values(DIAGRAM_AXES.middles(request))
    session = centred.replace(starts=request.session.starts)
    spans = {DIAGRAM_AXES.names(request)[0]: x.range}
    period = request.count("period") if request.flag("cycles") else 1
    studies = studies_of(
        session, spans, lambda s: period if s.is_flow or s == session.scheme else 1
    )
    work = (step for study in studies for step in study.work(task))
    yield from throttled(work, lambda: _decoration(request, studies, x, y))


def _decoration(request: Request, studies: Sequence[Study], x: Axis, y: Axis) -> Decoration:
    session, layers = request.session, list[Layer]()
    variable = session.model.index(request.text("variable"))
    first = next((s for s in studies if s.family.scheme == session.scheme), studies[0])
    if request.flag("branches"):
        rests = [branch for branch in first.findings.branches if not branch.is_cycle]
        layers += _lines(rests, variable, y, "ink", "{}", 1)
        for own in rests:
            at, sizes = own.at[own.sides < 0], own.states[own.sides < 0, 0, variable]
            layers += off_scale(at, sizes, "ink", x, y, request.zoom())
    for study in studies:
        cycles = [branch for branch in study.findings.branches if branch.is_cycle]
        if study.family.is_map:
            layers += _lines(cycles, variable, y, hue(0, session.schemes), "{} cycle", 1)
        else:
            layers += _lines(cycles, variable, y, "ode", "{} ODE cycle", 2)
    layers += _marks(studies, variable, y, request.flag("branches"))
    return Decoration(tuple(layers), notes_of(studies) if request.flag("cycles") else ())


def _lines(
    branches: Sequence[Branch], variable: int, y: Axis, colour: Role, label: str, width: float
) -> Iterator[Curve]:
    for side, name, dash in _LINES:
        xs, ys = [], []
        for branch in branches:
            for first, last in branch.stretches(side):
                for sizes in branch.states[first : last + 1, :, variable].T:
                    shares = normalised(y, sizes)
                    if (shares >= 0).any() and (shares <= 1).any():
                        xs.append(branch.at[first : last + 1])
                        ys.append(sizes)
        if xs:
            yield Curve(joined(xs), joined(ys), colour, label.format(name), dash, width)


def _is_shared(point: Point, ode: Study) -> bool:
    """Whether a scheme's fold or branch point is the ODE's own."""
    return point.period == 1 and any(
        other.type == point.type and abs(other.at[0] - point.at[0]) < 1e-5 * ode.family.widths[0]
        for other in ode.findings.points
    )


def _caption(study: Study, point: Point, in_full: bool) -> str:
    family, name = study.family, name_of(point.type)
    everyones = not family.is_derived and point.type in ("fold", "branch")
    owner = "" if family.model.is_map or everyones else f"{family.scheme.title} "
    if isinstance(point.period, int) and point.period > 1:
        name = f"{point.period}-cycle {name}" if in_full else f"{name} of a cycle"
    return f"{owner}{name}" + f" at {short(point.at[0])}" * in_full


def _marks(studies: Sequence[Study], variable: int, y: Axis, rests: bool) -> Iterator[Points]:
    """Each is named in the legend, where its words can hide nothing; the first few in full."""
    found = [
        (study, point, sizes)
        for study in studies
        for point in study.findings.points
        if (rests or len(point.orbit) > 1)
        and not (study.family.is_derived and _is_shared(point, studies[0]))
        and (np.abs(normalised(y, sizes := np.array(point.orbit)[:, variable]) - 0.5) <= 0.5).any()
    ]
    found.sort(key=lambda own: (len(own[2]), own[1].at))
    for count, (study, point, sizes) in enumerate(found):
        colour: Role = study.family.scheme if study.family.is_derived else "ink"
        caption = _caption(study, point, count < _MOST_NAMED + 3 * (len(sizes) == 1))
        at, size = np.full(len(sizes), point.at[0]), 9 if len(sizes) == 1 else 6
        yield Points(at, sizes, colour, caption, MARKERS[point.type], size, filled=False)
        if (direction := point.direction.criticality) in _DIRECTIONS:
            yield Points(at, sizes, "ink", str(direction), _DIRECTIONS[direction], size / 2.5)


BRANCHES = Overlay(_build, _options, "slow", _ignores, _is_on)
