"""The stable and unstable manifolds of the ODE's saddles and of a map's, over the phase plane."""

import math
from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import scheme_field
from leslie_gui.analysis.equilibria.manifolds import ManifoldBranch, saddle_manifolds
from leslie_gui.analysis.equilibria.map_manifolds import map_manifolds
from leslie_gui.analysis.equilibria.newton import Field, solve
from leslie_gui.analysis.equilibria.planar_map import PlanarMap, Viewport
from leslie_gui.analysis.equilibria.search import (
    EQUILIBRIA_DOMAIN,
    distinct,
    find_equilibria,
    find_spurious,
)
from leslie_gui.core.arrays import Array
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.planes.state_plane import field_ignores, plane_names
from leslie_gui.scenes.ranging import normalised, true_values
from leslie_gui.scenes.scene import Axis, Curve, Decoration, Layer, Role
from leslie_gui.scenes.view import Ignored, Option, Overlay, Request

# Curves are drawn for the ODE's first so many saddles, or among a map's first so many fixed points.
_MAX_SADDLES = 12
# Outside an axis's range, the unit of length grows by this multiple of the distance from it.
_OUTSIDE_GROWTH = 3
# The colours and labels of the model's own curves, be it an ODE or a map.
_OWN_STABLE: tuple[Role, str] = ("sky", "into saddle")
_OWN_UNSTABLE: tuple[Role, str] = ("pink", "out of saddle")


def _has_planar_equilibria(session: Session) -> bool:
    return len(session.model.variables) == 2 and EQUILIBRIA_DOMAIN.accepts(session.model)


def _options(session: Session) -> list[Option]:
    if session.model.is_map or not _has_planar_equilibria(session):
        return []
    tip = "The ODE's solutions that run into and out of each saddle"
    return [Option("saddle-curves", "Saddle curves", True, tip)]


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    session, model = request.session, request.session.model
    across, up = map(model.index, plane_names(request))
    axes = (x, y) if across == 0 else (y, x)  # in the order of the model's variables

    def scale(first: float, second: float) -> tuple[float, float]:
        return _unit(axes[0], first), _unit(axes[1], second)

    points = find_equilibria(model, session.values, task).equilibria
    saddles = [point for point in points if point.linearisation.kind == "saddle"]
    layers: list[Layer] = []
    for saddle in saddles[:_MAX_SADDLES]:
        for curve in saddle_manifolds(model, session.values, saddle, scale, task):
            # A curve along an axis is a nullcline too, and would hide it.
            if curve.states.any(axis=0).all() or not request.flag("nullclines"):
                key = _OWN_STABLE if curve.stable else _OWN_UNSTABLE
                layers.append(Curve(curve.states[:, across], curve.states[:, up], *key))
    yield Decoration(tuple(layers), under=True)


def _unit(axis: Axis, value: float) -> float:
    """The change in a variable at `value` that counts as one unit of a curve's length.

    It is the axis's span. Outside a linear axis it is more, so that little length is spent there.
    """
    low, high = axis.range
    if axis.log:
        return max(value, low) * math.log(high / low)
    return high - low + _OUTSIDE_GROWTH * max(low - value, value - high, 0.0)


def _is_on(request: Request) -> bool:
    return not request.session.model.is_map and request.flag("saddle-curves")


MANIFOLDS = Overlay(_build, _options, ignores=field_ignores, is_on=_is_on)


def _map_options(session: Session) -> list[Option]:
    if not _has_planar_equilibria(session) or session.scheme.is_flow:
        return []
    tip = "The points that the map takes into and out of each of its saddles"
    if session.model.is_map:
        return [Option("saddle-curves", "Saddle curves", True, tip)]
    return [Option("scheme-saddle-curves", "The scheme's saddle curves", False, tip)]


def _map_ignores(request: Request) -> Ignored:
    return Ignored(Part.ORBITS & ~(Part.STEP | Part.SCHEMES))


def _map_is_on(request: Request) -> bool:
    return any(request.flag(option.name) for option in _map_options(request.session))


def _build_for_map(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    session, model, scheme = request.session, request.session.model, request.session.scheme
    try:
        field = scheme_field(model, scheme, session.values)
    except SchemeError:
        yield Decoration()
        return
    across, up = map(model.index, plane_names(request))
    axes = (x, y) if across == 0 else (y, x)  # in the order of the model's variables
    viewport = Viewport(
        lambda states: np.column_stack(list(map(normalised, axes, states.T))),
        lambda shares: np.column_stack(list(map(true_values, axes, shares.T))),
    )
    plane = PlanarMap(field, session.values, viewport, task)
    layers: list[Layer] = []
    for point in _fixed_points(session, field, task)[:_MAX_SADDLES]:
        for branch in map_manifolds(plane, point):
            lies_on_an_axis = not np.nan_to_num(branch.states).any(axis=0).all()
            if not lies_on_an_axis:
                line = branch.states[:, across], branch.states[:, up]
                layers.append(Curve(*line, *_colour_and_label(session, branch), endless=True))
    yield Decoration(tuple(layers), under=True)


def _fixed_points(session: Session, field: Field, task: Task) -> Array:
    """The isolated fixed points of the first scheme's map, spurious ones too, as points × 2."""
    model, scheme = session.model, session.scheme
    points = list(find_equilibria(model, session.values, task).equilibria)
    if not model.is_map:
        points += find_spurious(model, scheme, session.values, task)
    states = np.array([point.state for point in points if point.isolated]).reshape(-1, 2)
    if model.is_map or scheme.keeps_fixed_points:
        return states
    # A typed scheme may move the ODE's equilibria.
    return distinct(solve(field, session.values, states, task))


def _colour_and_label(session: Session, branch: ManifoldBranch) -> tuple[Role, str]:
    """The model's own curves are light, and a scheme's are dark, to be seen beside the ODE's."""
    if session.model.is_map:
        return _OWN_STABLE if branch.stable else _OWN_UNSTABLE
    saddle = f"{session.scheme.title}'s saddle"
    return ("navy", f"into {saddle}") if branch.stable else ("crimson", f"out of {saddle}")


MAP_MANIFOLDS = Overlay(_build_for_map, _map_options, "quick", _map_ignores, _map_is_on)
