"""Keeping the numbers in the editor's text equal to the sliders and the first start."""

from PySide6.QtCore import QSignalBlocker

from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.gui.editor.text import ModelText
from leslie_gui.notation.reading import written_values


def _present(session: Session) -> dict[str, float]:
    starts = zip(session.model.variables, session.starts[0], strict=True)
    return session.parameters | {f"{name}(0)": value for name, value in starts}


class WrittenValues:
    def __init__(self, text: ModelText) -> None:
        self._text = text
        self._written: dict[str, float] = {}

    def note(self, text: str = "") -> dict[str, float]:
        """Read the text's numbers; return those that have changed since they were last read."""
        old = self._written
        self._written = {
            k: v for k, (_, v) in written_values(text or self._text.toPlainText()).items()
        }
        return {name: value for name, value in self._written.items() if old.get(name) != value}

    def follow(self, session: Session) -> None:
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
        self.note()

    def applied(self, old: Session, new: Session, text: str) -> Session:
        """`new` with the numbers that were typed. Those that were left alone are as in `old`."""
        typed = self.note(text)
        kept = {k: v for k, v in _present(old).items() if k in self._written or k.endswith("(0)")}
        values = _present(new) | kept | typed
        start = {
            x: values[f"{x}(0)"] for x in new.model.variables if x not in new.model.start_formulas
        }
        return new.with_values({name: values[name] for name in new.parameters}).with_start(0, start)
