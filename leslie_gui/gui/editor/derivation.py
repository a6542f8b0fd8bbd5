"""The typeset model, what a scheme finds in it, and the map."""

import itertools
from dataclasses import dataclass

from PySide6.QtGui import QGuiApplication, QPalette, QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QPushButton,
    QScrollArea,
    QToolTip,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.analysis.derivation import Section, as_latex, derive, model_section
from leslie_gui.analysis.python_source import as_python
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.schemes import SCHEMES, scheme_title
from leslie_gui.core.session import Session
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.formulas import Formulas
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.worker import Channel, Worker

_SECTIONS = 3


@dataclass(frozen=True)
class _Derived:
    sections: list[Section]
    refusal: SchemeError | None = None


def _derived(session: Session, scheme: str) -> _Derived:
    try:
        return _Derived(derive(session, scheme))
    except SchemeError as refusal:
        return _Derived([model_section(session.model)], refusal)


class DerivationView(QWidget):
    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self._document = document
        self._followed = ""
        self._shown = _Derived([])
        self._channel = Channel(worker, self, "quick", live=True)
        self._copying = Channel(worker, self, "quick")
        self.scheme = QComboBox()
        for key, scheme in SCHEMES.items():
            if scheme.derive is not None:
                self.scheme.addItem(scheme.title, key)
        self.copy_latex, self.copy_python = QPushButton("Copy LaTeX"), QPushButton("Copy Python")
        self.message, self.alternative = Message(), QPushButton()
        self.blocks = [(PlainLabel(quiet=True), Formulas(worker)) for _ in range(_SECTIONS)]
        describe(self.scheme, "Scheme to derive")
        describe(self.copy_latex, "Copy as LaTeX", "Copy these formulas for amsmath")
        describe(self.copy_python, "Copy as Python", "Copy the map as a script that needs NumPy")
        self._lay_out()
        self._channel.result.connect(self._show)
        self._copying.result.connect(self._copy)
        for channel in self._channel, self._copying:
            channel.failed.connect(self.message.say)
        self.scheme.activated.connect(self._refresh)
        self.copy_latex.clicked.connect(self._copy_latex)
        self.copy_python.clicked.connect(self._copy_python)
        self.alternative.clicked.connect(self._take_alternative)
        document.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent, /) -> None:
        self._refresh()

    def _lay_out(self) -> None:
        bar = QHBoxLayout()
        for widget in self.scheme, self.copy_latex, self.copy_python:
            bar.addWidget(widget)
        page = QWidget()
        column = QVBoxLayout(page)
        for part in (*(w for block in self.blocks for w in block), self.message):
            column.addWidget(part)
        column.addWidget(self.alternative)
        column.addStretch()
        self.alternative.hide()
        scroll = QScrollArea(widgetResizable=True)
        scroll.setWidget(page)
        scroll.setBackgroundRole(QPalette.ColorRole.Base)
        page.setBackgroundRole(QPalette.ColorRole.Base)
        scroll.setAccessibleName("The derivation")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(bar)
        layout.addWidget(scroll)

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        session = self._document.session
        if session.scheme != self._followed and self.scheme.findData(session.scheme) >= 0:
            self.scheme.setCurrentIndex(self.scheme.findData(session.scheme))
        self._followed = session.scheme
        self.scheme.setVisible(not session.model.is_map)
        scheme = self.scheme.currentData()
        self._channel.call(lambda task: _derived(session, scheme))

    def _show(self, derived: _Derived) -> None:
        self._shown, refusal = derived, derived.refusal
        for (title, formulas), section in itertools.zip_longest(self.blocks, derived.sections):
            title.setVisible(section is not None)
            title.setText(section.title if section else "")
            formulas.set_lines([(x.latex, x.text) for x in section.lines] if section else [])
        self.message.say(str(refusal or ""))
        self.copy_python.setEnabled(refusal is None)
        self.alternative.setVisible(refusal is not None)
        if refusal is not None:
            self.alternative.setText(f"Use {scheme_title(refusal.alternative)}'s scheme")

    def _take_alternative(self) -> None:
        if self._shown.refusal is None:
            return
        session, failed = self._document.session, self.scheme.currentData()
        better = self._shown.refusal.alternative
        self.scheme.setCurrentIndex(self.scheme.findData(better))
        schemes = dict.fromkeys(better if key == failed else key for key in session.schemes)
        self._document.edit(session.replace(schemes=tuple(schemes)), "Change the scheme")
        self._refresh()

    def _copy_latex(self) -> None:
        self._copy(as_latex(self._shown.sections))

    def _copy_python(self) -> None:
        session = self._document.session
        scheme = session.scheme if session.model.is_map else self.scheme.currentData()
        self._copying.call(lambda task: as_python(session, scheme))

    def _copy(self, text: str) -> None:
        QGuiApplication.clipboard().setText(text)
        QToolTip.showText(self.copy_latex.mapToGlobal(self.copy_latex.rect().center()), "Copied")
