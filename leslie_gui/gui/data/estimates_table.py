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
from leslie_gui.analysis.fitting.problem import fixed_starts, free_parameters
from leslie_gui.core.session.session import Session
from leslie_gui.gui.theme import outline_base
from leslie_gui.gui.widgets.labels import describe
from leslie_gui.report.fitting.documents import estimate_cells, interval_text, ranking_rows

_NAME = Qt.ItemDataRole.UserRole
_Index = QModelIndex | QPersistentModelIndex


class _OutlinedTicks(QStyledItemDelegate):
    def initStyleOption(self, option: QStyleOptionViewItem, index: _Index, /) -> None:
        super().initStyleOption(option, index)
        # On the table itself, the colour that outlines a box would also fill the header.
        option.palette.setColor(QPalette.ColorRole.Window, outline_base())


class EstimatesTable(QTableWidget):
    """A row for each parameter, start and score; a column for each fit, the best first."""

    ticked = Signal(str, bool)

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
        model = session.model
        self.horizontalHeader().setStretchLastSection(ranking is None)
        self._fits = ranking.fits if ranking else ()
        labels = {name: name for name in model.parameters}
        fixed = fixed_starts(session)
        starts = [name for name in model.variables if name not in fixed]
        labels |= {name: f"{name} at start" for name in starts}
        if ranking is None:
            meanings = {name: entry.meaning for name, entry in model.parameters.items()}
            titles, scores, columns = ["Meaning"], [], [meanings]
        else:
            (_, *titles), *scores = zip(*ranking_rows(ranking), strict=True)
            scores = scores if len(self._fits) > 1 else scores[:2]
            columns = [_estimates(fit) for fit in self._fits]
        rows = [(labels[name], *(column.get(name, "") for column in columns)) for name in labels]
        # Each experiment's start has no tick of its own.
        more = [name for name in columns[0] if name not in (*labels, *fixed)] if ranking else []
        rows += [(name, *(column.get(name, "") for column in columns)) for name in more]
        free = {*free_parameters(session), *(set(model.variables) - set(session.fit.held))}
        self._fill(["Fit", *titles], rows + scores, list(labels), free)

    def _fill(
        self, titles: list[str], rows: list[tuple[str, ...]], names: list[str], free: set[str]
    ) -> None:
        """Fill the table, reusing its items, since this runs while one of them is being ticked."""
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


def _estimates(fit: Fit) -> dict[str, str]:
    cells = {}
    for name, (value, error) in estimate_cells(fit, 4).items():
        cells[name] = f"{value} ± {error}" if name in fit.standard_errors else f"{value} ({error})"
        if name in fit.profiles:
            cells[name] = f"{value} ({interval_text(fit.profiles[name], 3)})"
    return cells
