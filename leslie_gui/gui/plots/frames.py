"""One job for each frame, which does the instant work of every view, so that they agree."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Protocol

from PySide6.QtCore import QObject, QTimer

from leslie_gui.core.task import Task
from leslie_gui.gui.hand import Hand
from leslie_gui.gui.scheduler import Work
from leslie_gui.gui.worker import Channel, Worker, complaint

# A frame that is out of date is given up only when no edit has come for so long.
_GRACE_MS = 150

_helpers = ThreadPoolExecutor(3, "leslie-frame")


class Part(Protocol):
    """What has work in a frame."""

    def arrive(self, result: object) -> None: ...
    def fail(self, message: str) -> None: ...
    def note_cancelled(self) -> None: ...


class Frames(QObject):
    """While edits keep coming, a frame that has started is always shown."""

    def __init__(self, worker: Worker, hand: Hand, parent: QObject) -> None:
        super().__init__(parent)
        self._hand = hand
        self._waiting: dict[Part, Work] = {}
        self._running: dict[Part, Work] = {}
        self._channel = Channel(worker, self, "instant", "Orbits")
        self._channel.result.connect(self._receive)
        self._channel.finished.connect(self._show)
        self._channel.cancelled.connect(self._stop)
        self._results: dict[Part, object] = {}
        # Every view hears of an edit before the frame starts.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._start)
        self._grace = QTimer(self, singleShot=True, interval=_GRACE_MS)
        self._grace.timeout.connect(self._give_up)

    def has(self, part: Part) -> bool:
        return part in self._waiting or part in self._running

    def submit(self, part: Part, work: Work) -> None:
        self._waiting[part] = work
        if part in self._running:
            self._grace.start()
        elif not self._channel.busy:
            self._soon.start()

    def abandon(self, part: Part) -> None:
        self._waiting.pop(part, None)
        if self._running.pop(part, None) and not self._running:
            self._give_up()

    def _start(self) -> None:
        if self._waiting and not self._channel.busy:
            self._running, self._waiting = self._waiting, {}
            self._channel.submit(partial(_frame, dict(self._running)))
            self._hand.note_drawing(True)

    def _give_up(self) -> None:
        if self._running and self._hand.moving:
            self._grace.start()
            return
        self._channel.abandon()
        self._waiting, self._running = self._running | self._waiting, {}
        self._hand.note_drawing(False)
        self._soon.start()

    def _receive(self, results: dict[Part, object]) -> None:
        self._results = results

    def _show(self) -> None:
        results = {part: self._results[part] for part in self._running}
        self._results, self._running = {}, {}
        self._grace.stop()
        # The next frame is drawn while this one is painted.
        self._hand.note_drawing(False)
        if self._hand.moving:
            self._start()
        for part, result in results.items():
            if isinstance(result, Exception):
                part.fail(complaint(result))
            else:
                part.arrive(result)
        self._start()

    def _stop(self) -> None:
        parts, self._running, self._waiting = self._running | self._waiting, {}, {}
        self._hand.note_drawing(False)
        for part in parts:
            part.note_cancelled()


def _frame(works: dict[Part, Work], task: Task) -> Iterator[dict[Part, object]]:
    def result(work: Work) -> object:
        try:
            return deque(work(task), maxlen=1)[0]
        except Exception as error:  # One view's fault must not blank the others.
            return error

    first, *others = works.values()
    beside = [_helpers.submit(result, work) for work in others]
    results = [result(first), *(future.result() for future in beside)]
    task.check()
    yield dict(zip(works, results, strict=True))
