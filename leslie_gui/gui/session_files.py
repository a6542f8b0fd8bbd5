"""Opening, saving and recovering sessions, and asking before work is discarded."""

import contextlib
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import texts
from leslie_gui.files.atomic import has_changed
from leslie_gui.files.session_file import SUFFIX, Opened, save_session
from leslie_gui.files.sources import open_file, open_source
from leslie_gui.gui.autosave import Autosave
from leslie_gui.gui.document import Document
from leslie_gui.gui.questions import Button, ask
from leslie_gui.gui.settings import settings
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
        filed = self._document.filed
        if filed is None or filed.path is None:
            return self.save_as()
        if has_changed(filed.path, filed.fingerprint):
            question = (
                f"Another window or program has changed {filed.path.name}. "
                "Replacing it would lose those changes."
            )
            answers = {Button.Save: "Save &as…", Button.Yes: "&Replace"}
            answer = ask(self._window, "The file has changed", question, answers)
            if answer != Button.Yes:
                return answer == Button.Save and self._save_as(None)
        return self._save_to(filed.path)

    def save_as(self) -> bool:
        self._document.about_to_save.emit()
        return self._save_as(self._document.path)

    def may_discard(self) -> bool:
        """True if there is no unsaved work, or the user saves it or lets it go."""
        self._document.about_to_save.emit()
        if not self._document.modified:
            return True
        path, name = self._document.path, self._document.session.definition.name
        question = f"Save the changes to {path.name}?" if path else f"Save the work on {name}?"
        if self._document.draft:
            question += " The unfinished text in the editor would be saved too."
        answers = {Button.Save: "&Save", Button.Discard: "&Discard"}
        answer = ask(self._window, "Unsaved work", question, answers)
        return self.save() if answer == Button.Save else answer == Button.Discard

    def offer_recovery(self) -> None:
        """Offer the work that a crash left, if any. Cancel keeps it for the next launch."""
        orphan = self.autosave.claim_orphan()
        if orphan is None:
            return
        try:
            left = open_file(orphan)
        except InputError as error:
            self.told.emit(f"Work left by an earlier run could not be recovered. {error}")
            return
        name = left.session.definition.name
        if left.draft and left.draft.new_model:
            name = left.draft.name or "a new model"
        question = f"Leslie stopped while there was unsaved work on {name}. Open it?"
        answers = {Button.Open: "&Open", Button.Discard: "&Discard"}
        answer = ask(self._window, "Recover unsaved work", question, answers)
        if answer == Button.Open:
            self._document.load(left.session, draft=left.draft, unsaved=True)
            self.autosave.adopt(orphan)
        elif answer == Button.Discard:
            with contextlib.suppress(OSError):
                orphan.unlink()

    def _save_as(self, own: Path | None) -> bool:
        proposal = own or unused(Path(self._document.stem + SUFFIX))
        path = ask_save_path(self._window, "Save the session", "Sessions (*.leslie)", proposal)
        return path is not None and self._save_to(path)

    def _save_to(self, path: Path) -> bool:
        session = self._document.session
        try:
            written = save_session(path, session, self._document.draft)
        except InputError as error:
            show_problem(self._window, "Not saved", str(error))
            return False
        _remember(path)
        self._document.mark_saved(session, path, written)
        self.told.emit(f"Saved {path}")
        return True

    def _take(self, read: tuple[Opened, Path]) -> None:
        if self.may_discard():
            self.load(*read)

    def _refuse(self, problem: str) -> None:
        show_problem(self._window, "Not opened", problem)
