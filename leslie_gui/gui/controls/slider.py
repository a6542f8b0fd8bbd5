"""A slider over real numbers, linear or logarithmic, that can carry marks."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QSlider, QStyle, QToolTip

from leslie_gui.core.arrays import Range
from leslie_gui.gui.theme import qcolour
from leslie_gui.gui.widgets.labels import plain_tip
from leslie_gui.scenes.scene import Role

_POSITIONS = 1000
_LARGEST = 1e308


class SliderMark(NamedTuple):
    """A small triangle above the groove, or for a `limit` a bracket across it."""

    value: float
    colour: Role
    tip: str
    limit: bool = False


class RealSlider(QSlider):
    moved = Signal(float)
    finished = Signal()

    def __init__(self, span: Range, log: bool = False, default: float | None = None) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self._declared = self._span = span
        self._log, self._default = log, default
        self._value: float | None = None  # as last shown or reported
        self.marks: Sequence[SliderMark] = ()
        self.setRange(0, _POSITIONS)
        self.setSingleStep(5)
        self.setPageStep(50)
        self.setMinimumHeight(22)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.valueChanged.connect(self._report)
        self.sliderReleased.connect(self.finished)

    def show_value(self, value: float) -> None:
        """Move the handle without a signal. A value from elsewhere gets room on both sides."""
        if self.isSliderDown():
            return
        if value != self._value:
            self._value, self._span = value, self._span_for(value)
        self.blockSignals(True)
        self.setValue(round(self._normalised(value) * _POSITIONS))
        self.blockSignals(False)

    def show_marks(self, marks: Sequence[SliderMark]) -> None:
        self.marks = marks
        self.update()

    def pixel_of(self, value: float) -> float:
        handle = self.style().pixelMetric(QStyle.PixelMetric.PM_SliderLength, None, self)
        return handle / 2 + self._normalised(value) * (self.width() - handle)

    def paintEvent(self, event: QPaintEvent, /) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            for mark in self._visible_marks():
                x = self.pixel_of(mark.value)
                painter.setBrush(qcolour(mark.colour))
                if mark.limit:
                    # A bracket that closes the safe range.
                    painter.drawRect(QRectF(round(x) - 1, 0, 3, self.height()))
                    for y in 0, self.height() - 3:
                        painter.drawRect(QRectF(round(x) - 6, y, 6, 3))
                else:
                    painter.drawPolygon([QPointF(x - 4, 0), QPointF(x + 4, 0), QPointF(x, 8)])

    def event(self, event: QEvent, /) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            x = event.pos().x()
            near = [m for m in self._visible_marks() if abs(self.pixel_of(m.value) - x) < 7]
            tips = [mark.tip for mark in sorted(near, key=lambda mark: not mark.limit)]
            if tips:
                QToolTip.showText(event.globalPos(), plain_tip("\n".join(tips)), self)
                return True
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent, /) -> None:
        # Qt would step a page towards the click; people expect the handle to come to it.
        left, right = self.pixel_of(self._span[0]), self.pixel_of(self._span[1])
        position = (event.position().x() - left) / (right - left) * _POSITIONS
        off_handle = abs(position - self.value()) / _POSITIONS * (right - left) > left
        if event.button() == Qt.MouseButton.LeftButton and off_handle:
            self.setValue(round(position))
        super().mousePressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent, /) -> None:
        if not (event.isAutoRepeat() or self.isSliderDown()):
            self.finished.emit()

    def wheelEvent(self, event: QWheelEvent, /) -> None:
        # Scrolling the dock must not change whatever passes under the pointer.
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()

    def _visible_marks(self) -> list[SliderMark]:
        return [mark for mark in self.marks if self._span[0] <= mark.value <= self._span[1]]

    def _span_for(self, value: float) -> Range:
        low, high = self._declared
        if self._log:
            low, high = value / 2 if value < low else low, 2 * value if value > high else high
            return low or value, max(min(high, _LARGEST), value)
        cramped = 0 < abs(value) < high / 100 - low / 100 and value != self._default
        if low <= value <= high and not cramped:
            return low, high
        ends: tuple[float, ...] = (
            0.0,
            value,
            float(f"{max(min(2 * value, _LARGEST), -_LARGEST):.2g}"),
        )
        if not cramped:
            ends = (*ends, low, high) if value < low else (*ends[1:], low, high)
        return min(ends), max(ends)

    def _normalised(self, value: float) -> float:
        low, high, at = (math.log(x) if self._log else x / 2 for x in (*self._span, value))
        return (at - low) / (high - low) if high > low else 0.0

    def _report(self, position: int) -> None:
        (low, high), fraction = self._span, position / _POSITIONS
        if position in (0, _POSITIONS):
            value = high if position else low
        elif self._log:
            value = float(f"{low ** (1 - fraction) * high**fraction:.3g}")
        else:
            notch = max(high / _POSITIONS - low / _POSITIONS, 1e-300)
            value = round(low * (1 - fraction) + high * fraction, -math.floor(math.log10(notch)))
        self._value = value
        self.moved.emit(value)
