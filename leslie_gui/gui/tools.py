"""The window's ways into the editor, the import and export dialogs, and help."""

from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QMessageBox, QWidget

from leslie_gui._version import __version__
from leslie_gui.files.figures.export import CSV
from leslie_gui.gui.data.import_dialog import TABLE_SUFFIXES, import_counts
from leslie_gui.gui.document import Document
from leslie_gui.gui.export.dialog import ExportDialog
from leslie_gui.gui.manual import Manual
from leslie_gui.gui.session_files import SessionFiles
from leslie_gui.gui.sidebar import Sidebar
from leslie_gui.gui.worker import Worker
from leslie_gui.gui.workspace import Workspace

_ABOUT = f"""<b>Leslie {__version__}</b><p>Does this discrete population model behave like its ODE,
and up to which step size? After P. H. Leslie's construction, extended by Seno and examined by
Kapur.</p><p>MIT licence. It uses Qt and PySide6 under the LGPL, version 3.</p>"""


class Tools(QObject):
    """Opens the editor and the dialogs. `window` is only the dialogs' parent."""

    told = Signal(str)  # a sentence for the status bar

    def __init__(
        self,
        document: Document,
        worker: Worker,
        window: QWidget,
        files: SessionFiles,
        sidebar: Sidebar,
        workspace: Workspace,
    ) -> None:
        super().__init__(window)
        self._document, self._worker, self._window = document, worker, window
        self._files, self._workspace = files, workspace
        self.editor, self.editor_dock = sidebar.editor, sidebar.editor_dock
        self.manual: Manual | None = None

    def new_model(self) -> None:
        self.editor_dock.show()
        self.editor.start_blank()

    def edit_model(self) -> None:
        self.editor_dock.show()
        self.editor.start_from_current()

    def open_any(self, name: str) -> None:
        """A table is imported into the open work; anything else replaces it."""
        if Path(name).suffix.lower() in TABLE_SUFFIXES:
            self.import_data(Path(name))
        else:
            self._files.open(name)

    def import_data(self, source: Path | str | None = None) -> None:
        import_counts(self._document, self._worker, self._window, source)

    def paste_data(self) -> None:
        if text := QGuiApplication.clipboard().text():
            self.import_data(text)
        else:
            self.told.emit("There is no text to paste. Copy cells from a spreadsheet first.")

    def export_figure(self, ending: str = "") -> ExportDialog:
        """Open the export dialog on the view last used, or on the figure that has it as a panel."""
        view, panels = self._workspace.active.view.id, self._document.session.figure.views
        views = panels if view in panels and not ending else [view]
        dialog = ExportDialog(self._document, self._worker, self._window, views, ending)
        dialog.exported.connect(self.told)
        dialog.open()
        return dialog

    def export_csv(self) -> None:
        dialog = self.export_figure(CSV)
        dialog.exported.connect(dialog.accept)
        if not dialog.save():
            dialog.reject()

    def export_all(self) -> None:
        self.export_figure().save_all()

    def copy_figure(self) -> None:
        dialog = self.export_figure()
        dialog.exported.connect(dialog.accept)
        dialog.copy()

    def copy_latex(self) -> None:
        pane = self._workspace.active
        if not (pane.scene and pane.scene.latex):
            self.told.emit("Go to Scoreboard or Convergence first: they have a table to copy.")
        elif not pane.complete:
            self.told.emit("The table is not complete yet.")
        else:
            QGuiApplication.clipboard().setText(pane.scene.latex)
            self.told.emit(f"Copied the table of {pane.view.title} as LaTeX.")

    def show_manual(self) -> None:
        self.manual = self.manual or Manual(self._window)
        self.manual.show()
        self.manual.raise_()

    def show_about(self) -> None:
        QMessageBox.about(self._window, "About Leslie", _ABOUT)
