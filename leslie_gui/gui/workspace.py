"""The four quarters of the window, whose pages are grouped by the question that they answer."""

from PySide6.QtCore import QByteArray, Qt, Signal
from PySide6.QtWidgets import QApplication, QSplitter, QTabWidget, QWidget

from leslie_gui.gui.document import Document
from leslie_gui.gui.plots.frames import Frames
from leslie_gui.gui.plots.pane import ViewPane
from leslie_gui.gui.quarter import Quarter, Question
from leslie_gui.gui.widgets.labels import tool_button
from leslie_gui.gui.worker import Worker
from leslie_gui.scenes.registry import VIEWS

# Row by row. A page stays in its quarter, or a stored session could not show all that it did.
_QUARTERS = (
    (Question("Where do the orbits go?", ("phase", "space")),),
    (
        Question("What happens over time?", ("series",)),
        Question("How far off is it?", ("deviation", "residuals", "profiles")),
    ),
    (
        Question("What if a value changes?", ("bifurcation", "curves", "regime", "chaos")),
        Question("Which scheme, at which step?", ("scoreboard", "convergence")),
        Question("What does one step do?", ("cobweb",)),
    ),
    (
        Question("Does the map behave like its ODE?", ("verdict", "eigenvalues", "conditions")),
        Question("Which values fit the counts?", ("fit",)),
    ),
)
QUESTIONS = tuple(question for quarter in _QUARTERS for question in quarter)


class Workspace(QSplitter):
    hint = Signal(str)

    def __init__(
        self, document: Document, worker: Worker, panels: dict[str, tuple[str, QWidget]]
    ) -> None:
        """`panels` gives a title and a widget for each id that is not a view."""
        super().__init__(Qt.Orientation.Vertical)
        self._document = document
        frames = Frames(worker, document.hand, self)
        self.panes = {key: ViewPane(view, document, worker, frames) for key, view in VIEWS.items()}
        self.pages: dict[str, tuple[str, QWidget]] = {
            **{key: (pane.view.title, pane) for key, pane in self.panes.items()},
            **panels,
        }
        self.active = self.panes["phase"]
        self._rows = [QSplitter(), QSplitter()]
        self._quarters = [self._quarter(questions) for questions in _QUARTERS]
        self._focused = self._quarters[0]
        self._following = False
        for index, quarter in enumerate(self._quarters):
            self._rows[index // 2].addWidget(quarter)
        for row in self._rows:
            self.addWidget(row)
            row.splitterMoved.connect(self._match_columns)
        for splitter in self, *self._rows:
            splitter.setChildrenCollapsible(False)
        for pane in self.panes.values():
            pane.hint.connect(self.hint)
        self.even_out()
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._note_focus)
        document.settled.connect(self._follow)
        self._follow()

    @property
    def order(self) -> list[str]:
        return [key for question in QUESTIONS for key in question.pages]

    @property
    def busy(self) -> bool:
        return any(pane.busy for pane in self.panes.values())

    def bring_forward(self, page_id: str) -> None:
        page = self.pages[page_id][1]
        quarter = self._quarter_of(page)
        if quarter.isHidden():
            self._enlarge(quarter)
        quarter.show_page(page)
        page.setFocus()
        self._note_focus(None, page)

    def recompute(self) -> None:
        for pane in self.panes.values():
            pane.recompute()

    def toggle_enlarged(self) -> None:
        enlarged = any(quarter.isHidden() for quarter in self._quarters)
        self._enlarge(None if enlarged else self._focused)

    def even_out(self) -> None:
        self._enlarge(None)
        for splitter in self, *self._rows:
            splitter.setSizes([10_000, 10_000])

    def layout_state(self) -> list[QByteArray]:
        self._enlarge(None)
        return [splitter.saveState() for splitter in (self, *self._rows)]

    def restore_layout(self, states: list[QByteArray]) -> None:
        for splitter, state in zip((self, *self._rows), states, strict=False):
            splitter.restoreState(state)

    def _quarter(self, questions: tuple[Question, ...]) -> Quarter:
        tabs = Quarter(questions, self.pages)
        button = tool_button(
            "Enlarge", "Enlarge or restore this quarter", "Fill the window, or go back (Ctrl+M)"
        )
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.clicked.connect(self._enlarge_clicked)
        tabs.setCornerWidget(button)
        tabs.currentChanged.connect(self._note_tabs)
        return tabs

    def _quarter_of(self, widget: QWidget) -> Quarter:
        return next(quarter for quarter in self._quarters if quarter.isAncestorOf(widget))

    def _enlarge_clicked(self) -> None:
        button = self.sender()
        assert isinstance(button, QWidget)
        self._note_focus(None, button)
        self.toggle_enlarged()

    def _enlarge(self, chosen: QTabWidget | None) -> None:
        for row in self._rows:
            row.setVisible(chosen is None or row.isAncestorOf(chosen))
        for quarter in self._quarters:
            quarter.setVisible(chosen in (None, quarter))
            quarter.cornerWidget().setProperty("text", "Restore" if chosen else "Enlarge")

    def _match_columns(self) -> None:
        moved = self._rows[self.sender() is self._rows[1]]
        for row in self._rows:
            row.setSizes(moved.sizes())

    def _note_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        if new is not None and any(quarter.isAncestorOf(new) for quarter in self._quarters):
            self._focused = self._quarter_of(new)
            if isinstance(page := self._focused.currentWidget(), ViewPane):
                self.active = page

    def _note_tabs(self) -> None:
        if self._following:
            return
        quarter = self.sender()
        assert isinstance(quarter, QTabWidget)
        self._note_focus(None, quarter.currentWidget())
        fronts = [quarter.currentWidget() for quarter in self._quarters]
        showing = tuple(key for key in self.order if self.pages[key][1] in fronts)
        self._document.show(self._document.session.replace(showing=showing))

    def _follow(self) -> None:
        self._following = True
        session = self._document.session
        for key in session.showing or ("phase", "series", session.opening_view, "verdict"):
            if key in self.order:
                page = self.pages[key][1]
                self._quarter_of(page).show_page(page)
        self._following = False
        if isinstance(page := self._quarter_of(self.active).currentWidget(), ViewPane):
            self.active = page
