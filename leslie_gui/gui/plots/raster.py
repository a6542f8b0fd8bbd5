"""Anti-aliased lines and dots, drawn into pixels by a kernel or, until that is ready, by NumPy.

Each layer is first a cover: the share of each pixel that it hides, which is the greatest of its
strokes'. So a curve that goes round a hundred times is as fine as one that goes round once. A
segment is sampled once for each pixel along its longer direction, and covers a span across that.
A dot of its width closes each joint at which that direction changes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Range
from leslie_gui.core.dynamics.kernels.layout import DOTS, FAR, LAY_ON, LINE
from leslie_gui.core.dynamics.kernels.supply import loop_kernel
from leslie_gui.core.task import Task

# Points to a call, between which the work can be cancelled.
_KERNEL_PIECE = 100_000
_NUMPY_PIECE = 4000
# The seconds that NumPy would take, which the kernel would save.
_NUMPY_SECONDS_PER_PIXMAP = 1e-3
_NUMPY_SECONDS_PER_POINT = 1e-6
_MASK = 0x00FF00FF  # two of a pixel's four channels, which are blended at once


class Pen(NamedTuple):
    """In device pixels. A period of 0 is a solid line."""

    colour: int  # 0xAARRGGBB, opaque
    width: float
    dash: float = 0.0
    period: float = 0.0


class Pixmap:
    """`pixels` are premultiplied ARGB, with row 0 at the top."""

    def __init__(self, x: Range, y: Range, width: int, height: int, points: int) -> None:
        self.pixels = np.zeros((height, width), np.uint32)
        self._cover = np.zeros((height, width), np.uint8)
        self._frame = x[0], width / (x[1] - x[0]), y[1], height / (y[0] - y[1])
        seconds = _NUMPY_SECONDS_PER_PIXMAP + _NUMPY_SECONDS_PER_POINT * points
        self._kernel = loop_kernel("strokes", seconds)

    @np.errstate(all="ignore")
    def draw(self, xs: Array, ys: Array, pen: Pen, joined: bool, task: Task) -> None:
        """Dots, or if `joined` a line that breaks at each NaN."""
        xs, ys = (np.ascontiguousarray(values, float).ravel() for values in (xs, ys))
        if len(xs) != len(ys):
            raise ValueError("A layer has more values on one axis than on the other.")
        style = np.array([*self._frame, pen.width / 2, pen.dash, pen.period])
        size = _KERNEL_PIECE if self._kernel else _NUMPY_PIECE
        for first in range(0, len(xs), size):
            task.check()
            x, y = xs[first : first + size + 1], ys[first : first + size + 1]
            if self._kernel:
                self._call(LINE if joined else DOTS, x, y, style, pen)
            else:
                x, y = (x - style[0]) * style[1], (y - style[2]) * style[3]
                (_line if joined else _dots)(self._cover, x, y, pen)
        if self._kernel:
            self._call(LAY_ON, xs, ys, style, pen)
        else:
            _lay_on(self._cover, self.pixels, pen.colour)

    def _call(self, mode: int, xs: Array, ys: Array, style: Array, pen: Pen) -> None:
        assert self._kernel
        arrays = (array.ctypes.data for array in (xs, ys, style, self._cover, self.pixels))
        self._kernel.call(mode, *arrays, len(xs), *self.pixels.shape[::-1], pen.colour)


def _hide(cover: NDArray[np.uint8], rows: Array, columns: Array, ink: Array) -> None:
    """Raise the cover of these pixels to `ink`, from 0 to 255. Those outside it are ignored."""
    height, width = cover.shape
    seen = (ink >= 1) & (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
    places = (rows * width + columns)[seen].astype(np.intp)
    np.maximum.at(cover.ravel(), places, ink[seen].astype(np.uint8))


def _dots(cover: NDArray[np.uint8], x: Array, y: Array, pen: Pen) -> None:
    """Cover a disc as wide as the pen at each point, which is given in pixels."""
    radius, offsets = pen.width / 2, np.arange(int(pen.width) + 2.0)
    x, y = x[:, None, None], y[:, None, None]
    columns, rows = np.floor(x - radius) + offsets, np.floor(y - radius) + offsets[:, None]
    share = radius + 0.5 - np.sqrt((columns + 0.5 - x) ** 2 + (rows + 0.5 - y) ** 2)
    _hide(cover, rows, columns, 255 * np.minimum(share, 1))


def _line(cover: NDArray[np.uint8], x: Array, y: Array, pen: Pen) -> None:
    """Cover the segments between the points, which are given in pixels.

    Coordinate a runs along a segment's longer direction and b across it: b = base + slope·a.
    """
    points = np.clip([x, y], -FAR, FAR)
    whole = ~np.isnan(np.diff(points)).any(axis=0)
    upright = np.abs(np.diff(points[0])) < np.abs(np.diff(points[1]))
    (a0, b0), (a1, b1) = (np.where(upright, e[::-1], e) for e in (points[:, :-1], points[:, 1:]))
    if not pen.period:
        # A number for each of the four directions, and 0 for a gap.
        way = np.where(whole, 1 + 2 * upright + (a1 > a0), 0)
        joints = points[:, :-1][:, whole & (np.diff(way, prepend=0) != 0)]
        _dots(cover, joints[0], joints[1], pen)
    length = np.where(upright, *cover.shape)
    first, end = np.floor(np.clip(np.sort([a0, a1], axis=0) + 0.5, 0, length))
    counts = np.where(whole, end - first, 0).astype(np.intp)
    slope = (b1 - b0) / (a1 - a0)
    base = np.where(np.abs(a0) < np.abs(a1), b0 - a0 * slope, b1 - a1 * slope)
    # From here on there is one element for each sample: number k of its segment.
    segment = np.repeat(np.arange(len(counts)), counts)
    k = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
    cell = np.where((a1 > a0)[segment], first[segment] + k, end[segment] - 1 - k)
    middle, secant = base[segment] + (cell + 0.5) * slope[segment], np.sqrt(1 + slope**2)[segment]
    ink = np.full(len(segment), 255.0)
    if pen.period:
        phase = (np.cumsum(secant) - secant) / pen.period % 1
        ink *= np.clip(pen.dash / 2 + 0.5 - pen.period * np.abs(phase - 0.5), 0, 1)
    low, high, upright = (
        middle - pen.width / 2 * secant,
        middle + pen.width / 2 * secant,
        upright[segment],
    )
    for offset in range(int(pen.width * 2**0.5) + 2):
        other = np.floor(low) + offset
        share = np.minimum(high, other + 1) - np.maximum(low, other)
        _hide(cover, np.where(upright, cell, other), np.where(upright, other, cell), ink * share)


def _lay_on(cover: NDArray[np.uint8], pixels: NDArray[np.uint32], colour: int) -> None:
    """Blend the colour into the pixels as far as each is covered, and clear the cover."""
    places = np.flatnonzero(cover)
    share, old = cover.ravel()[places].astype(np.uint32), pixels.ravel()[places]
    share += share >> 7  # from 0–255 to 0–256
    low = (colour & _MASK) * share + (old & _MASK) * (256 - share)
    high = (colour >> 8 & _MASK) * share + (old >> 8 & _MASK) * (256 - share)
    pixels.ravel()[places] = low >> 8 & _MASK | high & _MASK << 8
    cover.fill(0)
