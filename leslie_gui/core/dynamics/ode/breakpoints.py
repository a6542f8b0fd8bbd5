"""The times at which a solver must stop, found as the roots of a forcing's events."""

from dataclasses import dataclass

import numpy as np

from leslie_gui.core.arrays import Array, Indices, Mask, Values
from leslie_gui.core.dynamics.ode.forcing import Event, Forcing, offset
from leslie_gui.core.symbolic.evaluation import evaluate
from leslie_gui.core.symbolic.expression import TIME, Expr, call
from leslie_gui.core.task import Task

# The most that one search may find, which bounds its memory.
MAX_BREAKPOINTS = 200_000
# The samples in each cell of the mesh, for an event whose guide may not be monotone there.
_SAMPLES = 12
# The most rounds of narrowing a bracket. Each at least halves it.
_ITERATIONS = 120
# The times that are evaluated in one call, between two checks for cancellation.
_AT_ONCE = 50_000
# The margin on each side of a jump, as a share of t. Kernels and NumPy may put it that far apart.
_MARGIN = 2e-15
# About two roundings, as a share of t. A bracket is narrow enough at four times this.
_ROUNDING = 4e-16
# The resolution near t = 0, where a share of t vanishes, as a share of the time searched.
_LEAST_RESOLUTION = 1e-30
# The search goes so much further each way, as a share of t, to find a jump at the very ends.
_OVERREACH = 1e-12
# Stands for an infinite time in a complex number, where 1j × ∞ would have a real part of NaN.
_ENDLESS = 1.7e308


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
        """The rows of all lanes merged, for lanes that start together and form one system."""
        rows = np.concatenate([self.of(lane)[1:] for lane in range(len(self.first))])
        behind = self.rows[self.first].max(axis=0)
        return _merged(np.zeros(len(rows) + 1, int), np.vstack([behind, rows]))[1]


# The rows at −∞ and +∞, between which every lane's breakpoints lie.
_ENDS = np.repeat([[-np.inf], [np.inf]], 3, axis=1)


def find_breakpoints(
    forcing: Forcing, values: Values, state: Values, begin: Array, end: Array, task: Task
) -> Breakpoints:
    """Each lane's breakpoints from time `begin`, when its variables are `state`, to time `end`.

    Raises TooManyBreakpoints.
    """
    if not forcing.events:
        return Breakpoints(_ENDS, np.zeros(len(begin), int), np.ones(len(begin), int))
    given = dict(values)
    for name, rate in forcing.clocks.items():
        given[offset(name)] = state[name] - evaluate([rate], values)[0] * begin
    names = sorted({name for event in forcing.events for name in event.guide.symbols} - {TIME})
    # Lanes that are forced alike form a group, and share one search. The first column of the table
    # is only there so that it has one.
    table = np.column_stack([0 * begin, *(np.broadcast_to(given[n], begin.shape) for n in names)])
    distinct, group_of_lane = np.unique(np.nan_to_num(table), axis=0, return_inverse=True)
    group_of_lane, count = group_of_lane.ravel(), len(distinct)
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, group_of_lane, begin)
    np.maximum.at(high, group_of_lane, end)
    search = _Search(dict(zip(names, distinct.T[1:], strict=True)), low, high, task)
    with np.errstate(all="ignore"):
        roots = [search.roots(event) for event in forcing.events]
    roots.append((np.repeat(np.arange(count), 2), np.tile(_ENDS, (count, 1))))
    groups, rows = _merged(*map(np.concatenate, zip(*roots, strict=True)))
    # Complex numbers sort by their real part first, so these keys are by group and then by time.
    keys = groups + 1j * np.clip(rows[:, 1], -_ENDLESS, _ENDLESS)
    first = np.searchsorted(keys, group_of_lane + 1j * begin, "right") - 1
    return Breakpoints(rows, first, np.searchsorted(groups, group_of_lane, "right") - 1)


def _merged(groups: Indices, rows: Array) -> tuple[Indices, Array]:
    """The rows and their groups, by group and time, with a group's overlapping rows made one."""
    order = np.lexsort((rows[:, 0], groups))
    groups, rows = groups[order], rows[order]
    apart = (rows[1:, 0] > rows[:-1, 2]) | (groups[1:] != groups[:-1])
    firsts = np.flatnonzero(np.append(True, apart))
    before, after = rows[firsts, 0], np.maximum.reduceat(rows[:, 2], firsts)
    return groups[firsts], np.column_stack([before, before / 2 + after / 2, after])


