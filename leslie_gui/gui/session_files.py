"""Opening, saving and recovering sessions, and asking before work is discarded."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import texts
from leslie_gui.files.atomic import has_changed
from leslie_gui.files.session_file import SUFFIX, Opened, save_session
from leslie_gui.files.sources import open_file, open_source
from leslie_gui.files.user_models import file_stem
from leslie_gui.gui.autosave import Autosave, delete, set_aside
from leslie_gui.gui.document import Document
from leslie_gui.gui.questions import Button, ask, ask_to_recover, ask_to_review, ask_to_save
from leslie_gui.gui.settings import settings
from leslie_gui.gui.unsaved import Piece
from leslie_gui.gui.widgets.dialogs import ask_open_path, ask_save_path, show_problem, unused
from leslie_gui.gui.worker import Channel, Worker

_MAX_RECENT = 10
_OPENABLE = "Sessions, models and figures (*.leslie *.toml *.ode *.png *.svg *.pdf);;All files (*)"


def recent_files() -> list[str]:
    return str(settings().value("recent", "")).splitlines()


def _remember(path: Path) -> None:
    paths = dict.fromkeys([str(path.absolute()), *recent_files()])
    settings().setValue("recent", "\n".join(list(paths)[:_MAX_RECENT]))


class SessionFiles(QObject):
    opened = Signal(str)  # with the notes on what was skipped or assumed
    told = Signal(str)

    def __init__(self, document: Document, worker: Worker, window: QWidget) -> None:
        super().__init__(window)
        self._document, self._window = document, window
        self.autosave = Autosave(document, worker, self)
        self.autosave.failed.connect(self.told)
        self._reading = Channel(worker, self, "slow", "Opening")
        self._reading.result.connect(self._take)
        self._reading.failed.connect(self._refuse)

    def ask_and_open(self) -> None:
        if path := ask_open_path(self._window, "Open", _OPENABLE):
            self.open(str(path))

    def open(self, source: str) -> None:
        """Read `source` on the worker. The open work is untouched until it has been read whole."""
        self._reading.call(lambda task: (open_source(source), Path(source)))

    def load(self, opened: Opened, path: Path) -> None:
        if path.suffix:
            _remember(path)
        # Saving must never overwrite the model file or the figure that the work came from.
        own = path.absolute() if path.suffix.lower() == SUFFIX else None
        self._document.load(opened.session, own, opened.fingerprint, opened.draft)
        self.opened.emit("\n".join(texts(opened.notes)))

    def save(self) -> bool:
        self._document.about_to_save.emit()
        return self._save(self._document.piece)

    def save_as(self) -> bool:
        self._document.about_to_save.emit()
        return self._save_as(self._document.piece, self._document.path)

    def may_discard(self) -> bool:
        """True if there is no unsaved work, on show or not, or the user saves it or lets it go."""
        self._document.about_to_save.emit()
        pieces = self._document.unsaved()
        if len(pieces) > 1:
            answer = ask_to_review(pieces, self._window)
            if answer != Button.Save:
                return answer == Button.Discard
        return all(map(self._may_discard, pieces))

    def offer_recovery(self) -> None:
        """Offer the work that crashes left, window by window. Cancel keeps it for a later run."""
        problems = []
        for orphans in iter(self.autosave.claim_orphan, None):
            readable = {}
            for orphan in orphans:
                try:
                    readable[orphan] = open_file(orphan)
                except InputError:
                    problems.append(
                        "Some work left by an earlier run could not be recovered. "
                        f"Its file cannot be read, and is kept as {set_aside(orphan)}."
                    )
            if readable and self._offer(readable) != Button.Discard:
                break
        if problems:
            self.opened.emit("\n".join(problems))

    def _offer(self, copies: dict[Path, Opened]) -> int:
        # Unfinished text belongs to the work that was on show, and that comes last.
        ordered = sorted(copies.values(), key=lambda copy: copy.draft is not None)
        pieces = [Piece(0, copy.session, copy.draft) for copy in reversed(ordered)]
        answer = ask_to_recover(pieces, self._window)
        if answer == Button.Open:
            self._document.recover(ordered)
            self.autosave.adopt(list(copies))
            if len(copies) > 1:
                self.told.emit("The rest of the work is in the list of models, under Not saved.")
        elif answer == Button.Discard:
            delete(list(copies))
        return answer

    def _may_discard(self, piece: Piece) -> bool:
        answer = ask_to_save(self._document, piece, self._window)
        return self._save(piece) if answer == Button.Save else answer == Button.Discard

    def _save(self, piece: Piece) -> bool:
        filed = self._document.file_of(piece)
        if filed is None or filed.path is None:
            return self._save_as(piece, None)
        if has_changed(filed.path, filed.fingerprint):
            question = (
                f"Another window or program has changed {filed.path.name}. "
                "Replacing it would lose those changes."
            )
            answers = {Button.Save: "Save &as…", Button.Yes: "&Replace"}
            answer = ask(self._window, "The file has changed", question, answers)
            if answer != Button.Yes:
                return answer == Button.Save and self._save_as(piece, None)
        return self._save_to(piece, filed.path)

    def _save_as(self, piece: Piece, own: Path | None) -> bool:
        filed = self._document.file_of(piece)
        stem = filed.path.stem if filed and filed.path else file_stem(piece.name)
        proposal = own or unused(Path(stem + SUFFIX))
        path = ask_save_path(self._window, "Save the session", "Sessions (*.leslie)", proposal)
        return path is not None and self._save_to(piece, path)

    def _save_to(self, piece: Piece, path: Path) -> bool:
        if piece.work == self._document.work:
            piece = self._document.piece  # A fit may have ended while a dialog was open.
        try:
            written = save_session(path, piece.session, piece.draft)
        except InputError as error:
            show_problem(self._window, "Not saved", str(error))
            # The piece's own file may be what cannot be written, and Save as needs it on show.
            if piece.work != self._document.work and self._document.draft is None:
                self._document.return_to(piece.work)
            return False
        _remember(path)
        self._document.mark_filed(replace(piece, path=path, fingerprint=written))
        self.told.emit(f"Saved {path}")
        return True

    def _take(self, read: tuple[Opened, Path]) -> None:
        if self.may_discard():
            self.load(*read)

    def _refuse(self, problem: str) -> None:
        show_problem(self._window, "Not opened", problem)
