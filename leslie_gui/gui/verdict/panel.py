"""The verdict panel: each scheme's headline and checklist, then the table of equilibria."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from PySide6.QtCore import QEvent, QUrl, Signal, Slot
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QMenu,
    QTextBrowser,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from leslie_gui.analysis.stability.local_verdict import LOCAL_VERDICT_IGNORES, LocalVerdict, judge
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.task import Task
from leslie_gui.gui.controls.slider import SliderMark
from leslie_gui.gui.document import Document
from leslie_gui.gui.theme import qcolour
from leslie_gui.gui.verdict.assessor import Assessor, is_finished
from leslie_gui.gui.verdict.criteria import CriteriaBar
from leslie_gui.gui.verdict.marks import local_marks, safe_marks
from leslie_gui.gui.widgets.labels import Message, describe
from leslie_gui.gui.widgets.veil import Veil
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.report.document import Document as Report
from leslie_gui.report.stability.windows import STEP_LINK
from leslie_gui.report.verdict.documents import verdict_in_tables, verdict_in_words
from leslie_gui.report.verdict.page import (
    DETAILS,
    MAX_EQUILIBRIA,
    REMEDY,
    finished_assessments,
    verdict_page,
)
from leslie_gui.report.writers.csv import write_csv
from leslie_gui.report.writers.html import Colours, write_html
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.report.writers.text import write_text

_Builder = Callable[[LocalVerdict, Sequence[Assessment]], Report]
_Writer = Callable[[Report], str]
_COPIES: dict[str, tuple[_Builder, _Writer]] = {
    "As &text": (verdict_in_words, write_text),
    "As &CSV": (verdict_in_tables, write_csv),
    "As &LaTeX": (verdict_in_tables, write_latex),
}


class VerdictPanel(QWidget):
    """The table is dimmed from an edit until the next is ready. In a drag it waits for a rest.

    The headlines go at an edit, and come back when the edits pause.
    """

    # The marks for the slider of h, sent whenever they change.
    critical_steps = Signal(list)

    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self.verdict: LocalVerdict | None = None
        self._document = document
        self._key = b""  # of the run whose table is shown or on its way; empty if there is none
        self._problem = ""  # why the table could not be computed
        self._html = ""
        self._marks: list[SliderMark] = []
        self._unfolded: set[str] = set()  # the ids of the schemes with their checklists open
        self._channel = Channel(worker, self, "quick", "Judging the equilibria")
        self._channel.result.connect(self._show)
        self._channel.finished.connect(self._offer_copy)
        self._channel.failed.connect(self._fail)
        self._channel.cancelled.connect(self._stop)
        self.assessor = Assessor(worker, document.hand, self)
        self.assessor.updated.connect(self._render)

        self.page = QTextBrowser(openLinks=False)
        self.page.setFrameShape(QFrame.Shape.NoFrame)
        self.page.setAccessibleName("Verdict")
        self.page.document().setDocumentMargin(6)
        self.page.anchorClicked.connect(self._follow_link)
        self.message, self.mistake = Message(), Message()
        self.criteria = CriteriaBar(document)
        self.criteria.refused.connect(self.mistake.say)
        self.copy = QToolButton()
        self._lay_out()
        self._veil = Veil(self.page)
        document.changed.connect(self._refresh)
        document.hand.rested.connect(self._refresh)
        self._refresh()

    @property
    def busy(self) -> bool:
        return self._channel.busy or self.assessor.busy

    def recompute(self) -> None:
        self.assessor.pause()
        self._refresh()

    def _lay_out(self) -> None:
        self.copy.setText("Copy")
        self.copy.setEnabled(False)
        self.copy.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        describe(self.copy, "Copy the verdict", "Copy the finished verdict as text, CSV or LaTeX")
        menu = QMenu(self.copy)
        for title, (build, write) in _COPIES.items():
            menu.addAction(title).triggered.connect(partial(self._copy, build, write))
        self.copy.setMenu(menu)
        foot = QHBoxLayout()
        foot.setContentsMargins(6, 0, 4, 2)
        foot.addWidget(self.criteria)
        foot.addStretch()
        foot.addWidget(self.copy)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.message)
        column.addWidget(self.page, 1)
        column.addWidget(self.mistake)
        column.addLayout(foot)

    @Slot()
    def _refresh(self) -> None:
        """Ask for a new table and new headlines, as far as they are out of date."""
        session = self._document.session

        def work(task: Task) -> Iterator[LocalVerdict]:
            """The table at once, and again with any spurious fixed points, which take longer."""
            first = judge(session, task, MAX_EQUILIBRIA, extras=False)
            yield first
            if (whole := judge(session, task, MAX_EQUILIBRIA)) != first:
                yield whole

        if (key := session.ignoring(LOCAL_VERDICT_IGNORES).key()) != self._key:
            self._veil.setVisible(self.verdict is not None)
            if self._document.hand.moving:
                self._key = b""
                self._channel.abandon()
            else:
                self._key = key
                self._channel.submit(work)
            self._offer_copy()
        self.assessor.follow(session)

    @Slot(object)
    def _show(self, verdict: LocalVerdict) -> None:
        self._veil.setVisible(False)
        # Moving a start seldom changes the table.
        if self._problem or verdict != self.verdict:
            self.verdict, self._problem = verdict, ""
            self._render()

    @Slot(str)
    def _fail(self, message: str) -> None:
        self._veil.setVisible(False)
        self._problem = f"{message} The table below is an earlier one." if self.verdict else message
        self._render()

    @Slot()
    def _stop(self) -> None:
        self._key = b""
        self._fail("Cancelled; F5 or any change starts it again.")

    @Slot()
    def _render(self) -> None:
        self.message.say(self._problem or self.assessor.problem)
        self._offer_copy()
        if (html := self._page()) != self._html:
            self._html, bar = html, self.page.verticalScrollBar()
            position = bar.value()
            self.page.setHtml(html)
            bar.setValue(position)
        self._send_marks()

    def _send_marks(self) -> None:
        marks = local_marks(self.verdict) if self.verdict else []
        for scheme in self._document.session.schemes:
            if scheme in self.assessor.scanned:
                marks += safe_marks(self.assessor.scanned[scheme])
        if marks != self._marks:
            self._marks = marks
            self.critical_steps.emit(marks)

    def _page(self) -> str:
        schemes, stopped = self._document.session.schemes, bool(self.assessor.problem)
        page = verdict_page(schemes, self.assessor.findings, self.verdict, self._unfolded, stopped)
        shade = self.palette().window().color().name()
        return write_html(page, Colours(lambda role: qcolour(role).name(), shade))

    @Slot()
    def _offer_copy(self) -> None:
        """Only a verdict that is whole and current may go into a paper."""
        findings, schemes = self.assessor.findings, self._document.session.schemes
        has_table = bool(self.verdict and self._key) and not (self._channel.busy or self._problem)
        has_headlines = all(is_finished(findings.get(scheme)) for scheme in schemes)
        self.copy.setEnabled(has_table and has_headlines)

    def _copy(self, build: _Builder, write: _Writer, checked: bool = False) -> None:
        if self.verdict is not None:
            report = build(self.verdict, finished_assessments(self.assessor.findings))
            QGuiApplication.clipboard().setText(write(report))

    @Slot(QUrl)
    def _follow_link(self, link: QUrl) -> None:
        session, address = self._document.session, link.toString()
        if address.startswith(DETAILS):
            self._unfolded ^= {link.path()}
            self._render()
        elif address.startswith(REMEDY):
            self._apply_remedy(link.path())
        elif address.startswith(STEP_LINK) and not session.model.is_map:
            self._document.edit(session.replace(h=float(link.fragment())), "Go to a critical step")

    def _apply_remedy(self, scheme_id: str) -> None:
        for assessment in finished_assessments(self.assessor.findings):
            if assessment.scheme.id == scheme_id:
                changed = self._document.session.with_denominator(scheme_id, assessment.remedy)
                self._document.edit(changed, "Apply the denominator")

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._render()
        super().changeEvent(event)
