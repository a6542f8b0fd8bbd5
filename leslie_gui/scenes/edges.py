"""Marks at a plot's edges for whatever its axes cut off."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Mask
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.session.session import Zoom
from leslie_gui.report.columns import Columns
from leslie_gui.scenes.ranging import SMALLEST, normalised
from leslie_gui.scenes.scene import (
    Axis,
    Curve,
    Cutoff,
    Density,
    Image,
    Layer,
    OffScale,
    Plot,
    Points,
    Role,
    Scene,
)

OFF_SCALE = Cutoff.BEYOND_RANGE.value
NOT_POSITIVE = Cutoff.NOT_POSITIVE.value
# Closed outlines in pixels, as complex numbers, with the tip at 0 and pointing to the right.
OUTLINES = {
    Cutoff.BEYOND_RANGE: np.array([0, -7 + 5j, -7 + 1j, -13 + 1j, -13 - 1j, -7 - 1j, -7 - 5j, 0]),
    Cutoff.NOT_POSITIVE: np.array([0, -6 + 5j, -6, -12 + 5j, -12 - 5j, -6, -6 - 5j, 0]),
}
_SLOTS = 12  # the most marks of one layer along an edge
_SLACK = 0.002  # of the range; a point so near to the edge still shows
_CORNER = 0.025  # of the range, kept clear so that a mark is whole
_MOST_EXAMINED = 1000  # points past one edge; more are thinned evenly
_FAR = 1e300  # in normalised coordinates, a finite stand-in for infinity


def marked(scene: Scene, zooms: tuple[Zoom, ...]) -> Scene:
    """The scene with marks for what its curves, points and densities have beyond the axes."""
    plots, notes = [], list(scene.notes)
    for index, plot in enumerate(scene.plots):
        zoom = zooms[index] if index < len(zooms) else Zoom()
        marks = [
            mark
            for xs, ys, colour in _values(plot, scene.table)
            for mark in off_scale(xs, ys, colour, plot.x, plot.y, zoom)
        ]
        layers = (_kept_in_sight(layer, plot) for layer in plot.layers)
        plots.append(replace(plot, layers=(*layers, *marks)))
        for axis, values in (pair for m in marks for pair in ((plot.x, m.x), (plot.y, m.y))):
            if axis.log and ((values > 0) & (values < min(SMALLEST, axis.range[0]))).any():
                text = f"Values below {axis.range[0]:.0e} are off the logarithmic axis."
                notes.append(Note(NoteKind.LEFT_OUT, text))
    return replace(scene, plots=tuple(plots), notes=tuple(dict.fromkeys(notes)))


def _values(plot: Plot, table: Columns | None) -> Iterator[tuple[Array, Array, Role]]:
    """The coordinates and colour of each layer that shows results."""
    for layer in plot.layers:
        if isinstance(layer, Curve | Points):
            if not (layer.guide or (isinstance(layer, Curve) and layer.endless)):
                yield layer.x, layer.y, layer.colour
        elif table and isinstance(layer, Image) and isinstance(key := layer.colouring, Density):
            # Its cells count only what is in range. The values are the table's rows of its label.
            for block in table.blocks:
                row = dict(zip(table.names, block, strict=True))
                if block[0] == key.label and {plot.x.label, plot.y.label} <= row.keys():
                    yield np.asarray(row[plot.x.label]), np.asarray(row[plot.y.label]), key.colour


def off_scale(xs: Array, ys: Array, colour: Role, x: Axis, y: Axis, zoom: Zoom) -> list[OffScale]:
    """Marks for those of the points that the axes cut off, spread along each edge.

    A user who has zoomed knows that there is more, and gets one mark on each such edge.
    """
    xs, ys = np.ravel(xs), np.ravel(ys)
    chosen = []
    for beyond, upright in _beyond_each_edge(xs, ys, x, y):
        indices = np.flatnonzero(beyond)
        indices = indices[:: 1 + len(indices) // _MOST_EXAMINED]
        u, v, heading = on_edge(xs[indices], ys[indices], x, y)
        on_this_edge = (heading.imag != 0) == upright
        indices, along = indices[on_this_edge], (u if upright else v)[on_this_edge]
        zero = _not_positive(xs[indices], ys[indices], x, y)
        for group, places in (indices[zero], along[zero]), (indices[~zero], along[~zero]):
            if zoom.x or zoom.y:  # Only the middle one, if there is any.
                chosen.append(group[np.argsort(places)[len(group) // 2 :][:1]])
            else:
                chosen.append(group[_spread(places)])
    if not chosen:
        return []
    picked = np.unique(np.concatenate(chosen))
    zero = _not_positive(xs[picked], ys[picked], x, y)
    groups = {Cutoff.BEYOND_RANGE: picked[~zero], Cutoff.NOT_POSITIVE: picked[zero]}
    return [OffScale(xs[at], ys[at], colour, why) for why, at in groups.items() if at.size]


def _beyond_each_edge(xs: Array, ys: Array, x: Axis, y: Axis) -> Iterator[tuple[Mask, bool]]:
    """Which points lie past an edge, and whether that is the top or the bottom."""
    for values, others, axis, upright in (xs, ys, x, False), (ys, xs, y, True):
        if axis.window:
            continue
        for beyond in values < axis.range[0], values > axis.range[1]:
            if beyond.any():
                if x.window:
                    beyond &= (xs >= x.range[0]) & (xs <= x.range[1])
                yield beyond & ~np.isnan(others), upright


def _spread(places: Array) -> NDArray[np.intp]:
    """The index of the first place in each slot, unless it would touch the one before."""
    order = np.argsort(places)
    firsts = order[np.unique((places[order] * _SLOTS).astype(int), return_index=True)[1]]
    return firsts[np.diff(places[firsts], prepend=-1.0) > 0.5 / _SLOTS]


def _not_positive(xs: Array, ys: Array, x: Axis, y: Axis) -> Mask:
    return ((xs <= 0) & x.log) | ((ys <= 0) & y.log)


def unbounded(axis: Axis, values: Array) -> Array:
    """Normalised coordinates, in which a value ≤ 0 on a logarithmic axis is far below 0."""
    places = np.where((values <= 0) & axis.log, -np.inf, normalised(axis, values))
    return np.clip(places, -_FAR, _FAR)


def on_edge(xs: Array, ys: Array, x: Axis, y: Axis) -> tuple[Array, Array, NDArray[np.complex128]]:
    """Where each point's mark goes, normalised, and which way it points: 0 if it is in sight."""
    return pinned(unbounded(x, xs), unbounded(y, ys))


