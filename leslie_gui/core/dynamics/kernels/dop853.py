"""Integrating a model's kernel as an ODE. It is compiled once, and serves every model.

The method is Dormand and Prince's of order 8 with dense output (DOP853), on SciPy's
coefficients. A tile of lanes goes through the stages together, so that they vectorise, but each
lane has its own time and step size: its result does not depend on its neighbours.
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

SIGNATURE = types.void(INTEGER, *[POINTER] * 3, *[INTEGER] * 6, DOUBLE)

# Stages 0 to 11 make the step, 12 is the slope at its end, and 13 to 15 serve dense output.
_END, _STAGES = 12, 16
_ERROR_5, _ERROR_3 = 16, 17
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

# The rows of the scratch space that come before the slopes.
_TIMES, _SIZE, _SUM_5, _SUM_3, _TURN, _GAP = (row * TILE for row in range(rows.SCRATCH_ROWS))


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
        point = offset(slopes, (_STAGES + (stage == _END)) * block)
        _combine(stage, slopes, point, variables, count)
        for row in range(variables):
            for i in range(count):
                k = row * TILE + i
                point[k] = state[k] + where(stage > 0, scratch[_SIZE + i] * point[k], 0.0)
        for i in range(count):
            elapsed = table[rows.ELAPSED * TILE + i] + _NODES[stage] * scratch[_SIZE + i]
            scratch[_TIMES + i] = table[rows.ORIGIN * TILE + i] + elapsed
        constants = offset(state, 2 * block)
        call_model(model, scratch, point, constants, offset(slopes, stage * block), count)


@compiled
def _measure(table: Pointer, scratch: Pointer, variables: int, count: int, rtol: float) -> None:
    """Sums of squares in units of the allowed error: the two estimates, and two for stiffness."""
    block = variables * TILE
    state, slopes = offset(table, rows.STATE * TILE), offset(scratch, rows.SCRATCH_ROWS * TILE)
    inner, new = offset(slopes, _STAGES * block), offset(slopes, (_STAGES + 1) * block)
    error = offset(new, block)
    for i in range(4 * TILE):
        scratch[_SUM_5 + i] = 0.0
    for estimate in range(2):
        _combine(_ERROR_5 + estimate, slopes, error, variables, count)
        for row in range(variables):
            for i in range(count):
                k = row * TILE + i
                # NaN unless the new state and its slope are finite.
                size = max(fabs(state[k]), fabs(new[k])) + 0.0 * (new[k] + slopes[_END * block + k])
                unit = 1.0 / (state[block + k] + rtol * size)
                turn = slopes[_END * block + k] - slopes[(_END - 1) * block + k]
                change = where(estimate == 0, turn * scratch[_SIZE + i], new[k] - inner[k]) * unit
                share = error[k] * scratch[_SIZE + i] * unit
                scratch[_SUM_5 + estimate * TILE + i] += share * share
                scratch[_TURN + estimate * TILE + i] += change * change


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
def _accept(table: Pointer, scratch: Pointer, variables: int, steps: int, samples: int) -> None:
    """Move one lane to the end of its step."""
    block, crawling = variables * TILE, table[rows.ATTEMPTS * TILE] > _CRAWLING_STEPS
    for row in range(variables):
        slopes = offset(scratch, (rows.SCRATCH_ROWS + row) * TILE)
        state, new = offset(table, (rows.STATE + row) * TILE), slopes[(_STAGES + 1) * block]
        crawling &= fabs(new - state[0]) < 1e-4 * fabs(new) + 1e4 * state[block]
        state[0] = new
        slopes[0] = slopes[_END * block]
    table[rows.ELAPSED * TILE] += scratch[_SIZE]
    if samples > table[rows.SAMPLED * TILE]:
        table[rows.SAMPLED * TILE], table[rows.ATTEMPTS * TILE] = samples, 0.0
    limited = scratch[_TURN] > _STABILITY_LIMIT**2 * scratch[_GAP]
    stiffness = max(0.0, table[rows.STIFFNESS * TILE] + where(limited, 1.0, -0.25))
    table[rows.STIFFNESS * TILE] = min(stiffness, 30.0)
    left = steps * table[rows.SPACING * TILE] - table[rows.ELAPSED * TILE]
    if samples == steps:
        table[rows.STATUS * TILE] = rows.FINISHED
    elif (crawling or stiffness > 15.0) and left > _STIFF_STEPS * scratch[_SIZE]:
        table[rows.STATUS * TILE] = rows.STIFF


@compiled
def _control(table: Pointer, scratch: Pointer, variables: int, steps: int) -> int:
    """Choose one lane's next step size. The samples then behind it, or -1 to reject this step."""
    size, elapsed = scratch[_SIZE], table[rows.ELAPSED * TILE]
    spacing = table[rows.SPACING * TILE]
    blend = (scratch[_SUM_5] + 0.01 * scratch[_SUM_3]) * variables
    error = where(blend == 0.0, 0.0, where(blend < math.inf, scratch[_SUM_5] / sqrt(blend), 1e9))
    factor = min(max(0.85 / sqrt(sqrt(sqrt(error))), 0.2), 6.0)
    table[rows.STEP_SIZE * TILE] = min(size * factor, table[rows.LONGEST * TILE])
    table[rows.ATTEMPTS * TILE] += 1.0
    if error <= 1.0 and size >= steps * spacing - elapsed:
        return steps
    if size * factor <= 4e-16 * elapsed + 1e-300:
        table[rows.STATUS * TILE] = rows.FAILED
    elif table[rows.ATTEMPTS * TILE] > rows.MAX_SOLVER_STEPS:
        table[rows.STATUS * TILE] = rows.STIFF
    return min(int(floor((elapsed + size) / spacing)), steps) if error <= 1.0 else -1


@compiled
def _choose_sizes(table: Pointer, scratch: Pointer, count: int, steps: int) -> int:
    """Set the size of each lane's next attempt, and count those that make one."""
    running = 0
    for i in range(count):
        left = steps * table[rows.SPACING * TILE + i] - table[rows.ELAPSED * TILE + i]
        active = table[rows.STATUS * TILE + i] == rows.RUNNING
        scratch[_SIZE + i] = where(active, min(table[rows.STEP_SIZE * TILE + i], left), 0.0)
        running += active
    return running


def kernel(
    model: int,
    table: Pointer,
    scratch: Pointer,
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
    for attempt in range(rounds):
        if 2 * _choose_sizes(table, scratch, count, steps) <= count:
            return
        _stages(model, table, scratch, variables, count, min(attempt, 1))
        _measure(table, scratch, variables, count, rtol)
        dense = False
        for i in range(count):
            lane, own = offset(table, i), offset(scratch, i)
            running = lane[rows.STATUS * TILE] == rows.RUNNING
            # The second sum has served, so its place holds the outcome.
            own[_SUM_3] = _control(lane, own, variables, steps) if running else -1
            dense |= record != 0 and own[_SUM_3] > lane[rows.SAMPLED * TILE]
        if dense:
            _stages(model, table, scratch, variables, count, _END + 1)
        for i in range(count):
            lane, own = offset(table, i), offset(scratch, i)
            samples = int(own[_SUM_3])
            if dense and samples > lane[rows.SAMPLED * TILE]:
                _sample(lane, own, out, variables, lanes, samples)
            if samples >= 0:
                _accept(lane, own, variables, steps, samples)
