"""Integrating a model's kernel as an ODE. It is compiled once, and serves every model.

The method is Dormand and Prince's of order 8 with dense output (DOP853), on SciPy's
coefficients. A tile of lanes goes through the stages together, so that they vectorise, but each
lane has its own time and step size: its result does not depend on its neighbours. It stops at
breakpoints and hops at the resolution of time as `ode.solver` does.
"""

import math
from typing import Any

import numpy as np
from numba import types
from scipy.integrate import DOP853

from leslie_gui.core.dynamics.kernels import layout as rows
from leslie_gui.core.dynamics.kernels.arithmetic import (
    DOUBLE,
    INTEGER,
    POINTER,
    Pointer,
    call_model,
    compiled,
    fabs,
    floor,
    offset,
    sqrt,
    where,
)
from leslie_gui.core.dynamics.kernels.layout import TILE

SIGNATURE = types.void(INTEGER, *[POINTER] * 4, *[INTEGER] * 6, DOUBLE)

# Stages 0 to 11 make the step, 12 is the slope at its end, and 13 to 15 serve dense output.
_END = 12
_STAGES = 16
# The rows of weights after those of the stages, for the estimates of error of orders 5 and 3.
_ERROR_5 = 16
_ERROR_3 = 17
_METHOD: Any = DOP853
_WEIGHTS = np.array(
    [
        np.pad(row, (0, _STAGES - len(row)))
        for row in (*_METHOD.A, _METHOD.B, *_METHOD.A_EXTRA, _METHOD.E5, _METHOD.E3)
    ]
)
_NODES = np.array([*_METHOD.C, 1.0, *_METHOD.C_EXTRA])
_DENSE = np.array(_METHOD.D)

# Step size × fastest rate. The method is stable to 6.1, but loses accuracy well before that.
_STABILITY_LIMIT = 2.0
# So many more steps at that limit cost more than handing the lane to LSODA.
_STIFF_STEPS = 20_000.0
# It also takes a lane that hardly moves after so many steps to one sample, as where an `if` flips.
_CRAWLING_STEPS = 1000.0
# A variable hardly moves in a step if by less than this share of its size,
_CRAWLING_SHARE = 1e-4
# plus so many of its absolute errors.
_CRAWLING_FLOORS = 1e4
# A lane's stiffness rises by 1 at each step that stability limits, and falls by this at any other.
_STIFFNESS_DECAY = 0.25
# The lane is stiff above this,
_STIFF = 15.0
# and the count stops here, so that it soon falls back.
_MAX_STIFFNESS = 30.0

# The next step is this share of the one that would just meet the tolerance,
_SAFETY = 0.85
# but from this many times the last one,
_MIN_FACTOR = 0.2
# to this many.
_MAX_FACTOR = 6.0
# The error of a step that is not finite, in units of the allowed error.
_HOPELESS_ERROR = 1e9
# In allowing for the rounding of t, a step's slope counts as at most so many times its first.
_WILD_SLOPE = 100.0
# Keeps the blend of two estimates of error that are both 0 from being a divisor of 0.
_LEAST_BLEND = 1e-300
# The absolute error given to a variable that crosses 0, as a share of rtol times that step.
_ABSOLUTE_SHARE = 1e-3

# The resolution of time is this share of the time elapsed, which is some tens of roundings,
_RESOLUTION = 4e-15
# plus this share of the time between samples, so that it is not 0 at the start,
_LEAST_RESOLUTION = 1e-30
# plus this, in case that underflows.
_LEAST_TIME = 1e-320
# A large variable blows up if it grows by this share within the resolution of time.
_RUNAWAY = 1e-6

# The rows of the scratch space that come before the slopes.
_TIMES, _SIZE, _ERROR, _TURN, _GAP, _OUTCOME = range(0, rows.SCRATCH_ROWS * TILE, TILE)
# The outcome of an attempt is the number of samples then behind the lane, or one of these.
_REJECTED = -1
_HOP = -2  # rejected at the resolution of time, and so to be taken by Euler's method
# A lane that hops after so many attempts at one sample goes to LSODA.
_MAX_ATTEMPTS_TO_HOP = 20_000.0


@compiled
def _combine(weights: int, slopes: Pointer, total: Pointer, variables: int, count: int) -> None:
    """`total` becomes the sum of the slopes under one row of weights."""
    for row in range(variables):
        target, weight = offset(total, row * TILE), _WEIGHTS[weights, 0]
        for i in range(count):
            target[i] = weight * slopes[row * TILE + i]
        for stage in range(1, min(weights, _STAGES)):
            weight = _WEIGHTS[weights, stage]
            if weight != 0.0:
                source = offset(slopes, (stage * variables + row) * TILE)
                for i in range(count):
                    target[i] += weight * source[i]


