"""The box in which a model is typed."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import accumulate

from PySide6.QtCore import QEvent, QMimeData, QSignalBlocker, Signal
from PySide6.QtGui import (
    QFontDatabase,
    QGuiApplication,
    QSyntaxHighlighter,
    QTextCharFormat,
    QTextCursor,
    QTextOption,
)
from PySide6.QtWidgets import QPlainTextEdit, QTextEdit

from leslie_gui.gui.theme import qcolour

_EXAMPLE = """\
Type a model as on paper:

dH/dt = r*H*(1 - H/K) - f(H)*P
dP/dt = e*f(H)*P - m*P
f(x) = a*x/(1 + a*T*x)
K = 5
H(0) = 1

For a map: x(n+1) = mu*x*(1 - x)
New names get sliders.

Or paste LaTeX, R, MATLAB, Python,
Julia or Mathematica."""
_LONGEST_SLIP = 4  # characters; text that loses more at one stroke was replaced, not corrected


def _qt_length(text: str) -> int:
    """The length in UTF-16 units, as Qt counts: a pasted italic 𝑥 takes two."""
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


def _common_start(one: str, other: str) -> int:
    differing = (i for i, (a, b) in enumerate(zip(one, other, strict=False)) if a != b)
    return next(differing, min(len(one), len(other)))


def is_correction(old: str | None, new: str) -> bool:
    """Whether `new` keeps all of `old` but a few characters in one place."""
    if old is None:
        return False
    head = _common_start(old, new)
    tail = _common_start(old[head:][::-1], new[head:][::-1])
    return len(old) - head - tail <= _LONGEST_SLIP


class _Remarks(QSyntaxHighlighter):
    """Greys out comments and prose, so that the equations stand out."""

    def highlightBlock(self, text: str, /) -> None:
        code = "" if text.startswith(("description:", "source:")) else text.partition("#")[0]
        quiet = QGuiApplication.palette().placeholderText().color()
        self.setFormat(_qt_length(code), _qt_length(text), quiet)


class ModelText(QPlainTextEdit):
    pasted = Signal(int, int)  # the range of characters

    def __init__(self) -> None:
        super().__init__()
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPointSizeF(self.font().pointSizeF())
        self.setFont(font)
        self.setPlaceholderText(_EXAMPLE)
        self.setTabChangesFocus(True)
        self.setWordWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
        self.setAccessibleName("The model's equations")
        self._remarks = _Remarks(self.document())
        self._watched: list[QTextCursor] = []

    def watch(self, spans: Sequence[tuple[int, int]]) -> None:
        """Follow these ranges of characters through later edits, for `rewritten`."""
        self._watched = [self._selecting(*span) for span in spans]
        for cursor in self._watched:
            cursor.setKeepPositionOnInsert(True)

    @property
    def rewritten(self) -> bool:
        """Whether most of the watched ranges were deleted whole, or typed or pasted over."""
        gone = sum(cursor.position() <= cursor.anchor() for cursor in self._watched)
        return 2 * gone > len(self._watched)

    def underline(self, spans: Sequence[tuple[int, int]], role: str = "warning") -> None:
        """Mark these ranges of characters, and no others."""
        style, tint = QTextCharFormat(), qcolour(role)
        style.setUnderlineStyle(QTextCharFormat.UnderlineStyle.WaveUnderline)
        style.setUnderlineColor(tint)
        tint.setAlpha(50)
        style.setBackground(tint)
        marks = [QTextEdit.ExtraSelection() for _ in spans]
        for mark, span in zip(marks, spans, strict=True):
            mark.cursor, mark.format = self._selecting(*span), style
        self.setExtraSelections(marks)

    def replace(self, changes: Sequence[tuple[int, int, str]], joined: bool = False) -> None:
        """Put texts in place of these ranges, as one undo step or `joined` to the last."""
        whole = QTextCursor(self.document())
        if joined:
            whole.joinPreviousEditBlock()
        else:
            whole.beginEditBlock()
        for start, end, text in sorted(changes, reverse=True):
            self._selecting(start, end).insertText(text)
        whole.endEditBlock()

    def rewrite(self, text: str, joined: bool = False) -> None:
        """Make this the whole text, changing only the lines that differ."""
        old, new = self.toPlainText().splitlines(True), text.splitlines(True)
        starts = [0, *accumulate(map(len, old))]
        blocks = SequenceMatcher(None, old, new).get_opcodes()
        changes = [
            (starts[old_start], starts[old_end], "".join(new[new_start:new_end]))
            for verdict, old_start, old_end, new_start, new_end in blocks
            if verdict != "equal"
        ]
        self.replace(changes, joined)

    def insertFromMimeData(self, source: QMimeData, /) -> None:
        """Paste as one undo step, and report the range in Python's characters, not in Qt's."""
        cursor = self.textCursor()
        first = cursor.selectionStart()
        cursor.beginEditBlock()
        super().insertFromMimeData(source)
        cursor.endEditBlock()
        units = self.toPlainText().encode("utf-16-le", "surrogatepass")
        ends = first, self.textCursor().position()
        self.pasted.emit(*(len(units[: 2 * end].decode("utf-16-le", "replace")) for end in ends))

    def replace_all(self, text: str) -> None:
        """Replace the whole text. Unlike setPlainText, this can be undone."""
        self._selecting(0, len(self.toPlainText())).insertText(text)
        self.moveCursor(QTextCursor.MoveOperation.Start)

    def add_line(self, fixed: str, proposal: str = "") -> None:
        """Append a line and select its `proposal`, ready to be typed over."""
        text = self.toPlainText()
        if text and not text.endswith("\n"):
            fixed = "\n" + fixed
        self._selecting(len(text), len(text)).insertText(fixed + proposal)
        start = len(text + fixed)
        self.setTextCursor(self._selecting(start, start + len(proposal)))
        self.setFocus()

    def add_lines_to_fill(self, lines: str) -> None:
        """Append lines, with the cursor after the first = that has nothing behind it."""
        self.add_line("\n" + lines)
        place = len(self.toPlainText()) - len(lines) + lines.index("= \n") + 2
        self.setTextCursor(self._selecting(place, place))

    def canInsertFromMimeData(self, source: QMimeData, /) -> bool:
        """Refuse a dropped file, which is for the window to open."""
        return not source.hasUrls() and super().canInsertFromMimeData(source)

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange and hasattr(self, "_remarks"):
            with QSignalBlocker(self):
                self._remarks.rehighlight()
        super().changeEvent(event)

    def _selecting(self, start: int, end: int) -> QTextCursor:
        text, cursor = self.toPlainText(), QTextCursor(self.document())
        cursor.setPosition(_qt_length(text[:start]))
        cursor.setPosition(_qt_length(text[:end]), QTextCursor.MoveMode.KeepAnchor)
        return cursor
