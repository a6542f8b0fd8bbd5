"""The dialog in which a table is previewed and matched to the model's variables."""

from functools import partial
from pathlib import Path
from typing import TypeAlias

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.analysis.fitting.applying import with_data
from leslie_gui.core.advice import window_text
from leslie_gui.core.errors import InputError
from leslie_gui.core.session.observations import Observations
from leslie_gui.files.tables.doubts import Doubt
from leslie_gui.files.tables.matching import Matching
from leslie_gui.files.tables.options import AmbiguityError, quoted
from leslie_gui.files.tables.table import TypedTable
from leslie_gui.gui.data.matching_form import MatchingForm
from leslie_gui.gui.data.options_form import OptionsForm
from leslie_gui.gui.data.reading import Preview, Reading, preview, read
from leslie_gui.gui.document import Document
from leslie_gui.gui.theme import qcolour
from leslie_gui.gui.widgets.dialogs import ask_open_path, open_at
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.worker import Channel, Worker

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
_LONGEST_CELL = 200  # characters in the preview

# The counts to import, or what stands in their way. None while the file is read or matched.
_Outcome: TypeAlias = Observations | InputError | Doubt | None


def import_counts(
    document: Document, worker: Worker, parent: QWidget, source: Path | str | None = None
) -> "ImportDialog | None":
    """Open the dialog on a file or on pasted text; with neither, ask for a file first."""
    if source is None:
        filters = "Tables (*.csv *.tsv *.txt *.tab *.dat *.xlsx *.xlsm);;All files (*)"
        source = ask_open_path(parent, "Import counts", filters)
    if source is None:
        return None
    dialog = ImportDialog(document, worker, parent, source)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()
    return dialog


