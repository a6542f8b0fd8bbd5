"""Docks, with title buttons that can be seen in either theme."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QIcon, QPainter
from PySide6.QtWidgets import QAbstractButton, QDockWidget, QFrame, QScrollArea, QWidget


class Dock(QDockWidget):
    def __init__(self, window: QWidget, title: str, content: QWidget) -> None:
        super().__init__(title, window)
        self.setObjectName(title)
        self.setWidget(content)
        self._tint_buttons()

    def changeEvent(self, event: QEvent, /) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange:
            self._tint_buttons()

    def _tint_buttons(self) -> None:
        """Recolour the title buttons, since Fusion's own icons are always dark."""
        own = Qt.FindChildOption.FindDirectChildrenOnly
        for button in self.findChildren(QAbstractButton, options=own):
            icon = QIcon()
            for size in button.icon().availableSizes():
                picture = button.icon().pixmap(size, 1.0)
                with QPainter(picture) as painter:
                    painter.setCompositionMode(QPainter.CompositionMode.CompositionMode_SourceIn)
                    painter.fillRect(picture.rect(), self.palette().placeholderText())
                icon.addPixmap(picture)
            if not icon.isNull():
                button.setIcon(icon)


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    return area
