"""Buttons under the editor, each of which puts another text in it."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from leslie_gui.gui.widgets.labels import plain_caption, tool_button

_BUTTONS = 2  # no question has more answers
_CAPTION_WIDTH = 18  # in widths of a digit; a longer caption is shortened in its middle


class Offers(QWidget):
    taken = Signal(str)  # the whole text that was chosen

    def __init__(self) -> None:
        super().__init__()
        self._texts: list[str] = []
        self.buttons: list[QToolButton] = []
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for index in range(_BUTTONS):
            self.buttons.append(button := tool_button("", "Offer", "Write it this way", flat=False))
            button.clicked.connect(partial(self._take, index))
            row.addWidget(button)
        row.addStretch()
        self.hide()

    def offer(self, texts: dict[str, str]) -> None:
        """Show a button for each text, under its key as the caption. With none, hide the row."""
        self._texts, metrics = list(texts.values()), self.fontMetrics()
        width = metrics.horizontalAdvance("0" * _CAPTION_WIDTH)
        captions = iter(texts)
        for button in self.buttons:
            caption = next(captions, "")
            button.setText(
                plain_caption(metrics.elidedText(caption, Qt.TextElideMode.ElideMiddle, width))
            )
            button.setAccessibleName(caption or "Offer")
            button.setVisible(bool(caption))
        self.setEnabled(True)
        self.setVisible(bool(texts))

    def _take(self, index: int) -> None:
        self.taken.emit(self._texts[index])
