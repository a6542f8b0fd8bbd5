"""The stable and unstable manifolds of the ODE's saddles and of a map's, over the phase plane."""

import math
from collections.abc import Iterator

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import scheme_field
from leslie_gui.analysis.equilibria.manifolds import saddle_manifolds
from leslie_gui.analysis.equilibria.map_manifolds import PlanarMap, Window
from leslie_gui.analysis.equilibria.newton import solve
from leslie_gui.analysis.equilibria.search import (
    EQUILIBRIA_DOMAIN,
    distinct,
    find_equilibria,
    find_spurious,
)
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.planes.state_plane import field_ignores, plane_names
from leslie_gui.scenes.ranging import normalised, true_values
from leslie_gui.scenes.scene import Axis, Curve, Decoration, Layer
from leslie_gui.scenes.view import Ignored, Option, Overlay, Request

_MAX_SADDLES = 12


def _options(session: Session) -> list[Option]:
    model = session.model
    tip = "The ODE's solutions that run into and out of each saddle"
    applies = len(model.variables) == 2 and EQUILIBRIA_DOMAIN.accepts(model) and not model.is_map
    return [Option("saddle-curves", "Saddle curves", True, tip)] * applies


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    session, model = request.session, request.session.model
    across, up = map(model.index, plane_names(request))
    axes = (x, y) if across == 0 else (y, x)

    def scale(first: float, second: float) -> tuple[float, float]:
        return _unit(axes[0], first), _unit(axes[1], second)

    points = find_equilibria(model, session.values, task).equilibria
    saddles = [point for point in points if point.linearisation.kind == "saddle"]
    layers: list[Layer] = []
    for saddle in saddles[:_MAX_SADDLES]:
        for curve in saddle_manifolds(model, session.values, saddle, scale, task):
            # A curve along an axis is a nullcline too, and would hide it.
            if curve.states.any(axis=0).all() or not request.flag("nullclines"):
                key = ("sky", "into saddle") if curve.stable else ("pink", "out of saddle")
                layers.append(Curve(curve.states[:, across], curve.states[:, up], *key))
    yield Decoration(tuple(layers), under=True)


def _unit(axis: Axis, value: float) -> float:
    """The unit of length at `value`: the axis's span, and more outside it, to return quickly."""
    low, high = axis.range
    if axis.log:
        return max(value, low) * math.log(high / low)
    return high - low + 3 * max(low - value, value - high, 0.0)


def _is_on(request: Request) -> bool:
    return not request.session.model.is_map and request.flag("saddle-curves")


MANIFOLDS = Overlay(_build, _options, ignores=field_ignores, is_on=_is_on)


def _map_options(session: Session) -> list[Option]:
    model, tip = session.model, "The points that the map takes into and out of each of its saddles"
    option = Option("scheme-saddle-curves", "The scheme's saddle curves", False, tip)
    if model.is_map:
        option = Option("saddle-curves", "Saddle curves", True, tip)
    applies = (
        len(model.variables) == 2
        and EQUILIBRIA_DOMAIN.accepts(model)
        and not session.scheme.is_flow
    )
    return [option] * applies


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
    axes = (x, y) if across == 0 else (y, x)
    window = Window(
        lambda states: np.column_stack(list(map(normalised, axes, states.T))),
        lambda shares: np.column_stack(list(map(true_values, axes, shares.T))),
    )
    points = list(find_equilibria(model, session.values, task).equilibria)
    points += () if model.is_map else find_spurious(model, scheme, session.values, task)
    seeds = np.array([point.state for point in points if point.isolated]).reshape(-1, 2)
    # A typed scheme may move the ODE's equilibria.
    if not (model.is_map or scheme.keeps_fixed_points):
        seeds = distinct(solve(field, session.values, seeds, task))
    plane, layers = PlanarMap(field, session.values, window, task), list[Layer]()
    owner = "saddle" if model.is_map else f"{scheme.title}'s saddle"
    for curve in (curve for seed in seeds[:_MAX_SADDLES] for curve in plane.manifolds(seed)):
        if np.nan_to_num(curve.states).any(axis=0).all():
            colour, way = ("sky", "into") if curve.stable else ("pink", "out of")
            colour = colour if model.is_map else "navy" if curve.stable else "crimson"
            line = curve.states[:, across], curve.states[:, up]
            layers.append(Curve(*line, colour, f"{way} {owner}", endless=True))
    yield Decoration(tuple(layers), under=True)


MAP_MANIFOLDS = Overlay(_build_for_map, _map_options, "quick", _map_ignores, _map_is_on)
