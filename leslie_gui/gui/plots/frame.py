"""A scene made ready to paint, on the worker: in screen coordinates, and never too much of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Range
from leslie_gui.scenes.edges import unbounded
from leslie_gui.scenes.palette import pixels, rgb
from leslie_gui.scenes.ranging import normalised, normalised_rates
from leslie_gui.scenes.scene import (
    Arrows,
    Axis,
    Curve,
    Image,
    Layer,
    OffScale,
    Plot,
    Points,
    Role,
    Scene,
    Text,
)

# pyqtgraph takes about a microsecond a symbol; more than this are painted as one image.
_MAX_SYMBOLS = 3000
_MAX_VERTICES = 60_000
_MAX_FILLED = 1_000_000
# One huge value blanks a whole curve, so values stop this many ranges outside the plot.
_REACH = 100
_ARROW = 13.0


@dataclass(frozen=True)
class Raster:
    rgba: NDArray[np.uint8]
    x: Range
    y: Range
    on_top: bool = False


Mark: TypeAlias = Curve | Points | OffScale | Text | Raster


@dataclass(frozen=True)
class Screen:
    """The area of one plot in logical pixels, the device's pixels to each, and the theme."""

    width: int
    height: int
    ratio: float
    dark: bool

    def of_plot(self, scene: Scene, plot: Plot) -> "Screen":
        part = plot.weight / sum(other.weight for other in scene.plots)
        if scene.stacked:
            return replace(self, height=max(1, round(self.height * part)))
        return replace(self, width=max(1, round(self.width * part)))


def to_screen(axis: Axis, value: float) -> float:
    """The coordinate that pyqtgraph is given: the logarithm, on a logarithmic axis."""
    return float(np.log10(max(value, 1e-320))) if axis.log else value


def from_screen(axis: Axis, coordinate: float) -> float:
    return 10.0 ** min(max(coordinate, -300), 300) if axis.log else coordinate


def screen_range(axis: Axis, span: Range | None = None) -> Range:
    low, high = span or axis.range
    return to_screen(axis, low), to_screen(axis, high)


def prepare(layers: Sequence[Layer], x: Axis, y: Axis, screen: Screen) -> list[Mark]:
    with np.errstate(all="ignore"):
        return [_mark(layer, x, y, screen) for layer in layers]


def _mark(layer: Layer, x: Axis, y: Axis, screen: Screen) -> Mark:
    if isinstance(layer, Image):
        rgba = pixels(layer, screen.dark)
        return Raster(rgba, screen_range(x, layer.x), screen_range(y, layer.y))
    if isinstance(layer, Text):
        return replace(layer, x=to_screen(x, layer.x), y=to_screen(y, layer.y))
    if isinstance(layer, OffScale):
        u, v = unbounded(x, layer.x), unbounded(y, layer.y)
        return replace(layer, x=_placed(x, u), y=_placed(y, v))
    if isinstance(layer, Arrows):
        u, v = _arrows(layer, x, y, screen)
        return Curve(_placed(x, u), _placed(y, v), "faint")
    u, v = normalised(x, layer.x), normalised(y, layer.y)
    if isinstance(layer, Curve):
        u, v = _thinned(u, v, screen)
        if len(u) > _MAX_VERTICES:
            return _dots(*_filled_in(u, v, screen), 1.0, layer.colour, x, y, screen)
    else:
        near = (np.abs(u - 0.5) < 1.5) & (np.abs(v - 0.5) < 1.5)
        u, v = u[near], v[near]
        if len(u) > _MAX_SYMBOLS:
            return _dots(u, v, min(layer.size, 2.0), layer.colour, x, y, screen)
    return replace(layer, x=_placed(x, u), y=_placed(y, v))


def _placed(axis: Axis, fraction: Array) -> Array:
    low, high = screen_range(axis)
    return low + (high - low) * np.clip(fraction, -_REACH, _REACH)


def _thinned(u: Array, v: Array, screen: Screen) -> tuple[Array, Array]:
    """Drop the vertices inside a run that stays in one pixel, or beyond one edge of the plot."""
    if len(u) < 1000:
        return u, v
    column = np.floor(np.clip(u, -1, 2) * screen.width)
    row = np.floor(np.clip(v, -1, 2) * screen.height)
    moved = (column[1:] != column[:-1]) | (row[1:] != row[:-1])
    beyond = ((u[1:] < -1) & (u[:-1] < -1)) | ((u[1:] > 2) & (u[:-1] > 2))
    moved &= ~beyond | np.isnan(v[1:] + v[:-1])
    kept = np.concatenate([[True], moved[1:] | moved[:-1], [True]])
    return u[kept], v[kept]


def _filled_in(u: Array, v: Array, screen: Screen) -> tuple[Array, Array]:
    """More points along each segment, so that as dots they join up."""
    lengths = np.hypot(np.diff(u) * screen.width, np.diff(v) * screen.height) * screen.ratio
    lengths = np.nan_to_num(np.minimum(lengths, screen.width), nan=0.0)
    travelled = np.concatenate([[0], np.cumsum(np.maximum(lengths, 1))])
    places = np.linspace(0, travelled[-1], min(round(travelled[-1]), _MAX_FILLED))
    return np.interp(places, travelled, u), np.interp(places, travelled, v)


def _dots(u: Array, v: Array, size: float, role: Role, x: Axis, y: Axis, screen: Screen) -> Raster:
    width, height = round(screen.width * screen.ratio), round(screen.height * screen.ratio)
    side = max(1, round(size * screen.ratio))
    inside = (u >= 0) & (u < 1) & (v >= 0) & (v < 1)
    corner = np.zeros((height + side, width + side), bool)
    offset = (side + 1) / 2
    rows, columns = v[inside] * height + offset - 1, u[inside] * width + offset - 1
    corner[rows.astype(np.intp), columns.astype(np.intp)] = True
    wide = np.logical_or.reduce([corner[:, i : i + width] for i in range(side)])
    hit = np.logical_or.reduce([wide[i : i + height] for i in range(side)])
    ink = np.array([*rgb(role, screen.dark), 255], np.uint8).view(np.uint32)
    rgba = (hit * ink).view(np.uint8).reshape(height, width, 4)
    return Raster(rgba, screen_range(x), screen_range(y), on_top=True)


def _arrows(field: Arrows, x: Axis, y: Axis, screen: Screen) -> tuple[Array, Array]:
    """Each arrow as two strokes, worked out in pixels as complex numbers."""
    centre = normalised(x, field.x) * screen.width + 1j * normalised(y, field.y) * screen.height
    along = normalised_rates(x, field.x, field.dx) * screen.width
    along = along + 1j * normalised_rates(y, field.y, field.dy) * screen.height
    along = along / np.abs(along) * _ARROW
    gap = complex(np.nan, np.nan)
    outline = np.array([-0.5, 0.5, gap, 0.2 + 0.17j, 0.5, 0.2 - 0.17j, gap])
    path = (centre[:, None] + along[:, None] * outline).ravel()
    return path.real / screen.width, path.imag / screen.height
