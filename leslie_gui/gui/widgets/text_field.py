"""A line of text that leaves the window's shortcuts to the window."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit

_EDIT_MODEL = Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier


class TextField(QLineEdit):
    def event(self, event: QKeyEvent, /) -> bool:  # type: ignore[override]
        # On X11 a QLineEdit would take Ctrl+E for End.
        overriding = event.type() == QEvent.Type.ShortcutOverride
        if overriding and (event.key(), event.modifiers()) == _EDIT_MODEL:
            return False
        return super().event(event)
