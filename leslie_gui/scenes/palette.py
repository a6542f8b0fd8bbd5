"""Colours by role, so that a scheme has one colour in every view, on screen and on paper.

The hues are those of Okabe and Ito's set for colour-blind readers, lightened for the dark theme.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.schemes import Scheme
from leslie_gui.scenes.scene import Density, Image, Role, Shading

_HUES = {
    "blue": ("#0072b2", "#56b4e9"),
    "green": ("#009e73", "#2fd0a2"),
    "vermilion": ("#d55e00", "#ff8438"),
    "pink": ("#cc79a7", "#e79bc6"),
    "orange": ("#e69f00", "#f5c242"),
    "sky": ("#56b4e9", "#b5e2fb"),
    "violet": ("#6a3d9a", "#a98be8"),
    "olive": ("#8a8a1e", "#d6d65c"),
    "brown": ("#8c510a", "#c7915a"),
    "grey": ("#555b63", "#b9bfc7"),
}
_ROLES = {
    **_HUES,
    # For the further schemes, and then for a model's own.
    "gold": ("#b8860b", "#ffe08a"),
    "crimson": ("#b2182b", "#ff6b7a"),
    "navy": ("#1b2a6b", "#8093f1"),
    "lime": ("#66a61e", "#a6e04e"),
    "forest": ("#1b5e20", "#6fbf73"),
    "magenta": ("#d01c8b", "#ff6ec7"),
    "teal": ("#00838f", "#4dd9e6"),
    "rust": ("#7f2704", "#e8a087"),
    "indigo": ("#7b68ee", "#c9bfff"),
    "background": ("#ffffff", "#1b1e23"),
    "ink": ("#1c1f23", "#e8eaed"),
    "ode": ("#3d434b", "#c9ced6"),
    "muted": ("#8a9099", "#858c96"),
    "faint": ("#c5cad1", "#474d57"),
    "data": ("#000000", "#ffffff"),
    "warning": ("#a34700", "#ffb070"),
    # The grades fade towards the background, so they keep their order without their hues.
    "accurate": ("#0b62a0", "#9ad5f8"),
    "qualitative": ("#74bde8", "#3182b8"),
    "wrong": ("#fbd9bd", "#5c3520"),
}
_PALE = "pale "
_SEQUENTIAL = ("#fcf6c8", "#7fcdbb", "#2c7fb8", "#1b2a6b")
_DIVERGING = ("#16457e", "#6badd6", "#f7f7f7", "#f09a5c", "#9c1127")


def colour(role: Role, dark: bool = False) -> str:
    """A role's `#rrggbb`. A role is a scheme, a key of _ROLES, or `#rrggbb` for both themes."""
    role = _name(role)
    if role.startswith(_PALE):
        tones = zip(rgb(role.removeprefix(_PALE), dark), rgb("background", dark), strict=True)
        return "#" + bytes(round(0.3 * ink + 0.7 * paper) for ink, paper in tones).hex()
    return role if role.startswith("#") else _ROLES[role][dark]


def pale(role: Role) -> str:
    """The role for something that should stay in the background."""
    return _PALE + _name(role)


def _name(role: Role) -> str:
    return role.hue if isinstance(role, Scheme) else role


def hue(index: int, schemes: Iterable[Scheme] = ()) -> str:
    """A role for the `index`-th of several things that are not schemes, unlike these schemes'."""
    taken = {scheme.hue for scheme in schemes}
    return sorted(_HUES, key=taken.__contains__)[index % len(_HUES)]


def rgb(role: Role, dark: bool = False) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour(role, dark)[1:]))


def shades(values: NDArray[np.float64], low: float, high: float) -> NDArray[np.uint8]:
    """RGB on the colour bar from `low` to `high`."""
    diverging = low < 0 < high
    stops = np.array([rgb(stop) for stop in (_DIVERGING if diverging else _SEQUENTIAL)])
    places = [low, low / 2, 0, high / 2, high] if diverging else np.linspace(low, high, len(stops))
    channels = [np.interp(np.nan_to_num(values), places, channel) for channel in stops.T]
    return np.stack(channels, axis=-1).astype(np.uint8)


def pixels(image: Image, dark: bool = False) -> NDArray[np.uint8]:
    """The image's colours, as rows × columns × RGBA."""
    if isinstance(image.colouring, Density):
        return _density(image.cells, rgb(image.colouring.colour, dark))
    return _shaded(image.cells, image.colouring, dark)


def _density(cells: NDArray[np.float64], ink: tuple[int, ...]) -> NDArray[np.uint8]:
    result = np.empty((*cells.shape, 4), np.uint8)
    result[...] = (*ink, 0)
    hit = cells > 0
    if hit.any():
        # Relative to a typical cell, since a fixed point's would make chaos invisible.
        counts = cells[hit]
        full = min(2.5 * np.median(counts), counts.max())
        result[hit, 3] = 255 * np.clip(0.2 + 0.8 * counts / full, 0, 1)
    return result


def _shaded(cells: NDArray[np.float64], shading: Shading, dark: bool) -> NDArray[np.uint8]:
    result = np.zeros((*cells.shape, 4), np.uint8)
    alpha = round(255 * shading.opacity)
    if shading.range is not None:
        result[..., :3] = shades(cells, *shading.range)
        result[..., 3] = np.where(np.isnan(cells), 0, alpha)
    for category in shading.categories:
        result[cells == category.value] = (*rgb(category.colour, dark), alpha)
    return result
