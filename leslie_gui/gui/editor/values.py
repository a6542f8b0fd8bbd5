"""Keeping the numbers in the editor's text equal to the sliders and the first start."""

from PySide6.QtCore import QSignalBlocker

from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.gui.editor.text import ModelText
from leslie_gui.notation.values import written_values


def _present(session: Session) -> dict[str, float]:
    """The parameters, and the first start under names like `N(0)`."""
    starts = zip(session.model.variables, session.starts[0], strict=True)
    return session.parameters | {f"{name}(0)": value for name, value in starts}


class WrittenValues:
    """Remembers the numbers in the text, to tell those that were typed from those left alone."""

    def __init__(self, text: ModelText) -> None:
        self._text = text
        self._written: dict[str, float] = {}

    def reread(self, text: str = "") -> dict[str, float]:
        """Read the numbers in `text`, or else in the box; return those that have changed."""
        old = self._written
        written = written_values(text or self._text.toPlainText())
        self._written = {name: value for name, (_, value) in written.items()}
        return {name: value for name, value in self._written.items() if old.get(name) != value}

    def follow(self, session: Session) -> None:
        """Write the session's values over the numbers in the text that differ from them."""
        present = _present(session)
        if all(present.get(name, value) == value for name, value in self._written.items()):
            return
        written = written_values(self._text.toPlainText()).items()
        changes = [
            (span.start, span.end, format_number(present[name]))
            for name, (span, value) in written
            if present.get(name, value) != value
        ]
        with QSignalBlocker(self._text):
            self._text.replace(changes)
        self.reread()

    def applied(self, old: Session, new: Session, text: str) -> Session:
        """`new` with the numbers that were typed. Those that were left alone are as in `old`."""
        typed = self.reread(text)
        starts = {f"{name}(0)" for name in old.model.variables}
        kept = {k: v for k, v in _present(old).items() if k in self._written or k in starts}
        values = _present(new) | kept | typed
        start = {
            x: values[f"{x}(0)"] for x in new.model.variables if x not in new.model.start_formulas
        }
        return new.with_values({name: values[name] for name in new.parameters}).with_start(0, start)