class _Search:
    """A mesh of times for each group of lanes, which each event's roots refine for the next."""

    def __init__(self, values: dict[str, Array], low: Array, high: Array, task: Task) -> None:
        self._values, self._task = values, task
        self._least = _LEAST_RESOLUTION * (high - low)
        more = _OVERREACH * (np.abs(low) + np.abs(high))
        self._times = np.column_stack([low - more, low, high, high + more]).ravel()
        self._groups = np.repeat(np.arange(len(low)), 4)  # the group of each time
        # A root adds both ends of its bracket to the mesh.
        self._max_times = len(self._times) + 2 * MAX_BREAKPOINTS

    def roots(self, event: Event) -> tuple[Indices, Array]:
        """The group of each root, and its row of (before, at, after). The roots join the mesh."""
        exprs = event.guide, call("ge", event.guide, 0) if event.level is None else event.level
        groups, times = self._sampled() if event.sampled else (self._groups, self._times)
        guide, level = self._at(exprs, groups, times)
        # A cell of the mesh has a root for each whole number by which the level changes across it.
        counts = np.abs(np.diff(level))
        counts[~np.isfinite(counts) | (groups[1:] != groups[:-1])] = 0
        if len(self._times) + 2 * counts.sum() > self._max_times:
            raise TooManyBreakpoints
        # From here on, the arrays have an entry for each root.
        cells = np.repeat(np.arange(len(counts)), counts.astype(int))
        nth_in_cell = np.arange(len(cells)) - np.searchsorted(cells, cells)
        sought = np.minimum(level[cells], level[cells + 1]) + 1 + nth_in_cell
        guide_at_root = np.zeros(len(cells)) if event.level is None else sought
        ends = np.array([cells, cells + 1])
        rising = level[cells + 1] > level[cells]
        groups = groups[cells]
        left, right = self._narrowed(
            exprs, groups, times[ends], guide[ends], guide_at_root, sought, rising
        )
        self._refine(np.tile(groups, 2), np.concatenate([left, right]))
        at, margin = left / 2 + right / 2, _MARGIN * np.abs(left) + self._least[groups]
        sides = (left - margin, at, right + margin) if event.jumps else (at, at, at)
        return groups, np.column_stack(sides)

    def _at(self, exprs: tuple[Expr, Expr], groups: Indices, times: Array) -> Array:
        """The guide and the level, as two rows, at these times in these groups."""
        rows = np.empty((2, len(times)))
        for first in range(0, len(times), _AT_ONCE):
            self._task.check()
            part = slice(first, first + _AT_ONCE)
            values = {name: lanes[groups[part]] for name, lanes in self._values.items()}
            rows[:, part] = evaluate(exprs, {**values, TIME: times[part]})
        return rows

    def _sampled(self) -> tuple[Indices, Array]:
        """The groups and times of the mesh, with each cell cut into equal parts."""
        within = np.append(self._groups[1:] == self._groups[:-1], False)
        widths = np.where(within, np.diff(self._times, append=0.0), 0.0)
        times = self._times[:, None] + widths[:, None] * np.arange(_SAMPLES) / _SAMPLES
        return np.repeat(self._groups, _SAMPLES), times.ravel()

    def _refine(self, groups: Indices, times: Array) -> None:
        groups, times = np.append(self._groups, groups), np.append(self._times, times)
        order = np.lexsort((times, groups))
        self._groups, self._times = groups[order], times[order]

    def _narrowed(
        self,
        exprs: tuple[Expr, Expr],
        groups: Indices,
        ends: Array,
        guides: Array,
        guide_at_root: Array,
        sought: Array,
        rising: Mask,
    ) -> Array:
        """Brackets a few roundings wide, by bisection and by trying both sides of the secant.

        `ends` has a row of left ends and one of right ends, with the `guides` there. Within each
        bracket the level passes `sought`, upwards if `rising`, where the guide is `guide_at_root`.
        """
        for _ in range(_ITERATIONS):
            close = _ROUNDING * np.abs(ends).max(axis=0) + self._least[groups]
            wide = np.flatnonzero(ends[1] - ends[0] > 4 * close)
            if not wide.size:
                break
            (a, b), (u, v) = ends[:, wide], guides[:, wide] - guide_at_root[wide]
            secant = a + (b - a) * np.clip(np.nan_to_num(u / (u - v), nan=0.5), 0, 1)
            near = _ROUNDING * np.abs(secant) + self._least[groups[wide]]
            tried = np.sort(np.clip([secant - near, secant + near, a / 2 + b / 2], a, b), axis=0)
            at_tried = self._at(exprs, np.tile(groups[wide], 3), tried.ravel())
            guide, level = at_tried.reshape(2, 3, -1)
            # Of a, the three times tried and b, keep the first past the root and the one before.
            past = np.vstack([(level >= sought[wide]) == rising[wide], np.ones(len(wide), bool)])
            kept = past.argmax(axis=0) + np.array([[0], [1]])
            ends[:, wide] = np.take_along_axis(np.vstack([a, tried, b]), kept, axis=0)
            known = np.vstack([guides[0, wide], guide, guides[1, wide]])
            guides[:, wide] = np.take_along_axis(known, kept, axis=0)
        return ends