@compiled
def _stages(
    model: int, table: Pointer, scratch: Pointer, variables: int, count: int, first: int
) -> None:
    """The slopes from stage `first` to the last of the step's, or of those for dense output."""
    block = variables * TILE
    state, slopes = offset(table, rows.STATE * TILE), offset(scratch, rows.SCRATCH_ROWS * TILE)
    for stage in range(first, _END + 1 if first <= _END else _STAGES):
        # The new state has a block of its own, after the one that the other stages share.
        point = offset(slopes, (_STAGES + 1 if stage == _END else _STAGES) * block)
        _combine(stage, slopes, point, variables, count)
        for row in range(variables):
            for i in range(count):
                k = row * TILE + i
                point[k] = state[k] + where(stage > 0, scratch[_SIZE + i] * point[k], 0.0)
        for i in range(count):
            elapsed = table[rows.ELAPSED * TILE + i] + _NODES[stage] * scratch[_SIZE + i]
            time = min(table[rows.ORIGIN * TILE + i] + elapsed, table[rows.LATEST * TILE + i])
            scratch[_TIMES + i] = max(time, table[rows.EARLIEST * TILE + i])
        constants = offset(state, 2 * block)
        call_model(model, scratch, point, constants, offset(slopes, stage * block), count)


@compiled
def _measure(table: Pointer, scratch: Pointer, variables: int, count: int, rtol: float) -> None:
    """Sum three squares over the variables, in units of the allowed error.

    _ERROR is the step's error. _GAP is the distance between the states of the last two stages, and
    _TURN is the step size times that between their slopes. So √(_TURN/_GAP) is the step size times
    the fastest rate, which shows stiffness.

    The estimates of orders 5 and 3 are blended for each variable apart. Blended over all, the
    smooth change of one would hide another's ringing at the limit of stability.
    """
    block = variables * TILE
    state, slopes = offset(table, rows.STATE * TILE), offset(scratch, rows.SCRATCH_ROWS * TILE)
    inner, new = offset(slopes, _STAGES * block), offset(slopes, (_STAGES + 1) * block)
    fifth, third = offset(new, block), offset(new, 2 * block)
    _combine(_ERROR_5, slopes, fifth, variables, count)
    _combine(_ERROR_3, slopes, third, variables, count)
    for i in range(count):
        scratch[_ERROR + i] = scratch[_TURN + i] = scratch[_GAP + i] = 0.0
    for row in range(variables):
        for i in range(count):
            k, step = row * TILE + i, scratch[_SIZE + i]
            # NaN unless the new state and its slope are finite.
            size = max(fabs(state[k]), fabs(new[k])) + 0.0 * (new[k] + slopes[_END * block + k])
            # No step can be more accurate than the rounding of t leaves the right side.
            jitter = table[rows.JITTER * TILE + i] * fabs(scratch[_TIMES + i])
            # A step that has gone wild must not excuse itself by its own slope.
            rate = fabs(slopes[k]) + fabs(slopes[_END * block + k])
            rate = min(rate, _WILD_SLOPE * fabs(slopes[k]))
            unit = 1.0 / (state[block + k] + rtol * size + jitter * rate)
            high, low = fifth[k] * step * unit, third[k] * step * unit
            blend = high * high + 0.01 * low * low + _LEAST_BLEND
            turn = (slopes[_END * block + k] - slopes[(_END - 1) * block + k]) * step * unit
            gap = (new[k] - inner[k]) * unit
            scratch[_ERROR + i] += high * high * (high * high / blend) + 0.0 * blend
            scratch[_TURN + i] += turn * turn
            scratch[_GAP + i] += gap * gap


@compiled
def _sample(
    table: Pointer, scratch: Pointer, out: Pointer, variables: int, lanes: int, samples: int
) -> None:
    """Write the samples that fall in the step just taken. Pointers are to one lane's column."""
    block, size = variables * TILE, scratch[_SIZE]
    per_size = 1.0 / size
    for row in range(variables):
        slopes = offset(scratch, (rows.SCRATCH_ROWS + row) * TILE)
        old = table[(rows.STATE + row) * TILE]
        change = slopes[(_STAGES + 1) * block] - old
        a = size * slopes[0] - change
        b = change - size * slopes[_END * block] - a
        c = d = e = f = 0.0
        for stage in range(_STAGES):
            rise = size * slopes[stage * block]
            c, d = c + _DENSE[0, stage] * rise, d + _DENSE[1, stage] * rise
            e, f = e + _DENSE[2, stage] * rise, f + _DENSE[3, stage] * rise
        spacing, elapsed = table[rows.SPACING * TILE], table[rows.ELAPSED * TILE]
        column = offset(out, row * lanes + int(table[rows.LANE * TILE]))
        for n in range(int(table[rows.SAMPLED * TILE]), samples):
            x = ((n + 1) * spacing - elapsed) * per_size
            y = 1.0 - x
            inner = b + y * (c + x * (d + y * (e + x * f)))
            column[n * variables * lanes] = old + x * (change + y * (a + x * inner))


