"""Background work for widgets: each has a channel, on which the newest request wins."""

import gc
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal, Slot
from shiboken6 import isValid

from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Task
from leslie_gui.gui.scheduler import Job, News, Pool, Scheduler, Work

_GRACE_MS = 150


class Worker(QObject):
    """The bridge from the scheduler's threads to Qt. Call `shut_down` before the widgets go."""

    _woken = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.scheduler = Scheduler(self._woken.emit)
        self.unfinished: dict[Channel, Job] = {}
        self._woken.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        # A collection that began on a background thread could destroy widgets there.
        gc.disable()
        self._collector = QTimer(self, interval=500)
        self._collector.timeout.connect(_collect_garbage)
        self._collector.start()

    @property
    def idle(self) -> bool:
        return not self.unfinished

    def activities(self, older_than: float) -> list[tuple["Channel", float | None]]:
        """The labelled channels that have been at work so many seconds, and how far they are."""
        return [
            (channel, job.progress)
            for channel, job in self.unfinished.items()
            if channel.label and time.monotonic() - job.submitted > older_than
        ]

    def shut_down(self) -> None:
        self._collector.stop()
        self.scheduler.close()
        self.scheduler.collect()
        self.unfinished.clear()
        gc.enable()

    @Slot()
    def _deliver(self) -> None:
        for job, news in self.scheduler.collect().items():
            channel = job.owner
            assert isinstance(channel, Channel)
            newest = self.unfinished.get(channel) is job
            if newest and news.ended:
                del self.unfinished[channel]
            if isValid(channel) and not job.task.cancelled:
                channel.deliver(job, news, newest)


def complaint(error: Exception) -> str:
    """What to tell the user. A fault of the program's own is also reported."""
    if isinstance(error, InputError):
        return str(error)
    sys.excepthook(type(error), error, error.__traceback__)
    return f"This could not be computed ({type(error).__name__})."


def _collect_garbage() -> None:
    counts, thresholds = gc.get_count(), gc.get_threshold()
    due = [age for age in range(3) if counts[age] > thresholds[age]]
    if due:
        gc.collect(due[-1])


class Channel(QObject):
    """A widget's line to the worker, on which the newest request wins.

    Signals arrive on the GUI thread; connect them to methods. Work must touch no widget.

    Work on a channel with a `label` shows in the status bar, where it can be cancelled.
    On a `live` channel a superseded job may finish for as long as requests keep coming, so that
    results keep coming too; otherwise it is cancelled at once and never heard from.
    """

    result = Signal(object)
    failed = Signal(str)
    finished = Signal()
    cancelled = Signal()

    def __init__(
        self, worker: Worker, parent: QObject, pace: Pool, label: str = "", live: bool = False
    ) -> None:
        super().__init__(parent)
        self.label = label
        self._worker, self._pace, self._live = worker, pace, live
        self._grace = QTimer(self, singleShot=True, interval=_GRACE_MS)
        self._grace.timeout.connect(self._drop_superseded)

    @property
    def busy(self) -> bool:
        return self in self._worker.unfinished

    def submit(self, work: Work) -> None:
        """Start `work`. Each thing it yields is a `result`, unless a later one overtakes it."""
        if not self._live:
            self.abandon()
        elif self.busy:
            self._grace.start()
        job = self._worker.unfinished[self] = Job(self, self._pace, work)
        self._worker.scheduler.submit(job)

    def call(self, function: Callable[[Task], Any]) -> None:
        """Run `function` on the worker. What it returns is the one `result`."""

        def work(task: Task) -> Iterator[Any]:
            yield function(task)

        self.submit(work)

    def abandon(self) -> None:
        """Stop, without a signal."""
        if job := self._worker.unfinished.pop(self, None):
            job.task.cancel()
        self._worker.scheduler.interrupt(self)

    def cancel(self) -> None:
        """Stop at the user's wish."""
        if self.busy:
            self.abandon()
            self.cancelled.emit()

    def deliver(self, job: Job, news: News, newest: bool) -> None:
        if news.ended:
            self._grace.stop()
        for result in news.results if newest or self.busy else ():
            self.result.emit(result)
        if not (newest and news.ended):
            return
        if job.error is None:
            self.finished.emit()
        else:
            self.failed.emit(complaint(job.error))

    @Slot()
    def _drop_superseded(self) -> None:
        self._worker.scheduler.interrupt(self, sparing=self._worker.unfinished.get(self))
