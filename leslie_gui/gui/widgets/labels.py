"""Labels and tooltips in which users' text stays text."""

import html

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QLabel, QToolButton, QWidget

from leslie_gui.gui.theme import qcolour


def plain_tip(text: str) -> str:
    """A tooltip that shows `text` as it is. Qt would otherwise guess whether it is markup."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>" if text else ""


def plain_caption(text: str) -> str:
    """`text` for a menu entry or a button, with & doubled so that it marks no shortcut."""
    return text.replace("&", "&&")


def describe(widget: QWidget, name: str, tip: str = "") -> None:
    """Name a control for screen readers, and give it a tooltip."""
    widget.setAccessibleName(name)
    widget.setToolTip(plain_tip(tip or name))


def tool_button(text: str, name: str, tip: str = "", flat: bool = True) -> QToolButton:
    button = QToolButton(autoRaise=flat)
    button.setText(text)
    describe(button, name, tip)
    return button


class PlainLabel(QLabel):
    def __init__(self, text: str = "", wrap: bool = True, quiet: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setText(text)
        self.setWordWrap(wrap)
        if wrap:
            # One long word, such as a path, must not widen the window.
            self.setMinimumWidth(1)
        if quiet:
            self.setForegroundRole(QPalette.ColorRole.PlaceholderText)


class Message(PlainLabel):
    """A mistake, shown in place. It takes no room while there is none."""

    def __init__(self) -> None:
        super().__init__()
        self._tint()
        self.hide()

    def say(self, text: str) -> None:
        self.setText(text)
        self.setVisible(bool(text))

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._tint()
        super().changeEvent(event)

    def _tint(self) -> None:
        if self.palette().windowText().color() != qcolour("warning"):
            palette = QPalette()
            palette.setColor(QPalette.ColorRole.WindowText, qcolour("warning"))
            self.setPalette(palette)
