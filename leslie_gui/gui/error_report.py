"""An unexpected exception shows a report that can be copied, and the program goes on."""

import platform
import sys
import traceback
from types import TracebackType

from PySide6.QtCore import Qt, Signal, Slot, qVersion
from PySide6.QtGui import QFontDatabase, QGuiApplication
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QPlainTextEdit, QVBoxLayout, QWidget

from leslie_gui._version import __version__
from leslie_gui.gui.widgets.dialogs import open_at
from leslie_gui.gui.widgets.labels import PlainLabel, describe

_MAX_REPORTS = 20


class ErrorReport(QDialog):
    _caught = Signal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setWindowTitle("Something went wrong")
        self._seen: set[str] = set()
        self.text = QPlainTextEdit(readOnly=True)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setPlainText(
            f"Leslie {__version__}, Python {platform.python_version()}, Qt {qVersion()}, "
            f"{platform.system()} {platform.release()}\n"
        )
        describe(self.text, "Error report")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.copy = buttons.addButton("Copy report", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy.clicked.connect(self._copy)
        buttons.rejected.connect(self.hide)
        column = QVBoxLayout(self)
        column.addWidget(
            PlainLabel("This is a fault in Leslie. Your session is still open, and you can go on.")
        )
        column.addWidget(self.text)
        column.addWidget(buttons)
        open_at(self, 680, 400)
        # Queued, since the exception may come from another thread or from inside a paint.
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)

    def hook(
        self, kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        """Print an exception and show its report. Fits `sys.excepthook`."""
        sys.__excepthook__(kind, error, trace)
        self._caught.emit("".join(traceback.format_exception(kind, error, trace)))

    @Slot(str)
    def _show(self, report: str) -> None:
        # A fault that recurs on every repaint must not keep the dialog in the way.
        if report not in self._seen and len(self._seen) < _MAX_REPORTS:
            self._seen.add(report)
            self.text.appendPlainText(report)
            self.show()

    def _copy(self) -> None:
        QGuiApplication.clipboard().setText(self.text.toPlainText())
