"""Saving the document's model among the user's own, or in a file of their choice."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMessageBox, QWidget

from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.files.user_models import SUFFIX, file_stem, place_for, save_model
from leslie_gui.gui.widgets.dialogs import ask_save_path, message_box
from leslie_gui.gui.worker import Channel, Worker


class ModelSaver(QObject):
    saved = Signal(Path)
    failed = Signal(str)

    def __init__(self, worker: Worker, panel: QWidget) -> None:
        super().__init__(panel)
        self._panel = panel
        # Saving the same model again replaces its file without a question.
        self.own_file: Path | None = None
        self._placing, self._writing = (Channel(worker, self, "quick") for _ in range(2))
        self._placing.result.connect(self._confirm)
        self._writing.result.connect(self._written)
        for channel in self._placing, self._writing:
            channel.failed.connect(self.failed)

    def save(self, session: Session) -> None:
        self._placing.call(lambda task: (place_for(session.definition.name), session))

    def save_as(self, session: Session) -> None:
        proposal = Path(file_stem(session.definition.name) + SUFFIX)
        if path := ask_save_path(self._panel, "Save the model", "Models (*.toml)", proposal):
            self._write(path, session)

    def _confirm(self, placed: tuple[Path, Session]) -> None:
        path, session = placed
        if path.exists() and path != self.own_file:
            text = f"You have a model called {session.definition.name} already. Replace it?"
            box = message_box(self._panel, "Save the model", text)
            buttons = QMessageBox.StandardButton
            box.setStandardButtons(buttons.Yes | buttons.Cancel)
            box.setDefaultButton(buttons.Cancel)
            answer = box.exec()
            box.deleteLater()
            if answer != buttons.Yes:
                return
        self._write(path, session)

    def _write(self, path: Path, session: Session) -> None:
        def write(task: Task) -> Path:
            save_model(path, session)
            return path

        self._writing.call(write)

    def _written(self, path: Path) -> None:
        self.own_file = path
        self.saved.emit(path)
