"""The export dialog: a figure's style beside its preview, and where it goes."""

import itertools
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QHBoxLayout,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.core.memo import Memo
from leslie_gui.core.notes import Note, texts
from leslie_gui.core.session.figure_style import MAX_PANELS
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.files.figures.contents import Drawn, figure_scenes
from leslie_gui.files.figures.export import CSV, export, export_all, render, with_views
from leslie_gui.gui.document import Document
from leslie_gui.gui.export.preview import Preview
from leslie_gui.gui.export.style_form import StyleForm
from leslie_gui.gui.settings import settings
from leslie_gui.gui.widgets.dialogs import ask_folder, ask_save_path, open_at
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.scenes.registry import VIEWS
from leslie_gui.scenes.scene import Scene

_FORMATS = {".png": "PNG image", ".svg": "SVG drawing", ".pdf": "PDF document", CSV: "CSV table"}
_NOTE_LINES = 4

# What was done, or the picture to copy, with the notes on it.
_Outcome = tuple[str | QImage, Sequence[Note]]


class ExportDialog(QDialog):
    """The export dialog, on `views` or else the session's figure. It is deleted when closed."""

    # With a sentence that says what went where.
    exported = Signal(str)

    def __init__(
        self,
        document: Document,
        worker: Worker,
        parent: QWidget | None = None,
        views: Sequence[str] = (),
        ending: str = "",
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._worker, self._session = document, worker, document.session
        known = [view for view in views or self._session.figure.views if view in VIEWS]
        self._first_style = self._session.figure.replace(views=tuple(known or ["phase"]))
        self._memo = Memo[Scene](MAX_PANELS)
        self.form, self.preview = StyleForm(self._first_style), Preview(worker, self._memo)
        self.status, self.message = PlainLabel(quiet=True), Message()
        self.notes = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self._writer = Channel(worker, self, "saving")
        self._lay_out(ending or str(settings().value("export-format", ".png")))

        self.form.changed.connect(self._restyle)
        self.form.refused.connect(self.message.say)
        self.preview.shown.connect(self._previewed)
        self._writer.result.connect(self._written)
        for channel in self.preview.channel, self._writer:
            channel.failed.connect(self._failed)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(self._show_progress)
        self._ticker.start()
        self._restyle()

    @property
    def session(self) -> Session:
        """The session to embed in the figure, which opens on the views that the figure shows."""
        style = self.form.figure_style
        return with_views(self._session.replace(figure=style), style.views)

    def save(self) -> bool:
        """Ask for a file and write it in the background; return whether one was chosen."""
        ending = self.format.currentData()
        proposal = Path("-".join([self._document.stem, *self.session.figure.views]) + ending)
        path = ask_save_path(self, "Export", f"{_FORMATS[ending]} (*{ending})", proposal)
        if path is not None:
            if ending != CSV:
                settings().setValue("export-format", ending)
            self._start(partial(_save, path, self.session, self._memo))
        return path is not None

    def save_all(self) -> None:
        if (place := ask_folder(self, "Where to make the folder")) is None:
            return
        ending = ".pdf" if self.format.currentData() == CSV else self.format.currentData()
        self._start(partial(_save_all, place / self._document.stem, self.session, ending))

    def copy(self) -> None:
        self._start(partial(_picture, self.session, self._memo))

    def reject(self) -> None:
        """While a file is being written, Escape or Cancel stops that and no more."""
        if self._writer.busy:
            self._writer.abandon()
            self.status.setText("Cancelled.")
            self._show_progress()
        else:
            super().reject()

    def done(self, result: int, /) -> None:
        self.preview.channel.abandon()
        self._writer.abandon()
        if (style := self.form.figure_style) != self._first_style:
            self._document.edit(self._document.session.replace(figure=style), "Style the figure")
        super().done(result)

    def _lay_out(self, ending: str) -> None:
        self.format = QComboBox()
        describe(self.format, "Format", "CSV holds the true values of one view")
        for suffix, name in _FORMATS.items():
            self.format.addItem(name, suffix)
        self.format.setCurrentIndex(max(self.format.findData(ending), 0))
        self._progress = QProgressBar(textVisible=False)
        self._progress.hide()
        self._progress.setAccessibleName("Progress")
        everything = "A new folder with every view's figure and table, the session and the methods"
        self._actions = [
            _button("Export &all…", everything, self.save_all),
            _button("&Copy", "Copy the figure to the clipboard, as an image", self.copy),
            _button("&Export…", "Write the figure to a file", self.save),
        ]
        self._close = _button("Close", "Keep the style and close", self.reject)
        buttons = QHBoxLayout()
        buttons.addWidget(self._actions[0])
        buttons.addWidget(self._progress)
        buttons.addStretch()
        for widget in self._actions[1], self.format, self._actions[2], self._close:
            buttons.addWidget(widget)
        right = QVBoxLayout()
        right.addWidget(self.preview, 1)
        right.addWidget(self.status)
        right.addWidget(self.message)
        self.notes.setAccessibleName("Notes on the figure")
        self.notes.setFrameShape(QPlainTextEdit.Shape.NoFrame)
        self.notes.viewport().setAutoFillBackground(False)
        self.notes.document().setDocumentMargin(0)
        self.notes.setFixedHeight(_NOTE_LINES * self.fontMetrics().lineSpacing() + 4)
        self.notes.hide()
        right.addWidget(self.notes)
        sides = QHBoxLayout()
        sides.addWidget(self.form)
        sides.addLayout(right, 1)
        whole = QVBoxLayout(self)
        whole.addLayout(sides, 1)
        whole.addLayout(buttons)
        open_at(self, 1040, 620)

    def _restyle(self) -> None:
        self.message.say("")
        self.preview.show_session(self.session)

    def _previewed(self, drawn: Drawn, labels: list[str]) -> None:
        style = self.form.figure_style
        self.form.show_drawn(drawn.height_mm, labels)
        pixels = f"{style.pixels(style.width):.0f} × {style.pixels(drawn.height_mm):.0f} pixels."
        self.status.setText(pixels)
        self._show_notes(drawn.all_notes(style.dpi))

    def _show_notes(self, notes: Sequence[Note]) -> None:
        self.notes.setPlainText("\n".join(texts(notes)))
        self.notes.setVisible(bool(notes))

    def _start(self, work: Callable[[Task], _Outcome]) -> None:
        self.message.say("")
        self.status.setText("Exporting…")
        self._writer.call(work)
        self._show_progress()

    def _written(self, outcome: _Outcome) -> None:
        result, notes = outcome
        self._show_notes(notes)
        if isinstance(result, QImage):
            QGuiApplication.clipboard().setImage(result)
            result = "Copied the figure to the clipboard."
        self.status.setText(result)
        self._show_progress()
        self.exported.emit(" ".join([result, *texts(notes[:2])]))

    def _failed(self, reason: str) -> None:
        self.status.setText("")
        self.message.say(reason)
        self._show_progress()

    def _show_progress(self) -> None:
        writing = self._writer.busy
        for button in self._actions:
            button.setEnabled(not writing)
        self._close.setText("Cancel" if writing else "Close")
        job = self._worker.unfinished.get(self._writer if writing else self.preview.channel)
        self._progress.setVisible(writing or bool(job and job.progress))
        self._progress.setRange(0, 100 if job and job.progress else 0)
        self._progress.setValue(round(100 * (job.progress or 0)) if job else 0)


def _button(caption: str, tip: str, action: Callable[[], object]) -> QPushButton:
    # Enter belongs to the number fields.
    button = QPushButton(caption, autoDefault=False)
    describe(button, caption.replace("&", "").rstrip("…"), tip)
    button.clicked.connect(action)
    return button


def _save(path: Path, session: Session, memo: Memo[Scene], task: Task) -> _Outcome:
    return f"Wrote {path}.", export(path, session, task, memo)


def _save_all(wanted: Path, session: Session, ending: str, task: Task) -> _Outcome:
    """Export everything into a new folder, so that nothing is overwritten."""
    numbered = (wanted.with_name(f"{wanted.name}-{number}") for number in itertools.count(2))
    folder = next(path for path in itertools.chain([wanted], numbered) if not os.path.lexists(path))
    notes = export_all(folder, session, list(VIEWS), ending, task)
    return f"Wrote the figures, tables, session and methods to {folder}.", notes


def _picture(session: Session, memo: Memo[Scene], task: Task) -> _Outcome:
    """The figure for the clipboard, without its session, which no one would expect there."""
    bare = session.replace(figure=session.figure.replace(embed=False))
    drawn = render(figure_scenes(session, task, memo), bare, ".png", task)
    return QImage.fromData(drawn.content), drawn.all_notes(bare.figure.dpi)
