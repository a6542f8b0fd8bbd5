"""The typeset model, what a scheme finds in it, and the map."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QGuiApplication, QPalette, QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QTabBar,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.core.errors import SchemeError
from leslie_gui.core.schemes import (
    Scheme,
    find_scheme,
)
from leslie_gui.core.session.session import Session
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.formulas import Formulas
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.report.derivation.python_source import as_python
from leslie_gui.report.derivation.sections import (
    derive,
    equations_of,
    model_section,
)
from leslie_gui.report.document import Document as Report
from leslie_gui.report.document import Section
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.report.writers.text import write_text

# A tab for each section of the derivation, with its tip.
_TABS = {
    "Model": "The equations, as they were understood",
    "Terms": "The rate, gains and losses found for each species",
    "Map": "The map that the scheme makes of them",
}
_MAP_TAB = len(_TABS) - 1
_LIST_MARGIN = 24  # pixels beside the longest name in the open list of schemes


@dataclass(frozen=True)
class _Derived:
    """The derivation; or only the model, with the reason that the scheme has no map for it."""

    report: Report
    refusal: SchemeError | None = None


def _derived(session: Session, scheme: Scheme) -> _Derived:
    try:
        return _Derived(derive(session, scheme))
    except SchemeError as refusal:
        return _Derived(Report([model_section(session.model)]), refusal)


class DerivationView(QWidget):
    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self._document = document
        self._followed = ""  # the id of the session's scheme, when the list last followed it
        self._shown = _Derived(Report([]))
        self._channel = Channel(worker, self, "quick", live=True)
        self._copying = Channel(worker, self, "quick")
        # A long name must not squeeze the tabs; the open list shows it whole.
        self.scheme = QComboBox(minimumContentsLength=6)
        self.scheme.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.scheme.setIconSize(QSize(0, 0))
        self._listed: list[tuple[str, str]] = []
        self.tabs, self.copy = QTabBar(drawBase=False, expanding=False), QPushButton("Copy")
        self.title, self.formulas = PlainLabel(quiet=True), Formulas(worker, gap=6)
        self.message, self.alternative = Message(), QPushButton()
        self._describe()
        self._lay_out()
        self._channel.result.connect(self._receive)
        self._copying.result.connect(self._copy)
        for channel in self._channel, self._copying:
            channel.failed.connect(self.message.say)
        self.tabs.currentChanged.connect(self._show)
        self.scheme.activated.connect(self._choose_scheme)
        self.alternative.clicked.connect(self._take_alternative)
        document.settled.connect(self._refresh)

    def showEvent(self, event: QShowEvent, /) -> None:
        self._refresh()

    def _describe(self) -> None:
        for caption, tip in _TABS.items():
            self.tabs.setTabToolTip(self.tabs.addTab(caption), tip)
        self.tabs.setAccessibleName("Part of the derivation")
        describe(self.scheme, "Scheme to derive")
        describe(self.copy, "Copy the derivation", "Copy it as LaTeX, or the map as Python")
        menu = QMenu(self)
        menu.addAction("As &LaTeX", partial(self._copy_report, write_latex))
        menu.addAction("As &text", partial(self._copy_report, write_text))
        menu.addAction("As a &Python function", self._copy_python)
        self.copy.setMenu(menu)

    def _lay_out(self) -> None:
        bar = QHBoxLayout()
        bar.setSpacing(4)
        bar.addWidget(self.tabs, 1, Qt.AlignmentFlag.AlignBottom)
        bar.addWidget(self.scheme)
        bar.addWidget(self.copy)
        page = QWidget()
        column = QVBoxLayout(page)
        for widget in self.message, self.alternative, self.formulas, self.title:
            column.addWidget(widget)
        column.addStretch()
        self.alternative.hide()
        scroll = QScrollArea(widgetResizable=True)
        scroll.setAccessibleName("The derivation")
        scroll.setWidget(page)
        page.setBackgroundRole(QPalette.ColorRole.Base)
        layout = QVBoxLayout(self)
        layout.setSpacing(2)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(bar)
        layout.addWidget(scroll)

    def _choose_scheme(self) -> None:
        self.tabs.setCurrentIndex(_MAP_TAB)
        self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        session = self._document.session
        self._list_schemes(session)
        if session.scheme.id != self._followed and self.scheme.findData(session.scheme.id) >= 0:
            self.scheme.setCurrentIndex(self.scheme.findData(session.scheme.id))
        self._followed = session.scheme.id
        self.scheme.setVisible(not session.model.is_map)
        for index in range(1, len(_TABS)):
            self.tabs.setTabEnabled(index, not session.model.is_map)
        scheme = self._chosen()
        self._channel.call(lambda task: _derived(session, scheme))

    def _list_schemes(self, session: Session) -> None:
        """Fill the list of schemes. One that has just been typed is chosen, and its map shown."""
        listed = [(scheme.title, scheme.id) for scheme in session.formulas]
        if listed == self._listed:
            return
        known, chosen = {key for _, key in self._listed}, self.scheme.currentData()
        self._listed = listed
        self.scheme.clear()
        for title, key in listed:
            self.scheme.addItem(title, key)
        self.scheme.view().setMinimumWidth(self.scheme.view().sizeHintForColumn(0) + _LIST_MARGIN)
        if typed := [key for key in session.model.schemes if known and key not in known]:
            chosen, self._followed = typed[0], session.scheme.id
            self.tabs.setCurrentIndex(_MAP_TAB)
        self.scheme.setCurrentIndex(max(self.scheme.findData(chosen), 0))

    def _chosen(self) -> Scheme:
        session = self._document.session
        if session.model.is_map:
            return session.scheme
        return session.find_scheme(self.scheme.currentData())

    def _receive(self, derived: _Derived) -> None:
        self._shown = derived
        self._show()

    def _show(self) -> None:
        index, refusal = self.tabs.currentIndex(), self._shown.refusal
        sections = self._shown.report.sections
        section = sections[index] if index < len(sections) else Section([])
        self.formulas.set_lines([(line.latex, line.text) for line in equations_of(section)])
        self.title.setText(section.title if index else "")
        self.message.say(str(refusal or ""))
        self.alternative.setVisible(refusal is not None)
        if refusal is not None:
            self.alternative.setText(f"Use {find_scheme(refusal.alternative).title}'s scheme")

    def _take_alternative(self) -> None:
        """Put the scheme that the refusal offers in the place of the refused one."""
        if self._shown.refusal is None:
            return
        session, failed = self._document.session, self.scheme.currentData()
        better = self._shown.refusal.alternative
        self.scheme.setCurrentIndex(self.scheme.findData(better))
        schemes = dict.fromkeys(better if key == failed else key for key in session.scheme_ids)
        self._document.edit(session.replace(scheme_ids=tuple(schemes)), "Change the scheme")
        self._refresh()

    def _copy_report(self, write: Callable[[Report], str]) -> None:
        self._copy(write(self._shown.report))

    def _copy_python(self) -> None:
        session = self._document.session
        scheme = self._chosen()
        self._copying.call(lambda task: as_python(session, scheme))

    def _copy(self, text: str) -> None:
        QGuiApplication.clipboard().setText(text)
        QToolTip.showText(self.copy.mapToGlobal(self.copy.rect().center()), "Copied")
