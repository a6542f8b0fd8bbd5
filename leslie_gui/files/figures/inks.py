"""The look of each layer: its colour, or in greyscale a tone with a dash, marker or hatching."""

from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.path import Path
from numpy.typing import NDArray

from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.scenes import palette
from leslie_gui.scenes.scene import (
    Category,
    Curve,
    Dash,
    Density,
    Image,
    Points,
    Role,
    Scene,
    Shading,
)

_MARKERS = {
    "circle": ("o", 1.0),
    "square": ("s", 0.9),
    "triangle": ("^", 1.15),
    "diamond": ("D", 0.85),
    "cross": ("X", 1.1),
    "plus": ("P", 1.15),
    "star": ("*", 1.5),
}
_DASHES = {"solid": (), "dashed": (5, 3), "dotted": (1, 2)}
_SPARE_DASHES = [(7, 2, 1, 2), (1.5, 1.5), (13, 3), (7, 2, 1, 2, 1, 2), (14, 2, 4, 2), (1, 4)]
_NEUTRAL = ("ink", "ode", "muted", "faint", "data", "background")
_TONES = (0.0, 0.5, 0.25, 0.65)
_MOST_AREA_TONES = 4
_HATCHES = ("", "////", "....", "\\\\\\\\", "xxxx", "----", "||||")


def _grey(lightness: float) -> str:
    return "#" + f"{round(255 * lightness):02x}" * 3


def _spare_dashes(curves: list[Curve]) -> dict[Role, tuple[float, ...]]:
    """Dashes for each role whose line in the legend would otherwise look like an earlier one's."""
    named = sorted((c for c in curves if c.label), key=lambda curve: curve.colour != "ode")
    styles: dict[Role, tuple[Dash, float]] = {}
    for curve in named:
        styles.setdefault(curve.colour, (curve.dash, curve.width))
    # Where a role is both solid and broken, its dashes already mean something.
    mixed = {curve.colour for curve in named if curve.dash != styles[curve.colour][0]}
    first = {line: role for role, line in reversed(styles.items())}
    alike = [role for role, line in styles.items() if first[line] != role and role not in mixed]
    return dict(zip(alike, cycle(_SPARE_DASHES)))


class Inks:
    """The inks of one panel."""

    def __init__(self, style: FigureStyle, scene: Scene) -> None:
        layers = [layer for plot in scene.plots for layer in plot.layers]
        self.greyscale = style.greyscale
        self.unit = style.font_size / 15  # points for one pixel of the screen
        coloured = [layer.colouring if isinstance(layer, Image) else layer for layer in layers]
        roles = [part.colour for part in coloured if isinstance(part, Curve | Points | Density)]
        # Schemes come first, and so have the same tones in every panel.
        self._roles = sorted(
            dict.fromkeys(role for role in roles if role not in _NEUTRAL),
            key=lambda role: not isinstance(role, Scheme),
        )
        # The legend shows a density's tone, and so could not show a dash as well.
        toned = {part.colour for part in coloured if isinstance(part, Density)}
        curves = [part for part in layers if isinstance(part, Curve) and part.colour not in toned]
        self._spare_dashes = _spare_dashes(curves)

    def colour(self, role: Role) -> str:
        if not self.greyscale:
            return palette.colour(role)
        if role in self._spare_dashes and not isinstance(role, Scheme):
            return _grey(0.15)  # Its dashes tell it apart, and a dark line shows on any shading.
        if role in self._roles:
            return _grey(_TONES[self._roles.index(role) % len(_TONES)])
        return _grey(float(np.mean(palette.rgb(role))) / 255)

    def line(self, layer: Curve | Points) -> dict[str, Any]:
        """The properties of a matplotlib line, in a plot and in the legend."""
        return self._curve(layer) if isinstance(layer, Curve) else self._points(layer)

    def _curve(self, curve: Curve) -> dict[str, Any]:
        dashes: tuple[float, ...] = _DASHES[curve.dash]
        if self.greyscale and curve.label:
            dashes = self._spare_dashes.get(curve.colour, dashes)
        return {
            "color": self.colour(curve.colour),
            "linewidth": self.unit * curve.width,
            "linestyle": (0, dashes) if dashes else "solid",
        }

    def _points(self, points: Points) -> dict[str, Any]:
        shape, scheme = points.marker, points.colour
        if self.greyscale and isinstance(scheme, Scheme) and points.is_orbit:
            shape = scheme.marker
        marker, scale = _MARKERS[shape]
        colour = self.colour(points.colour)
        return {
            "linestyle": "none",
            "snap": False,  # to whole pixels, which would roughen a smooth orbit
            "marker": marker,
            "markersize": self.unit * points.size * scale * (1 if points.filled else 0.85),
            "markerfacecolor": colour if points.filled else "none",
            "markeredgecolor": colour,
            "markeredgewidth": 0 if points.filled else 1.1 * self.unit,
        }

    def outline(self, corners: NDArray[np.complex128], role: Role) -> dict[str, Any]:
        """The properties of a line whose markers have this outline, given in pixels."""
        xy = np.column_stack([corners.real, corners.imag])
        return {
            "linestyle": "none",
            "marker": Path(xy, closed=True),
            "markersize": 2 * self.unit * float(np.abs(xy).max()) * 0.85,
            "markerfacecolor": self.colour(role),
            "markeredgewidth": 0,
        }

    def area(self, shading: Shading, category: Category) -> tuple[str, str]:
        """A category's colour and hatching."""
        if not self.greyscale:
            return palette.colour(category.colour), ""
        if category.grey is not None:
            return _grey(category.grey), ""
        index = shading.categories.index(category)
        if shading.range is not None:  # The colour bar has taken all the greys.
            return "#ffffff", _HATCHES[1 + index % (len(_HATCHES) - 1)]
        tones = np.linspace(0.92, 0.42, min(len(shading.categories), _MOST_AREA_TONES))
        lap, place = divmod(index, len(tones))
        return _grey(tones[place]), _HATCHES[lap % len(_HATCHES)]

    def pixels(self, image: Image) -> NDArray[np.uint8]:
        colouring = image.colouring
        if isinstance(colouring, Density):
            return palette.pixels(replace(image, colouring=Density(self.colour(colouring.colour))))
        inked = [replace(c, colour=self.area(colouring, c)[0]) for c in colouring.categories]
        rgba = palette.pixels(replace(image, colouring=replace(colouring, categories=tuple(inked))))
        if self.greyscale and colouring.range is not None:
            low, high = colouring.range
            places = [low, 0 if low < 0 < high else (low + high) / 2, high]
            on_bar = ~np.isin(image.cells, [category.value for category in inked])
            greys = np.interp(np.nan_to_num(image.cells[on_bar]), places, [240, 150, 10])
            rgba[on_bar, :3] = greys[:, None]
        return rgba
