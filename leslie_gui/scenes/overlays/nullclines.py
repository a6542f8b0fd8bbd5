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

_GRID = 160
_COLOURS = ("olive", "brown")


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
    change = model_field(model).change.exprs[model.index(name)]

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
    """The contour, with NaN where the rate changes sign by a pole or a jump and is not small."""
    x, y = line.T
    dx, dy = (np.interp(at, grid[1:], np.diff(grid)) for at, grid in ((x, xs), (y, ys)))
    across, up = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]])[:, :, None]
    sizes = np.abs(rate(x + across * dx, y + up * dy))
    return np.where((sizes[0] <= 0.3 * np.fmax.reduce(sizes[1:]))[:, None], line, np.nan)


NULLCLINES = Overlay(_nullclines, _nullcline_options, ignores=field_ignores)
