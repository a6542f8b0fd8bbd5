"""A panel's legend. It stands above the plots, where it can hide nothing."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array
from leslie_gui.files.figures.inks import Inks
from leslie_gui.files.figures.lettering import Lettering
from leslie_gui.scenes.scene import Axis, Curve, Density, Image, Layer, Plot, Points, Scene

Entries: TypeAlias = dict[str, tuple[Artist, ...]]

_MOST_ENTRIES = 40


def _in_sight(plot: Plot, layer: Layer) -> bool:
    """Whether a point, or the box around a piece of a curve, meets the frame."""
    if plot.square or not isinstance(layer, Curve | Points):
        return True

    def meets(values: Array, axis: Axis) -> NDArray[np.bool_]:
        a, b = (values[:-1], values[1:]) if isinstance(layer, Curve) else (values, values)
        return (np.maximum(a, b) >= axis.range[0]) & (np.minimum(a, b) <= axis.range[1])

    return bool((meets(layer.x, plot.x) & meets(layer.y, plot.y)).any())


def _samples(layer: Layer, inks: Inks) -> list[tuple[str, Artist]]:
    if isinstance(layer, Curve | Points):
        look: dict[str, Any] = inks.line(layer)
        if isinstance(layer, Points):
            look["markersize"] = max(look["markersize"], 5 * inks.unit)
        return [(layer.label, Line2D([], [], **look))]
    if not isinstance(layer, Image):
        return []
    if isinstance(colouring := layer.colouring, Density):
        return [(colouring.label, Patch(facecolor=inks.colour(colouring.colour), linewidth=0))]
    samples: list[tuple[str, Artist]] = []
    for category in colouring.categories:
        colour, hatch = inks.area(colouring, category)
        face = (colour, colouring.opacity)
        patch = Patch(facecolor=face, hatch=hatch, edgecolor="black", linewidth=0.3)
        samples.append((category.label, patch))
    return samples


def legend_entries(scene: Scene, inks: Inks, lettering: Lettering) -> Entries:
    """For what is in sight. A line and points that share a label are drawn over each other."""
    entries: dict[str, dict[type, Artist]] = {}
    for plot in scene.plots:
        for layer in plot.layers:
            for label, sample in _samples(layer, inks):
                if label and lettering.worded(label) and _in_sight(plot, layer):
                    entries.setdefault(label, {}).setdefault(type(layer), sample)
    return {label: tuple(entries[label].values()) for label in list(entries)[:_MOST_ENTRIES]}


def add_legend(
    figure: Figure, entries: Entries, lettering: Lettering, width: float
) -> Legend | None:
    """In as few rows as fit in `width` points."""
    labels = list(entries)
    handles: list[Any] = list(entries.values())  # matplotlib's types leave out tuples
    for columns in sorted({-(-len(labels) // rows) for rows in range(1, len(labels) + 1)})[::-1]:
        legend = figure.legend(handles, ["?"] * len(labels), ncols=columns, loc="lower right")
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(**lettering(label))
        if columns == 1 or legend.get_window_extent().width <= width:
            return legend
        legend.remove()
    return None