def pinned(u: Array, v: Array) -> tuple[Array, Array, NDArray[np.complex128]]:
    """Normalised points moved to the edge that they pass most, and the way out through it."""
    wide, tall = np.abs(u - 0.5), np.abs(v - 0.5)
    upright = tall >= wide
    heading = np.where(upright, 1j * np.sign(v - 0.5), np.sign(u - 0.5))
    across, up = np.where(upright, _CORNER, 0.0), np.where(upright, 0.0, _CORNER)
    outside = np.maximum(wide, tall) > 0.5 + _SLACK
    return np.clip(u, across, 1 - across), np.clip(v, up, 1 - up), heading * outside


def key_outline(cutoff: Cutoff) -> NDArray[np.complex128]:
    """A mark's outline for a legend: centred on 0, and pointing the way that it mostly does."""
    outline = OUTLINES[cutoff] - OUTLINES[cutoff].real.min() / 2
    turned: NDArray[np.complex128] = outline * (1j if cutoff is Cutoff.BEYOND_RANGE else -1j)
    return turned


def _kept_in_sight(layer: Layer, plot: Plot) -> Layer:
    """The layer, with its points moved within the axes if they are pinned."""
    if not (isinstance(layer, Points) and layer.pinned):
        return layer
    xs = layer.x if plot.x.window else np.clip(layer.x, *plot.x.range)
    return replace(layer, x=xs, y=np.clip(layer.y, *plot.y.range))
