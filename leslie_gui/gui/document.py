"""The session being edited, its history, and the file that it belongs to."""

import itertools
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from leslie_gui.core.models.definition import Definition
from leslie_gui.core.session.session import Session
from leslie_gui.files.session_file import Draft, Opened
from leslie_gui.files.user_models import file_stem
from leslie_gui.gui.hand import Hand
from leslie_gui.gui.unsaved import Ledger, Piece, loses_counts

_UNDO_LIMIT = 500


class Document(QObject):
    """The open session. Widgets read `session` on `changed`, and change it only through `edit`.

    Each route to another model begins another piece of `work`. A file belongs to one piece, and
    undo goes back to an earlier piece with its file. A piece stays `unsaved` when it is left.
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
        self._ledger = Ledger()
        self._ledger.file(self.piece)
        self.history = QUndoStack(self)
        self.history.setUndoLimit(_UNDO_LIMIT)
        self._gesture = 0
        self.hand = Hand(self)
        self.hand.rested.connect(self.settled)

    @property
    def piece(self) -> Piece:
        """The work on show."""
        return Piece(self.work, self.session, self.draft)

    @property
    def modified(self) -> bool:
        """Whether the work on show has unsaved changes."""
        return self._ledger.is_changed(self.piece)

    def unsaved(self) -> list[Piece]:
        """All that closing would lose: the work on show first, and then the newest."""
        return self._ledger.unsaved(self.piece)

    def file_of(self, piece: Piece) -> Piece | None:
        return self._ledger.file_of(piece)

    @property
    def filed(self) -> Piece | None:
        return self.file_of(self.piece)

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
        if session.checked().whole_key() == self.session.whole_key():
            return
        old, ledger = self.session, self._ledger
        if new_work:
            self.end_gesture()
        elif session.definition != old.definition and loses_counts(old, session):
            # The edited model has no place for some counts, so they stay with the model as it was.
            aside = next(self._works)
            ledger.latest[aside] = old
            ledger.for_counts.add(aside)
        work = next(self._works) if new_work else self.work
        ledger.note(self.work, old)
        ledger.note(work, session)
        gesture = None if merge is None else (merge, self._gesture)
        self.history.push(_Edit(self, session, work, description, gesture))

    def supersede(self, work: int) -> None:
        """Note that the model of `work` was only a step on the way to the one on show."""
        self._ledger.for_counts.add(work)
        self.status_changed.emit()

    def pick(self, definition: Definition) -> None:
        """Change to a model that is in a file already. Until it is touched, it is not unsaved."""
        self.edit(self.session.with_model(definition), "Change the model", new_work=True)
        self._ledger.picked[self.work] = self.session
        self.status_changed.emit()

    def return_to(self, work: int) -> None:
        """Show a piece of work again, as it was left."""
        self.end_gesture()
        self._ledger.note(self.work, self.session)
        self.history.push(_Edit(self, self._ledger.latest[work], work, "Change the model", None))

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
    ) -> None:
        """Replace the session and its file, and clear the history."""
        self.history.clear()
        self.work, self.draft = next(self._works), draft
        self._ledger = Ledger()
        self._ledger.file(Piece(self.work, session, draft, path, fingerprint))
        self.show(session)

    def recover(self, copies: Sequence[Opened]) -> None:
        """Replace all work with these unsaved pieces, and show the last."""
        self.history.clear()
        self._ledger = ledger = Ledger()
        for copy in copies:
            self.work, self.draft = next(self._works), copy.draft
            ledger.latest[self.work] = copy.session
            ledger.recovered.add(self.work)
        self.show(ledger.latest[self.work])

    def mark_saved(self, session: Session, path: Path | None, fingerprint: bytes = b"") -> None:
        """Note that the work on show is in this file."""
        self.mark_filed(Piece(self.work, session, self.draft, path, fingerprint))

    def mark_filed(self, piece: Piece) -> None:
        self._ledger.file(piece)
        self.status_changed.emit()

    def mark_model_saved(self, definition: Definition, path: Path) -> None:
        self._ledger.model_files[path] = definition
        self.status_changed.emit()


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
