"""The resolution at which a figure's basins, regimes, chaos maps and diagrams were computed."""

from collections.abc import Iterator

import numpy as np

from leslie_gui.core.notes import Note, explanatory
from leslie_gui.scenes.ranging import normalised
from leslie_gui.scenes.scene import Density, Image, Plot

_FINE_ENOUGH = 0.98  # of the resolution asked for; whole numbers of cells fall a little short


def grains(plot: Plot, inches: tuple[float, float]) -> Iterator[tuple[str, float]]:
    """The name of each image in a plot of this size, and its cells to the inch where fewest."""
    for image in plot.layers:
        if isinstance(image, Image) and image.cells.size > 1:
            sides = (plot.x, image.x), (plot.y, image.y)
            shares = [np.ptp(normalised(axis, np.array(ends))) for axis, ends in sides]
            counts = np.array(image.cells.shape[::-1])
            # One species' basins are a single row, which has no grain up the page.
            dpi = (counts / np.multiply(shares, inches))[counts > 1].min()
            yield _name(image), float(dpi)


def _name(image: Image) -> str:
    if isinstance(colouring := image.colouring, Density):
        return "the diagram"
    return colouring.subject or f"the {colouring.label} map"


def grain_notes(dpi_by_image: dict[str, float], dpi: float) -> tuple[Note, ...]:
    """A note on the images that are coarser than the figure's stated resolution."""
    coarse = [
        f"{grain:.0f} dpi in {name}"
        for name, grain in dpi_by_image.items()
        if grain < _FINE_ENOUGH * dpi
    ]
    if not coarse:
        return ()
    text = f"Computed cells are coarser than the {dpi:g} dpi asked for: {', '.join(coarse)}."
    return (explanatory(text),)
