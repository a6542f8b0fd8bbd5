"""One scene on paper: its plots in a frame, with their axes, colour bars, letter and legend."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Ruler
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from leslie_gui.core.arrays import Array
from leslie_gui.core.session.figure_style import FigureStyle
from leslie_gui.files.figures.contents import ASPECT
from leslie_gui.files.figures.grain import grains
from leslie_gui.files.figures.inks import Inks
from leslie_gui.files.figures.layers import paint
from leslie_gui.files.figures.legend import add_legend, legend_entries
from leslie_gui.files.figures.lettering import Lettering
from leslie_gui.scenes.scene import Axis, Image, Plot, Scene, Shading
from leslie_gui.scenes.ticks import ticks


class Panel:
    """One scene in a figure. Call `place` until the margins suit, then `paint` once."""

    def __init__(
        self, figure: Figure, scene: Scene, letter: str, style: FigureStyle, lettering: Lettering
    ) -> None:
        self._figure, self._scene = figure, scene
        self._inks, self._lettering = Inks(style, scene), lettering
        self.entries = legend_entries(scene, self._inks, lettering) if style.legend else {}
        self._em = style.font_size
        self._axes = [self._new_axes() for _ in scene.plots]
        self._bars = {
            axes: (self._new_axes(), bar)
            for axes, plot in zip(self._axes, scene.plots, strict=True)
            if (bar := _colour_bar(plot))
        }
        self._shown: dict[Axes, Plot] = {}
        self._letter = figure.text(0, 0, "", weight="bold", va="top")
        self._letter.set(**lettering(letter))
        self._legend: Legend | None = None
        self._gap = 0.8 * self._em  # between plots

    @property
    def aspect(self) -> float:
        """The frame's natural height over its width."""
        count = len(self._axes)
        if self._scene.stacked:
            return max(ASPECT, 0.3 * count)
        return ASPECT if count == 1 else 0.9 / count

    def place(self, frame: Bbox, left: float, right: float) -> Array:
        """Place the panel within these margins; return those it needs: left, bottom, right, top."""
        extents = []
        for axes, plot, box in zip(self._axes, self._scene.plots, self._boxes(frame), strict=True):
            ruled = not self._scene.stacked or axes is self._axes[-1]
            extent = self._set_up(axes, _squared(plot, box), box, ruled)
            if axes in self._bars:
                extent = Bbox.union([extent, self._set_up_bar(*self._bars[axes], box)])
            extents.append(extent)
        if not self._scene.stacked:
            overlap = max((a.x1 - b.x0 for a, b in pairwise(extents)), default=0)
            self._gap += max(overlap + 0.6 * self._em, 0)
        elif len(self._axes) > 1:
            self._figure.align_ylabels(self._axes)
        whole = Bbox.union([frame, *extents, self._head(frame, left, right)])
        margins: Array = np.subtract(whole.extents, frame.extents) * [-1, -1, 1, 1]
        return margins

    def grains(self) -> list[tuple[str, float]]:
        """Each computed image's name and cells to the inch, once the panel is placed."""
        dpi = self._figure.dpi
        sizes = {axes: (axes.bbox.width / dpi, axes.bbox.height / dpi) for axes in self._axes}
        return [pair for axes, size in sizes.items() for pair in grains(self._shown[axes], size)]

    def paint(self) -> None:
        for axes, plot in self._shown.items():
            paint(axes, plot, self._inks, self._lettering)

    def _new_axes(self) -> Axes:
        return self._figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(0, 1), autoscale_on=False)

    def _boxes(self, frame: Bbox) -> list[Bbox]:
        weights = np.array([plot.weight for plot in self._scene.plots])
        length = frame.height if self._scene.stacked else frame.width
        room = max(length - self._gap * (len(weights) - 1), length / 4)
        sizes = room * weights / weights.sum()
        parts = zip(np.cumsum(sizes + self._gap) - sizes - self._gap, sizes, strict=True)
        if self._scene.stacked:
            return [
                Bbox.from_bounds(frame.x0, frame.y1 - at - s, frame.width, s) for at, s in parts
            ]
        return [Bbox.from_bounds(frame.x0 + at, frame.y0, s, frame.height) for at, s in parts]

    def _set_up(self, axes: Axes, plot: Plot, box: Bbox, ruled: bool) -> Bbox:
        """Put a plot in `box`, with words on its x axis if `ruled`; return all that it covers."""
        self._shown[axes] = plot
        axes.set_position(box.transformed(self._figure.transFigure.inverted()))
        if plot.box:
            axes.set_axis_off()
            return box
        self._rule(axes.yaxis, plot.y, box.height, ruled=True)
        if axes.xaxis.get_visible():
            self._rule(axes.xaxis, plot.x, box.width, ruled)
        covered = [ruler.get_tightbbox() for ruler in (axes.xaxis, axes.yaxis)]
        return Bbox.union([box, *(part for part in covered if part is not None)])

    def _set_up_bar(self, axes: Axes, bar: Plot, beside: Bbox) -> Bbox:
        axes.xaxis.set_visible(False)
        axes.yaxis.tick_right()
        axes.yaxis.set_label_position("right")
        box = Bbox.from_bounds(beside.x1 + 0.5 * self._em, beside.y0, 0.8 * self._em, beside.height)
        return self._set_up(axes, bar, box, ruled=False)

    def _rule(self, ruler: Ruler, axis: Axis, length: float, ruled: bool) -> None:
        found = ticks(axis, length / self._em, upright=ruler is ruler.axes.yaxis)
        ruler.set_ticks(np.clip(found.places, 0, 1), found.labels if ruled else [])
        ruler.set_ticks(np.clip(found.minor, 0, 1), minor=True)
        if axis.names:
            for label in ruler.get_ticklabels():
                label.set_parse_math(False)
        if ruled:
            ruler.label.set(fontsize=self._em, **self._lettering(axis.label))
            _fit(ruler.label, length + 0.5 * self._em)

    def _head(self, frame: Bbox, left: float, right: float) -> Bbox:
        """Set the letter and the legend above the frame; return the height that they take."""
        letter = self._letter.get_window_extent()
        taken = letter.width + self._em if self._letter.get_text() else 0.0
        line = 1.2 * self._em if taken else 0.0
        room = left + frame.width + right
        # A long heading gets a line of its own.
        beside = taken <= max(left + self._em, room / 4)
        if self._legend is not None:
            self._legend.remove()
        width = left + frame.width - (taken if beside else 0.0)
        self._legend = add_legend(self._figure, self.entries, self._lettering, width)
        covered, height = [frame], line
        if self._legend is not None:
            self._legend.set_bbox_to_anchor(self._in_figure(frame.x1, frame.y1 + 0.35 * self._em))
            covered.append(self._legend.get_window_extent())
            height = max(covered[-1].y1 - frame.y1 + (0 if beside else line), line)
        elif taken:
            height += 0.4 * self._em
        above = line + 0.4 * self._em if beside else height
        self._letter.set_position(self._in_figure(frame.x0 - left, frame.y1 + above))
        if taken:
            height = max(height, above)
        reach = max(frame.x0 - left + letter.width, frame.x1)
        return Bbox.union([*covered, Bbox.from_extents(*frame.p0, reach, frame.y1 + height)])

    def _in_figure(self, x: float, y: float) -> tuple[float, float]:
        return x / self._figure.bbox.width, y / self._figure.bbox.height


