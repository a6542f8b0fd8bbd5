"""Dimming a widget. Qt's opacity effect leaves old text under new on a scroll area."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QVBoxLayout, QWidget

from leslie_gui.gui.theme import DIMMED


class Veil(QWidget):
    def __init__(self, over: QWidget) -> None:
        super().__init__(over)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        layout = QVBoxLayout(over)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self)
        self.hide()

    def paintEvent(self, event: QPaintEvent, /) -> None:
        tint = QColor(self.palette().base().color())
        tint.setAlphaF(1 - DIMMED)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tint)
