"""The slice of state space that the phase plane shows, for the view and its overlays."""

from leslie_gui.core.arrays import Array, Lanes
from leslie_gui.core.session.run import Part
from leslie_gui.core.symbolic.expression import TIME
from leslie_gui.scenes.view import Ignored, Request


def plane_names(request: Request) -> tuple[str, str]:
    """The variables across and up, for a model with two or more. They are never the same."""
    across, up = request.text("x"), request.text("y")
    others = (name for name in request.session.model.variables if name != across)
    return across, up if up != across else next(others)


def plane_values(request: Request, x: Array, y: Array) -> dict[str, Lanes]:
    """Values at points of the plane. Time and the other variables are as at the start."""
    session = request.session
    across, up = plane_names(request)
    start = dict(zip(session.model.variables, session.starts[0], strict=True))
    return {**session.values, TIME: session.t0, **start, across: x, up: y}


def field_ignores(request: Request) -> Ignored:
    """What the vector field does not depend on. The first start fixes any hidden variables."""
    hidden = len(request.session.model.variables) > 2
    return Ignored(Part.ORBITS & ~Part.FIRST_START if hidden else Part.ORBITS)
