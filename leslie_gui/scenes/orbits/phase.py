"""The phase plane: the ODE's curves with each scheme's orbit over them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from leslie_gui.analysis.orbits.comparison import compare_schemes, ode_curves
from leslie_gui.core.dynamics.orbit import Orbit
from leslie_gui.core.notes import explanatory
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.task import Task
from leslie_gui.report.orbits import comparison_notes
from leslie_gui.scenes.layers import (
    ODE_LABEL,
    column,
    counted_states,
    dots,
    failure_marks,
    joined,
    orbit_table,
    row_points,
)
from leslie_gui.scenes.orbits.extent import orbit_range, with_stable_point
from leslie_gui.scenes.orbits.growth import growth_handles, growth_scene
from leslie_gui.scenes.overlays.basins import BASINS
from leslie_gui.scenes.overlays.equilibria import EQUILIBRIA
from leslie_gui.scenes.overlays.lyapunov import LYAPUNOV_NOTE
from leslie_gui.scenes.overlays.manifolds import MANIFOLDS, MAP_MANIFOLDS
from leslie_gui.scenes.overlays.nullclines import NULLCLINES
from leslie_gui.scenes.planes.state_plane import plane_names, plane_values
from leslie_gui.scenes.ranging import spaced, usable_zoom
from leslie_gui.scenes.scene import Arrows, Axis, Curve, Layer, Plot, Scene
from leslie_gui.scenes.view import Handle, Option, Request, View, choice

_ARROW_SPACING = 34
LOG = Option("log", "Log", False, "Logarithmic axes", prominent=True, resets_zoom=True)
JOIN = Option("join", "Join the dots", False, "A line from each step to the next")


def _options(session: Session) -> list[Option]:
    names = session.model.variables
    if len(names) == 1:
        return []
    x, y = session.definition.defaults.plane or names[:2]
    return [
        choice("x", "x", names, x, "The variable across"),
        choice("y", "y", names, y, "The variable up"),
        LOG,
        Option("field", "Direction field", True, "Arrows along the flow"),
        JOIN,
    ]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session = request.session
    if len(session.model.variables) == 1:
        yield growth_scene(request, task)
        return
    across, up = plane_names(request)
    comparison, curves = compare_schemes(session, task, fitted=True), ode_curves(session, task)
    layers: list[Layer] = []
    if curves:
        xs, ys = ([column(session, curve, name) for curve in curves] for name in (across, up))
        layers.append(Curve(joined(xs), joined(ys), "ode", ODE_LABEL))
    for scheme, orbits in comparison.orbits.items():
        xs, ys = ([column(session, orbit, name) for orbit in orbits] for name in (across, up))
        if request.flag("join"):
            layers.append(Curve(joined(xs), joined(ys), scheme, dash="dotted", guide=True))
        layers += [dots(scheme, xs, ys), *failure_marks(session, orbits, xs, ys)]
    if session.data and {across, up} <= session.data.counts.keys():
        layers += row_points(session, *counted_states(session, (across, up)))
    x, y = _axes(request, curves, list(comparison.orbits.values()), task)
    if request.flag("field"):
        layers.insert(0, _field(request, x, y))
    table, notes = (
        orbit_table(session, curves, comparison.orbits),
        comparison_notes(session, comparison),
    )
    if len(session.model.variables) > 2 and (request.flag("field") or request.flag("nullclines")):
        notes += (
            explanatory("Arrows and nullclines hold the other variables at the first start."),
        )
    yield Scene((Plot(x, y, tuple(layers)),), notes, table=table)


def _axes(
    request: Request, curves: list[Orbit], groups: list[list[Orbit]], task: Task
) -> tuple[Axis, Axis]:
    session, log = request.session, request.flag("log")
    declared = {} if log else session.definition.defaults.ranges
    chosen = [usable_zoom(span, log) for span in (request.zoom().x, request.zoom().y)]
    x, y = (
        Axis(
            name, span or orbit_range(session, [name], curves, groups, log, declared.get(name)), log
        )
        for name, span in zip(plane_names(request), chosen, strict=True)
    )
    if any(chosen):
        return x, y
    across, up = with_stable_point(session, curves or list(chain(*groups)), x, y, task)
    return replace(x, range=across), replace(y, range=up)


def _field(request: Request, x: Axis, y: Axis) -> Arrows:
    model = request.session.model
    columns = int(np.clip(request.width / _ARROW_SPACING, 8, 24))
    rows = int(np.clip(columns * request.height / request.width, 5, 24))
    xs, ys = np.meshgrid(spaced(x, columns, centres=True), spaced(y, rows, centres=True))
    rhs = [model.rhs[model.index(name)] for name in plane_names(request)]
    dx, dy = evaluate(rhs, plane_values(request, xs, ys))
    if model.is_map:
        dx, dy = dx - xs, dy - ys
    shown = np.isfinite(dx) & np.isfinite(dy) & (model.signed | ((xs >= 0) & (ys >= 0)))
    return Arrows(xs[shown], ys[shown], dx[shown], dy[shown])


def _handles(request: Request) -> list[Handle]:
    model = request.session.model
    if len(model.variables) == 1:
        return growth_handles(request)
    across, up = map(model.index, plane_names(request))
    return [Handle(start[across], start[up]) for start in request.session.starts]


def move_start(request: Request, index: int, coordinates: dict[str, float]) -> Session:
    """The session with a start moved. For a population, a click below 0 means 0."""
    floor = -np.inf if request.session.model.signed else 0.0
    return request.session.with_start(index, {n: max(v, floor) for n, v in coordinates.items()})


def _move(request: Request, index: int, x: float, y: float) -> Session:
    names = request.session.model.variables
    if len(names) > 1:
        names = plane_names(request)
    return move_start(request, index, dict(zip(names, (x, y), strict=False)))


PHASE = View(
    "phase",
    "Phase plane",
    _build,
    _options,
    overlays=(NULLCLINES, MANIFOLDS, MAP_MANIFOLDS, EQUILIBRIA, BASINS, LYAPUNOV_NOTE),
    handles=_handles,
    move=_move,
    can_add=True,
    hint="Click to set the start, Shift-click to add one, drag one to move it.",
)
