"""The session being edited, its history, and the file that it belongs to."""

import itertools
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from leslie_gui.core.models.kinship import could_be_edit
from leslie_gui.core.session.session import Session
from leslie_gui.files.session_file import Draft
from leslie_gui.files.user_models import file_stem
from leslie_gui.gui.hand import Hand

_UNDO_LIMIT = 500


@dataclass(frozen=True)
class Filed:
    """A piece of work as it was opened or last saved. One from a model or a figure has no path."""

    work: int
    session: Session
    draft: Draft | None = None
    path: Path | None = None
    fingerprint: bytes = b""


class Document(QObject):
    """The open session. Widgets read `session` on `changed`, and change it only through `edit`.

    Each route to another model begins another piece of `work`. A file belongs to one piece, and
    undo goes back to an earlier piece with its file.
    """

    changed = Signal()
    # As `changed`, but in a drag only when the hand rests: for what would slow the frames.
    settled = Signal()
    # The file, the draft, or whether there is unsaved work, may have changed.
    status_changed = Signal()
    # The editor's last chance to bring in what was typed a moment ago.
    about_to_save = Signal()

    def __init__(self, session: Session, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.session = session
        self.draft: Draft | None = None
        self._works = itertools.count()
        self.work = next(self._works)
        self._filed = {self.work: Filed(self.work, session)}
        self.history = QUndoStack(self)
        self.history.setUndoLimit(_UNDO_LIMIT)
        self._gesture = 0
        self.hand = Hand(self)
        self.hand.rested.connect(self.settled)

    @property
    def modified(self) -> bool:
        """Whether there is unsaved work. Which tabs are in front is saved, but does not count."""
        now = _content(self.session, self.draft)
        return all(_content(filed.session, filed.draft) != now for filed in self._filed.values())

    def continues(self, filed: Filed) -> bool:
        """Whether the work on show is a later state of `filed`, which saving may thus replace."""
        leaving, had_left = (bool(x and x.new_model) for x in (self.draft, filed.draft))
        return (
            filed.work == self.work
            and (had_left or not leaving)
            and could_be_edit(filed.session.definition, self.session.definition)
        )

    @property
    def filed(self) -> Filed | None:
        filed = self._filed.get(self.work)
        return filed if filed and self.continues(filed) else None

    @property
    def path(self) -> Path | None:
        """The session's file; None while another model is on show, lest saving overwrite it."""
        return filed.path if (filed := self.filed) else None

    @property
    def stem(self) -> str:
        """A name to propose for files made from this work."""
        return self.path.stem if self.path else file_stem(self.session.definition.name)

    def edit(
        self, session: Session, description: str, merge: str | None = None, new_work: bool = False
    ) -> None:
        """Change to `session` as an undo step. A bad one raises InputError and changes nothing.

        Edits in a row with the same `merge` are one undo step, until `end_gesture`.
        """
        if session.checked().whole_key() != self.session.whole_key():
            if new_work:
                self.end_gesture()
            work = next(self._works) if new_work else self.work
            gesture = None if merge is None else (merge, self._gesture)
            self.history.push(_Edit(self, session, work, description, gesture))

    def end_gesture(self) -> None:
        self._gesture += 1

    def let_go(self) -> None:
        """End a drag, with its last move."""
        self.hand.let_go()
        self.end_gesture()

    def show(self, session: Session) -> None:
        """Change the session outside the history."""
        self.hand.forget()
        if session.model is not self.session.model:
            self.hand.holds_axes = False  # Its slider may be gone, and then is never let go.
        self.session = session
        self.changed.emit()
        if not self.hand.moving:
            self.settled.emit()
        self.status_changed.emit()

    def set_draft(self, draft: Draft | None) -> None:
        self.draft = draft
        self.status_changed.emit()

    def load(
        self,
        session: Session,
        path: Path | None = None,
        fingerprint: bytes = b"",
        draft: Draft | None = None,
        unsaved: bool = False,
    ) -> None:
        """Replace the session and its file, and clear the history."""
        self.history.clear()
        self.work, self.draft = next(self._works), draft
        filed = Filed(self.work, session, draft, path, fingerprint)
        self._filed = {} if unsaved else {self.work: filed}
        self.show(session)

    def mark_saved(self, session: Session, path: Path | None, fingerprint: bytes = b"") -> None:
        self._filed = {work: filed for work, filed in self._filed.items() if filed.path != path}
        self._filed[self.work] = Filed(self.work, session, self.draft, path, fingerprint)
        self.status_changed.emit()


def _content(session: Session, draft: Draft | None) -> tuple[object, ...]:
    # Dictionaries are equal in any order, but that of the equations matters.
    return session.replace(showing=()), tuple(session.definition.equations), draft


class _Edit(QUndoCommand):
    def __init__(
        self,
        document: Document,
        after: Session,
        work: int,
        text: str,
        gesture: tuple[str, int] | None,
    ) -> None:
        super().__init__(text)
        self._document = document
        self._before, self._after = document.session, after
        self._work_before, self._work_after = document.work, work
        self._gesture = gesture

    def id(self) -> int:
        return 1

    def mergeWith(self, other: QUndoCommand, /) -> bool:
        if not isinstance(other, _Edit) or self._gesture is None or other._gesture != self._gesture:
            return False
        self._after = other._after
        return True

    def redo(self) -> None:
        self._show(self._after, self._work_after)

    def undo(self) -> None:
        self._document.end_gesture()
        self._show(self._before, self._work_before)

    def _show(self, session: Session, work: int) -> None:
        """Show `session`, leaving the tabs as they are unless the edit itself chose them."""
        if self._before.showing == self._after.showing:
            session = session.replace(showing=self._document.session.showing)
        self._document.work = work
        self._document.show(session)
