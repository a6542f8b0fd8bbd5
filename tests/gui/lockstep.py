"""The window's threads and timers, moved only when a test says so.

The real scheduler runs on its real threads, but each job halts before every piece of its work
until it is given a turn, and timers follow a clock of their own. Edits still race with
computations, in an order that follows from the seed and not from the machine's speed.
"""

import random
import sys
import threading
from collections import Counter
from functools import partial
from types import SimpleNamespace

from PySide6.QtCore import QObject, QTimer, Signal
from shiboken6 import isValid

from leslie_gui.gui import scheduler, worker
from leslie_gui.scenes import progressive
from tests.patience import PATIENCE

_TICK_MS = 20
_END = object()


class Lockstep:
    """It governs the windows that are opened after it is made."""

    def __init__(self, monkeypatch, seed):
        self._random = random.Random(seed)
        self._schedulers = []
        self.now_ms = 0
        self.due_ms = {}  # by timer
        for name, module in list(sys.modules.items()):
            if name.startswith("leslie_gui.gui.") and vars(module).get("QTimer") is QTimer:
                monkeypatch.setattr(module, "QTimer", partial(_Timer, self))
        monkeypatch.setattr(worker, "time", SimpleNamespace(monotonic=self._seconds))
        monkeypatch.setattr(worker, "Job", self._job)
        monkeypatch.setattr(worker, "Scheduler", self._scheduler)
        monkeypatch.setattr(progressive, "_INTERVAL", 0)

    def tick(self):
        """Fire the timers that fall due, and let one job go on to its next result."""
        self.now_ms += _TICK_MS
        for timer in sorted(self.due_ms, key=self.due_ms.get):
            if not isValid(timer):
                del self.due_ms[timer]
            elif self.due_ms.get(timer, float("inf")) <= self.now_ms:
                timer.fire()
        if halted := [(each, job) for each in self._schedulers for job in each.halted()]:
            owner, job = self._random.choice(halted)
            owner.give_turn(job)

    def _seconds(self):
        return self.now_ms / 1000

    def _job(self, *fields):
        return scheduler.Job(*fields, submitted=self._seconds())

    def _scheduler(self, wake):
        self._schedulers.append(_Scheduler(wake))
        return self._schedulers[-1]


class _Timer(QObject):
    """As much of QTimer as the window uses."""

    timeout = Signal()

    def __init__(self, clock, parent, interval, singleShot=False):
        super().__init__(parent)
        self._clock, self._interval, self._once = clock, interval, singleShot

    def interval(self):
        return self._interval

    def isActive(self):
        return self in self._clock.due_ms

    def start(self, interval=None):
        self._interval = self._interval if interval is None else interval
        self._clock.due_ms[self] = self._clock.now_ms + self._interval

    def stop(self):
        self._clock.due_ms.pop(self, None)

    def fire(self):
        if self._once:
            self.stop()
        else:
            self.start()
        self.timeout.emit()


class _Scheduler(scheduler.Scheduler):
    """Its methods return only when every thread has come to rest."""

    def __init__(self, wake):
        self._gates, self._submitted = {}, []
        super().__init__(wake)

    def halted(self):
        with self._changed:
            return sorted(self._gates, key=self._submitted.index)

    def submit(self, job):
        job.work = partial(self._in_turns, job, job.work)
        self._submitted = [*filter(self._is_unfinished, self._submitted), job]
        super().submit(job)
        self._rest()

    def give_turn(self, job):
        with self._changed:
            self._gates.pop(job).set()
        self._rest()

    def close(self):
        with self._changed:
            self._closed = True
            for job in list(self._gates):
                job.task.cancel()
                self._gates.pop(job).set()
        super().close()

    def _in_turns(self, job, work, task):
        results = work(task)
        while True:
            with self._changed:
                if self._closed:
                    return
                gate = self._gates[job] = threading.Event()
                self._changed.notify_all()
            gate.wait()
            if (result := next(results, _END)) is _END:
                return
            yield result

    def _is_unfinished(self, job):
        return job in (self._running.get(job.owner), self._waiting.get(job.owner))

    def _rest(self):
        with self._changed:
            assert self._changed.wait_for(self._at_rest, PATIENCE), (
                "a job never came to its next result"
            )

    def _at_rest(self):
        taken = Counter(job.pace for job in self._running.values())
        can_start = any(
            owner not in self._running and taken[job.pace] < scheduler._THREADS[job.pace]
            for owner, job in self._waiting.items()
        )
        return self._closed or (not can_start and len(self._gates) == len(self._running))
