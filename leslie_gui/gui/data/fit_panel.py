"""The panel in which counts are fitted and the ODE is compared with its maps."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import msgspec
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import (
    QHBoxLayout,
    QMenu,
    QPlainTextEdit,
    QSizePolicy,
    QStackedLayout,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.analysis.fitting.fit import Ranking, competing_schemes, rank_fits
from leslie_gui.analysis.fitting.losses import LOSSES
from leslie_gui.analysis.fitting.posing import fit_step, free_parameters, is_paired
from leslie_gui.analysis.orbits.comparison import ORBITS_IGNORE
from leslie_gui.core.advice import window_text
from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import texts
from leslie_gui.core.numbers import read_number
from leslie_gui.core.schemes import EXACT, Scheme
from leslie_gui.core.session.observations import Estimates, LossId, Observations
from leslie_gui.core.session.session import Session
from leslie_gui.core.symbolic.printing import format_number
from leslie_gui.core.task import Task
from leslie_gui.gui.data.bounds_dialog import BoundsDialog
from leslie_gui.gui.data.choice import Choice
from leslie_gui.gui.data.estimates_table import EstimatesTable
from leslie_gui.gui.data.import_dialog import import_counts
from leslie_gui.gui.document import Document
from leslie_gui.gui.theme import qcolour
from leslie_gui.gui.widgets.labels import PlainLabel, describe, tool_button
from leslie_gui.gui.widgets.text_field import TextField
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.report.fitting.documents import headline, ranking_document
from leslie_gui.report.fitting.names import LOSS_NAMES, fit_title
from leslie_gui.report.fitting.notes import ranking_notes
from leslie_gui.report.fitting.stored import as_estimates, remembered, with_fit
from leslie_gui.report.writers.text import write_text


def _button(text: str, tip: str, action: Callable[[], None] | None = None) -> QToolButton:
    button = tool_button(text, text, tip, flat=False)
    if action is not None:
        button.clicked.connect(action)
    return button


def _rank_or_refuse(
    session: Session, schemes: Sequence[Scheme], task: Task
) -> Ranking | InputError:
    """The work of a fit. An error is returned whole, so that the panel can word it for itself."""
    try:
        return rank_fits(session, schemes, task)
    except InputError as error:
        return error


def _has_whole_counts(data: Observations | None) -> bool:
    """Whether all that is predicted is whole. The first of a pair need not be."""
    rows = slice(1, None, 2) if data and data.paired else slice(None)
    columns = [column[rows] for column in data.counts.values()] if data else []
    counts = (count for column in columns for count in column if count is not None)
    return all(count >= 0 and count % 1 == 0 for count in counts)


class FitPanel(QWidget):
    """The Fit tab. A result stays until the model, the data or the fit's settings change."""

    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self._said: Callable[[], None] | None = None  # shows the outcome again
        self._document, self._worker = document, worker
        self.ranking: Ranking | None = None
        self._shown: tuple[object, ...] = ()  # the model, counts and settings on show
        self._stored: tuple[Estimates, ...] = ()  # the session's fits, as last seen
        self._competing: tuple[Scheme, ...] = ()
        self._asked = document.session  # the session of the latest fit
        self._channel = Channel(worker, self, "slow", "Fitting")
        self._channel.result.connect(self._show_result)
        self._channel.failed.connect(self._complain)
        self._channel.cancelled.connect(self._cancelled)
        self._pages = QStackedLayout(self)
        self._without_counts, self._with_counts = self._invitation(), self._workbench()
        self._pages.addWidget(self._without_counts)
        self._pages.addWidget(self._with_counts)
        document.settled.connect(self._refresh)
        self._refresh()

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange and self._said:
            self._said()
        super().changeEvent(event)

    def _invitation(self) -> QWidget:
        """The page for a session without counts."""
        page = QWidget()
        text = PlainLabel(
            "Are your counts snapshots of a continuous process, or a discrete one? Import them to "
            "fit the ODE and its maps. You can also drop a CSV, TSV or xlsx file on the window, or "
            "paste cells from a spreadsheet.",
            quiet=True,
        )
        text.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.import_button = _button("Import counts…", "Choose a table of counts", self._import)
        layout = QVBoxLayout(page)
        layout.setContentsMargins(24, 6, 24, 6)
        layout.addStretch()
        layout.addWidget(text)
        layout.addWidget(self.import_button, alignment=Qt.AlignmentFlag.AlignCenter)
        layout.addStretch()
        return page

    def _workbench(self) -> QWidget:
        """The page for a session with counts: controls, the table of estimates and the outcome."""
        self.fit_button = _button("Fit", "Fit the ticked parameters and starts", self._fit)
        self.target = Choice[Scheme]("What to fit", "The ODE or one of the chosen schemes", 3)
        self.loss = Choice[LossId]("Loss", "Least squares, or a likelihood for whole counts", 5)
        self.loss.activated.connect(self._set_loss)
        self._step_label, self.step = PlainLabel("h", wrap=False), TextField()
        self.step.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 6))
        describe(self.step, "Step of the fit", "The schemes' step. Empty: the sampling interval")
        self.step.editingFinished.connect(self._set_step)
        tip = "Fit the ODE and each chosen scheme, and rank them by AICc"
        self.compare_button = _button("Compare", tip, self._compare)
        self.cancel_button = _button("Cancel", "Stop fitting", self._channel.cancel)
        self.table = EstimatesTable()
        self.table.ticked.connect(self._tick)
        self.outcome = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.outcome.setFrameShape(QPlainTextEdit.Shape.NoFrame)
        self.outcome.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.outcome.document().setDocumentMargin(1)
        self.outcome.viewport().setAutoFillBackground(False)
        self.outcome.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        self.outcome.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)
        self.outcome.setAccessibleName("Outcome of the fit")
        tip = "Set the model to the fit in the selected column"
        self.apply_button = _button("Apply", tip, self._apply)
        tip = "Fit again, predicting each count from the one before"
        self.ahead_button = _button("One step ahead", tip, self._fit_ahead)
        top, bottom, page = QHBoxLayout(), QHBoxLayout(), QWidget()
        for widget in self.fit_button, self.target, self.loss, self._step_label, self.step:
            top.addWidget(widget)
        top.addStretch()
        for widget in self.compare_button, self._more():
            top.addWidget(widget)
        bottom.addWidget(self.outcome, 1)
        for widget in self.cancel_button, self.ahead_button, self.apply_button:
            bottom.addWidget(widget, alignment=Qt.AlignmentFlag.AlignTop)
        layout = QVBoxLayout(page)
        layout.setContentsMargins(4, 4, 4, 2)
        layout.setSpacing(4)
        layout.addLayout(top)
        layout.addWidget(self.table, 100)
        layout.addLayout(bottom, 1)
        return page

    def _more(self) -> QToolButton:
        self.menu = QMenu(self)
        self._copy = self.menu.addAction("Copy results", self._copy_results)
        self.menu.addSeparator()
        self.one_step = self.menu.addAction("One step ahead")
        self.one_step.setToolTip("Predict each count from the one before: for noise or chaos")
        self.profile = self.menu.addAction("Profile intervals")
        self.profile.setToolTip("95 % intervals from the likelihood, with their plot. It is slower")
        for action in self.one_step, self.profile:
            action.setCheckable(True)
            action.triggered.connect(self._set_method)
        self.bounds = self.menu.addAction("Bounds…", self._ask_bounds)
        self.bounds.setToolTip("Keep parameters and starts within ranges")
        self.menu.setToolTipsVisible(True)
        self.menu.addSeparator()
        self.menu.addAction("Import other counts…", self._import)
        self.menu.addAction("Remove counts", self.remove_counts)
        button = _button("More", "Other ways to fit, copy the results, or change the counts")
        button.setMenu(self.menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return button

    def _refresh(self) -> None:
        """Follow the session, and drop any result that its changes have made stale."""
        session = self._document.session
        if competing_schemes(session) != self._competing:
            chosen = self.target.value if self._competing else EXACT
            self._competing = competing_schemes(session)
            self.target.offer({scheme: fit_title(scheme) for scheme in self._competing}, chosen)
        inputs = session.definition, session.data, session.fit.choices
        if (inputs, session.fit.estimates) == (self._shown, self._stored):
            return
        if inputs != self._shown:
            self._show_inputs(session)
        self._shown, self._stored = inputs, session.fit.estimates
        on_show = tuple(map(as_estimates, self.ranking.fits)) if self.ranking else ()
        if on_show != self._stored and (ranking := remembered(session)):
            self._channel.abandon()
            self._show_ranking(ranking)

    def _show_inputs(self, session: Session) -> None:
        self.ranking = None
        self._channel.abandon()
        self._pages.setCurrentWidget(self._with_counts if session.data else self._without_counts)
        self._show_choices(session)
        self.step.setText(format_number(session.fit.h) if session.fit.h else "")
        self.step.setPlaceholderText(f"{fit_step(session):.4g}")
        for widget in self.target, self._step_label, self.step, self.compare_button:
            widget.setVisible(not session.model.is_map)
        self.table.show_fits(session, None)
        self._say(f"{session.data.name}: {session.data.summary}" if session.data else "")

    def _show_choices(self, session: Session) -> None:
        """Show the settings. A likelihood of counts is offered for whole ones, or if it is set."""
        whole = _has_whole_counts(session.data)
        offered = {
            loss.id: LOSS_NAMES[loss.id].caption
            for loss in LOSSES.values()
            if whole or not loss.is_discrete or loss.id == session.fit.loss
        }
        self.loss.offer(offered, session.fit.loss)
        self.loss.view().setMinimumWidth(self.loss.view().sizeHintForColumn(0) + 24)
        self.one_step.setChecked(session.fit.one_step)
        self.one_step.setVisible(not is_paired(session))
        tip = "The schemes' step. Empty: the sampling interval"
        self.step.setToolTip("The time that each pair spans" if is_paired(session) else tip)
        self.profile.setChecked(session.fit.profile)

    def _set_method(self) -> None:
        method = {"one_step": self.one_step.isChecked(), "profile": self.profile.isChecked()}
        self._change("Change the way to fit", **method)

    def _ask_bounds(self) -> None:
        dialog = BoundsDialog(self._document.session, self)
        dialog.accepted.connect(lambda: self._change("Set the bounds", bounds=dialog.bounds))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _fit_ahead(self) -> None:
        """Fit the same schemes again, one step ahead."""
        assert self.ranking is not None
        schemes = tuple(fit.scheme for fit in self.ranking.fits)
        self._change("Fit one step ahead", one_step=True)
        self._refresh()
        self._start(schemes)

    def _say(self, text: str, warnings: Sequence[str] = (), busy: bool = False) -> None:
        """Show the outcome, and the buttons that go with it."""
        self._said = partial(self._say, text, warnings, busy)
        self.outcome.clear()
        cursor = self.outcome.textCursor()
        plain, tinted = cursor.charFormat(), cursor.charFormat()
        plain.clearForeground()
        tinted.setForeground(qcolour("warning"))
        cursor.insertText(text, plain)
        if text and warnings:
            cursor.insertText("\n", tinted)
        cursor.insertText("\n".join(warnings), tinted)
        self.outcome.verticalScrollBar().setValue(0)
        self.fit_button.setEnabled(not busy)
        self.compare_button.setEnabled(not busy)
        self.cancel_button.setVisible(busy)
        self.apply_button.setVisible(self.ranking is not None and not busy)
        chaotic = self.ranking is not None and any(fit.chaotic for fit in self.ranking.fits)
        self.ahead_button.setVisible(chaotic and not busy)
        self._copy.setEnabled(self.ranking is not None)

    def _complain(self, reason: str) -> None:
        self._channel.abandon()
        self._say("", [reason])

    def _cancelled(self) -> None:
        self._say("The fit was cancelled.")

    def _change(self, description: str, **changes: Any) -> None:
        session = self._document.session
        settings = msgspec.structs.replace(session.fit, **changes)
        self._document.edit(session.replace(fit=settings), description)

    def _tick(self, name: str, ticked: bool) -> None:
        session = self._document.session
        text = f"{'Free' if ticked else 'Hold'} {name}"
        if name in session.model.variables:
            self._change(text, held=tuple(sorted(set(session.fit.held) ^ {name})))
        else:
            self._change(text, free=tuple(sorted(set(free_parameters(session)) ^ {name})))

    def _set_loss(self) -> None:
        self._change("Change the loss", loss=self.loss.value)

    def _set_step(self) -> bool:
        """Take the step from its field, and say whether it was valid."""
        text = self.step.text().strip()
        try:
            self._change("Set the step of the fit", h=read_number(text) if text else None)
        except InputError as error:
            self._complain(str(error))
            return False
        return True

    def _fit(self) -> None:
        self._start((self.target.value,))

    def _compare(self) -> None:
        self._start(self._competing)

    def _start(self, schemes: tuple[Scheme, ...]) -> None:
        if self._set_step():
            self._refresh()
            self._asked = self._document.session
            self._channel.call(partial(_rank_or_refuse, self._asked, schemes))
            self._say(f"Fitting {', '.join(map(fit_title, schemes))}…", busy=True)

    def _show_result(self, result: Ranking | InputError) -> None:
        """Show the fits, and apply the best unless the user has changed the orbit meanwhile."""
        if isinstance(result, InputError):
            self._complain(window_text(result.as_note()))
            return
        self._show_ranking(result)
        session = self._document.session
        if session.ignoring(ORBITS_IGNORE).key() == self._asked.ignoring(ORBITS_IGNORE).key():
            self._apply()

    def _show_ranking(self, ranking: Ranking) -> None:
        self.ranking = ranking
        self.table.show_fits(self._document.session, ranking)
        self.table.setCurrentCell(-1, -1)
        self._say(headline(ranking), [window_text(note) for note in ranking_notes(ranking)])

    def _apply(self) -> None:
        if self.ranking is not None and (fit := self.table.chosen) is not None:
            session = with_fit(self._document.session, fit, self.ranking.fits)
            if fit.profiles:
                session = session.replace(showing=("profiles", "fit"))
            self._document.edit(session, f"Apply the {fit_title(fit.scheme)} fit")

    def _copy_results(self) -> None:
        if self.ranking is not None:
            report = write_text(ranking_document(self.ranking))
            lines = [report, *texts(ranking_notes(self.ranking))]
            QGuiApplication.clipboard().setText("\n".join(lines))

    def _import(self) -> None:
        import_counts(self._document, self._worker, self)

    def remove_counts(self) -> None:
        self._document.edit(self._document.session.replace(data=None), "Remove counts")
