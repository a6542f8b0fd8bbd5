"""Legends. They stand above the plots, where they can hide nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field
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
from leslie_gui.scenes.edges import key_outline
from leslie_gui.scenes.scene import (
    Axis,
    Curve,
    Density,
    Image,
    Layer,
    OffScale,
    Plot,
    Points,
    Scene,
)

_MOST_ENTRIES = 40


@dataclass(frozen=True)
class Sample:
    """A legend's swatch, equal to any that differs only in size. An area has no `look`."""

    artist: Artist = field(compare=False)
    look: tuple[object, ...] = ()


Entries: TypeAlias = dict[str, tuple[Sample, ...]]


def _in_sight(plot: Plot, layer: Layer) -> bool:
    """Whether a point, or the box around a piece of a curve, meets the frame."""
    if plot.square or not isinstance(layer, Curve | Points):
        return True

    def meets(values: Array, axis: Axis) -> NDArray[np.bool_]:
        a, b = (values[:-1], values[1:]) if isinstance(layer, Curve) else (values, values)
        return (np.maximum(a, b) >= axis.range[0]) & (np.minimum(a, b) <= axis.range[1])

    return bool((meets(layer.x, plot.x) & meets(layer.y, plot.y)).any())


def _samples(layer: Layer, inks: Inks) -> list[tuple[str, Sample]]:
    if isinstance(layer, Curve | Points):
        look: dict[str, Any] = inks.line(layer)
        if isinstance(layer, Points):
            look["markersize"] = max(look["markersize"], 5 * inks.unit)
        unsized = tuple(v for name, v in look.items() if not name.endswith(("size", "width")))
        return [(layer.label, Sample(Line2D([], [], **look), unsized))]
    if isinstance(layer, OffScale):
        key = Line2D([], [], **inks.outline(key_outline(layer.cutoff), "ink"))
        return [(layer.label, Sample(key, (layer.label,)))]
    if not isinstance(layer, Image):
        return []
    if isinstance(colouring := layer.colouring, Density):
        patch = Patch(facecolor=inks.colour(colouring.colour), linewidth=0)
        return [(colouring.label, Sample(patch))]
    samples = []
    for category in colouring.categories:
        colour, hatch = inks.area(colouring, category)
        face = (colour, colouring.opacity)
        patch = Patch(facecolor=face, hatch=hatch, edgecolor="black", linewidth=0.3)
        samples.append((category.label, Sample(patch)))
    return samples


def legend_entries(scene: Scene, inks: Inks, lettering: Lettering) -> Entries:
    """The swatches of the visible layers, by label. A line and points of one label overlap."""
    entries: dict[str, dict[type, Sample]] = {}
    for plot in scene.plots:
        for layer in plot.layers:
            for label, sample in _samples(layer, inks):
                if label and lettering.worded(label) and _in_sight(plot, layer):
                    entries.setdefault(label, {}).setdefault(type(layer), sample)
    return {label: tuple(entries[label].values()) for label in list(entries)[:_MOST_ENTRIES]}


def pooled(legends: Sequence[Entries]) -> tuple[Entries, list[Entries]]:
    """One legend for the panels that agree on their lines and markers, and the others' own."""
    shared: Entries = {}
    own = []
    for entries in legends:
        plain = all(sample.look for samples in entries.values() for sample in samples)
        agrees = plain and all(
            (label == other) == (samples == alike)
            for label, samples in entries.items()
            for other, alike in shared.items()
            if other not in entries or other == label
        )
        own.append({} if agrees else entries)
        shared = shared | entries if agrees else shared
    joined = sum(kept != entries for kept, entries in zip(own, legends, strict=True))
    return (shared, own) if joined > 1 else ({}, list(legends))


def add_legend(
    figure: Figure, entries: Entries, lettering: Lettering, width: float
) -> Legend | None:
    """Add a legend in as few rows as fit in `width` points; None if there are no entries."""
    labels = list(entries)
    # matplotlib's types leave out tuples of artists.
    handles: list[Any] = [tuple(s.artist for s in samples) for samples in entries.values()]
    for columns in sorted({-(-len(labels) // rows) for rows in range(1, len(labels) + 1)})[::-1]:
        legend = figure.legend(handles, ["?"] * len(labels), ncols=columns, loc="lower right")
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(**lettering(label))
        if columns == 1 or legend.get_window_extent().width <= width:
            return legend
        legend.remove()
    return None
