"""Typeset formulas, one under another."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, QSize, Qt, QTimer
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from leslie_gui.core.task import Task
from leslie_gui.gui.widgets.labels import plain_tip
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.scenes.typeset import typeset

_SMALLEST_SCALE = 0.7
_MAX_LINES = 80
# Formulas that take longer are shown as text meanwhile, lest those of another model stay.
_LONGEST_WAIT_MS = 1500

_Line = tuple[QImage | None, str]


class Formulas(QWidget):
    """A column of formulas. One that is too wide shrinks, or failing that is shown as text.

    So is one that takes long to come, or whose typesetting is cancelled.
    """

    def __init__(self, worker: Worker, gap: int = 2) -> None:
        super().__init__()
        self._gap = gap
        self._lines: tuple[tuple[str, str], ...] = ()
        self._set: list[_Line] = []
        self._cancelled = False
        self._channel = Channel(worker, self, "typesetting", "Typesetting")
        self._channel.result.connect(self._show)
        self._channel.cancelled.connect(self._give_up)
        self._wait = QTimer(self, singleShot=True, interval=_LONGEST_WAIT_MS)
        self._wait.timeout.connect(self._show_as_text)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_lines(self, lines: Sequence[tuple[str, str]]) -> None:
        """Show these formulas, each given as its LaTeX and its plain text."""
        if tuple(lines) == self._lines:
            return
        self._lines = tuple(lines)
        plain = "\n".join(text for _, text in lines)
        self.setAccessibleName(plain)
        self.setToolTip(plain_tip(plain[:2000]))
        self._typeset()

    def recompute(self) -> None:
        if self._cancelled:
            self._typeset()

    def sizeHint(self) -> QSize:
        return QSize(200, round(self._places()[-1].bottom()) + 1 if self._set else 0)

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if event.size().width() != event.oldSize().width():
            self.updateGeometry()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            for (image, text), place in zip(self._set, self._places(), strict=True):
                if image is not None and self._scale(image) >= _SMALLEST_SCALE:
                    painter.drawImage(place, self._inked(image))
                else:
                    painter.drawText(place, Qt.TextFlag.TextWordWrap, text)

    def _typeset(self) -> None:
        shown, self._cancelled = self._lines[:_MAX_LINES], False
        size = 1.15 * self.fontInfo().pixelSize() * self.devicePixelRatioF()
        self._wait.start()
        self._channel.call(lambda task: [(_image(x, size, task), text) for x, text in shown])

    def _give_up(self) -> None:
        self._cancelled = True
        self._show_as_text()

    def _show_as_text(self) -> None:
        self._show([(None, text) for _, text in self._lines[:_MAX_LINES]])

    def _show(self, lines: list[_Line]) -> None:
        self._wait.stop()
        self._set = lines
        self.updateGeometry()
        self.update()

    def _scale(self, image: QImage) -> float:
        return min(1.0, self.width() * self.devicePixelRatioF() / image.width())

    def _places(self) -> list[QRectF]:
        places, top = [], 0.0
        for image, text in self._set:
            if image is not None and self._scale(image) >= _SMALLEST_SCALE:
                scale = self._scale(image) / self.devicePixelRatioF()
                places.append(QRectF(0, top, image.width() * scale, image.height() * scale))
            else:
                flags = Qt.TextFlag.TextWordWrap
                box = self.fontMetrics().boundingRect(0, 0, self.width(), 0, flags, text)
                places.append(QRectF(0, top, self.width(), box.height()))
            top = round(places[-1].bottom() + self._gap)
        return places

    def _inked(self, coverage: QImage) -> QImage:
        image = QImage(coverage.size(), QImage.Format.Format_ARGB32_Premultiplied)
        image.fill(self.palette().windowText().color())
        with QPainter(image) as painter:
            painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_DestinationIn)
            painter.drawImage(0, 0, coverage)
        return image


def _image(latex: str, size: float, task: Task) -> QImage | None:
    task.check()
    ink = typeset(latex, size)
    if ink is None or not ink.size:
        return None
    height, width = ink.shape
    return QImage(ink.tobytes(), width, height, width, QImage.Format.Format_Alpha8).copy()