@compiled
def _aim(table: Pointer, stops: Pointer, steps: int) -> None:
    """Set one lane's EARLIEST, LATEST and STOP, from its last breakpoint and the next."""
    last = offset(stops, 3 * int(table[rows.BREAKPOINT * TILE]))
    table[rows.EARLIEST * TILE], table[rows.LATEST * TILE] = last[2], last[3]
    end = steps * table[rows.SPACING * TILE]
    table[rows.STOP * TILE] = min(last[4] - table[rows.ORIGIN * TILE], end)


@compiled
def _lands(table: Pointer, scratch: Pointer) -> bool:
    """Whether one lane's step ends at its stop."""
    return bool(scratch[_SIZE] >= table[rows.STOP * TILE] - table[rows.ELAPSED * TILE])


@compiled
def _samples_behind(table: Pointer, scratch: Pointer, steps: int) -> int:
    """How many samples one lane has passed at the end of its step."""
    spacing = table[rows.SPACING * TILE]
    if _lands(table, scratch) and table[rows.STOP * TILE] >= steps * spacing:
        return steps
    return min(int(floor((table[rows.ELAPSED * TILE] + scratch[_SIZE]) / spacing)), steps)


@compiled
def _move_on(table: Pointer, scratch: Pointer, stops: Pointer, steps: int, samples: int) -> bool:
    """Move one lane's time to the end of its step. Whether it has passed a breakpoint."""
    lands = _lands(table, scratch)
    later = table[rows.ELAPSED * TILE] + scratch[_SIZE]
    table[rows.ELAPSED * TILE] = where(lands, table[rows.STOP * TILE], later)
    if samples > table[rows.SAMPLED * TILE]:
        table[rows.SAMPLED * TILE], table[rows.ATTEMPTS * TILE] = samples, 0.0
    if samples == steps:
        table[rows.STATUS * TILE] = rows.FINISHED
    elif lands:
        table[rows.BREAKPOINT * TILE] += 1.0
        table[rows.ATTEMPTS * TILE] = 0.0
        _aim(table, stops, steps)
    return lands


@compiled
def _accept(table: Pointer, scratch: Pointer, variables: int, steps: int, rtol: float) -> bool:
    """Take one lane's new state. Whether a variable underflowed, which outdates the slope."""
    block, crawling = variables * TILE, table[rows.ATTEMPTS * TILE] > _CRAWLING_STEPS
    underflow = False
    for row in range(variables):
        slopes = offset(scratch, (rows.SCRATCH_ROWS + row) * TILE)
        state, new = offset(table, (rows.STATE + row) * TILE), slopes[(_STAGES + 1) * block]
        old = state[0]
        crawling &= fabs(new - old) <= _CRAWLING_SHARE * fabs(new) + _CRAWLING_FLOORS * state[block]
        vanishes = (fabs(new) < rows.UNDERFLOW) & (fabs(new) < fabs(old))
        underflow |= vanishes
        state[0] = where(vanishes, 0.0, new)
        if old >= 0.0 > state[0]:  # It passes through 0, so it needs an absolute error.
            state[block] = max(state[block], _ABSOLUTE_SHARE * rtol * (old - new))
        slopes[0] = slopes[_END * block]
    limited = scratch[_TURN] > _STABILITY_LIMIT**2 * scratch[_GAP]
    stiffness = max(0.0, table[rows.STIFFNESS * TILE] + where(limited, 1.0, -_STIFFNESS_DECAY))
    table[rows.STIFFNESS * TILE] = min(stiffness, _MAX_STIFFNESS)
    left = steps * table[rows.SPACING * TILE] - table[rows.ELAPSED * TILE]
    slow = left > _STIFF_STEPS * max(scratch[_SIZE], table[rows.STEP_SIZE * TILE])
    if (crawling or stiffness > _STIFF) and slow:
        table[rows.STATUS * TILE] = rows.STIFF
    return underflow


