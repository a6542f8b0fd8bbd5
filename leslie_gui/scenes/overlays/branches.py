"""Branches of equilibria and their bifurcation points, over the bifurcation diagram."""

from collections.abc import Iterator, Sequence

import numpy as np

from leslie_gui.analysis.bifurcations.branches import (
    BRANCH_POINT,
    Bifurcation,
    Branch,
    Continuation,
)
from leslie_gui.analysis.verdict.words import short
from leslie_gui.core.schemes import (
    MAP,
    ODE,
    Scheme,
)
from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.edges import off_scale
from leslie_gui.scenes.layers import joined
from leslie_gui.scenes.planes.parameter_plane import DIAGRAM_AXES
from leslie_gui.scenes.ranging import normalised, spaced
from leslie_gui.scenes.scene import Axis, Curve, Dash, Decoration, Layer, Points
from leslie_gui.scenes.view import Option, Overlay, Request

_COLUMNS = 320
_LINES: tuple[tuple[int, str, Dash], ...] = (
    (-1, "stable", "solid"),
    (0, "neutral", "dotted"),
    (1, "unstable", "dashed"),
)
_MARKERS: dict[str, Marker] = {"flip": "diamond", "fold": "square", BRANCH_POINT: "triangle"}


def _options(session: Session) -> list[Option]:
    tip = "Equilibria, solid where the first scheme has them stable, and their bifurcations"
    return [Option("branches", "Equilibria", True, tip)] * (not session.model.depends_on_time)


def _inputs(request: Request) -> Session:
    return DIAGRAM_AXES.inputs(request).replace(starts=(request.session.model.start,))


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    if not request.flag("branches"):
        yield Decoration()
        return
    session, model = request.session, request.session.model
    [name], variable = DIAGRAM_AXES.names(request), model.index(request.text("variable"))
    along = spaced(x, _COLUMNS, centres=True)
    found = Continuation(model, session.values, name, along, session.schemes, task)
    lines = _lines(found.branches, session.scheme, found.own, variable, y)
    for branch in found.branches:
        stable = branch.sides.get(session.scheme, branch.sides[found.own]) < 0
        sizes = branch.states[stable, variable]
        lines += off_scale(branch.at[stable], sizes, "ink", x, y, request.zoom())
    yield Decoration(tuple(lines))
    points = _marks(found.bifurcations(), variable, y)
    yield Decoration((*lines, *points))


def _lines(
    branches: Sequence[Branch], scheme: Scheme, own: Scheme, variable: int, y: Axis
) -> list[Layer]:
    layers: list[Layer] = []
    for side, label, dash in _LINES:
        xs, ys = [], []
        for branch in branches:
            shown = branch.sides.get(scheme, branch.sides[own]) == side
            sizes = branch.states[:, variable]
            if (np.abs(normalised(y, sizes[shown]) - 0.5) <= 0.5).any():
                # One more point, so that the next stretch joins on.
                shown[1:] |= shown[:-1].copy()
                xs.append(np.where(shown, branch.at, np.nan))
                ys.append(np.where(shown, sizes, np.nan))
        if xs:
            layers.append(Curve(joined(xs), joined(ys), "ink", label, dash))
    return layers


def _caption(point: Bifurcation) -> str:
    shared = point.system == MAP or (point.system == ODE and point.name in ("fold", BRANCH_POINT))
    owner = "" if shared else point.system.title
    return f"{owner} {point.name} at {short(point.at)}".strip()


def _marks(points: Sequence[Bifurcation], variable: int, y: Axis) -> Iterator[Points]:
    """Each is named in the legend, where its words can hide nothing."""
    for point in points:
        at, size = np.array([point.at]), np.array([point.state[variable]])
        if y.range[0] <= size[0] <= y.range[1]:
            colour = "ink" if point.system in (ODE, MAP) else point.system
            marker = _MARKERS.get(point.name, "circle")
            yield Points(at, size, colour, _caption(point), marker, 9, filled=False)


BRANCHES = Overlay(_build, _options, "slow", _inputs)
