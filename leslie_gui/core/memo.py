"""Remembering the last few results, so that views which need the same one share it."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Memo(Generic[T]):
    """A least-recently-used cache, bounded by the total weight of its results.

    Unlike `lru_cache` it takes its key apart from the arguments, so a task is no part of the key.
    """

    def __init__(self, capacity: int, weigh: Callable[[T], int] = lambda _: 1) -> None:
        self._capacity = capacity
        self._weigh = weigh
        self._results: OrderedDict[Hashable, tuple[T, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The result for this key, computed if need be. The newest is kept however heavy it is.

        `compute` runs outside the lock, so two threads may both compute the same result.
        """
        with self._lock:
            if key in self._results:
                self._results.move_to_end(key)
                return self._results[key][0]
        result = compute()
        with self._lock:
            self._results[key] = (result, self._weigh(result))
            load = sum(weight for _, weight in self._results.values())
            while load > self._capacity and len(self._results) > 1:
                load -= self._results.popitem(last=False)[1][1]
        return result
