"""A line above the plots that can be dismissed: a hint, an example's explanation, or notes."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from leslie_gui.gui.widgets.labels import PlainLabel, plain_tip, tool_button

_MAX_CHARACTERS = 700


class Banner(QWidget):
    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.label = PlainLabel()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = tool_button("Dismiss", "Dismiss this note")
        self.button.clicked.connect(self._dismiss)
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 3, 4, 3)
        row.addWidget(self.label, stretch=1)
        row.addWidget(self.button, alignment=Qt.AlignmentFlag.AlignTop)
        self.hide()

    def say(self, text: str) -> None:
        line = " ".join(text.split())
        long = len(line) > _MAX_CHARACTERS
        self.label.setText(line[:_MAX_CHARACTERS] + "… (point here for the rest)" if long else line)
        self.label.setToolTip(plain_tip(text[:5000]) if long else "")
        self.setVisible(bool(line))

    def paintEvent(self, event: QPaintEvent, /) -> None:
        tint = QColor(self.palette().highlight().color())
        tint.setAlpha(40)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), tint)

    def _dismiss(self) -> None:
        self.hide()
        self.dismissed.emit()
