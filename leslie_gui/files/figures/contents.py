"""Which views a figure shows, in what grid, and their scenes."""

import math
import string
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from leslie_gui.core.errors import InputError, NotApplicable
from leslie_gui.core.memo import Memo
from leslie_gui.core.notes import Note, texts
from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.files.figures.grain import grain_notes
from leslie_gui.scenes.registry import find_view
from leslie_gui.scenes.scene import Curve, Image, Layer, OffScale, Points, Scene, Shading, Text

ASPECT = 0.75  # of a panel's plotting area
_NARROWEST_MM = 56
# Diagrams are computed at this grain whatever the DPI, so a branch is always 0.1 mm thick.
_CELLS_PER_MM = 10
_MOST_CELLS = 2000


class NothingToDraw(NotApplicable):
    """A view does not apply to the session."""


@dataclass(frozen=True)
class Drawn:
    content: bytes
    height_mm: float
    notes: tuple[Note, ...]  # what the views say beside their plots
    grains: dict[str, float]  # the cells to the inch of each computed image

    def all_notes(self, dpi: float) -> tuple[Note, ...]:
        """The notes, and one on the images that are coarser than `dpi`."""
        return *self.notes, *grain_notes(self.grains, dpi)


def columns(style: FigureStyle) -> int:
    count = len(style.views)
    wanted = count if count <= 3 else math.ceil(math.sqrt(count))
    return min(count, style.columns or max(1, min(wanted, int(style.width // _NARROWEST_MM))))


def cells(style: FigureStyle) -> tuple[int, int]:
    """The size at which each view is computed."""
    across = style.width / columns(style) - 12
    rows = math.ceil(len(style.views) / columns(style))
    up = style.height_mm / rows - 15 if style.height_mm else ASPECT * across
    scale = min(_CELLS_PER_MM, _MOST_CELLS / max(across, up, 1))
    return max(round(scale * across), 100), max(round(scale * up), 100)


def figure_scenes(session: Session, task: Task, memo: Memo[Scene] | None = None) -> list[Scene]:
    """A scene for each panel. With a `memo`, a change of font or label computes nothing again."""
    views = [find_view(view_id) for view_id in session.figure.views]
    if not views:
        raise InputError("A figure needs a view. Choose at least one.")
    memo, size = memo or Memo(1), cells(session.figure)
    unstyled = session.replace(figure=FigureStyle(), showing=()).whole_key()
    scenes = []
    for index, view in enumerate(views):
        build = partial(view.finished, view.request(session, *size), task.part(index, len(views)))
        scene = memo.get((unstyled, view.id, size), build)
        if not scene.plots:
            raise NothingToDraw(" ".join([f"{view.title}: nothing to draw.", *texts(scene.notes)]))
        scenes.append(scene)
    return scenes


def letters(count: int) -> list[str]:
    return [f"({letter})" for letter in string.ascii_lowercase[:count]] if count > 1 else [""]


def wording(scenes: Sequence[Scene]) -> list[str]:
    """Each text of a figure that a style's `labels` can replace."""
    plots = [plot for scene in scenes for plot in scene.plots]
    axes = [axis.label for plot in plots for axis in (plot.x, plot.y)]
    layers = [text for plot in plots for layer in plot.layers for text in _words(layer)]
    return list(dict.fromkeys(filter(None, [*axes, *letters(len(scenes)), *layers])))


def _words(layer: Layer) -> list[str]:
    if isinstance(layer, Curve | Points | OffScale):
        return [layer.label]
    if isinstance(layer, Text):
        return [layer.text]
    if not isinstance(layer, Image):
        return []
    if isinstance(shading := layer.colouring, Shading):
        return [shading.label if shading.range else "", *(c.label for c in shading.categories)]
    return [layer.colouring.label]
