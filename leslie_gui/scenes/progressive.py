"""Filling a picture from coarse to fine."""

import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from leslie_gui.core.arrays import Array, Indices
from leslie_gui.core.task import Task

T = TypeVar("T")

_INTERVAL = 0.12  # seconds between pictures


class Refinement:
    """The cells of a grid in the order in which to compute them: every 16th, every 8th, and so on.

    The order follows from the shape alone, so the finished picture does not depend on timing.
    """

    def __init__(self, shape: tuple[int, ...], coarsest: int, batch: int) -> None:
        self._shape = shape
        self._strides = [coarsest >> level for level in range(coarsest.bit_length())]
        self._batch = batch
        self.done = np.zeros(shape, bool)

    def batches(self, task: Task) -> Iterator[tuple[Indices, Task]]:
        """Batches of flat indices, each with its task. Cells count as done once handed out."""
        for stride in self._strides:
            level = np.zeros(self._shape, bool)
            level[(slice(None, None, stride),) * level.ndim] = True
            cells = np.flatnonzero(level & ~self.done)
            for first in range(0, len(cells), self._batch):
                batch = cells[first : first + self._batch]
                before, self.done.flat[batch] = int(np.count_nonzero(self.done)), True
                yield batch, self._subtask(task, before, len(batch))

    def _subtask(self, task: Task, before: int, count: int) -> Task:
        return Task(lambda f: task.report((before + f * count) / self.done.size), whole=task)

    def filled(self, cells: Array) -> Array:
        """A copy of `cells` (… × grid), with a coarser cell in place of each that is not done."""
        result, missing = cells.copy(), ~self.done
        for stride in reversed(self._strides[:-1]):
            if missing.any():
                coarse = np.ix_(*(np.arange(size) // stride * stride for size in self._shape))
                index: Any = (..., *coarse)
                np.copyto(result, cells[index], where=missing)
                missing &= ~self.done[coarse]
        return result


def throttled(work: Iterable[object], picture: Callable[[], T]) -> Iterator[T]:
    """A picture after the first piece of work, now and then after that, and at the end."""
    shown, stale = -np.inf, True
    for _ in work:
        stale = time.monotonic() - shown < _INTERVAL
        if not stale:
            yield picture()
            shown = time.monotonic()
    if stale:
        yield picture()
