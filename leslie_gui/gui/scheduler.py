"""Running jobs on background threads. Nothing here knows of Qt."""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from leslie_gui.core.task import Cancelled, Task
from leslie_gui.scenes.view import Pace

Work = Callable[[Task], Iterator[Any]]

# Each pool has threads of its own, so that its work waits for that of no other.
Pool: TypeAlias = Pace | Literal["saving", "typesetting"]

# Frames are drawn one at a time. Each channel that saves has a thread to itself.
_THREADS: dict[Pool, int] = {"instant": 1, "quick": 2, "slow": 4, "saving": 5, "typesetting": 3}


@dataclass(eq=False)
class Job:
    """Work to run. Jobs with one `owner` run one at a time, and only the newest of them waits."""

    owner: object
    pace: Pool
    work: Work
    task: Task = field(init=False)
    submitted: float = field(default_factory=time.monotonic)
    progress: float | None = None
    error: Exception | None = None

    def __post_init__(self) -> None:
        self.task = Task(self._note)

    def _note(self, fraction: float) -> None:
        self.progress = fraction


@dataclass
class News:
    """What a job has done since it was last asked. A result not yet fetched is overtaken."""

    results: tuple[Any, ...] = ()
    ended: bool = False


class Scheduler:
    def __init__(self, wake: Callable[[], None]) -> None:
        """`wake` is called, on a background thread, when there is news to `collect`."""
        self._wake = wake
        self._changed = threading.Condition()
        self._waiting: dict[object, Job] = {}
        self._running: dict[object, Job] = {}
        self._news: dict[Job, News] = {}
        self._closed = False
        self._threads = [
            threading.Thread(target=self._serve, args=(pace,), name=f"leslie-{pace}", daemon=True)
            for pace, count in _THREADS.items()
            for _ in range(count)
        ]
        for thread in self._threads:
            thread.start()

    def submit(self, job: Job) -> None:
        with self._changed:
            self._waiting[job.owner] = job
            self._changed.notify_all()

    def collect(self) -> dict[Job, News]:
        with self._changed:
            news, self._news = self._news, {}
        return news

    def interrupt(self, owner: object, sparing: Job | None = None) -> None:
        """Cancel the owner's jobs, running or waiting."""
        with self._changed:
            for jobs in self._running, self._waiting:
                if (job := jobs.get(owner)) and job is not sparing:
                    job.task.cancel()

    def close(self, patience: float = 5.0) -> None:
        with self._changed:
            self._closed = True
            self._waiting.clear()
            for job in self._running.values():
                job.task.cancel()
            self._changed.notify_all()
        deadline = time.monotonic() + patience
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))

    def _serve(self, pace: Pool) -> None:
        while self._run_next(pace):
            pass

    def _run_next(self, pace: Pool) -> bool:
        job = self._take(pace)
        if job is None:
            return False
        try:
            job.task.check()
            for result in job.work(job.task):
                job.task.check()
                self._post(job, (result,))
        except Cancelled:
            pass
        except Exception as error:
            job.error = error
        with self._changed:
            del self._running[job.owner]
            self._post(job, ended=True)
            self._changed.notify_all()
        return True

    def _take(self, pace: Pool) -> Job | None:
        with self._changed:
            while not self._closed:
                for owner, job in self._waiting.items():
                    if job.pace == pace and owner not in self._running:
                        self._running[owner] = self._waiting.pop(owner)
                        return job
                self._changed.wait()
        return None

    def _post(self, job: Job, results: tuple[Any, ...] = (), ended: bool = False) -> None:
        with self._changed:
            asleep = not self._news
            news = self._news.setdefault(job, News())
            news.results, news.ended = results or news.results, ended
            if asleep and not self._closed:
                self._wake()
