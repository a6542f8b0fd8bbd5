"""What to fit, as ticks, beside what each fit found."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QHeaderView,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
)

from leslie_gui.analysis.fitting.fit import Fit, Ranking
from leslie_gui.analysis.fitting.posing import bounds_in_force, fixed_starts, free_parameters
from leslie_gui.core.session.session import Session
from leslie_gui.gui.theme import outline_base
from leslie_gui.gui.widgets.labels import describe
from leslie_gui.report.fitting.documents import brief_estimates, scores
from leslie_gui.report.fitting.names import bound_text, fit_label

# The role under which a cell with a tick keeps the name of its parameter or variable.
_NAME = Qt.ItemDataRole.UserRole
_Index = QModelIndex | QPersistentModelIndex


class _OutlinedTicks(QStyledItemDelegate):
    def initStyleOption(self, option: QStyleOptionViewItem, index: _Index, /) -> None:
        super().initStyleOption(option, index)
        # On the table itself, the colour that outlines a box would also fill the header.
        option.palette.setColor(QPalette.ColorRole.Window, outline_base())


class EstimatesTable(QTableWidget):
    """A row for each parameter, start and score; a column for each fit, the best first."""

    ticked = Signal(str, bool)  # the name, and whether it is now to be fitted

    def __init__(self) -> None:
        super().__init__()
        self._fits: tuple[Fit, ...] = ()
        describe(self, "Estimates", "Tick what to fit. Results are estimate ± standard error.")
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.setItemDelegate(_OutlinedTicks(self))
        self.setWordWrap(False)
        self.setShowGrid(False)
        self.setAlternatingRowColors(True)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(1)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 3)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.itemChanged.connect(self._changed)

    @property
    def chosen(self) -> Fit | None:
        """The fit whose column is current, or else the best."""
        return self._fits[max(self.currentColumn() - 1, 0)] if self._fits else None

    def sizeHintForColumn(self, column: int, /) -> int:
        return super().sizeHintForColumn(column) + self.fontMetrics().averageCharWidth()

    def show_fits(self, session: Session, ranking: Ranking | None) -> None:
        """Show the session's ticks beside the fits or, with none, beside the meanings."""
        model, fixed = session.model, fixed_starts(session)
        self.horizontalHeader().setStretchLastSection(ranking is None)
        self._fits = ranking.fits if ranking else ()
        labels = {name: name for name in model.parameters}
        labels |= {name: f"{name} at start" for name in model.variables if name not in fixed}
        for name, bound in bounds_in_force(session).items():
            if name in labels:
                labels[name] = bound_text(labels[name], bound)
        free = {*free_parameters(session), *(set(model.variables) - set(session.fit.held))}
        if ranking is None:
            meanings = {name: entry.meaning for name, entry in model.parameters.items()}
            titles, rows = ["Meaning"], _rows(labels, [meanings])
        else:
            titles, rows = list(map(fit_label, ranking.fits)), _fit_rows(ranking, labels, fixed)
        self._fill(["Fit", *titles], rows, list(labels), free)

    def _fill(
        self, titles: list[str], rows: list[tuple[str, ...]], names: list[str], free: set[str]
    ) -> None:
        """Fill the table. The first rows get a box for each of `names`, ticked if it is `free`.

        The items are reused, since this runs while one of them is being ticked.
        """
        self.blockSignals(True)
        self.setColumnCount(len(titles))
        self.setHorizontalHeaderLabels(titles)
        self.setRowCount(len(rows))
        for row, cells in enumerate(rows):
            for column, text in enumerate(cells):
                if (item := self.item(row, column)) is None:
                    self.setItem(row, column, item := QTableWidgetItem())
                name = names[row] if column == 0 and row < len(names) else None
                state = Qt.CheckState.Checked if name in free else Qt.CheckState.Unchecked
                item.setText(text)
                item.setData(_NAME, name)
                item.setData(Qt.ItemDataRole.CheckStateRole, state if name else None)
        self.blockSignals(False)
        # What is left goes to the warnings below. The spare row is for a scroll bar.
        row_height = self.verticalHeader().defaultSectionSize()
        heading = self.horizontalHeader().sizeHint().height()
        self.setMaximumHeight(heading + (len(rows) + 1) * row_height)

    def _changed(self, item: QTableWidgetItem) -> None:
        self.ticked.emit(item.data(_NAME), item.checkState() == Qt.CheckState.Checked)


def _rows(labels: dict[str, str], columns: list[dict[str, str]]) -> list[tuple[str, ...]]:
    """A row for each name: its label, and its cell in each column."""
    return [
        (label, *(column.get(name, "") for column in columns)) for name, label in labels.items()
    ]


def _fit_rows(ranking: Ranking, labels: dict[str, str], fixed: set[str]) -> list[tuple[str, ...]]:
    """The rows with ticks, then those of each experiment's start and a dispersion, then scores."""
    columns = [brief_estimates(fit) for fit in ranking.fits]
    unticked = {name: name for name in columns[0] if name not in labels and name not in fixed}
    score_rows = [(name, *cells) for name, cells in scores(ranking).items()]
    return _rows(labels | unticked, columns) + score_rows
