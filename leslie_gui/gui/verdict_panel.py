"""The verdict panel: a sentence for each scheme, then a table of classes at each equilibrium."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from html import escape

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

from leslie_gui.analysis.equilibria.search import Equilibrium
from leslie_gui.analysis.equilibria.stability import Linearisation
from leslie_gui.analysis.verdict.critical_steps import Departure, Window
from leslie_gui.analysis.verdict.judging import VERDICT_FIELDS, Judgement, Verdict, judge
from leslie_gui.analysis.verdict.tables import verdict_latex, verdict_table, verdict_text
from leslie_gui.analysis.verdict.words import (
    caveats,
    changes,
    class_text,
    eigenvalues_text,
    headlines,
    modulus_text,
    place_text,
    scope,
    short,
    window_text,
)
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import (
    Scheme,
)
from leslie_gui.core.task import Task
from leslie_gui.files.csv_output import csv_chunks
from leslie_gui.gui.document import Document
from leslie_gui.gui.theme import qcolour
from leslie_gui.gui.widgets.labels import Message, PlainLabel, describe
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.scenes.scene import Role

_MAX_EQUILIBRIA = 16
_MAX_EIGENVALUES = 3  # the least stable; the tooltip and the copies have them all
_FORMATS: dict[str, Callable[[Verdict], str]] = {
    "As &text": verdict_text,
    "As &CSV": lambda verdict: "".join(csv_chunks(verdict_table(verdict), Task())),
    "As &LaTeX": verdict_latex,
}


class VerdictPanel(QWidget):
    """The document's verdict. The last one stays on show until the next is ready."""

    # A list of (step, colour role, tooltip), sent whenever it changes.
    critical_steps = Signal(list)

    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self.verdict: Verdict | None = None
        self._document = document
        self._key = b""
        self._marks: list[tuple[float, Scheme, str]] = []
        self._channel = Channel(worker, self, "quick", "Judging the equilibria", live=True)
        self._channel.result.connect(self._show)
        self._channel.failed.connect(self._fail)
        self._channel.cancelled.connect(self._stop)

        self.page = QTextBrowser(openLinks=False)
        self.page.setPlaceholderText("Looking for equilibria…")
        self.page.setFrameShape(QFrame.Shape.NoFrame)
        self.page.setAccessibleName("Verdict")
        self.page.document().setDocumentMargin(6)
        self.page.anchorClicked.connect(self._go_to_step)
        self.message = Message()
        self.scope = PlainLabel(quiet=True)
        self.copy = QToolButton()
        self._lay_out()
        document.changed.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        self.copy.setText("Copy")
        self.copy.setEnabled(False)
        self.copy.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        describe(self.copy, "Copy the verdict", "Copy the table as text, CSV or LaTeX")
        menu = QMenu(self.copy)
        for title, write in _FORMATS.items():
            menu.addAction(title).triggered.connect(partial(self._copy, write))
        self.copy.setMenu(menu)
        foot = QHBoxLayout()
        foot.setContentsMargins(6, 0, 4, 2)
        foot.addWidget(self.scope, 1)
        foot.addWidget(self.copy)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addWidget(self.message)
        column.addWidget(self.page, 1)
        column.addLayout(foot)

    @Slot()
    def _refresh(self) -> None:
        session = self._document.session
        if (key := session.key(*VERDICT_FIELDS)) == self._key:
            return
        self._key = key

        def work(task: Task) -> Iterator[Verdict]:
            first = judge(session, task, _MAX_EQUILIBRIA, extras=False)
            yield first
            if (whole := judge(session, task, _MAX_EQUILIBRIA)) != first:
                yield whole

        self._channel.submit(work)

    @Slot(object)
    def _show(self, verdict: Verdict) -> None:
        self.message.say("")
        # Dragging a start seldom changes the verdict.
        if verdict == self.verdict:
            return
        self.verdict = verdict
        self.scope.setText(scope(verdict))
        self.copy.setEnabled(True)
        self._render()
        if (marks := _marks(verdict)) != self._marks:
            self._marks = marks
            self.critical_steps.emit(marks)

    @Slot(str)
    def _fail(self, message: str) -> None:
        self.message.say(
            f"{message} The verdict below is an earlier one." if self.verdict else message
        )

    @Slot()
    def _stop(self) -> None:
        self._key = b""
        self._fail("Cancelled; any change starts it again.")

    def _render(self) -> None:
        if self.verdict is not None:
            bar = self.page.verticalScrollBar()
            position = bar.value()
            self.page.setHtml(_page(self.verdict, self.palette().window().color().name()))
            bar.setValue(position)

    def _copy(self, write: Callable[[Verdict], str], checked: bool = False) -> None:
        if self.verdict is not None:
            QGuiApplication.clipboard().setText(write(self.verdict))

    @Slot(QUrl)
    def _go_to_step(self, link: QUrl) -> None:
        session = self._document.session
        if not session.model.is_map:
            self._document.edit(session.replace(h=float(link.fragment())), "Go to a critical step")

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._render()
        super().changeEvent(event)


