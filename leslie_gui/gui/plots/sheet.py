"""Layers made ready to paint, on the worker: lines and dots as pixels, the rest in place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.task import Task
from leslie_gui.gui.plots.raster import Pen, Pixmap
from leslie_gui.scenes.edges import unbounded
from leslie_gui.scenes.palette import colour, pixels
from leslie_gui.scenes.ranging import normalised, normalised_rates
from leslie_gui.scenes.scene import (
    Arrows,
    Axis,
    Curve,
    Dash,
    Image,
    Layer,
    OffScale,
    Points,
    Role,
    Text,
)

# Qt takes about a microsecond a symbol; more than this are drawn as dots.
_MAX_SYMBOLS = 3000
# One huge value would upset Qt, so values stop this many ranges outside the plot.
_REACH = 100
_ARROW = 13.0
# A dash's length and its period, in widths of the line.
DASHES: dict[Dash, tuple[float, float]] = {"solid": (0, 0), "dashed": (5, 8), "dotted": (1.5, 3.5)}


@dataclass(frozen=True)
class Cells:
    """An image's colours, with row 0 at the bottom."""

    rgba: NDArray[np.uint8]
    x: Range
    y: Range


@dataclass(frozen=True)
class Raster:
    """Lines and dots, as the pixels of a `Pixmap`."""

    pixels: NDArray[np.uint32]
    x: Range
    y: Range


Mark: TypeAlias = Points | OffScale | Text | Cells | Raster


@dataclass(frozen=True)
class Screen:
    """The area of one plot in logical pixels, the device's pixels to each, and the theme."""

    width: float
    height: float
    ratio: float
    dark: bool


@dataclass(frozen=True, eq=False)
class Sheet:
    """The marks of some layers, for these axes on this screen."""

    layers: Sequence[Layer]
    x: Axis
    y: Axis
    screen: Screen
    marks: Sequence[Mark]

    def fits(self, x: Axis, y: Axis, screen: Screen) -> bool:
        """Whether it would look the same if it were made for those instead."""
        spans = [(screen_range(old), screen_range(new)) for old, new in ((self.x, x), (self.y, y))]
        # A logarithmic range comes back from the screen a rounding away.
        still = all(
            abs(a - b) <= 1e-4 * (old[1] - old[0])
            for old, new in spans
            for a, b in zip(old, new, strict=True)
        )
        if any(isinstance(mark, Raster) for mark in self.marks):
            return still and screen == self.screen
        return screen.dark == self.screen.dark or not self.marks


def to_screen(axis: Axis, value: float) -> float:
    """The coordinate that pyqtgraph is given: the logarithm, on a logarithmic axis."""
    return float(np.log10(max(value, 1e-320))) if axis.log else value


def from_screen(axis: Axis, coordinate: float) -> float:
    return 10.0 ** min(max(coordinate, -300), 300) if axis.log else coordinate


def screen_range(axis: Axis, span: Range | None = None) -> Range:
    low, high = span or axis.range
    return to_screen(axis, low), to_screen(axis, high)


@np.errstate(all="ignore")
def make_sheet(layers: Sequence[Layer], x: Axis, y: Axis, screen: Screen, task: Task) -> Sheet:
    """Strokes that follow one another share a raster."""
    marks: list[Mark] = []
    for stroked, run in groupby(layers, _is_stroked):
        if stroked:
            strokes = [layer for layer in run if isinstance(layer, Curve | Points | Arrows)]
            marks.append(_raster(strokes, x, y, screen, task))
        else:
            marks += [_mark(layer, x, y, screen) for layer in run]
    return Sheet(layers, x, y, screen, marks)


def _is_stroked(layer: Layer) -> bool:
    if isinstance(layer, Points):
        return (layer.marker == "circle" and layer.filled) or layer.x.size > _MAX_SYMBOLS
    return isinstance(layer, Curve | Arrows)


def _raster(
    layers: Sequence[Curve | Points | Arrows], x: Axis, y: Axis, screen: Screen, task: Task
) -> Raster:
    across, up, ratio = screen_range(x), screen_range(y), screen.ratio
    width, height = (max(round(side * ratio), 1) for side in (screen.width, screen.height))
    pixmap = Pixmap(across, up, width, height, sum(layer.x.size for layer in layers))
    for layer in layers:
        role: Role
        if isinstance(layer, Arrows):
            xs, ys = _arrows(layer, x, y, screen)
            role, sizes = "faint", [1.0]
        else:
            xs, ys = _coordinates(x, layer.x), _coordinates(y, layer.y)
            role, sizes = layer.colour, _sizes(layer)
        pen = Pen(0xFF000000 | int(colour(role, screen.dark)[1:], 16), *(ratio * s for s in sizes))
        pixmap.draw(xs, ys, pen, not isinstance(layer, Points), task)
    return Raster(pixmap.pixels, across, up)


def _sizes(layer: Curve | Points) -> list[float]:
    if isinstance(layer, Points):
        return [layer.size]
    return [layer.width, *(max(layer.width, 1) * size for size in DASHES[layer.dash])]


def _coordinates(axis: Axis, values: Array) -> Array:
    return np.log10(np.where(values > 0, values, np.nan)) if axis.log else values


def _mark(layer: Layer, x: Axis, y: Axis, screen: Screen) -> Mark:
    if isinstance(layer, Image):
        return Cells(pixels(layer, screen.dark), screen_range(x, layer.x), screen_range(y, layer.y))
    if isinstance(layer, Text):
        return replace(layer, x=to_screen(x, layer.x), y=to_screen(y, layer.y))
    assert isinstance(layer, OffScale | Points)
    place = unbounded if isinstance(layer, OffScale) else normalised
    return replace(layer, x=_placed(x, place(x, layer.x)), y=_placed(y, place(y, layer.y)))


def _placed(axis: Axis, fraction: Array) -> Array:
    low, high = screen_range(axis)
    return low + (high - low) * np.clip(fraction, -_REACH, _REACH)


def _arrows(field: Arrows, x: Axis, y: Axis, screen: Screen) -> tuple[Array, Array]:
    """Each arrow as two strokes, worked out in pixels as complex numbers."""
    centre = normalised(x, field.x) * screen.width + 1j * normalised(y, field.y) * screen.height
    along = normalised_rates(x, field.x, field.dx) * screen.width
    along = along + 1j * normalised_rates(y, field.y, field.dy) * screen.height
    along = along / np.abs(along) * _ARROW
    gap = complex(np.nan, np.nan)
    outline = np.array([-0.5, 0.5, gap, 0.2 + 0.17j, 0.5, 0.2 - 0.17j, gap])
    path = (centre[:, None] + along[:, None] * outline).ravel()
    return _placed(x, path.real / screen.width), _placed(y, path.imag / screen.height)
