"""Keeping a copy of unsaved work, which outlives a crash.

Each window holds a lock beside its copy. A copy whose lock is free belongs to a dead process.
"""

import contextlib
import uuid
from pathlib import Path

import platformdirs
from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from leslie_gui.core.session.session import Session
from leslie_gui.files.session_file import SUFFIX, Draft, save_session
from leslie_gui.gui.document import Document
from leslie_gui.gui.worker import Channel, Worker

_INTERVAL_MS = 1000


def _lock(copy: Path) -> QLockFile | None:
    lock = QLockFile(str(copy.with_suffix(".lock")))
    # Only the owner's death frees a lock, never its age.
    lock.setStaleLockTime(0)
    return lock if lock.tryLock(0) else None


class Autosave(QObject):
    failed = Signal(str)

    def __init__(self, document: Document, worker: Worker, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        folder = platformdirs.user_state_path("leslie", appauthor=False) / "recovery"
        # If the folder cannot be made, the first save says so.
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        self.path = folder / f"{uuid.uuid4().hex}{SUFFIX}"
        self._lock = _lock(self.path)
        self._claimed: list[QLockFile] = []
        # Sweeps may hold every slow thread for minutes.
        self._channel = Channel(worker, self, "quick")
        self._channel.failed.connect(self._report)
        self._timer = QTimer(self, singleShot=True, interval=_INTERVAL_MS)
        self._timer.timeout.connect(self._save)
        document.status_changed.connect(self._schedule)

    def claim_orphan(self) -> Path | None:
        """The newest copy that a dead process left. No other window is then offered it."""
        with contextlib.suppress(OSError):
            copies = self.path.parent.glob(f"*{SUFFIX}")
            for copy in sorted(copies, key=lambda path: -path.stat().st_mtime):
                if lock := _lock(copy):
                    self._claimed.append(lock)
                    return copy
        return None

    def adopt(self, orphan: Path) -> None:
        """Rename `orphan` to be this window's copy, so that there is never a moment without one."""
        with contextlib.suppress(OSError):
            orphan.replace(self.path)

    def close(self) -> None:
        """Delete the copy and free the locks, once the worker has stopped and the work may go."""
        self._timer.stop()
        _store(self.path, None)
        for lock in filter(None, (self._lock, *self._claimed)):
            lock.unlock()

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _save(self) -> None:
        path, session = self.path, self._document.session if self._document.modified else None
        draft = self._document.draft
        self._channel.call(lambda task: _store(path, session, draft))

    def _report(self, problem: str) -> None:
        self.failed.emit(f"Autosave failed. {problem}")


def _store(path: Path, session: Session | None, draft: Draft | None = None) -> None:
    if session is not None:
        save_session(path, session, draft)
        return
    with contextlib.suppress(OSError):
        path.unlink()
