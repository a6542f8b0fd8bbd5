"""A drag as a stream of edits, which are made no faster than they can be shown."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer, Signal

# However slow the frames, a slider's number follows within this time.
_LONGEST_WAIT_MS = 50
_PAUSE_MS = 120


class Hand(QObject):
    """Of the moves that come while a frame is being drawn, only the last is made."""

    # The hand has paused or let go, so the work that waited for it may start.
    rested = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.holds_axes = False  # from its first move until it lets go
        self._drawing = False
        self._pending: Callable[[], None] | None = None
        self._wait = QTimer(self, singleShot=True, interval=_LONGEST_WAIT_MS)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._wait.timeout.connect(self._make)
        self._pause.timeout.connect(self.rested)

    @property
    def moving(self) -> bool:
        return self._pause.isActive()

    def move(self, edit: Callable[[], None], holds_axes: bool = True) -> None:
        self._pending, self.holds_axes = edit, holds_axes
        self._pause.start()
        if not self._drawing:
            self._make()
        elif not self._wait.isActive():
            self._wait.start()

    def let_go(self) -> None:
        self._make()
        self._pause.stop()
        self.holds_axes = False
        self.rested.emit()

    def forget(self) -> None:
        """Drop the move that waits, since the session has changed under it."""
        self._pending = None

    def note_drawing(self, drawing: bool) -> None:
        self._drawing = drawing
        if not drawing:
            self._make()

    def _make(self) -> None:
        edit, self._pending = self._pending, None
        self._wait.stop()
        if edit:
            edit()
