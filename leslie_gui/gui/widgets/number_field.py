"""A field for an exact number. QDoubleSpinBox would round it, and can read 1,3 as 13."""

from collections.abc import Callable

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence

from leslie_gui.core.errors import InputError
from leslie_gui.core.numbers import read_number
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.gui.widgets.text_field import TextField

_PADDING = 10


class NumberField(TextField):
    """A number field that shows every digit while focused. Escape restores the last good value."""

    entered = Signal(float)
    # With the reason, or with nothing when the mistake is gone.
    refused = Signal(str)

    def __init__(self, read: Callable[[str], float] = read_number, characters: int = 8) -> None:
        super().__init__()
        self._read = read
        self._value = 0.0
        self._shown: str | None = None
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * characters) + _PADDING)
        self.editingFinished.connect(self._commit)

    def show_value(self, value: float) -> None:
        """Show `value`. Text being typed stays, unless the value has changed under it."""
        if value != self._value or not (self.isModified() or self.text() == self._shown):
            self._value = value
            self._restore()

    def event(self, event: QKeyEvent, /) -> bool:  # type: ignore[override]
        # Undo is the window's until something is typed, and from then Escape is this field's.
        if event.type() == QKeyEvent.Type.ShortcutOverride:
            keys = QKeySequence.StandardKey
            if not self.isModified() and (event.matches(keys.Undo) or event.matches(keys.Redo)):
                return False
            if event.key() == Qt.Key.Key_Escape and self.text() != format_number(self._value):
                event.accept()
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent, /) -> None:
        if event.key() == Qt.Key.Key_Escape and self.text() != format_number(self._value):
            self._restore()
            self.refused.emit("")
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: QFocusEvent, /) -> None:
        if not self.isModified():
            self._restore()
        super().focusInEvent(event)

    def focusOutEvent(self, event: QFocusEvent, /) -> None:
        super().focusOutEvent(event)
        # A context menu is about to copy the selection.
        if not self.isModified() and event.reason() != Qt.FocusReason.PopupFocusReason:
            self._restore()

    def _restore(self) -> None:
        text = format_number(self._value)
        # Clipping would hide the exponent, so a long number is rounded to fit.
        for digits in () if self.hasFocus() else range(8, 1, -1):
            if self.fontMetrics().horizontalAdvance(text) <= self.width() - _PADDING:
                break
            text = format_number(float(f"{self._value:.{digits}g}"))
        self._shown = text
        self.setText(text)
        self.setCursorPosition(0)

    def _commit(self) -> None:
        if not self.isModified():
            return
        try:
            value = self._read(self.text())
        except InputError as error:
            self.refused.emit(str(error))
            return
        self.setModified(False)
        self.refused.emit("")
        self.entered.emit(value)
