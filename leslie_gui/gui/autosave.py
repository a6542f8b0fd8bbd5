"""Keeping a copy of each piece of unsaved work, which outlives a crash.

A window's copies are sessions called WINDOW.PIECE.leslie, and it holds the lock WINDOW.lock.
Copies whose lock is free belong to a dead process.
"""

import contextlib
import os
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

import platformdirs
from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from leslie_gui.core.errors import InputError
from leslie_gui.files.session_file import SUFFIX, save_session
from leslie_gui.gui.document import Document
from leslie_gui.gui.unsaved import Piece
from leslie_gui.gui.worker import Channel, Worker

_INTERVAL_MS = 1000
_RETRY_MS = 20_000  # after a failure, since room may be made on the disk without another edit


def _window_of(copy: Path) -> str:
    return copy.name.partition(".")[0]


def _lock_of(copy: Path) -> QLockFile:
    lock = QLockFile(str(copy.with_name(f"{_window_of(copy)}.lock")))
    # Only the owner's death frees a lock, never its age.
    lock.setStaleLockTime(0)
    return lock


def _is_held(refused: QLockFile) -> bool:
    """Whether a window has the lock. A full or read-only folder refuses even a free one."""
    writable = os.access(Path(refused.fileName()).parent, os.W_OK)
    return writable and refused.error() == QLockFile.LockError.LockFailedError


class Autosave(QObject):
    failed = Signal(str)

    def __init__(self, document: Document, worker: Worker, parent: QObject) -> None:
        super().__init__(parent)
        self._document = document
        folder = platformdirs.user_state_path("leslie", appauthor=False) / "recovery"
        self.path = folder / f"{uuid.uuid4().hex}{SUFFIX}"  # the copies are named after it
        self._lock = _lock_of(self.path)
        self._take_lock()
        self._claimed: list[QLockFile] = []
        # Only the channel's jobs use this, and they run one at a time.
        self._written: dict[Path, Piece] = {}
        self._adopted: list[Path] = []
        self._channel = Channel(worker, self, "saving")
        self._channel.failed.connect(self._report)
        self._timer = QTimer(self, singleShot=True, interval=_INTERVAL_MS)
        self._retry = QTimer(self, singleShot=True, interval=_RETRY_MS)
        for timer in self._timer, self._retry:
            timer.timeout.connect(self._save)
        document.status_changed.connect(self._schedule)

    def claim_orphan(self) -> list[Path] | None:
        """The copies, oldest first, of the last window to die that has not been claimed yet.

        No window is offered them again while this one lives.
        """
        dated = []
        with contextlib.suppress(OSError):
            for copy in self.path.parent.glob(f"*{SUFFIX}"):
                with contextlib.suppress(OSError):  # Its window may just have deleted it.
                    dated.append((copy.stat().st_mtime_ns, copy))
        copies = [copy for _, copy in sorted(dated)]
        claimed = {lock.fileName() for lock in (self._lock, *self._claimed)}
        for newest in reversed(copies):
            lock = _lock_of(newest)
            if lock.fileName() in claimed:
                continue
            if lock.tryLock(0) or not _is_held(lock):
                self._claimed.append(lock)
                return [copy for copy in copies if _window_of(copy) == _window_of(newest)]
        return None

    def adopt(self, orphans: Sequence[Path]) -> None:
        """Delete `orphans` once this window has copies of its own, so that there always is one."""
        self._adopted += orphans
        self._save()

    def close(self) -> None:
        """Delete the copies and free the locks, once the worker has stopped and the work may go."""
        self._timer.stop()
        self._retry.stop()
        delete([*self._written, *self._adopted])
        for lock in self._lock, *self._claimed:
            lock.unlock()

    def _take_lock(self) -> None:
        """Make the folder and the lock if they are lacking. If that fails, writing says so."""
        with contextlib.suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
        if not self._lock.isLocked():
            self._lock.tryLock(0)

    def _schedule(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _save(self) -> None:
        self._retry.stop()
        pieces = {
            self.path.with_suffix(f".{piece.work:06}{SUFFIX}"): piece
            for piece in reversed(self._document.unsaved())
        }
        self._take_lock()
        adopted = tuple(self._adopted)
        self._channel.call(lambda task: self._store(pieces, adopted))

    def _store(self, pieces: Mapping[Path, Piece], adopted: Sequence[Path]) -> None:
        """Write what has changed. Old copies go only when all the new ones are whole."""
        problems = []
        for path, piece in pieces.items():
            old = self._written.get(path)
            same = old and old.session is piece.session and old.draft == piece.draft
            if not (same and path.exists()):
                try:
                    save_session(path, piece.session, piece.draft)
                    self._written[path] = piece
                except InputError as error:
                    problems.append(error)
        if problems:
            raise problems[0]
        delete([*(self._written.keys() - pieces.keys()), *adopted])
        self._written = dict(pieces)

    def _report(self, problem: str) -> None:
        self._retry.start()
        self.failed.emit(f"Autosave failed. {problem}")


def delete(copies: Sequence[Path]) -> None:
    for copy in copies:
        with contextlib.suppress(OSError):
            copy.unlink()


def set_aside(copy: Path) -> Path:
    """Rename a copy that cannot be read, to keep it but not try it again. Returns its path."""
    try:
        return copy.rename(copy.with_suffix(".unreadable"))
    except OSError:
        return copy
