"""An axis whose tick labels stay short and distinct at any zoom."""

import html
import math
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QGraphicsItem

from leslie_gui.gui.theme import qcolour
from leslie_gui.scenes.scene import Axis

_MIN_WIDTH = 48  # pixels
_LEAST_LABEL = 30  # pixels
# A logarithmic axis has its ticks at powers of ten if it spans more decades than this,
_DECADES_FOR_POWERS = 2.5
# or else at 1, 2 and 5 times those if it spans more than this, or else at even steps.
_DECADES_FOR_MULTIPLES = 0.7
_LINE = 12  # pixels that a label needs on an upright axis


def tick_labels(values: Sequence[float], spacing: float) -> list[str]:
    largest = max(map(abs, values), default=0.0)
    if largest == 0 or spacing <= 0:
        return ["0"] * len(values)
    digits = min(max(math.floor(math.log10(largest)) - math.floor(math.log10(spacing)), 0) + 2, 16)
    return [short_number(0.0 if abs(v) < 1e-3 * spacing else v, digits) for v in values]


def short_number(value: float, digits: int) -> str:
    if 1 <= abs(value) < 1e5:
        digits = max(digits, 5)
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return (f"{mantissa}e{int(exponent)}" if exponent else mantissa).replace("-", "−")


class TrueAxis(pg.AxisItem):  # type: ignore[misc]
    clicked = Signal()
    _label = ""
    labelText: str

    def __init__(self, orientation: str) -> None:
        super().__init__(orientation)
        # An axis overlaps its plot, and would otherwise be painted again for every frame.
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self._measured: object = None
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=1, maxTextLevel=1 if orientation == "bottom" else 0)
        self.setStyle(tickLength=4, tickTextOffset=2)
        self.setTickDensity(1.2 if orientation == "left" else 0.8)
        self._shown: object = None
        self._names: tuple[str, ...] = ()

    def show_axis(self, axis: Axis, labelled: bool) -> None:
        colour = qcolour("ink").name()
        self._label = axis.label * labelled
        if self._shown != (shown := (axis.label, axis.log, axis.names, labelled, colour)):
            self._shown, self._names = shown, axis.names
            self.setTicks([list(enumerate(axis.names))] if axis.names else None)
            self.setPen(qcolour("muted"))
            self.setTextPen(qcolour("ink"))
            self.setLabel(self._fitting_label() or None, color=colour)
            self.setStyle(showValues=labelled)
            # Log mode is for the ticks only: the marks arrive as logarithms already.
            self.logMode, self.picture = axis.log, None
            self.update()

    def _fitting_label(self) -> str:
        length = max(self.size().toTuple()[1 if self.orientation == "left" else 0], _LEAST_LABEL)
        cut = QFontMetrics(self.font()).elidedText(
            self._label, Qt.TextElideMode.ElideRight, int(length)
        )
        return html.escape(cut)

    def resizeEvent(self, ev: Any = None) -> None:
        if self._label and (fitting := self._fitting_label()) != self.labelText:
            self.labelText = fitting
            self.label.setHtml(self.labelString())
        super().resizeEvent(ev)

    def is_at(self, position: QPointF) -> bool:
        """Whether a point of the graphics scene is on an axis whose limits can be typed."""
        return not self._names and bool(self.mapRectToScene(self.rect()).contains(position))

    def mouseClickEvent(self, event: Any) -> None:
        # pyqtgraph would pass it on to the plot, as a click beyond its edge.
        if event.button() == Qt.MouseButton.LeftButton and self.is_at(event.scenePos()):
            event.accept()
            self.clicked.emit()

    @property
    def outdated(self) -> bool:
        """Whether `room_for_labels` may have changed since it was last asked."""
        return self._measured != (self._shown, *self.range, self.height())

    def room_for_labels(self) -> int:
        """The width that an upright axis needs, in steps so that it does not quiver."""
        self._measured = self._shown, *self.range, self.height()
        if self._names:
            return 12 + max(map(QFontMetrics(self.font()).horizontalAdvance, self._names))
        levels = self.tickValues(self.range[0], self.range[1], max(self.height(), 50))
        texts = self.tickStrings(levels[0][1], 1, levels[0][0]) if levels else []
        longest = max(map(len, texts), default=0)
        return max(_MIN_WIDTH, 27 + 7 * (longest + 1 - longest % 2))

    def tickValues(self, minVal: float, maxVal: float, size: float) -> Any:
        if not self.logMode:
            levels = self._even_ticks(minVal, maxVal, size)
            if levels:
                spacing, values = levels[0]
                longest = max(map(len, tick_labels(values, spacing)), default=0)
                room = 8 * longest + 4 if self.orientation == "bottom" else _LINE
                stride = math.ceil(room * abs(maxVal - minVal) / (max(size, 1) * spacing))
                if stride > 1:
                    return [(spacing, [v for v in values if round(v / spacing) % stride == 0])]
            return levels
        low, high = sorted((max(min(minVal, 300), -300), max(min(maxVal, 300), -300)))
        if high - low > _DECADES_FOR_POWERS:
            stride = math.ceil((high - low) / max(size / 45, 2))
            return [(1, list(range(math.ceil(low / stride) * stride, int(high // 1) + 1, stride)))]
        if high - low > _DECADES_FOR_MULTIPLES:
            decades = range(math.floor(low), math.ceil(high))
            places = [decade + math.log10(m) for decade in decades for m in (1, 2, 5)]
            return [(1, [place for place in places if low <= place <= high])]
        spacing, values = self._even_ticks(10**low, 10**high, size)[0]
        return [(spacing, [math.log10(value) for value in values if value > 0])]

    def _even_ticks(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        """Major ticks, then minor ones. pyqtgraph's take too long to find for every frame."""
        levels: list[tuple[float, list[float]]] = []
        for spacing, _ in self.tickSpacing(low, high, size):
            multiples = range(math.ceil(low / spacing), math.floor(high / spacing) + 1)
            taken = {round(value / spacing, 2) for _, values in levels for value in values}
            levels.append((spacing, [n * spacing for n in multiples if n not in taken]))
        return levels

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if not self.logMode:
            return tick_labels(values, spacing)
        true = [10.0**value for value in values]
        narrow = abs(self.range[1] - self.range[0]) <= _DECADES_FOR_MULTIPLES
        return tick_labels(true, spacing) if narrow else [short_number(v, 3) for v in true]