def _fit(label: Text, length: float) -> None:
    """Break a label that is longer than its axis in two, and shrink it if that is not enough."""

    def excess() -> float:
        return float(max(label.get_window_extent().size)) / length

    words = label.get_text()
    spaces = [at for at, character in enumerate(words) if character == " "]
    if excess() > 1 and spaces:
        middle = min(spaces, key=lambda at: abs(at - len(words) / 2))
        label.set(text=f"{words[:middle]}\n{words[middle + 1 :]}", linespacing=1.0)
    label.set_fontsize(float(label.get_fontsize()) / np.clip(excess(), 1, 2))


def _colour_bar(plot: Plot) -> Plot | None:
    """The plot's colour bar, if any, as a plot whose one column of cells spans the range."""
    for layer in plot.layers:
        shading = layer.colouring if isinstance(layer, Image) else None
        if isinstance(shading, Shading) and shading.range and shading.range[0] < shading.range[1]:
            cells = np.linspace(*shading.range, 256)[:, None]
            image = Image(cells, (0, 1), shading.range, replace(shading, categories=()))
            return Plot(Axis("", (0, 1)), Axis(shading.label, shading.range), (image,))
    return None


def _squared(plot: Plot, box: Bbox) -> Plot:
    """The plot, with one range widened to give equal units if it is `square`."""
    if not plot.square:
        return plot
    per_point = max(np.ptp(plot.x.range) / box.width, np.ptp(plot.y.range) / box.height)

    def widened(axis: Axis, length: float) -> Axis:
        middle, half = float(np.mean(axis.range)), float(per_point * length / 2)
        return replace(axis, range=(middle - half, middle + half))

    return replace(plot, x=widened(plot.x, box.width), y=widened(plot.y, box.height))
