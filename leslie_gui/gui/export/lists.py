"""The dialog's two lists: the views that are panels, and the words on them."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QHeaderView,
    QListWidget,
    QListWidgetItem,
    QTableWidget,
    QTableWidgetItem,
)

from leslie_gui.files.figures.contents import letters
from leslie_gui.gui.widgets.labels import describe
from leslie_gui.scenes.registry import VIEWS


class ViewList(QListWidget):
    """The views, to tick as panels. Panels come in the order of ticking."""

    chosen = Signal(tuple)

    def __init__(self) -> None:
        super().__init__()
        describe(self, "Views", "Tick several for panels (a), (b), …, in the order of ticking")
        self._views: tuple[str, ...] = ()
        self.addItems(list(VIEWS))
        self.itemChanged.connect(self._ticked)

    def show_views(self, views: tuple[str, ...]) -> None:
        self._views = views
        lettered = dict(zip(views, letters(len(views)), strict=False))
        self.blockSignals(True)
        for row, view in enumerate(VIEWS.values()):
            item, ticked = self.item(row), view.id in views
            item.setText(f"{view.title}  {lettered.get(view.id, '')}".strip())
            item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        self.blockSignals(False)

    def _ticked(self, item: QListWidgetItem) -> None:
        view = list(VIEWS)[self.row(item)]
        others = tuple(other for other in self._views if other != view)
        self.chosen.emit((*others, view) if item.checkState() == Qt.CheckState.Checked else others)


class LabelTable(QTableWidget):
    """Each text of the figure beside what is written in its place."""

    reworded = Signal(str, str)

    def __init__(self) -> None:
        super().__init__(0, 2)
        describe(self, "Labels", "Click a label on the right to reword it; an empty one is hidden")
        self.setHorizontalHeaderLabels(["In the view", "In the figure"])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.setTabKeyNavigation(False)
        self.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        self._texts: list[str] = []
        self.itemChanged.connect(self._edited)

    def show_texts(self, texts: Sequence[str], labels: Mapping[str, str]) -> None:
        if list(texts) == self._texts:  # A label may be being typed.
            return
        self._texts = list(texts)
        self.blockSignals(True)
        self.setRowCount(len(texts))
        for row, text in enumerate(texts):
            original = QTableWidgetItem(text)
            original.setFlags(Qt.ItemFlag.ItemIsEnabled)
            self.setItem(row, 0, original)
            self.setItem(row, 1, QTableWidgetItem(labels.get(text, text)))
        self.blockSignals(False)

    def _edited(self, item: QTableWidgetItem) -> None:
        self.reworded.emit(self._texts[item.row()], item.text())
