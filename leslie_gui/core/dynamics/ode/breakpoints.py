"""The times at which a solver must stop, found as the roots of a forcing's events."""

from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Array, Indices, Mask, Values
from leslie_gui.core.dynamics.ode.forcing import Event, Forcing, offset
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr, call
from leslie_gui.core.task import Task

MAX_BREAKPOINTS = 200_000  # in one search
_SAMPLES = 12
_ITERATIONS = 120
_AT_ONCE = 50_000
# Relative to t. Kernels and NumPy may put a jump a few roundings apart.
_MARGIN = 2e-15


class TooManyBreakpoints(Exception):
    """Search a shorter time, or fewer lanes."""


@dataclass(frozen=True)
class Breakpoints:
    """Rows of (before, at, after), in order of time for each lane, from `first` to before `end`.

    A solver stops `at` each. It takes the right side no later than `before` on its way there, and
    no earlier than `after` on its way on. The three differ only at a jump. Each lane's rows begin
    with one that is already behind it, and row `end` is at infinity.
    """

    rows: Array
    first: Indices
    end: Indices

    def of(self, lane: int) -> Array:
        return self.rows[self.first[lane] : self.end[lane] + 1]

    def of_all(self) -> Array:
        """For lanes that start together and are solved as one system."""
        rows = np.concatenate([self.of(lane)[1:] for lane in range(len(self.first))])
        behind = self.rows[self.first].max(axis=0)
        return _merged(np.zeros(len(rows) + 1, int), np.vstack([behind, rows]))[1]


_ENDS = np.repeat([[-np.inf], [np.inf]], 3, axis=1)


def find_breakpoints(
    forcing: Forcing, values: Values, state: Values, begin: Array, end: Array, task: Task
) -> Breakpoints:
    """For each lane from time `begin`, when its variables are `state`, to time `end`."""
    if not forcing.events:
        return Breakpoints(_ENDS, np.zeros(len(begin), int), np.ones(len(begin), int))
    given = dict(values)
    for name, rate in forcing.clocks.items():
        given[offset(name)] = state[name] - evaluate([rate], values)[0] * begin
    names = sorted({name for event in forcing.events for name in event.guide.symbols} - {TIME})
    table = np.column_stack([0 * begin, *(np.broadcast_to(given[n], begin.shape) for n in names)])
    # Lanes that are forced alike share one search.
    shared, groups = np.unique(np.nan_to_num(table), axis=0, return_inverse=True)
    groups = groups.ravel()
    low, high = np.full(len(shared), np.inf), np.full(len(shared), -np.inf)
    np.minimum.at(low, groups, begin)
    np.maximum.at(high, groups, end)
    search = _Search(dict(zip(names, shared.T[1:], strict=True)), low, high, task)
    with np.errstate(all="ignore"):
        found = [search.roots(event) for event in forcing.events]
    found.append((np.repeat(np.arange(len(shared)), 2), np.tile(_ENDS, (len(shared), 1))))
    owners, rows = _merged(*map(np.concatenate, zip(*found, strict=True)))
    # Complex numbers sort by their real part first.
    keys = owners + 1j * np.clip(rows[:, 1], -1.7e308, 1.7e308)
    first = np.searchsorted(keys, groups + 1j * begin, "right") - 1
    return Breakpoints(rows, first, np.searchsorted(owners, groups, "right") - 1)


def _merged(owners: Indices, rows: Array) -> tuple[Indices, Array]:
    """In order, with those of one owner that overlap made into one."""
    order = np.lexsort((rows[:, 0], owners))
    owners, rows = owners[order], rows[order]
    apart = (rows[1:, 0] > rows[:-1, 2]) | (owners[1:] != owners[:-1])
    firsts = np.flatnonzero(np.append(True, apart))
    before, after = rows[firsts, 0], np.maximum.reduceat(rows[:, 2], firsts)
    return owners[firsts], np.column_stack([before, before / 2 + after / 2, after])