def _marks(verdict: Verdict) -> list[tuple[float, Scheme, str]]:
    """Marks for the h slider: each change of stability, and lesser changes where they show.

    Overshoot and rotation show only at an equilibrium that is not unstable.
    """
    marks = []
    for scheme, judgements in verdict.judgements.items():
        for judgement in judgements:
            point = judgement.equilibrium
            where = f"{scheme.title}, equilibrium {place_text(verdict.model, point)}"
            for window, what in changes(judgement):
                if point.linearisation.stability != "unstable" or isinstance(window, Departure):
                    tip = f"{where}: {what} {window_text(verdict, window)}"
                    ends = window.start, window.end
                    marks += [(step, scheme, tip) for step in ends if 0 < step < math.inf]
    return sorted(marks, key=lambda mark: (mark[0], mark[1].id, mark[2]))


def _tinted(text: str, role: Role) -> str:
    """`text` in a colour, escaped. All text passes here or through `escape`, so none is markup."""
    return f'<span style="color: {qcolour(role).name()}">{escape(text)}</span>'


def _whole(text: str) -> str:
    """`text` escaped, with no line break inside `h < 2`."""
    return re.sub(" (=|&lt;) ", r"&nbsp;\1&nbsp;", escape(text))


def _page(verdict: Verdict, band: str) -> str:
    model, parts = verdict.model, []
    for scheme, sentence in headlines(verdict):
        dot = _tinted("● ", scheme) if scheme else ""
        parts.append(f'<p style="margin: 0 0 4px 0; font-weight: 600">{dot}{_whole(sentence)}</p>')
    rows = []
    for index, point in enumerate(verdict.equilibria):
        rows.append(_heading(model, point, band))
        if not model.is_map:
            rows.append(_row("ODE", "ode", point.linearisation))
        for scheme, judgements in verdict.judgements.items():
            judgement = judgements[index]
            steps = _steps(verdict, judgement)
            rows.append(_row(scheme.title, scheme, judgement.map, judgement.consistent, steps))
    for scheme, points in verdict.spurious.items():
        for point in points[:_MAX_EQUILIBRIA]:
            rows.append(_heading(model, point, band, ": the ODE lacks this one"))
            rows.append(_row(scheme.title, scheme, point.linearisation, False))
    if rows:
        # At 100 % rounding can make it a pixel too wide, which brings up a scroll bar.
        parts.append(f'<table width="99%" cellspacing="0" cellpadding="1">{"".join(rows)}</table>')
    parts += [f'<p style="margin: 4px 0 0 0">{escape(note)}</p>' for note in caveats(verdict)]
    return "".join(parts)


def _heading(model: Model, point: Equilibrium, band: str, remark: str = "") -> str:
    sizes = [
        f"{name}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{short(size)}"
        for name, size in zip(model.variables, point.state, strict=True)
        if size or len(point.state) <= 3
    ]
    text = ", ".join(sizes) or "All 0"
    text += ", the others 0" * (0 < len(sizes) < len(point.state))
    text += ", on a line of equilibria" * (not point.isolated)
    return f'<tr><td colspan="3" bgcolor="{band}">{escape(text + remark)}</td></tr>'


def _row(
    title: str, role: Role, local: Linearisation, consistent: bool = True, steps: str = ""
) -> str:
    name = class_text(local)
    shown = escape(name) if consistent else f"<b>{_tinted(name, 'warning')}</b>"
    gap = 'style="padding-left: 8px"'
    tip = eigenvalues_text(local.eigenvalues, 6)
    if role != "ode" and local.eigenvalues:
        tip += f"; the largest modulus is {modulus_text(local)}"
    upper = [z for z in local.eigenvalues if z.imag >= -1e-7 * abs(z.real)]
    leading = sorted(upper, key=lambda z: z.real if role == "ode" else abs(z))[-_MAX_EIGENVALUES:]
    # Rounding must not hide on which side of the unit circle a multiplier lies.
    close = role != "ode" and any(1e-10 < abs(abs(z) - 1) < 0.006 for z in leading)
    numbers = eigenvalues_text(sorted(leading, key=upper.index), 3 + 2 * close).replace(" ± ", "±")
    numbers = escape(numbers + ", …" * (len(leading) < len(upper)))
    return (
        f'<tr><td width="16%" {gap}><nobr>{_tinted(title, role)}</nobr></td>'
        f'<td width="30%" {gap}>{shown}</td>'
        f'<td {gap}><span title="{escape(tip)}">{numbers}</span></td></tr>'
    ) + f'<tr><td></td><td colspan="2" {gap}>{steps}</td></tr>' * bool(steps)


def _steps(verdict: Verdict, judgement: Judgement) -> str:
    """The critical steps as HTML, each a link that sets h."""

    def linked(window: Window) -> str:
        text = _whole(window_text(verdict, window, lambda step, shown: f"[{step!r}|{shown}]"))
        return re.sub(r"\[(.*?)\|(.*?)\]", r'<a href="#\1">\2</a>', text)

    return "; ".join(f"{escape(what)} {linked(window)}" for window, what in changes(judgement))
