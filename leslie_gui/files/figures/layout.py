"""Arranging panels in a grid, so that their frames line up and no label is cut off.

Lengths are in points, which are the pixels of a figure at 72 dpi.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from leslie_gui.core.errors import InputError
from leslie_gui.core.session.figure_style import MM_PER, FigureStyle
from leslie_gui.core.task import Task
from leslie_gui.files.figures.contents import columns
from leslie_gui.files.figures.legend import add_legend, pooled
from leslie_gui.files.figures.lettering import Lettering
from leslie_gui.files.figures.panel import Panel

_EDGE = 1.5
# Ticks depend on a frame's size, and its size on the room that the ticks take.
_MOST_PASSES = 6


def arrange(
    figure: Figure, panels: Sequence[Panel], style: FigureStyle, lettering: Lettering, task: Task
) -> None:
    """Size the figure and place each panel, under the legend that they share."""
    shared, own = pooled([panel.entries for panel in panels])
    for panel, entries in zip(panels, own, strict=True):
        panel.entries = entries
    legend = add_legend(figure, shared, lettering, style.width / MM_PER["pt"] - 2 * _EDGE)
    above = 0.0 if legend is None else legend.get_window_extent().height + style.font_size / 2
    _place(figure, panels, style, above, task)
    if legend is not None:
        legend.set_loc("upper center")
        legend.set_bbox_to_anchor((0.5, 1 - _EDGE / figure.bbox.height))


def _place(
    figure: Figure, panels: Sequence[Panel], style: FigureStyle, above: float, task: Task
) -> None:
    across = columns(style)
    shape = (-(-len(panels) // across), across)
    # The room around each frame: left, bottom, right and top.
    margins = np.zeros((*shape, 4))
    aspects = np.zeros(shape)
    aspects.flat[: len(panels)] = [panel.aspect for panel in panels]
    width, gap = style.width / MM_PER["pt"], style.font_size
    for attempt in range(_MOST_PASSES):
        task.check()
        left, right = margins[..., 0].max(axis=0), margins[..., 2].max(axis=0)
        bottom, top = margins[..., 1].max(axis=1), margins[..., 3].max(axis=1)
        frame_width = (width - 2 * _EDGE - (left + right + gap).sum() + gap) / across
        heights = frame_width * aspects.max(axis=1)
        around = 2 * _EDGE + above + (bottom + top + gap).sum() - gap
        if style.height_mm is not None:
            heights *= (style.height_mm / MM_PER["pt"] - around) / heights.sum()
        if min(frame_width, heights.min()) < 2.5 * style.font_size:
            raise InputError(
                "The labels leave no room for the plots. Make the figure larger or the font "
                "smaller, or show fewer panels in a row."
            )
        height = around + heights.sum()
        figure.set_size_inches(width / 72, height / 72)
        xs = _EDGE + np.cumsum(left + frame_width + right + gap) - (frame_width + right + gap)
        ys = height - _EDGE - above - np.cumsum(top + heights + bottom + gap) + (bottom + gap)
        needed = np.zeros_like(margins)
        for index, panel in enumerate(panels):
            row, column = divmod(index, across)
            frame = Bbox.from_bounds(xs[column], ys[row], frame_width, heights[row])
            needed[row, column] = panel.place(frame, left[column], right[column])
        if (needed < margins + _EDGE / 2).all():
            return
        # The first guesses are rough. After them margins only grow, so the passes settle.
        margins = needed if attempt == 0 else np.maximum(margins, needed)
