"""The handle through which long work reports progress and learns that it is cancelled."""

from collections.abc import Callable


class Cancelled(Exception):
    """Raised inside work whose result is no longer wanted."""


class Task:
    """Long work calls `check` or `report` every few milliseconds; any thread may `cancel`."""

    def __init__(
        self, on_progress: Callable[[float], None] | None = None, whole: "Task | None" = None
    ) -> None:
        self._cancelled = False
        self._on_progress = on_progress
        self._whole = whole

    @property
    def cancelled(self) -> bool:
        return self._cancelled or (self._whole is not None and self._whole.cancelled)

    def cancel(self) -> None:
        self._cancelled = True

    def check(self) -> None:
        """Raise Cancelled if this job, or the whole of which it is a part, was cancelled."""
        if self.cancelled:
            raise Cancelled

    def report(self, fraction: float) -> None:
        """Say that `fraction` of the whole job is done."""
        self.check()
        if self._on_progress is not None:
            self._on_progress(fraction)

    def part(self, index: int, count: int) -> "Task":
        """The handle for one of `count` equal parts of this job."""
        self.report(index / count)
        return Task(lambda fraction: self.report((index + fraction) / count), whole=self)
