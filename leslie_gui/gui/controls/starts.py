"""The starts, as a table to type in."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QAbstractItemView,
    QHBoxLayout,
    QHeaderView,
    QTableView,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.core.errors import InputError
from leslie_gui.core.numbers import read_number
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe, tool_button

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_MAX_VISIBLE_ROWS = 5
_MAX_STRETCHED_COLUMNS = 4


class _Starts(QAbstractTableModel):
    refused = Signal(str)

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self._document = document
        self._names, self._starts = document.session.model.variables, document.session.starts

    def refresh(self) -> None:
        names, starts = self._document.session.model.variables, self._document.session.starts
        if (names, len(starts)) != (self._names, len(self._starts)):
            self.beginResetModel()
            self._names, self._starts = names, starts
            self.endResetModel()
        elif starts != self._starts:
            self._starts = starts
            self.dataChanged.emit(self.index(0, 0), self.index(len(starts) - 1, len(names) - 1))

    def rowCount(self, /, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._starts)

    def columnCount(self, /, parent: _Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self._names)

    def flags(self, index: _Index, /) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def headerData(self, section: int, orientation: Qt.Orientation, /, role: int = 0) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        return self._names[section] if orientation == Qt.Orientation.Horizontal else section + 1

    def data(self, index: _Index, /, role: int = 0) -> Any:
        value = self._starts[index.row()][index.column()]
        if role == Qt.ItemDataRole.DisplayRole:
            return f"{value:.7g}"
        return format_number(value) if role == Qt.ItemDataRole.EditRole else None

    def setData(self, index: _Index, value: Any, /, role: int = 0) -> bool:
        try:
            typed = {self._names[index.column()]: read_number(str(value))}
        except InputError as error:
            self.refused.emit(str(error))
            return False
        self.refused.emit("")
        self._document.edit(self._document.session.with_start(index.row(), typed), "Set a start")
        return True


class StartsPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._starts = _Starts(document, self)
        self.message = Message()
        self.add = tool_button("Add", "Add a start", "Add a start, or Shift-click the phase plane")
        self.remove = tool_button(
            "Delete", "Delete the start", "Delete the chosen start, or else the last (Del)"
        )
        self.table = table = QTableView()
        describe(table, "Starts", "Each row is a start. Type over a value to change it.")
        table.setModel(self._starts)
        table.setTabKeyNavigation(False)
        table.setEditTriggers(table.editTriggers() | QAbstractItemView.EditTrigger.SelectedClicked)
        table.verticalHeader().setMinimumSectionSize(0)
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 5)
        table.horizontalHeader().setFixedHeight(self.fontMetrics().height() + 5)
        table.horizontalHeader().setDefaultSectionSize(64)
        table.horizontalHeader().setTextElideMode(Qt.TextElideMode.ElideRight)
        self.heading = heading = QHBoxLayout()
        heading.addWidget(PlainLabel("Starts", wrap=False), stretch=1)
        heading.addWidget(self.add)
        heading.addWidget(self.remove)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(heading)
        column.addWidget(table)
        column.addWidget(self.message)
        delete = QShortcut(QKeySequence.StandardKey.Delete, table)
        delete.setContext(Qt.ShortcutContext.WidgetShortcut)
        delete.activated.connect(self._remove)
        self.add.clicked.connect(self._add)
        self.remove.clicked.connect(self._remove)
        self._starts.refused.connect(self.message.say)
        self._starts.modelReset.connect(self._fit)
        document.changed.connect(self._starts.refresh)
        self._fit()

    def _fit(self) -> None:
        rows, scrolls = self._starts.rowCount(), self._starts.columnCount() > _MAX_STRETCHED_COLUMNS
        header, modes = self.table.horizontalHeader(), QHeaderView.ResizeMode
        header.setSectionResizeMode(modes.Interactive if scrolls else modes.Stretch)
        height = (min(rows, _MAX_VISIBLE_ROWS) + 1) * header.height() + 2
        self.table.setFixedHeight(
            height + scrolls * self.table.horizontalScrollBar().sizeHint().height()
        )
        self.remove.setEnabled(rows > 1)
        self.message.say("")

    def _add(self) -> None:
        session = self._document.session
        # Beside the last, so that the new orbit can be told from it.
        beside = tuple(float(f"{1.25 * value:.6g}") for value in session.starts[-1])
        try:
            self._document.edit(session.replace(starts=(*session.starts, beside)), "Add a start")
        except InputError as error:
            self.message.say(str(error))
            return
        self.table.setCurrentIndex(self._starts.index(len(session.starts), 0))
        self.table.setFocus()

    def _remove(self) -> None:
        session = self._document.session
        chosen = {index.row() for index in self.table.selectedIndexes()}
        chosen = chosen or {len(session.starts) - 1}
        kept = tuple(start for row, start in enumerate(session.starts) if row not in chosen)
        self._document.edit(session.replace(starts=kept or session.starts[:1]), "Delete a start")
