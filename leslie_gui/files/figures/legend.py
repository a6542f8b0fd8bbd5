"""A panel's legend. It stands above the plots, where it can hide nothing."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from leslie_gui.files.figures.inks import Inks
from leslie_gui.files.figures.lettering import Lettering
from leslie_gui.scenes.scene import Curve, Density, Image, Layer, Points, Scene

_MOST_ENTRIES = 40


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


def add_legend(
    figure: Figure, scene: Scene, inks: Inks, lettering: Lettering, width: float
) -> Legend | None:
    """In as few rows as fit in `width` points."""
    entries: dict[str, dict[str, Artist]] = {}
    for layer in (layer for plot in scene.plots for layer in plot.layers):
        for label, sample in _samples(layer, inks):
            if label and lettering.worded(label):
                entries.setdefault(label, {}).setdefault(type(layer).__name__, sample)
    labels = list(entries)[:_MOST_ENTRIES]
    handles: list[Any] = [tuple(entries[label].values()) for label in labels]
    for columns in sorted({-(-len(labels) // rows) for rows in range(1, len(labels) + 1)})[::-1]:
        legend = figure.legend(handles, ["?"] * len(labels), ncols=columns, loc="lower right")
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(**lettering(label))
        if columns == 1 or legend.get_window_extent().width <= width:
            return legend
        legend.remove()
    return None
