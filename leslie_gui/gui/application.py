"""The application, to which macOS sends a double-clicked file as an event, not an argument."""

import sys
from collections.abc import Callable

from PySide6.QtCore import QEvent, QTimer
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication


class Application(QApplication):
    def __init__(self) -> None:
        # macOS also sends the process's arguments as events, Python's script among them.
        # Qt drops those that it finds in this list.
        super().__init__(["leslie-gui", *(sys.orig_argv[1:] if sys.platform == "darwin" else [])])
        self._open: Callable[[str], None] | None = None
        self._waiting = ""
        self._retry = QTimer(self, interval=50)
        self._retry.timeout.connect(self._deliver)

    def open_files_with(self, open_file: Callable[[str], None]) -> None:
        """A file that came earlier has waited for this. Of several, the last is opened."""
        self._open = open_file

    def event(self, event: QEvent, /) -> bool:
        if isinstance(event, QFileOpenEvent) and event.file():
            self._waiting = event.file()
            self._retry.start()
            return True
        return super().event(event)

    def _deliver(self) -> None:
        # A dialog may be asking about the very work that the file would replace.
        if self._open is not None and self.activeModalWidget() is None:
            self._retry.stop()
            self._open(self._waiting)
