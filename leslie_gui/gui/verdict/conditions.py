"""The conditions for stability in symbols, for the ODE or a ticked scheme."""

from collections.abc import Callable, Sequence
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

from leslie_gui.analysis.conditions.finding import MAX_EQUILIBRIA, find_conditions
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.session.run import Part, Run
from leslie_gui.core.task import Task
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.formulas import Formulas
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.report.derivation.conditions import conditions_document
from leslie_gui.report.derivation.sections import equations_of
from leslie_gui.report.document import Document as Report
from leslie_gui.report.document import Section
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.report.writers.text import write_text

_IGNORED = Part.LENGTH | Part.LATER_STARTS | Part.COUNTS | Part.CRITERIA
_MOST_SECTIONS = MAX_EQUILIBRIA + 3  # with the general Jacobian and the closing remarks


def _report(run: Run, scheme: Scheme, task: Task) -> Report:
    return conditions_document(find_conditions(run, scheme, task), run.model, scheme)


class ConditionsPanel(QWidget):
    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self._document = document
        # The key of the run and the id of the scheme that are shown or being computed, if any.
        self._key: tuple[bytes, str] | None = None
        self.sections: Sequence[Section] = []
        self._channel = Channel(worker, self, "slow", "Conditions")
        self.system, self.copy, self.message = QComboBox(), QPushButton("Copy"), Message()
        self._page = QWidget()
        self._rows = [(PlainLabel(), Formulas(worker, gap=4)) for _ in range(_MOST_SECTIONS)]
        describe(self.system, "Conditions for", "The ODE, or a ticked scheme's map")
        describe(self.copy, "Copy the conditions", "As LaTeX or text")
        menu = QMenu(self)
        menu.addAction("As &LaTeX", partial(self._copy, write_latex))
        menu.addAction("As &text", partial(self._copy, write_text))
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
            self._key = None

    def recompute(self) -> None:
        self._key = None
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
        """Grey out the conditions and stop computing them, if an edit has made them stale."""
        if not self.isVisible():
            return
        if self._key is None or self._key[0] != self._document.session.ignoring(_IGNORED).key():
            self._channel.abandon()
            self._key = None
            self._set_current(False)

    def _set_current(self, current: bool) -> None:
        self._page.setEnabled(current)
        self.copy.setEnabled(current and bool(self.sections))

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        session = self._document.session.ignoring(_IGNORED)
        scheme = self._list_systems(session)
        if (wanted := (session.key(), scheme.id)) != self._key:
            self._key = wanted
            self._set_current(False)
            self.message.say("")
            if not self.sections:
                self._rows[0][0].setText("Computing…")
            self._channel.call(partial(_report, session, scheme))

    def _list_systems(self, run: Run) -> Scheme:
        """Offer the ticked schemes and the ODE, and return the one that is chosen."""
        systems = {scheme.id: scheme for scheme in run.schemes}
        if not run.model.is_map:
            systems[EXACT.id] = EXACT
        chosen = self.system.currentData()
        self.system.clear()
        for key, scheme in systems.items():
            self.system.addItem("The ODE" if scheme.is_flow else scheme.title, key)
        self.system.setCurrentIndex(max(self.system.findData(chosen), 0))
        self.system.setVisible(len(systems) > 1)
        return systems[self.system.currentData()]

    def _show(self, report: Report) -> None:
        self.sections = report.sections
        for index, (label, formulas) in enumerate(self._rows):
            section = self.sections[index] if index < len(self.sections) else Section([])
            lines = equations_of(section)
            # The label has the title of the formulas in bold, or else the whole of a remark.
            text = section.title if lines else write_text(Report([section])).strip()
            font = label.font()
            font.setBold(bool(lines))
            label.setFont(font)
            label.setText(text)
            label.setVisible(bool(text))
            formulas.set_lines([(line.latex, line.text) for line in lines])
            formulas.setVisible(bool(lines))
        self._set_current(True)

    def _fail(self, message: str) -> None:
        self._show(Report([]))
        self.message.say(message)

    def _give_up(self) -> None:
        self._fail("Cancelled. F5 computes it again.")

    def _copy(self, write: Callable[[Report], str]) -> None:
        QGuiApplication.clipboard().setText(write(Report(self.sections)))
