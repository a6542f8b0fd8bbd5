"""Buttons under the editor, each of which puts another text in it."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from leslie_gui.gui.widgets.labels import plain_caption, tool_button

_MOST, _WIDEST = 2, 18


class Offers(QWidget):
    taken = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._texts: list[str] = []
        self.buttons: list[QToolButton] = []
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for index in range(_MOST):
            self.buttons.append(button := tool_button("", "Offer", "Write it this way", flat=False))
            button.clicked.connect(partial(self._take, index))
            row.addWidget(button)
        row.addStretch()
        self.hide()

    def offer(self, texts: dict[str, str]) -> None:
        """Each text, by its caption."""
        self._texts, metrics = list(texts.values()), self.fontMetrics()
        width = metrics.horizontalAdvance("0" * _WIDEST)
        for button, caption in zip(self.buttons, [*texts, *[""] * _MOST], strict=False):
            button.setText(
                plain_caption(metrics.elidedText(caption, Qt.TextElideMode.ElideMiddle, width))
            )
            button.setAccessibleName(caption or "Offer")
            button.setVisible(bool(caption))
        self.setEnabled(True)
        self.setVisible(bool(texts))

    def _take(self, index: int) -> None:
        self.taken.emit(self._texts[index])
