"""A picture of the figure as it will be written, drawn on the worker."""

from collections.abc import Iterator
from functools import partial

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QImage, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from leslie_gui.core.memo import Memo
from leslie_gui.core.session.figure_style import LOWEST_DPI
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.files.figures.contents import Drawn, figure_scenes, wording
from leslie_gui.files.figures.export import render
from leslie_gui.gui.theme import qcolour
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.scenes.scene import Scene

_MARGIN = 12


class Preview(QWidget):
    """The figure's preview. The last good picture stays, dimmed, until there is another."""

    # With the Drawn, and the figure's texts.
    shown = Signal(object, list)

    def __init__(self, worker: Worker, memo: Memo[Scene]) -> None:
        super().__init__()
        self.setAccessibleName("Preview of the figure")
        self.setMinimumSize(360, 280)
        self.picture = QImage()
        self._memo = memo
        self._session: Session | None = None
        self._drawn_for = 0  # the pixels across that the newest request asked for
        self._current = False
        self.channel = Channel(worker, self, "quick")
        self.channel.result.connect(self._show)
        self.channel.failed.connect(self._repaint)

    def show_session(self, session: Session) -> None:
        self._session, self._current = session, False
        # Finer than the screen, so that thin lines are smooth and resizing seldom draws again.
        self._drawn_for = round(1.5 * max(self.width(), 640) * self.devicePixelRatioF())
        self.channel.submit(partial(_draw, session, self._drawn_for, self._memo))
        self.update()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if self._session and self.width() * self.devicePixelRatioF() > self._drawn_for:
            self.show_session(self._session)

    def paintEvent(self, event: QPaintEvent, /) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), qcolour("faint"))
            if self.picture.isNull():
                words = "Drawing…" if self.channel.busy else "No figure yet: see the note below."
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, words)
                return
            room = self.rect().adjusted(2 * _MARGIN, 2 * _MARGIN, -2 * _MARGIN, -2 * _MARGIN)
            keep, ratio = Qt.AspectRatioMode.KeepAspectRatio, self.devicePixelRatioF()
            place = QRect(room.topLeft(), self.picture.size().scaled(room.size(), keep))
            place.moveCenter(room.center())
            smooth = Qt.TransformationMode.SmoothTransformation
            painter.fillRect(place.adjusted(-_MARGIN, -_MARGIN, _MARGIN, _MARGIN), "white")
            painter.setOpacity(1 if self._current else 0.45)
            painter.drawImage(place, self.picture.scaled(place.size() * ratio, mode=smooth))

    def _show(self, result: tuple[Drawn, list[str]]) -> None:
        self.picture, self._current = QImage.fromData(result[0].content), True
        self.update()
        self.shown.emit(*result)

    def _repaint(self, reason: str) -> None:
        self.update()


def _draw(
    session: Session, pixels: int, memo: Memo[Scene], task: Task
) -> Iterator[tuple[Drawn, list[str]]]:
    style = session.figure
    scenes = figure_scenes(session, task, memo)
    dpi = style.dpi * pixels / style.pixels(max(style.width, style.height_mm or 0))
    small = style.replace(dpi=max(dpi, LOWEST_DPI), embed=False)
    drawn = render(scenes, session.replace(figure=small), ".png", task)
    yield drawn, wording(scenes)
    style.check_pixels(drawn.height_mm)
