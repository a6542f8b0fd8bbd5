"""Nullclines and the saddles' curves, over the phase plane."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from leslie_gui.analysis.equilibria import find_equilibria
from leslie_gui.analysis.newton import own_field
from leslie_gui.analysis.saddle_curves import saddle_curves
from leslie_gui.core.arrays import Array
from leslie_gui.core.evaluation import evaluate
from leslie_gui.core.session import Session
from leslie_gui.core.task import Task
from leslie_gui.scenes.orbit_layers import joined
from leslie_gui.scenes.plane import plane_names, plane_values
from leslie_gui.scenes.ranging import spaced
from leslie_gui.scenes.scene import Axis, Curve, Decoration, Layer
from leslie_gui.scenes.view import Option, Overlay, Request

_GRID = 160
_MAX_SADDLES = 12
_COLOURS = ("olive", "brown")


def _model_inputs(request: Request) -> Session:
    """The first start matters only where it fixes the variables that are not shown."""
    session = request.session
    starts = session.starts[:1] if len(session.model.variables) > 2 else (session.model.start,)
    return session.replace(starts=starts, h=1.0, steps=0, schemes=(), data=None)


def _nullcline_options(session: Session) -> list[Option]:
    tip = "Where one variable does not change. Any other variables are held at the first start"
    return [Option("nullclines", "Nullclines", True, tip)] * (len(session.model.variables) > 1)


def _nullclines(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    model, layers = request.session.model, []
    if request.flag("nullclines") and (model.signed or min(x.range[1], y.range[1]) > 0):
        for name, colour in zip(plane_names(request), _COLOURS, strict=True):
            task.check()
            if pieces := _zero_set(request, name, x, y):
                label = f"Δ{name} = 0" if model.is_map else f"d{name}/dt = 0"
                xs, ys = (joined(piece[:, i] for piece in pieces) for i in range(2))
                layers.append(Curve(xs, ys, colour, label, dash="dashed"))
    yield Decoration(tuple(layers), under=True)


def _zero_set(request: Request, name: str, x: Axis, y: Axis) -> list[Array]:
    from contourpy import contour_generator

    model = request.session.model
    change = own_field(model).change.exprs[model.index(name)]

    def rate(xs: Array, ys: Array) -> Array:
        found: Array = evaluate([change], plane_values(request, xs, ys))[0]
        return found

    xs, ys = _grid(x, model.signed), _grid(y, model.signed)
    mesh = np.meshgrid(xs, ys)
    # Row by row, since every part of a long expression is held at once.
    heights = np.concatenate([rate(*rows) for rows in np.split(np.array(mesh), 8, axis=1)])
    if not model.signed:
        with np.errstate(all="ignore"):
            heights /= mesh[plane_names(request).index(name)]
    contours = contour_generator(xs, ys, np.ma.masked_invalid(heights), line_type="Separate")
    pieces = [_without_jumps(np.asarray(line), rate, xs, ys) for line in contours.lines(0.0)]
    # A rate can vanish on an axis without changing sign, and a population's grid stops short of it.
    if heights.any():
        for axis, line in (x, np.c_[0 * ys, ys]), (y, np.c_[xs, 0 * xs]):
            drawn = any((piece[:, int(axis is y)] == 0).all() for piece in pieces)
            if not (axis.log or drawn) and (rate(*line.T) == 0).all():
                pieces.append(line[[0, -1]])
    return pieces


def _grid(axis: Axis, signed: bool) -> Array:
    low, high = axis.range
    return spaced(Axis("", (low if signed or low > 0 else 1e-6 * high, high), axis.log), _GRID)


def _without_jumps(
    line: Array, rate: Callable[[Array, Array], Array], xs: Array, ys: Array
) -> Array:
    """A rate also changes sign across a pole or a jump, but there it is not small."""
    x, y = line.T
    dx, dy = (np.interp(at, grid[1:], np.diff(grid)) for at, grid in ((x, xs), (y, ys)))
    across, up = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[:, :, None]
    sizes = np.abs(rate(x + across * dx, y + up * dy))
    return np.where((sizes[0] <= 0.3 * np.fmax.reduce(sizes[1:]))[:, None], line, np.nan)


def _saddle_options(session: Session) -> list[Option]:
    model = session.model
    tip = "The ODE's solutions that run into and out of each saddle"
    applies = len(model.variables) == 2 and not (model.is_map or model.depends_on_time)
    return [Option("saddle-curves", "Saddle curves", True, tip)] * applies


def _saddles(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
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
        for curve in saddle_curves(model, session.values, saddle, scale, task):
            colour, label = ("sky", "into saddle") if curve.stable else ("pink", "out of saddle")
            # A curve along an axis is a nullcline too, and not worth a line of the legend.
            label *= bool(curve.states.any(axis=0).all())
            layers.append(Curve(curve.states[:, across], curve.states[:, up], colour, label))
    yield Decoration(tuple(layers), under=True)


def _unit(axis: Axis, value: float) -> float:
    """How much of a variable spans the axis. It is more outside, so as to get back quickly."""
    low, high = axis.range
    if axis.log:
        return max(value, low) * math.log(high / low)
    return high - low + 3 * max(low - value, value - high, 0.0)


NULLCLINES = Overlay(_nullclines, _nullcline_options, inputs=_model_inputs)
SADDLE_CURVES = Overlay(_saddles, _saddle_options, inputs=_model_inputs)
