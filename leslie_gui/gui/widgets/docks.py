"""Docks whose content scrolls when the window is short."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDockWidget, QFrame, QScrollArea, QWidget


def scrolling_dock(window: QWidget, title: str, content: QWidget) -> QDockWidget:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(content)
    dock = QDockWidget(title, window)
    dock.setObjectName(title)
    dock.setWidget(area)
    return dock
