"""Calling the kernels on NumPy arrays: on all cores, and in pieces short enough to cancel."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from leslie_gui.core.arrays import Array, Lanes
from leslie_gui.core.dynamics.kernels import layout as rows
from leslie_gui.core.dynamics.kernels.layout import TILE
from leslie_gui.core.dynamics.kernels.machine import Kernel
from leslie_gui.core.dynamics.kernels.source import kernel_source
from leslie_gui.core.dynamics.kernels.supply import kernels, worthwhile
from leslie_gui.core.symbolic.program import Program
from leslie_gui.core.task import Task

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

# From so many lanes a kernel takes the exp, log and power that vectorise.
_WIDE_LANES = 64
# In statements × lanes × steps: the work of one call, some milliseconds, between two checks,
_PIECE = 20_000_000
# and the least work that is worth another thread.
_SHARE = 1_000_000
# The fixed cost of running a tile, as so many more lanes.
_OVERHEAD_LANES = 8
# An attempted step of the integrator evaluates the model up to so many times,
_STAGES = 16
# and adds about so many statements for each variable each time.
_STAGE_COST = 20
# The fewest and the most lanes of an ODE that a thread takes at a time.
_FEWEST_LANES = 32
_MOST_LANES = 8 * TILE
# The rounding of t, as a share of it, which limits the accuracy of a right side that depends on t.
_TIME_ROUNDING = 1e-15


@dataclass(frozen=True)
class Compiled:
    program: Program
    loop: Kernel
    model: Kernel

    @property
    def cost(self) -> int:
        """About how many operations one evaluation takes in one lane."""
        return self.program.cost


def compiled(loop: str, program: Program, lanes: int, seconds: float) -> Compiled | None:
    """The kernels for work that would take `seconds` without them, if they are to be used."""
    source = kernel_source(program, lanes >= _WIDE_LANES) if worthwhile(seconds) else None
    ready = kernels(loop, source) if source else None
    return Compiled(program, *ready) if ready else None


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(max(CORES - 1, 1), "kernel")


# A forked process inherits the pool, but none of its threads.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def _share_out(work: Callable[[int, int], None], lanes: int, size: int, threads: int) -> None:
    """Call `work(low, high)` for each `size` lanes. This thread takes pieces too."""
    starts, job = iter(range(0, lanes, size)), [work]

    def take() -> None:
        for low in starts:
            job[0](low, min(low + size, lanes))

    helpers = [_pool().submit(take) for _ in range(min(threads, -(-lanes // size)) - 1)]
    try:
        take()
    finally:
        started = [helper for helper in helpers if not helper.cancel()]
        wait(started)
        job.clear()  # The pool keeps a helper for a while, and must not keep the arrays with it.
    for helper in started:
        helper.result()


def _scratch(count: int) -> Array:
    """So many rows of a tile, starting on a cache line."""
    space = np.zeros(count * TILE + 8)
    return space[-space.ctypes.data % 64 // 8 :][: count * TILE].reshape(count, TILE)


def _stacked(quantities: Sequence[Lanes], lanes: int) -> Array:
    stack = np.empty((len(quantities), lanes))
    for row, quantity in zip(stack, quantities, strict=True):
        row[:] = quantity
    return stack


def _writable(out: Array | None, shape: tuple[int, ...]) -> Array | None:
    """`out` itself if a kernel may fill it, which checks nothing; else a stand-in."""
    if out is None or (out.shape == shape and out.dtype == float and out.flags.carray):
        return out
    return np.empty(shape)


def iterate(
    code: Compiled,
    state: Array,
    fixed: Sequence[Lanes],
    first: int,
    steps: int,
    task: Task,
    out: Array | None,
) -> Array:
    """`System.advance` for a map. `fixed` has rows for t0, the step and each constant."""
    state = np.array(state, dtype=float, order="C")
    variables, lanes = state.shape
    given = _stacked(fixed, lanes)
    target = _writable(out, (steps, variables, lanes))
    threads = min(CORES, 1 + code.cost * lanes * steps // _SHARE)
    tiles = min(_PIECE // (code.cost * TILE * max(steps, 1)), -(-lanes // (TILE * threads)))
    stride = max(1, _PIECE // (code.cost * min(lanes + _OVERHEAD_LANES, TILE)))

    def work(low: int, high: int) -> None:
        scratch = _scratch(1 + len(fixed) + 2 * variables)
        for done in range(0, steps, stride):
            task.check()
            code.loop.call(
                *(code.model.address, state.ctypes.data, given.ctypes.data),
                *(None if target is None else target[done:].ctypes.data, scratch.ctypes.data),
                *(variables, len(fixed), lanes, low, high),
                first + done if code.program.depends_on_time else -1,
                *(min(stride, steps - done), target is not None),
            )

    _share_out(work, lanes, TILE * max(tiles, 1), threads)
    if out is not None and target is not out:
        out[:steps] = target
    return state


def integrate(
    code: Compiled,
    state: Array,
    fixed: Sequence[Lanes],
    floors: Array,
    breakpoints: tuple[Array, NDArray[np.intp]],
    tolerance: float,
    steps: int,
    task: Task,
    out: Array | None,
) -> tuple[Array, list[int]]:
    """`System.advance` for a flow, and the lanes that it gave up as stiff.

    `fixed` has rows for the starting time, the step and each constant. `breakpoints` are the
    `rows` and `first` of a `Breakpoints`.
    """
    variables, lanes = state.shape
    stops = np.ascontiguousarray(breakpoints[0])
    origin, h, *constants = fixed
    table = _stacked([*[0.0] * rows.STATE, *state, *floors, *constants], lanes)
    ends = table[rows.STATE : rows.STATE + variables]
    table[rows.LANE] = np.arange(lanes)
    table[rows.ORIGIN], table[rows.SPACING], table[rows.STEP_SIZE] = origin, h, h
    table[rows.BREAKPOINT] = breakpoints[1]
    table[rows.JITTER] = _TIME_ROUNDING if code.program.depends_on_time else 0.0
    table[rows.LARGE] = np.maximum(np.abs(state).max(axis=0), 1.0)
    usable = np.isfinite(ends).all(axis=0)
    table[rows.STATUS] = np.where(usable, rows.RUNNING, rows.FAILED)
    target = _writable(out, (steps, variables, lanes))
    if target is not None:
        target.fill(np.nan)
    attempt_cost = _STAGES * (code.cost + _STAGE_COST * variables)
    rounds = max(1, _PIECE // (attempt_cost * min(lanes + _OVERHEAD_LANES, TILE)))

    def work(low: int, high: int) -> None:
        tile = _scratch(len(table))
        scratch = _scratch(rows.SCRATCH_ROWS + rows.SCRATCH_ROWS_PER_VARIABLE * variables)
        while (live := low + np.flatnonzero(table[rows.STATUS, low:high] == rows.RUNNING)).size:
            task.check()
            live = live[:TILE]
            tile[:, : len(live)] = table[:, live]
            code.loop.call(
                *(code.model.address, tile.ctypes.data, scratch.ctypes.data, stops.ctypes.data),
                None if target is None else target.ctypes.data,
                *(variables, len(live), lanes, steps, target is not None, rounds, tolerance),
            )
            table[:, live] = tile[:, : len(live)]

    _share_out(work, lanes, min(max(-(-lanes // CORES), _FEWEST_LANES), _MOST_LANES), CORES)
    if out is not None and target is not out:
        out[:steps] = target
    stiff = np.flatnonzero(table[rows.STATUS] == rows.STIFF).tolist()
    return np.where(table[rows.STATUS] == rows.FINISHED, ends, np.nan), stiff