class _Search:
    """A mesh of times for each group of lanes, which each event's roots refine for the next."""

    def __init__(self, values: dict[str, Array], low: Array, high: Array, task: Task) -> None:
        self._values, self._task = values, task
        self._least = 1e-30 * (high - low)
        # A little more on each side, to find a jump at the very start or end.
        more = 1e-12 * (np.abs(low) + np.abs(high))
        self._times = np.column_stack([low - more, low, high, high + more]).ravel()
        self._owners = np.repeat(np.arange(len(low)), 4)

    def roots(self, event: Event) -> tuple[Indices, Array]:
        signed = event.level is None
        exprs = event.guide, call("ge", event.guide, 0) if event.level is None else event.level
        owners, times = self._sampled() if event.sampled else (self._owners, self._times)
        guide, level = self._at(exprs, owners, times)
        counts = np.abs(np.diff(level))
        counts[~np.isfinite(counts) | (owners[1:] != owners[:-1])] = 0
        if 2 * counts.sum() + len(self._times) > 2 * MAX_BREAKPOINTS + 4 * len(self._least):
            raise TooManyBreakpoints
        cells = np.repeat(np.arange(len(counts)), counts.astype(int))
        nth = np.arange(len(cells)) - np.searchsorted(cells, cells)
        sought = np.minimum(level[cells], level[cells + 1]) + 1 + nth
        ends = np.array([cells, cells + 1])
        rising = level[cells + 1] > level[cells]
        owners, middle = owners[cells], sought - signed
        left, right = self._narrowed(
            exprs, owners, times[ends], guide[ends], middle, sought, rising
        )
        self._refine(np.tile(owners, 2), np.concatenate([left, right]))
        at, margin = left / 2 + right / 2, _MARGIN * np.abs(left) + self._least[owners]
        sides = (left - margin, at, right + margin) if event.jumps else (at, at, at)
        return owners, np.column_stack(sides)

    def _at(self, exprs: tuple[Expr, Expr], owners: Indices, times: Array) -> Array:
        found = np.empty((2, len(times)))
        for first in range(0, len(times), _AT_ONCE):
            self._task.check()
            part = slice(first, first + _AT_ONCE)
            values = {name: lanes[owners[part]] for name, lanes in self._values.items()}
            found[:, part] = evaluate(exprs, {**values, TIME: times[part]})
        return found

    def _sampled(self) -> tuple[Indices, Array]:
        within = np.append(self._owners[1:] == self._owners[:-1], False)
        widths = np.where(within, np.diff(self._times, append=0.0), 0.0)
        times = self._times[:, None] + widths[:, None] * np.arange(_SAMPLES) / _SAMPLES
        return np.repeat(self._owners, _SAMPLES), times.ravel()

    def _refine(self, owners: Indices, times: Array) -> None:
        owners, times = np.append(self._owners, owners), np.append(self._times, times)
        order = np.lexsort((times, owners))
        self._owners, self._times = owners[order], times[order]

    def _narrowed(
        self,
        exprs: tuple[Expr, Expr],
        owners: Indices,
        ends: Array,
        guides: Array,
        middle: Array,
        sought: Array,
        rising: Mask,
    ) -> Array:
        """Brackets a few roundings wide, by bisection and by trying both sides of the secant.

        The level passes `sought` within each, where the guide is `middle`.
        """
        for _ in range(_ITERATIONS):
            close = 4e-16 * np.abs(ends).max(axis=0) + self._least[owners]
            wide = np.flatnonzero(ends[1] - ends[0] > 4 * close)
            if not wide.size:
                break
            (a, b), (u, v) = ends[:, wide], guides[:, wide] - middle[wide]
            secant = a + (b - a) * np.clip(np.nan_to_num(u / (u - v), nan=0.5), 0, 1)
            near = 4e-16 * np.abs(secant) + self._least[owners[wide]]
            tried = np.sort(np.clip([secant - near, secant + near, a / 2 + b / 2], a, b), axis=0)
            guide, level = self._at(exprs, np.tile(owners[wide], 3), tried.ravel()).reshape(
                2, 3, -1
            )
            past = np.vstack([(level >= sought[wide]) == rising[wide], np.ones(len(wide), bool)])
            kept = past.argmax(axis=0) + np.array([[0], [1]])
            ends[:, wide] = np.take_along_axis(np.vstack([a, tried, b]), kept, axis=0)
            known = np.vstack([guides[0, wide], guide, guides[1, wide]])
            guides[:, wide] = np.take_along_axis(known, kept, axis=0)
        return ends
