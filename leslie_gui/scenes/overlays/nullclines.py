"""Nullclines over the phase plane: the zero set of each variable's rate of change."""

from collections.abc import Callable, Iterator

import numpy as np

from leslie_gui.analysis.equilibria.newton import model_field
from leslie_gui.core.arrays import Array
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.task import Task
from leslie_gui.scenes.layers import joined
from leslie_gui.scenes.planes.state_plane import field_ignores, plane_names, plane_values
from leslie_gui.scenes.ranging import spaced
from leslie_gui.scenes.scene import Axis, Curve, Decoration
from leslie_gui.scenes.view import Option, Overlay, Request

_GRID = 160  # points along each axis
_BANDS = 8  # The grid is evaluated in so many, since every part of an expression is held at once.
# A population's grid starts at this share of the axis's top, as its rate is divided by its size.
_LEAST_SIZE = 1e-6
# On a true nullcline, the rate is at most this share of the largest that it is one cell away.
_SMALL_RATE = 0.3
_COLOURS = ("olive", "brown")


def _nullcline_options(session: Session) -> list[Option]:
    if len(session.model.variables) < 2:
        return []
    tip = "Where one variable does not change. Any other variables are held at the first start"
    return [Option("nullclines", "Nullclines", True, tip)]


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
    """The lines (each points × 2) on which this variable does not change.

    A population's rate is taken per head, so that its zero on the axis does not bend the contours.
    """
    from contourpy import contour_generator

    model = request.session.model
    change = model_field(model).change.exprs[model.index(name)]

    def rate(xs: Array, ys: Array) -> Array:
        rates: Array = evaluate([change], plane_values(request, xs, ys))[0]
        return rates

    xs, ys = _grid(x, model.signed), _grid(y, model.signed)
    mesh = np.meshgrid(xs, ys)
    heights = np.concatenate([rate(*rows) for rows in np.split(np.array(mesh), _BANDS, axis=1)])
    if not model.signed:
        with np.errstate(all="ignore"):
            heights /= mesh[plane_names(request).index(name)]
    contours = contour_generator(xs, ys, np.ma.masked_invalid(heights), line_type="Separate")
    pieces = [_without_jumps(np.asarray(line), rate, xs, ys) for line in contours.lines(0.0)]
    # A rate can vanish on an axis without changing sign, and a population's grid stops short of it.
    if heights.any():
        for column, axis, line in (0, x, np.c_[0 * ys, ys]), (1, y, np.c_[xs, 0 * xs]):
            drawn = any((piece[:, column] == 0).all() for piece in pieces)
            if not (axis.log or drawn) and (rate(*line.T) == 0).all():
                pieces.append(line[[0, -1]])
    return pieces


def _grid(axis: Axis, signed: bool) -> Array:
    low, high = axis.range
    if not (signed or low > 0):
        low = _LEAST_SIZE * high
    return spaced(Axis("", (low, high), axis.log), _GRID)


def _without_jumps(
    line: Array, rate: Callable[[Array, Array], Array], xs: Array, ys: Array
) -> Array:
    """The contour, with NaN where the rate changes sign by a pole or a jump and is not small."""
    x, y = line.T
    dx, dy = (np.interp(at, grid[1:], np.diff(grid)) for at, grid in ((x, xs), (y, ys)))
    # Each point itself, and then its four neighbours at the distance of one cell.
    across, up = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[:, :, None]
    sizes = np.abs(rate(x + across * dx, y + up * dy))
    is_small = sizes[0] <= _SMALL_RATE * np.fmax.reduce(sizes[1:])
    return np.where(is_small[:, None], line, np.nan)


NULLCLINES = Overlay(_nullclines, _nullcline_options, ignores=field_ignores)
