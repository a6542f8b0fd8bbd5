"""The stable and unstable manifolds of the ODE's saddles, over the phase plane."""

import math
from collections.abc import Iterator

from leslie_gui.analysis.equilibria.manifolds import saddle_manifolds
from leslie_gui.analysis.equilibria.search import find_equilibria
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.planes.state_plane import field_inputs, plane_names
from leslie_gui.scenes.scene import Axis, Curve, Decoration, Layer
from leslie_gui.scenes.view import Option, Overlay, Request

_MAX_SADDLES = 12


def _options(session: Session) -> list[Option]:
    model = session.model
    tip = "The ODE's solutions that run into and out of each saddle"
    applies = len(model.variables) == 2 and not (model.is_map or model.depends_on_time)
    return [Option("saddle-curves", "Saddle curves", True, tip)] * applies


def _build(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    if not request.flag("saddle-curves"):
        yield Decoration()
        return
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


MANIFOLDS = Overlay(_build, _options, inputs=field_inputs)
