"""Painting a plot's layers.

All is drawn in normalised coordinates, from 0 to 1. So logarithmic axes, deep zooms and values
near the ends of floating point need no care beyond this module's first functions.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from leslie_gui.core.arrays import Array
from leslie_gui.files.figures.inks import Inks
from leslie_gui.files.figures.lettering import Lettering
from leslie_gui.scenes.edges import OUTLINES, on_edge
from leslie_gui.scenes.ranging import normalised, normalised_rates
from leslie_gui.scenes.scene import Arrows, Curve, Image, OffScale, Plot, Points, Shading, Text

_FAR = 1e6
_GRID = 1500
# The most markers kept as vectors, about 1.5 MB of SVG. Four points of a curve count as one.
_VECTOR_BUDGET = 12_000
_ARROW = np.array([-0.5, 0.5, np.nan, 0.18 + 0.17j, 0.5, 0.18 - 0.17j, np.nan])


def _normalised_curve(plot: Plot, curve: Curve) -> Array:
    """A curve's normalised coordinates. Far points are pulled in radially, to keep the slope."""
    xy = np.clip([normalised(plot.x, curve.x), normalised(plot.y, curve.y)], -1e300, 1e300)
    xy[:, ~(np.isfinite(curve.x) & np.isfinite(curve.y))] = np.nan
    nearer: Array = xy / np.maximum(np.abs(xy).max(axis=0) / _FAR, 1)
    return nearer


def _normalised_points(plot: Plot, points: Points) -> Array:
    """The visible points, normalised. A cloud keeps one in each cell of a very fine grid."""
    xy = np.array([normalised(plot.x, points.x), normalised(plot.y, points.y)])
    xy = xy[:, (np.abs(xy - 0.5) < 0.52).all(axis=0)]
    if xy.shape[1] <= _VECTOR_BUDGET:
        return xy
    column, row = ((xy + 0.02) / 1.04 * _GRID).astype(int)
    owner = np.full((_GRID + 1, _GRID + 1), -1)
    owner[column, row] = np.arange(len(row))
    return xy[:, owner[owner >= 0]]


def paint(axes: Axes, plot: Plot, inks: Inks, lettering: Lettering) -> None:
    for order, layer in enumerate(plot.layers):
        # matplotlib puts images at 0, and the frame and its ticks from 2.
        depth = 1 + order / len(plot.layers)
        if isinstance(layer, Image):
            _image(axes, plot, layer, inks)
        elif isinstance(layer, Arrows):
            _arrows(axes, plot, layer, inks, depth)
        elif isinstance(layer, Text):
            _text(axes, plot, layer, inks, lettering)
        elif isinstance(layer, OffScale):
            _off_scale(axes, plot, layer, inks, depth)
        elif isinstance(layer, Curve):
            axes.plot(*_normalised_curve(plot, layer), zorder=depth, **inks.line(layer))
        else:
            xy = _normalised_points(plot, layer)
            axes.plot(*xy, zorder=depth, clip_on=not layer.pinned, **inks.line(layer))


def rasterise_dense(lines: Sequence[Line2D]) -> None:
    """Keep as many lines as vectors, lightest first, as a small file has room for."""

    def cost(line: Line2D) -> float:
        return np.size(line.get_xdata()) / (4 if line.get_marker() == "None" else 1)

    spent = 0.0
    for line in sorted(lines, key=cost):
        spent += cost(line)
        line.set_rasterized(spent > _VECTOR_BUDGET)


def _image(axes: Axes, plot: Plot, image: Image, inks: Inks) -> None:
    left, right = normalised(plot.x, np.array(image.x))
    bottom, top = normalised(plot.y, np.array(image.y))
    extent = (left, right, bottom, top)
    if not (image.cells.size and left < right and bottom < top and np.isfinite(extent).all()):
        return
    if image.cells.size == 1:
        colour = inks.pixels(image)[0, 0] / 255
        x, y = np.clip([[left, right, right, left], [bottom, bottom, top, top]], -1, 2)
        axes.fill(x, y, facecolor=tuple(colour), linewidth=0, zorder=0)
        return
    axes.imshow(
        inks.pixels(image), origin="lower", extent=extent, aspect="auto", interpolation="none"
    )
    if isinstance(shading := image.colouring, Shading) and min(image.cells.shape) > 1:
        for category in shading.categories:
            hatch, inside = inks.area(shading, category)[1], image.cells == category.value
            if hatch and inside.any():
                region = axes.contourf(
                    inside,
                    [0.5, 1.5],
                    colors="none",
                    hatches=[hatch],
                    origin="lower",
                    extent=extent,
                    zorder=0.5,
                )
                region.set_rasterized(True)


def _off_scale(axes: Axes, plot: Plot, marks: OffScale, inks: Inks, depth: float) -> None:
    u, v, headings = on_edge(marks.x, marks.y, plot.x, plot.y)
    for heading in np.unique(headings[headings != 0]):
        look = inks.outline(heading * OUTLINES[marks.cutoff], marks.colour)
        axes.plot(u[headings == heading], v[headings == heading], zorder=depth, **look)


def _arrows(axes: Axes, plot: Plot, arrows: Arrows, inks: Inks, depth: float) -> None:
    width, height = axes.bbox.size  # in points
    with np.errstate(all="ignore"):
        across = width * normalised_rates(plot.x, arrows.x, arrows.dx)
        up = height * normalised_rates(plot.y, arrows.y, arrows.dy)
    heading = np.where((across == 0) & (up == 0), np.nan, np.arctan2(up, across))
    strokes = 5 * (np.cos(heading) + 1j * np.sin(heading))[:, None] * _ARROW
    x = normalised(plot.x, arrows.x)[:, None] + strokes.real / width
    y = normalised(plot.y, arrows.y)[:, None] + strokes.imag / height
    # Grey that is pale on paper would vanish on a shaded basin.
    shaded = any(isinstance(layer, Image) for layer in plot.layers)
    colour = inks.colour("muted" if shaded else "faint")
    axes.plot(x.ravel(), y.ravel(), color=colour, linewidth=0.35, zorder=depth)


def _text(axes: Axes, plot: Plot, text: Text, inks: Inks, lettering: Lettering) -> None:
    x, y = normalised(plot.x, np.array([text.x]))[0], normalised(plot.y, np.array([text.y]))[0]
    if not (0 <= x <= 1 and 0 <= y <= 1 and lettering.worded(text.text)):
        return
    colour = inks.colour("ink" if inks.greyscale else text.colour)
    label = axes.text(x, y, "", va="center_baseline", color=colour, fontsize="small")
    label.set(**lettering(text.text))
    if text.away:
        em, frame = float(label.get_fontsize()), axes.bbox
        width = label.get_window_extent().width
        shift, half = text.centre(width, 0.8 * em, em), width / 2 / frame.width
        x = min(max(x + shift.real / frame.width, half), 1 - half)
        label.set(x=x, y=y + shift.imag / frame.height, ha="center")
        return
    label.set_bbox({"boxstyle": "round,pad=0.1", "fc": "white", "alpha": 0.85, "linewidth": 0})
    gap = 3 * inks.unit
    label.set(x=x + min(gap, axes.bbox.x1 - gap - label.get_window_extent().x1) / axes.bbox.width)
