"""The schemes to compare, each beside its colour."""

from PySide6.QtCore import QEvent, QRectF, QSize, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from leslie_gui.core.schemes import (
    SCHEMES,
)
from leslie_gui.gui.document import Document
from leslie_gui.gui.theme import qcolour
from leslie_gui.gui.widgets.labels import Message, describe

_COLUMNS = 4


class SchemePanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.boxes = {key: QCheckBox(scheme.title) for key, scheme in SCHEMES.items()}
        self.message = Message()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(1)
        for place, (key, box) in enumerate(self.boxes.items()):
            describe(box, f"{SCHEMES[key].title} scheme", SCHEMES[key].summary)
            box.setIconSize(QSize(5, 12))
            box.clicked.connect(self._choose)
            grid.addWidget(box, *divmod(place, _COLUMNS))
        grid.addWidget(self.message, grid.rowCount(), 0, 1, _COLUMNS)
        document.settled.connect(self._refresh)
        self._refresh()
        self._tint()

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._tint()

    def _tint(self) -> None:
        for key, box in self.boxes.items():
            swatch = QPixmap(15, 36)
            swatch.fill(Qt.GlobalColor.transparent)
            with QPainter(swatch) as painter:
                painter.fillRect(QRectF(0, 0, 15, 36), qcolour(SCHEMES[key]))
            box.setIcon(QIcon(swatch))

    def _refresh(self) -> None:
        self.message.say("")
        for key, box in self.boxes.items():
            box.setChecked(key in self._document.session.scheme_ids)

    def _choose(self) -> None:
        session = self._document.session
        ticked = [key for key, box in self.boxes.items() if box.isChecked()]
        # In the order of ticking, since work on one scheme takes the first.
        chosen = tuple(
            dict.fromkeys(key for key in (*session.scheme_ids, *ticked) if key in ticked)
        )
        if chosen:
            self._document.edit(session.replace(scheme_ids=chosen), "Change the schemes")
        else:
            self._refresh()
            self.message.say("One scheme must stay. Tick another first.")
