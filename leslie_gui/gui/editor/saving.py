"""Saving the document's model among the user's own, or in a file of their choice."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.files.atomic import has_changed
from leslie_gui.files.user_models import SUFFIX, file_stem, place_for, save_model
from leslie_gui.gui.document import Document
from leslie_gui.gui.questions import Button, ask
from leslie_gui.gui.unsaved import Piece
from leslie_gui.gui.widgets.dialogs import ask_save_path
from leslie_gui.gui.worker import Channel, Worker


class ModelSaver(QObject):
    saved = Signal(Path)
    failed = Signal(str)

    def __init__(self, document: Document, worker: Worker, panel: QWidget) -> None:
        super().__init__(panel)
        self._document, self._panel = document, panel
        # Saving the same model again replaces its file without a question.
        self._last: Piece | None = None
        self._placing = Channel(worker, self, "saving")  # finds the file, and whether it is taken
        self._writing = Channel(worker, self, "saving")
        self._placing.result.connect(self._confirm)
        self._writing.result.connect(self._written)
        for channel in self._placing, self._writing:
            channel.failed.connect(self.failed)

    def save(self, session: Session) -> None:
        """Save among the user's models, asking first if that would replace other work."""
        wanted, last = Piece(self._document.work, session), self._last
        as_last_saved = last.fingerprint if last and self._document.piece.continues(last) else b""

        def place(task: Task) -> tuple[Path, Piece, bool]:
            path = place_for(session.definition.name)
            return path, wanted, has_changed(path, as_last_saved)

        self._placing.call(place)

    def save_as(self, session: Session) -> None:
        wanted = Piece(self._document.work, session)
        proposal = Path(file_stem(session.definition.name) + SUFFIX)
        if path := ask_save_path(self._panel, "Save the model", "Models (*.toml)", proposal):
            self._write(path, wanted)

    def _confirm(self, placed: tuple[Path, Piece, bool]) -> None:
        path, wanted, taken = placed
        question = f"You have a model called {wanted.session.definition.name} already. Replace it?"
        answers = {Button.Cancel: "Cancel", Button.Yes: "&Replace"}
        if not taken or ask(self._panel, "Save the model", question, answers) == Button.Yes:
            self._write(path, wanted)

    def _write(self, path: Path, wanted: Piece) -> None:
        self._writing.call(
            lambda task: replace(wanted, path=path, fingerprint=save_model(path, wanted.session))
        )

    def _written(self, filed: Piece) -> None:
        assert filed.path is not None
        self._last = filed
        self._document.mark_model_saved(filed.session.definition, filed.path)
        self.saved.emit(filed.path)