class ImportDialog(QDialog):
    """A change of `options` reads the file again, and one in the `form` only matches it again."""

    def __init__(
        self, document: Document, worker: Worker, parent: QWidget | None, source: Path | str
    ) -> None:
        super().__init__(parent)
        self._document, self._source = document, source
        self._table: TypedTable | None = None
        self._outcome: _Outcome = None
        self._reader = Channel(worker, self, "slow")
        self._reader.result.connect(self._show_reading)
        self._matcher = Channel(worker, self, "quick")
        self._matcher.result.connect(self._show_preview)
        for channel in self._reader, self._matcher:
            channel.failed.connect(self._refuse)
        name = source.name if isinstance(source, Path) else "pasted text"
        self.setWindowTitle(f"Import counts from {name}")
        self.form = MatchingForm(
            document.session.model.variables, [*document.session.model.auxiliary]
        )
        self.form.changed.connect(self._match)
        self.options = OptionsForm()
        self.options.changed.connect(self._read)
        self.cells = QTableWidget()
        self.cells.setAlternatingRowColors(True)
        self.cells.setWordWrap(False)
        self.cells.setTabKeyNavigation(False)
        self.cells.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.cells.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.cells.horizontalHeader().setMaximumSectionSize(220)
        describe(self.cells, "Preview", "The first rows as they were understood, by line number")
        self.notes = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.notes.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 12)
        describe(self.notes, "Notes", "What was skipped or assumed")
        self.message, self.summary = Message(), PlainLabel()
        self.answers = [QPushButton(autoDefault=False) for _ in range(2)]
        for button in self.answers:
            button.clicked.connect(self._answer)
        self.buttons = QDialogButtonBox()
        # Or else Enter would cancel once an answered question passes the focus to it.
        self.buttons.addButton(QDialogButtonBox.StandardButton.Cancel).setAutoDefault(False)
        self.import_button = self.buttons.addButton(
            "Import", QDialogButtonBox.ButtonRole.AcceptRole
        )
        self.import_button.setDefault(True)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._lay_out()
        self._read()

    def accept(self) -> None:
        if isinstance(self._outcome, Observations):
            session = with_data(self._document.session, self._outcome)
            # The counts come to the front, with what to do next.
            view = "cobweb" if self._outcome.paired else "series"
            self._document.edit(session.replace(showing=(view, "fit")), "Import counts")
            super().accept()

    def done(self, result: int, /) -> None:
        self._reader.abandon()
        self._matcher.abandon()
        super().done(result)

    def _lay_out(self) -> None:
        side = QWidget()
        forms = QVBoxLayout(side)
        forms.setContentsMargins(0, 0, 6, 0)
        forms.addWidget(self.form)
        forms.addStretch()
        forms.addWidget(self.options)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(side)
        scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroll.setFixedWidth(self.fontMetrics().averageCharWidth() * 50)
        question = QHBoxLayout()
        question.addWidget(self.message, 1)
        for button in self.answers:
            question.addWidget(button)
        last = QHBoxLayout()
        last.addWidget(self.summary, 1)
        last.addWidget(self.buttons)
        grid = QGridLayout(self)
        grid.addWidget(scroll, 0, 0, 2, 1)
        grid.addWidget(self.cells, 0, 1)
        grid.addWidget(self.notes, 1, 1)
        grid.addLayout(question, 2, 0, 1, 2)
        grid.addLayout(last, 3, 0, 1, 2)
        grid.setRowStretch(0, 1)
        open_at(self, 940, 540)

    def _read(self) -> None:
        self._table = None
        self._matcher.abandon()
        self._show_outcome(None, "Reading…")
        model = self._document.session.model
        self._reader.call(partial(read, self._source, self.options.options, model))

    def _show_reading(self, reading: Reading) -> None:
        self._table = reading.table
        self.options.show_sheets(reading.table)
        self.form.show_reading(reading)
        self._match()

    def _match(self) -> None:
        if (table := self._table) is not None:
            self._outcome, matching = None, self.form.matching
            variables, settled = self.form.variables, self.form.settled
            self._matcher.call(lambda task: preview(table, matching, variables, settled))

    def _refuse(self, reason: str) -> None:
        self.cells.setRowCount(0)
        self.cells.setColumnCount(0)
        self.notes.clear()
        self._show_outcome(InputError(reason), "")

    def _show_preview(self, shown: Preview) -> None:
        roles = _roles(self.form.matching)
        self.cells.setRowCount(len(shown.lines))
        self.cells.setColumnCount(len(shown.columns))
        self.cells.setVerticalHeaderLabels([str(line) for line in shown.lines])
        self.cells.setHorizontalHeaderLabels([f"{n}\n{roles.get(n, '')}" for n in shown.columns])
        for column, (name, cells) in enumerate(shown.columns.items()):
            for row, text in enumerate(cells):
                item = QTableWidgetItem(text[:_LONGEST_CELL])
                if name not in roles:
                    item.setForeground(qcolour("muted"))
                self.cells.setItem(row, column, item)
        self.cells.resizeColumnsToContents()
        self.notes.setPlainText("\n".join(map(window_text, shown.notes)) or "No row was skipped.")
        data = shown.outcome
        self._show_outcome(data, data.summary if isinstance(data, Observations) else "")

    def _show_outcome(self, outcome: _Outcome, summary: str) -> None:
        """Enable Import, or show what prevents it, with a button for each answer to a question."""
        self._outcome = outcome
        self.summary.setText(summary)
        self.import_button.setEnabled(isinstance(outcome, Observations))
        message, answers = _question(outcome)
        self.message.say(message)
        for index, button in enumerate(self.answers):
            answer = answers[index] if index < len(answers) else ""
            button.setText(answer.replace("&", "&&"))
            button.setVisible(bool(answer))

    def _answer(self) -> None:
        outcome = self._outcome
        first = self.sender() is self.answers[0]
        if isinstance(outcome, AmbiguityError):
            one, other = outcome.choices
            self.options.answer(outcome.option, one if first else other)
        elif isinstance(outcome, Doubt):
            self.form.settle(outcome, keep=first)


def _question(outcome: _Outcome) -> tuple[str, list[str]]:
    """The message for an outcome, and the captions of up to two answers to it."""
    if isinstance(outcome, AmbiguityError):
        return outcome.question, [f"It is {meaning}" for meaning in outcome.choices.values()]
    if isinstance(outcome, InputError):
        return window_text(outcome.as_note()), []
    if not isinstance(outcome, Doubt):
        return "", []
    if not outcome.rival:
        return f"{outcome.question} If not, choose above.", ["Yes"]
    variable, column = outcome.rival[0]
    return outcome.question, ["Yes", f"No, {variable} is {quoted(column)}"]


def _roles(matching: Matching) -> dict[str, str]:
    """What each column in use is taken for."""
    roles = {column: "→ filter" for column, _ in matching.where}
    if matching.paired:
        roles |= {source: f"→ {variable} before" for variable, source in matching.before}
        return roles | {source: f"→ {variable} after" for variable, source in matching.series}
    if matching.species and matching.counts:
        roles |= {matching.species: "→ species", matching.counts: "→ counts"}
    else:
        roles |= {source: f"→ {variable}" for variable, source in matching.series}
    roles |= {matching.by: "→ experiment"} if matching.by else {}
    return roles | {matching.time: "→ time"}
