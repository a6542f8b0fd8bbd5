"""The loop that rasterises lines and dots. `gui/plots/raster.py` has its twin and the method."""

from typing import Any, cast

from numba import types, uint8, uint32

from leslie_gui.core.dynamics.kernels.arithmetic import (
    INTEGER,
    POINTER,
    Pointer,
    compiled,
    fabs,
    floor,
    inlined,
    sqrt,
)
from leslie_gui.core.dynamics.kernels.layout import DOTS, FAR, LINE

_BYTES, _WORDS = (cast(Any, types).CPointer(kind) for kind in (uint8, uint32))
SIGNATURE = types.void(INTEGER, POINTER, POINTER, POINTER, _BYTES, _WORDS, *[INTEGER] * 4)
# A pixel in fixed point, where the top 8 of the 24 bits after the point are its 256ths.
_FINE = 2.0**24
# The most pixels across a line that the quick way of drawing it is written out for.
_QUICK_SPAN = 4


@inlined
def _bounded(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@inlined
def _hide(cover: Pointer, at: int, share: int) -> None:
    """Raise the cover of pixel `at` to this share, which is in 256ths and is kept in 255ths."""
    cover[at] = max(cover[at], share - (share >> 8) if share > 0 else 0)


@inlined
def _dot(cover: Pointer, width: int, height: int, x: float, y: float, radius: float) -> None:
    reach = radius + 0.5
    if not (-reach < x < width + reach and -reach < y < height + reach):
        return
    left, right = int(max(x - radius, 0.0)), min(int(x + radius) + 1, width)
    for row in range(int(max(y - radius, 0.0)), min(int(y + radius) + 1, height)):
        up = row + 0.5 - y
        for column in range(left, right):
            across, at = column + 0.5 - x, row * width + column
            share = _bounded(reach - sqrt(across * across + up * up), 0.0, 1.0)
            cover[at] = max(cover[at], int(255.0 * share))


@inlined
def _segment(
    cover: Pointer,
    style: Pointer,
    ends: tuple[float, float, float, float],
    sizes: tuple[int, int, int, int],
    run: float,
) -> float:
    """Draw from (a0, b0) to (a1, b1), furthest along a. Returns `run` plus the length drawn."""
    a0, b0, a1, b1 = ends
    length, breadth, along, across = sizes
    first = int(_bounded(min(a0, a1) + 0.5, 0.0, length))
    count = int(_bounded(max(a0, a1) + 0.5, 0.0, length)) - first
    if count == 0:
        return run
    slope = (b1 - b0) / (a1 - a0)
    secant = sqrt(1.0 + slope * slope)
    half, dash, period = style[4] * secant, style[5], style[6]
    # From the nearer end, since the other may be far off.
    base = b0 - a0 * slope if fabs(a0) < fabs(a1) else b1 - a1 * slope
    spanned, start = int(2 * half) + 2, base + (first + 0.5) * slope
    near, far = min(start, start + count * slope), max(start, start + count * slope)
    if period == 0.0 and spanned <= _QUICK_SPAN and half < near and far < breadth - _QUICK_SPAN:
        # The usual case, in whole numbers and with no branch that the processor could misjudge.
        low, rise, thick = int((start - half) * _FINE), int(slope * _FINE), int(512 * half)
        for cell in range(first, first + count):
            at, inset = cell * along + (low >> 24) * across, (low >> 16) & 255
            _hide(cover, at, min(thick, 256 - inset))
            _hide(cover, at + across, min(thick + inset - 256, 256))
            _hide(cover, at + 2 * across, min(thick + inset - 512, 256))
            if spanned == _QUICK_SPAN:
                _hide(cover, at + 3 * across, thick + inset - 768)
            low += rise
        return float(run)
    for k in range(count):
        cell = first + (k if a1 > a0 else count - 1 - k)
        middle, ink = base + (cell + 0.5) * slope, 256.0
        if period > 0.0:
            phase = (run + k * secant) / period
            ink *= _bounded(dash / 2 + 0.5 - period * fabs(phase - floor(phase) - 0.5), 0.0, 1.0)
        below, above = _bounded(middle - half, 0.0, breadth), _bounded(middle + half, 0.0, breadth)
        for other in range(int(below), min(int(above) + 1, breadth)):
            share = min(above, other + 1.0) - max(below, other)
            _hide(cover, cell * along + other * across, int(ink * share))
    return float(run + count * secant)


@compiled
def _line(
    xs: Pointer, ys: Pointer, style: Pointer, cover: Pointer, count: int, width: int, height: int
) -> None:
    x0 = y0 = run = 0.0
    joined, last = False, 0
    for i in range(count):
        x1, y1 = (xs[i] - style[0]) * style[1], (ys[i] - style[2]) * style[3]
        if x1 != x1 or y1 != y1:
            joined, last = False, 0
            continue
        x1, y1 = _bounded(x1, -FAR, FAR), _bounded(y1, -FAR, FAR)
        if joined:
            if fabs(x1 - x0) >= fabs(y1 - y0):
                run = _segment(cover, style, (x0, y0, x1, y1), (width, height, 1, width), run)
                way = 1 if x1 > x0 else 2
            else:
                run = _segment(cover, style, (y0, x0, y1, x1), (height, width, width, 1), run)
                way = 3 if y1 > y0 else 4
            if way != last and style[6] == 0.0:
                _dot(cover, width, height, x0, y0, style[4])
            last = way
        x0, y0, joined = x1, y1, True


@compiled
def _lay_on(cover: Pointer, image: Pointer, count: int, colour: int) -> None:
    """Blend two channels at a time, and wipe the cover."""
    mask = uint32(0x00FF00FF)
    even, odd = uint32(colour & mask), uint32((colour >> 8) & mask)
    for i in range(count):
        share = uint32(cover[i] + (cover[i] >> 7))
        rest, old = uint32(256 - share), image[i]
        low = uint32(uint32(even * share) + uint32(uint32(old & mask) * rest))
        high = uint32(uint32(odd * share) + uint32(uint32((old >> 8) & mask) * rest))
        image[i] = uint32((low >> 8) & mask) | uint32(high & uint32(0xFF00FF00))
        cover[i] = 0


def kernel(
    mode: int,
    xs: Pointer,
    ys: Pointer,
    style: Pointer,
    cover: Pointer,
    image: Pointer,
    count: int,
    width: int,
    height: int,
    colour: int,
) -> None:
    """Add `count` points to the cover as a LINE or as DOTS, or else lay the cover on the image.

    `style` has the origin and the scale of x and of y, the radius, a dash's length and its period.
    """
    if mode == LINE:
        _line(xs, ys, style, cover, count, width, height)
    elif mode == DOTS:
        for i in range(count):
            x, y = (xs[i] - style[0]) * style[1], (ys[i] - style[2]) * style[3]
            _dot(cover, width, height, x, y, style[4])
    else:
        _lay_on(cover, image, width * height, colour)
