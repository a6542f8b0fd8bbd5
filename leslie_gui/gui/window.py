"""The main window, which puts the parts together."""

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow, QVBoxLayout, QWidget

from leslie_gui.core.session.session import Session
from leslie_gui.gui.banner import Banner
from leslie_gui.gui.data.fit_panel import FitPanel
from leslie_gui.gui.document import Document
from leslie_gui.gui.menus import build_menus
from leslie_gui.gui.session_files import SessionFiles
from leslie_gui.gui.settings import settings
from leslie_gui.gui.sidebar import Sidebar
from leslie_gui.gui.status import StatusBar
from leslie_gui.gui.tools import Tools
from leslie_gui.gui.verdict.conditions import ConditionsPanel
from leslie_gui.gui.verdict.panel import VerdictPanel
from leslie_gui.gui.widgets.dialogs import open_at
from leslie_gui.gui.widgets.formulas import Formulas
from leslie_gui.gui.worker import Worker
from leslie_gui.gui.workspace import Workspace

_CLICK = "Click the phase plane to set a start, Shift-click to add one."
_ODE_HINT = f"{_CLICK} Then drag h to see when the map leaves its ODE."
_MAP_HINT = f"{_CLICK} Then drag a parameter to see where the orbits end."


def _accept_as_copy(event: QDropEvent) -> None:
    """Accept a drop as a copy: after a move, the file manager would delete the file."""
    event.setDropAction(Qt.DropAction.CopyAction)
    event.accept()


class MainWindow(QMainWindow):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.worker = Worker(self)
        self.document = document = Document(session, self)
        self.files = SessionFiles(document, self.worker, self)
        self.sidebar = sidebar = Sidebar(document, self.worker, self)
        self.picker, self.parameters, self.docks = sidebar.picker, sidebar.parameters, sidebar.docks
        self.hint, self.explanation, self.notes = Banner(), Banner(), Banner()
        self.verdict, self.fit = (
            VerdictPanel(document, self.worker),
            FitPanel(document, self.worker),
        )
        self.conditions = ConditionsPanel(document, self.worker)
        panels: dict[str, tuple[str, QWidget]] = {
            "verdict": ("Verdict", self.verdict),
            "conditions": ("Conditions", self.conditions),
            "fit": ("Fit", self.fit),
        }
        self.workspace = Workspace(document, self.worker, panels)
        self.status = StatusBar(self.worker)
        self.tools = Tools(document, self.worker, self, self.files, sidebar, self.workspace)
        self._explained = ""
        self._arrange()
        self._add_menus()
        self._connect()
        self._show_status()
        self._restore_layout()
        self.workspace.setFocus()

    def _arrange(self) -> None:
        centre = QWidget()
        column = QVBoxLayout(centre)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(1)
        for banner in self.hint, self.explanation, self.notes:
            column.addWidget(banner)
        column.addWidget(self.workspace, stretch=1)
        self.setCentralWidget(centre)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        if not settings().contains("hint-dismissed"):
            self.hint.say(self._hint())

    def _add_menus(self) -> None:
        build_menus(
            self.menuBar(),
            files=self.files,
            tools=self.tools,
            sidebar=self.sidebar,
            workspace=self.workspace,
            history=self.document.history,
            remove_counts=self.fit.remove_counts,
            cancel_work=self.status.cancel_work,
            recompute=self.recompute,
            reset_layout=self.reset_layout,
            close=self.close,
        )

    def _connect(self) -> None:
        self.document.status_changed.connect(self._show_status)
        self.files.opened.connect(self.notes.say)
        self.files.told.connect(self.tell)
        self.tools.told.connect(self.tell)
        self.workspace.hint.connect(self.status.show_hint)
        self.verdict.critical_steps.connect(self.parameters.mark_steps)
        self.picker.edit_requested.connect(self.tools.edit_model)
        self.hint.dismissed.connect(self._retire_hint)

    @property
    def idle(self) -> bool:
        """Whether the screen has caught up with the session."""
        busy = self.workspace.busy or self.verdict.busy or self.document.hand.moving
        return self.worker.idle and not busy

    def tell(self, message: str) -> None:
        self.status.showMessage(message, 8000)

    def recompute(self) -> None:
        self.workspace.recompute()
        self.verdict.recompute()
        self.conditions.recompute()
        for formulas in self.findChildren(Formulas):
            formulas.recompute()

    def reset_layout(self) -> None:
        self.sidebar.reset_layout()
        self.workspace.even_out()

    def dragEnterEvent(self, event: QDragEnterEvent, /) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            _accept_as_copy(event)

    def dropEvent(self, event: QDropEvent, /) -> None:
        paths = [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]
        if paths:
            _accept_as_copy(event)
            self.tools.open_any(paths[0])

    def closeEvent(self, event: QCloseEvent, /) -> None:
        if not self.files.may_discard():
            event.ignore()
            return
        self.sidebar.editor_dock.hide()
        stored = settings()
        stored.setValue("layout/geometry", self.saveGeometry())
        stored.setValue("layout/docks", self.saveState())
        for index, state in enumerate(self.workspace.layout_state()):
            stored.setValue(f"layout/splitter{index}", state)
        self.worker.shut_down()
        self.files.autosave.close()

    def _restore_layout(self) -> None:
        def stored(key: str) -> QByteArray:
            value = settings().value(f"layout/{key}")
            return value if isinstance(value, QByteArray) else QByteArray()

        if not self.restoreGeometry(stored("geometry")):
            open_at(self, 1500, 920)
        self.reset_layout()
        self.restoreState(stored("docks"))
        self.workspace.restore_layout([stored(f"splitter{index}") for index in range(3)])

    def _show_status(self) -> None:
        session, path = self.document.session, self.document.path
        name = path.name if path else session.title or session.definition.name
        self.setWindowTitle(f"{name.replace('[*]', '[*][*]')}[*] – Leslie")
        self.setWindowModified(self.document.modified)
        text = session.explanation and f"{session.title}. {session.explanation}".lstrip(". ")
        if text != self._explained:
            self._explained = text
            self.explanation.say(text)
            if text:
                self.hint.hide()
        if not self.hint.isHidden():
            self.hint.say(self._hint())

    def _hint(self) -> str:
        return _MAP_HINT if self.document.session.definition.kind == "map" else _ODE_HINT

    def _retire_hint(self) -> None:
        settings().setValue("hint-dismissed", True)
