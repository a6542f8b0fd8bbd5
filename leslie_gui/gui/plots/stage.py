"""Keeping one result in step with the session, through the worker."""

from collections.abc import Iterator
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from leslie_gui.core.task import Task
from leslie_gui.gui.hand import Hand
from leslie_gui.gui.plots.frames import Frames
from leslie_gui.gui.scheduler import Work
from leslie_gui.gui.worker import Channel, Worker
from leslie_gui.scenes.view import Pace

# Slow work waits for edits to pause. Quick work runs between them, but not for every frame.
_DELAY_MS: dict[Pace, int] = {"quick": 40, "slow": 140}
_PAUSE_MS = 120


class Stage(QObject):
    """Runs work when its key changes, and holds the latest result.

    The work's `subject` is the part of its key on which it depends whether a result is true.
    """

    updated = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.result: Any = None
        self.problem = ""
        self.subject: object = None
        self._key: object = None
        self._subject_shown: object = None

    @property
    def busy(self) -> bool:
        raise NotImplementedError

    @property
    def stale(self) -> bool:
        return self.result is not None and self.subject != self._subject_shown

    def want(self, key: object, work: Work, subject: object = None, can_wait: bool = False) -> None:
        """Run `work` if `key` has changed. Work that `can_wait` starts only when edits pause."""

        def labelled(task: Task) -> Iterator[tuple[object, object]]:
            return ((subject, result) for result in work(task))

        if (key, subject) != self._key:
            self._key, self.subject = (key, subject), subject
            self._submit(labelled, can_wait)

    def pause(self) -> None:
        """Stop unfinished work, so that the next `want` takes it up again."""
        if self.busy or self.problem:
            self._abandon()
            self._key = None

    def clear(self) -> None:
        self.pause()
        self._key, self.result, self.problem = None, None, ""

    def arrive(self, result: Any) -> None:
        (self._subject_shown, self.result), self.problem = result, ""
        self.updated.emit()

    def fail(self, message: str) -> None:
        self.problem = message
        self.updated.emit()

    def note_cancelled(self) -> None:
        self.fail("Cancelled, so the picture is partial or out of date. F5 computes it again.")

    def _submit(self, work: Work, can_wait: bool) -> None:
        raise NotImplementedError

    def _abandon(self) -> None:
        raise NotImplementedError


class FrameStage(Stage):
    """Instant work, which is part of the next frame."""

    def __init__(self, frames: Frames, parent: QObject) -> None:
        super().__init__(parent)
        self._frames = frames

    @property
    def busy(self) -> bool:
        return self._frames.has(self)

    @property
    def stale(self) -> bool:
        # The latest frame is as current as anything can be.
        return bool(self.problem) and super().stale

    def _submit(self, work: Work, can_wait: bool) -> None:
        self._frames.submit(self, work)

    def _abandon(self) -> None:
        self._frames.abandon(self)


class ThreadStage(Stage):
    """Quick or slow work, on a thread of its own."""

    def __init__(self, worker: Worker, hand: Hand, parent: QObject, pace: Pace, label: str) -> None:
        super().__init__(parent)
        self._work: Work | None = None
        self._hand, self._pace, self._patient = hand, pace, False
        self._channel = Channel(worker, self, pace, label, live=pace != "slow")
        self._channel.result.connect(self.arrive)
        self._channel.failed.connect(self.fail)
        self._channel.cancelled.connect(self.note_cancelled)
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS[pace])
        self._timer.timeout.connect(self._start)

    @property
    def busy(self) -> bool:
        return self._timer.isActive() or self._channel.busy

    def _submit(self, work: Work, can_wait: bool) -> None:
        self._work, self._patient = work, can_wait or self._pace == "slow"
        if self._patient:
            self._channel.abandon()
            self._timer.start(max(_PAUSE_MS, _DELAY_MS[self._pace]))
        elif not self._timer.isActive():
            self._timer.start(_DELAY_MS[self._pace])

    def _abandon(self) -> None:
        self._timer.stop()
        self._channel.abandon()

    def _start(self) -> None:
        if self._patient and self._hand.moving:
            self._timer.start()
        elif self._work is not None:
            self._channel.submit(self._work)
