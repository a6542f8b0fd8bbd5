"""The conditions for stability in symbols, for the ODE or a ticked scheme."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QGuiApplication, QHideEvent, QPalette, QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.core.schemes import EXACT
from leslie_gui.core.session.run import Part
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.formulas import Formulas
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.report.derivation.conditions import conditions
from leslie_gui.report.derivation.sections import Section, as_latex, as_text

_IGNORED = Part.LENGTH | Part.STARTS | Part.COUNTS | Part.CRITERIA
_MOST_SECTIONS = 10


class ConditionsPanel(QWidget):
    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self._document, self._key = document, (b"", "")
        self.sections: list[Section] = []
        self._channel = Channel(worker, self, "slow", "Conditions")
        self.system, self.copy, self.message = QComboBox(), QPushButton("Copy"), Message()
        self._page = QWidget()
        self._rows = [(PlainLabel(), Formulas(worker, gap=4)) for _ in range(_MOST_SECTIONS)]
        describe(self.system, "Conditions for", "The ODE, or a ticked scheme's map")
        describe(self.copy, "Copy the conditions", "As LaTeX or text")
        menu = QMenu(self)
        menu.addAction("As &LaTeX", partial(self._copy, as_latex))
        menu.addAction("As &text", partial(self._copy, as_text))
        self.copy.setMenu(menu)
        self._lay_out()
        self._channel.result.connect(self._show)
        self._channel.failed.connect(self._fail)
        self._channel.cancelled.connect(self._give_up)
        self.system.activated.connect(self._refresh)
        document.changed.connect(self._dim)
        document.settled.connect(self._refresh)

    def showEvent(self, event: QShowEvent, /) -> None:
        self._refresh()

    def hideEvent(self, event: QHideEvent, /) -> None:
        if self._channel.busy:
            self._channel.abandon()
            self._key = b"", ""

    def recompute(self) -> None:
        self._key = b"", ""
        self._refresh()

    def _lay_out(self) -> None:
        bar = QHBoxLayout()
        bar.addWidget(self.system)
        bar.addStretch()
        bar.addWidget(self.copy)
        column = QVBoxLayout(self._page)
        for title, formulas in self._rows:
            column.addWidget(title)
            column.addWidget(formulas)
        column.addStretch()
        scroll = QScrollArea(widgetResizable=True)
        scroll.setAccessibleName("The conditions")
        scroll.setWidget(self._page)
        self._page.setBackgroundRole(QPalette.ColorRole.Base)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.setSpacing(2)
        layout.addLayout(bar)
        layout.addWidget(self.message)
        layout.addWidget(scroll)

    def _dim(self) -> None:
        if self.isVisible() and self._document.session.ignoring(_IGNORED).key() != self._key[0]:
            self._channel.abandon()
            self._key = b"", ""
            self._set_current(False)

    def _set_current(self, current: bool) -> None:
        self._page.setEnabled(current)
        self.copy.setEnabled(current and bool(self.sections))

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        session, chosen = self._document.session.ignoring(_IGNORED), self.system.currentData()
        systems = {s.id: s for s in session.schemes} | (
            {} if session.model.is_map else {EXACT.id: EXACT}
        )
        self.system.clear()
        for key, own in systems.items():
            self.system.addItem("The ODE" if own.is_flow else own.title, key)
        self.system.setCurrentIndex(max(self.system.findData(chosen), 0))
        self.system.setVisible(len(systems) > 1)
        scheme = systems[self.system.currentData()]
        if (wanted := (session.key(), scheme.id)) != self._key:
            self._key = wanted
            self._set_current(False)
            self.message.say("")
            if not self.sections:
                self._rows[0][0].setText("Computing…")
            self._channel.call(partial(conditions, session, scheme))

    def _show(self, sections: list[Section]) -> None:
        self.sections = sections
        for index, (title, formulas) in enumerate(self._rows):
            [section] = sections[index : index + 1] or [Section("", [])]
            font = title.font()
            font.setBold(bool(section.lines))
            title.setFont(font)
            title.setText(section.title)
            title.setVisible(bool(section.title))
            formulas.set_lines([(line.latex, line.text) for line in section.lines])
            formulas.setVisible(bool(section.lines))
        self._set_current(True)

    def _fail(self, message: str) -> None:
        self._show([])
        self.message.say(message)

    def _give_up(self) -> None:
        self._fail("Cancelled. F5 computes it again.")

    def _copy(self, write: Callable[[list[Section]], str]) -> None:
        QGuiApplication.clipboard().setText(write(self.sections))
