"""The model dock: choose a model, and read what it is and what its map looks like."""

from collections.abc import Iterable

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QStandardItem, QStandardItemModel
from PySide6.QtWidgets import (
    QComboBox,
    QCompleter,
    QHBoxLayout,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.core.errors import SchemeError
from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.models.definition import Definition
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.gui.document import Document
from leslie_gui.gui.questions import caption, may_drop_draft
from leslie_gui.gui.unsaved import Piece
from leslie_gui.gui.widgets.formulas import Formulas
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe, plain_tip, tool_button
from leslie_gui.gui.widgets.text_field import TextField
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.report.derivation.sections import map_lines, model_lines
from leslie_gui.report.inline import Math

_POSITION = Qt.ItemDataRole.UserRole  # of an item's model or work in `_choices`
_KEYWORDS = Qt.ItemDataRole.UserRole + 1  # the text that a search looks in
_LONGEST_LABEL = 600  # characters that are shown of a description or a source


class ModelPicker(QWidget):
    edit_requested = Signal()

    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self._document = document
        self._own: list[Definition] = []
        self._left: list[Piece] = []  # unsaved work that is not on show
        self._choices: list[Definition | Piece] = []
        self._described: bytes | None = None  # the key of the run that is on show
        self._derivation = Channel(worker, self, "quick")
        self._items = QStandardItemModel(self)
        self._build_chooser()
        self.about, self.heading = PlainLabel(), PlainLabel(quiet=True)
        self.source, self.message = PlainLabel(quiet=True), Message()
        self.equations, self.map = Formulas(worker), Formulas(worker)
        top = QHBoxLayout()
        top.addWidget(self.search)
        top.addWidget(self.edit)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 2, 8, 2)
        column.setSpacing(3)
        column.addLayout(top)
        for widget in self.combo, self.about, self.equations, self.heading, self.map:
            column.addWidget(widget)
        column.addWidget(self.source)
        column.addWidget(self.message)
        column.addStretch()
        self._derivation.result.connect(self._show_lines)
        self._derivation.failed.connect(self.message.say)
        document.settled.connect(self._refresh)
        document.status_changed.connect(self._follow_unsaved)
        self.list_models([])

    def _build_chooser(self) -> None:
        self.search = TextField(placeholderText="Search models…", clearButtonEnabled=True)
        describe(self.search, "Search models", "Search by name, author or subject (Ctrl+F)")
        self.edit = tool_button(
            "Edit…", "Edit a copy of the model", "Edit a copy of this model (Ctrl+E)", flat=False
        )
        self.combo = QComboBox(maxVisibleItems=36)
        describe(self.combo, "Model")
        self.combo.setModel(self._items)
        self.combo.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._matches = QCompleter(self._items, self)
        self._matches.setCompletionRole(_KEYWORDS)
        self._matches.setFilterMode(Qt.MatchFlag.MatchContains)
        self._matches.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self._matches.setMaxVisibleItems(14)
        self._matches.setWidget(self.search)
        self._matches.activated[QModelIndex].connect(self._take_match)  # type: ignore[index]
        self.search.textEdited.connect(self._find)
        self.combo.activated.connect(self._take_row)
        self.edit.clicked.connect(self.edit_requested)

    def list_models(self, own: Iterable[Definition]) -> None:
        """List unsaved work that was left, the user's own models, and the catalogue's groups."""
        self._own = list(own)
        groups = {"Your models": [(definition.name, definition) for definition in self._own]}
        for key, definition in catalogue().items():
            groups.setdefault(definition.group, []).append((key, definition))
        self._items.clear()
        self._choices = []
        if self._left:
            self._items.appendRow(self._heading("Not saved"))
        for piece in self._left:
            self._add(piece, caption(piece), piece.name, caption(piece))
        for group, members in groups.items():
            if members:
                self._items.appendRow(self._heading(group))
            for key, model in members:
                words = model.name, key, group, model.description, model.source
                keywords = " ".join((*words, key.replace("-", " ")))
                self._add(model, model.name, keywords, model.description)
        self._described = None
        self._refresh()

    def _add(self, choice: Definition | Piece, name: str, keywords: str, tip: str) -> None:
        item = QStandardItem(name)
        item.setData(len(self._choices), _POSITION)
        item.setData(keywords, _KEYWORDS)
        item.setToolTip(plain_tip(tip))
        self._items.appendRow(item)
        self._choices.append(choice)

    def _follow_unsaved(self) -> None:
        document = self._document
        if document.hand.moving:
            return
        left = [piece for piece in document.unsaved() if piece.work != document.work]
        if left != self._left:
            self._left = left
            self.list_models(self._own)

    def _heading(self, text: str) -> QStandardItem:
        item, font = QStandardItem(text), self.font()
        font.setBold(True)
        item.setFont(font)
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        return item

    def _find(self, text: str) -> None:
        self._matches.setCompletionPrefix(text.strip())
        matches, popup = self._matches.completionModel(), self._matches.popup()
        rows = [matches.index(row, 0) for row in range(matches.rowCount())]
        self.message.say(
            "" if rows else f"No model mentions '{text}'. Edit… lets you type your own."
        )
        if popup is None:
            return
        if not (rows and text.strip()):
            popup.hide()
            return
        self._matches.complete()
        # Enter takes a model of that name before one that only mentions it.
        wanted = text.strip().lower()
        named = (row for row in rows if row.data().lower().startswith(wanted))
        popup.setCurrentIndex(next(named, rows[0]))

    def _take_match(self, index: QModelIndex) -> None:
        position = index.data(_POSITION)
        self.search.clear()
        self.combo.setFocus()
        self._choose(position)

    def _take_row(self, row: int) -> None:
        self._choose(self.combo.itemData(row, _POSITION))

    def _choose(self, position: int | None) -> None:
        """Change to a listed model, or go back to the editor if the user would keep its draft."""
        if position is None:
            return
        document, chosen = self._document, self._choices[position]
        if chosen == document.session.definition:
            return
        if not may_drop_draft(document, self):
            self._described = None
            self._refresh()
            self.edit_requested.emit()
        elif isinstance(chosen, Piece):
            document.return_to(chosen.work)
        else:
            document.pick(chosen)

    def _refresh(self) -> None:
        session = self._document.session
        if self._described == (key := session.ignoring(Part.ORBITS & ~Part.SCHEMES).key()):
            return
        self._described = key
        definition = session.definition
        listed = definition in self._choices
        position = self._choices.index(definition) if listed else -1
        self.combo.setPlaceholderText(definition.name)
        self.combo.setCurrentIndex(self.combo.findData(position, _POSITION))
        source = definition.source and f"Source: {definition.source}"
        for label, text in (self.about, definition.description), (self.source, source):
            label.setText(text[:_LONGEST_LABEL])
            label.setVisible(bool(text))
        self._derivation.call(lambda task: _lines(session))

    def _show_lines(self, lines: tuple[list[Math], str, list[Math]]) -> None:
        equations, heading, derived = lines
        self.message.say("")
        self.equations.set_lines([(line.latex, line.text) for line in equations])
        self.heading.setText(heading)
        self.heading.setVisible(bool(heading))
        self.map.set_lines([(line.latex, line.text) for line in derived])


def _lines(session: Session) -> tuple[list[Math], str, list[Math]]:
    """The model, and the map of its first scheme that has a formula, under a heading."""
    equations = model_lines(session.model)
    scheme = next((scheme for scheme in session.schemes if not scheme.is_flow), None)
    if session.model.is_map or scheme is None:
        return equations, "", []
    try:
        return equations, f"{scheme.title} map:", map_lines(session, scheme)
    except SchemeError as error:
        return equations, str(error), []
