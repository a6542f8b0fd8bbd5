"""The session being edited, its history, and the file that it belongs to."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from leslie_gui.core.session.session import Session
from leslie_gui.files.user_models import file_stem

_UNDO_LIMIT = 500


class Document(QObject):
    """The open session. Widgets read `session` on `changed`, and change it only through `edit`."""

    changed = Signal()
    # The file, or whether there is unsaved work, may have changed.
    status_changed = Signal()

    def __init__(self, session: Session, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.session = session
        self._file: tuple[Path | None, str] = None, ""
        self.history = QUndoStack(self)
        self.history.setUndoLimit(_UNDO_LIMIT)
        self._saved: Session | None = session
        self._gesture = 0

    @property
    def modified(self) -> bool:
        """Whether there is unsaved work. Which tabs are in front is saved, but does not count."""
        return self._saved is None or self._saved.replace(showing=()) != self.session.replace(
            showing=()
        )

    @property
    def path(self) -> Path | None:
        """The session's file; None while another model is on show, lest saving overwrite it."""
        path, model_name = self._file
        return path if model_name == self.session.definition.name else None

    @property
    def stem(self) -> str:
        """A name to propose for files made from this work."""
        return self.path.stem if self.path else file_stem(self.session.definition.name)

    def edit(self, session: Session, description: str, merge: str | None = None) -> None:
        """Change to `session` as an undo step. A bad one raises InputError and changes nothing.

        Edits in a row with the same `merge` are one undo step, until `end_gesture`.
        """
        if session.checked().key() != self.session.key():
            gesture = None if merge is None else (merge, self._gesture)
            self.history.push(_Edit(self, session, description, gesture))

    def end_gesture(self) -> None:
        self._gesture += 1

    def show(self, session: Session) -> None:
        """Change the session outside the history."""
        self.session = session
        self.changed.emit()
        self.status_changed.emit()

    def load(self, session: Session, path: Path | None = None, unsaved: bool = False) -> None:
        """Replace the session and its file, and clear the history."""
        self.history.clear()
        self._file, self._saved = (path, session.definition.name), None if unsaved else session
        self.show(session)

    def mark_saved(self, session: Session, path: Path | None) -> None:
        self._file, self._saved = (path, session.definition.name), session
        self.status_changed.emit()


class _Edit(QUndoCommand):
    def __init__(
        self, document: Document, after: Session, text: str, gesture: tuple[str, int] | None
    ) -> None:
        super().__init__(text)
        self._document = document
        self._before, self._after = document.session, after
        self._gesture = gesture

    def id(self) -> int:
        return 1

    def mergeWith(self, other: QUndoCommand, /) -> bool:
        if not isinstance(other, _Edit) or self._gesture is None or other._gesture != self._gesture:
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._show(self._after)

    def undo(self) -> None:
        self._document.end_gesture()
        self._show(self._before)

    def _show(self, session: Session) -> None:
        """Show `session`, leaving the tabs as they are unless the edit itself chose them."""
        if self._before.showing == self._after.showing:
            session = session.replace(showing=self._document.session.showing)
        self._document.show(session)
