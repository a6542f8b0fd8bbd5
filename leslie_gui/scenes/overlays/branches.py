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
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.edges import off_scale
from leslie_gui.scenes.layers import joined
from leslie_gui.scenes.planes.parameter_plane import DIAGRAM_AXES
from leslie_gui.scenes.ranging import normalised, spaced
from leslie_gui.scenes.scene import Axis, Curve, Dash, Decoration, Layer, Points, Text
from leslie_gui.scenes.view import Option, Overlay, Request

_COLUMNS = 320
_LINES: tuple[tuple[int, str, Dash], ...] = (
    (-1, "stable", "solid"),
    (0, "neutral", "dotted"),
    (1, "unstable", "dashed"),
)
# In normalised coordinates: the heights of the rows of labels, and the most width of a letter.
_ROWS = np.linspace(0.03, 0.83, 8)
_LETTER = 0.018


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
    points = _labelled(found.bifurcations(), variable, x, y)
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


def _labelled(points: Sequence[Bifurcation], variable: int, x: Axis, y: Axis) -> list[Layer]:
    """A marker and a label for each bifurcation, in the nearest free row, with a leader line.

    A label goes to the left if it can, since a diagram tends to be empty before a bifurcation.
    """
    layers: list[Layer] = []
    texts: list[Layer] = []
    taken: list[tuple[int, float, float]] = []
    for point in points:
        place = np.array([point.at]), np.array([point.state[variable]])
        across, up = float(normalised(x, place[0])[0]), float(normalised(y, place[1])[0])
        if not 0 <= up <= 1:
            continue
        colour, caption = "ink" if point.system in (ODE, MAP) else point.system, _caption(point)
        layers.append(Points(*place, colour, marker="diamond", size=8, filled=False))
        length = len(caption) * _LETTER
        leftwards = across > min(length, 0.5)
        left = across - length * leftwards
        for row in np.argsort(np.abs(_ROWS - up - 0.2)).tolist():
            clear = all(r != row or left > end or left + length < start for r, start, end in taken)
            if clear and abs(_ROWS[row] + 0.05 - up) > 0.08:
                taken.append((row, left - _LETTER, left + length + _LETTER))
                height = _value(y, float(_ROWS[row]))
                leader = np.repeat(place[0], 2), np.append(place[1], height)
                layers.append(Curve(*leader, colour, dash="dotted", guide=True))
                texts.append(Text(point.at, height, caption, colour, leftwards))
                break
    return layers + texts


def _value(axis: Axis, fraction: float) -> float:
    low, high = axis.range
    return float(low * (high / low) ** fraction if axis.log else low + (high - low) * fraction)


BRANCHES = Overlay(_build, _options, "slow", _inputs)
