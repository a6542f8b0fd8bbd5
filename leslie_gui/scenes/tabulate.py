"""A scene's arrays as a table of true values."""

import numpy as np

from leslie_gui.report.columns import Column, Columns
from leslie_gui.scenes.ranging import spaced
from leslie_gui.scenes.scene import Axis, Curve, Image, Plot, Points, Scene, Shading, Text

Block = list[Column | str | float | None]


def tabulate(scene: Scene) -> Columns:
    """A row for each point or cell, with a column for each axis and one that names its layer."""
    if scene.table is not None:
        return scene.table
    rows = [row for plot in scene.plots for row in _rows(plot)]
    axes = [axis.label for plot in scene.plots for axis in (plot.x, plot.y)]
    names = tuple(dict.fromkeys([*axes, *(name for _, row in rows for name in row)]))
    blocks: list[Block] = [[layer, *map(row.get, names)] for layer, row in rows]
    return Columns(("layer", *names), blocks)


def with_layers(table: Columns, plot: Plot) -> Columns:
    """The table, followed by the rows of the plot's layers. Its first column names the layer."""
    rows = _rows(plot)
    if not rows:
        return table
    names = tuple(dict.fromkeys([*table.names, *(name for _, row in rows for name in row)]))
    blocks: list[Block] = [[*block, *[None] * (len(names) - len(block))] for block in table.blocks]
    blocks += [[layer, *map(row.get, names[1:])] for layer, row in rows]
    return Columns(names, blocks)


def _rows(plot: Plot) -> list[tuple[str, dict[str, Column]]]:
    rows: list[tuple[str, dict[str, Column]]] = []
    for layer in plot.layers:
        if isinstance(layer, Curve | Points) and not layer.guide:
            drawn = np.isfinite(layer.x) & np.isfinite(layer.y)
            rows.append((layer.label, {plot.x.label: layer.x[drawn], plot.y.label: layer.y[drawn]}))
        elif isinstance(layer, Text):
            rows.append((layer.text, {plot.x.label: [layer.x], plot.y.label: [layer.y]}))
        elif isinstance(layer, Image):
            rows.append((layer.colouring.label, _cells(plot, layer)))
    return rows


def _cells(plot: Plot, image: Image) -> dict[str, Column]:
    height, width = image.cells.shape
    x, y = np.meshgrid(
        spaced(Axis("", image.x, plot.x.log), width, centres=True),
        spaced(Axis("", image.y, plot.y.log), height, centres=True),
    )
    colouring = image.colouring
    drawn = ~np.isnan(image.cells) if isinstance(colouring, Shading) else image.cells > 0
    values = image.cells[drawn]
    columns: dict[str, Column] = {plot.x.label: x[drawn], plot.y.label: y[drawn]}
    if not isinstance(colouring, Shading):
        return {**columns, "count": values}
    cells = values.astype(object)
    for category in colouring.categories:
        cells[values == category.value] = category.label
    return {**columns, colouring.label: cells}