@compiled
def _hop(
    table: Pointer, scratch: Pointer, out: Pointer, variables: int, lanes: int, samples: int
) -> None:
    """Take one lane's step by Euler's method, stopping at 0, and write it for these `samples`."""
    for row in range(variables):
        state = offset(table, (rows.STATE + row) * TILE)
        old, change = state[0], scratch[_SIZE] * scratch[(rows.SCRATCH_ROWS + row) * TILE]
        outwards = where(old < 0.0, -change, change)
        runaway = (outwards > _RUNAWAY * fabs(old)) & (fabs(old) > table[rows.LARGE * TILE])
        if runaway or not fabs(change) < math.inf:
            table[rows.STATUS * TILE] = rows.FAILED
            return
        state[0] = where((old != 0.0) & (outwards < -fabs(old)), 0.0, old + change)
    for row in range(variables):
        column = offset(out, row * lanes + int(table[rows.LANE * TILE]))
        for n in range(int(table[rows.SAMPLED * TILE]), samples):
            column[n * variables * lanes] = table[(rows.STATE + row) * TILE]
    if table[rows.ATTEMPTS * TILE] > _MAX_ATTEMPTS_TO_HOP:
        table[rows.STATUS * TILE] = rows.STIFF


@compiled
def _control(table: Pointer, scratch: Pointer, variables: int, steps: int) -> int:
    """Choose one lane's next step size, and give the outcome of this attempt."""
    size, planned = scratch[_SIZE], table[rows.STEP_SIZE * TILE]
    elapsed, spacing = table[rows.ELAPSED * TILE], table[rows.SPACING * TILE]
    resolution = _RESOLUTION * elapsed + _LEAST_RESOLUTION * spacing + _LEAST_TIME
    error = where(scratch[_ERROR] < math.inf, sqrt(scratch[_ERROR] / variables), _HOPELESS_ERROR)
    factor = min(max(_SAFETY / sqrt(sqrt(sqrt(error))), _MIN_FACTOR), _MAX_FACTOR)
    # A step that a breakpoint cut short says nothing against the size that was planned.
    least = where((error <= 1.0) & (size < planned), planned, resolution)
    table[rows.STEP_SIZE * TILE] = max(size * factor, least)
    table[rows.ATTEMPTS * TILE] += 1.0
    if table[rows.ATTEMPTS * TILE] > rows.MAX_SOLVER_STEPS:
        table[rows.STATUS * TILE] = rows.STIFF
    if error <= 1.0:
        return _samples_behind(table, scratch, steps)
    return _HOP if size <= resolution else _REJECTED


@compiled
def _choose_sizes(table: Pointer, scratch: Pointer, count: int) -> int:
    """Set the size of each lane's next attempt, and count those that make one."""
    running = 0
    for i in range(count):
        left = max(table[rows.STOP * TILE + i] - table[rows.ELAPSED * TILE + i], 0.0)
        active = table[rows.STATUS * TILE + i] == rows.RUNNING
        scratch[_SIZE + i] = where(active, min(table[rows.STEP_SIZE * TILE + i], left), 0.0)
        if active:
            running += 1
    return running


def kernel(
    model: int,
    table: Pointer,
    scratch: Pointer,
    stops: Pointer,
    out: Pointer,
    variables: int,
    count: int,
    lanes: int,
    steps: int,
    record: int,
    rounds: int,
    rtol: float,
) -> None:
    """Attempt up to `rounds` steps in each of `count` lanes, or stop when half have ended.

    `table` holds all that a later call needs to go on; `layout` names its rows.
    """
    for i in range(count):
        _aim(offset(table, i), stops, steps)
    outdated = True  # the slope at the end of the last step is not the one at the start of this
    for _ in range(rounds):
        if 2 * _choose_sizes(table, scratch, count) <= count:
            return
        _stages(model, table, scratch, variables, count, 0 if outdated else 1)
        _measure(table, scratch, variables, count, rtol)
        dense = outdated = False
        for i in range(count):
            lane, work = offset(table, i), offset(scratch, i)
            running = lane[rows.STATUS * TILE] == rows.RUNNING
            work[_OUTCOME] = _control(lane, work, variables, steps) if running else _REJECTED
            dense |= record != 0 and work[_OUTCOME] > lane[rows.SAMPLED * TILE]
        if dense:
            _stages(model, table, scratch, variables, count, _END + 1)
        for i in range(count):
            lane, work = offset(table, i), offset(scratch, i)
            samples = int(work[_OUTCOME])
            if dense and samples > lane[rows.SAMPLED * TILE]:
                _sample(lane, work, out, variables, lanes, samples)
            if samples >= 0:
                outdated |= _accept(lane, work, variables, steps, rtol)
            elif samples == _HOP:
                samples, outdated = _samples_behind(lane, work, steps), True
                _hop(lane, work, out, variables, lanes, samples if record else 0)
            if samples >= 0 and lane[rows.STATUS * TILE] != rows.FAILED:
                outdated |= _move_on(lane, work, stops, steps, samples)
