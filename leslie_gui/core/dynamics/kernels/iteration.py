"""The loop that iterates a model's kernel as a map. It is compiled once, for every model."""

from numba import types

from leslie_gui.core.dynamics.kernels.arithmetic import (
    INTEGER,
    POINTER,
    Pointer,
    call_model,
    compiled,
    offset,
)
from leslie_gui.core.dynamics.kernels.layout import TILE

SIGNATURE = types.void(INTEGER, *[POINTER] * 4, *[INTEGER] * 8)


@compiled
def _copy(source: Pointer, pitch: int, target: Pointer, to: int, rows: int, count: int) -> None:
    """Copy rows of `count` lanes, which lie `pitch` apart in the source and `to` in the target."""
    for row in range(rows):
        for i in range(count):
            target[row * to + i] = source[row * pitch + i]


def kernel(
    model: int,
    state: Pointer,
    fixed: Pointer,
    out: Pointer,
    scratch: Pointer,
    variables: int,
    fixed_rows: int,
    lanes: int,
    low: int,
    high: int,
    first: int,
    steps: int,
    record: int,
) -> None:
    """Advance lanes `low` to `high` of `state` in place, a tile at a time.

    `fixed` has rows for the starting time, the step and each constant. `scratch` has a tile's
    row for the time, for each of those, and twice for each variable.
    """
    times, given = scratch, offset(scratch, TILE)
    constants = offset(given, 2 * TILE)
    old = offset(given, fixed_rows * TILE)
    new = offset(old, variables * TILE)
    for start in range(low, high, TILE):
        count = min(TILE, high - start)
        _copy(offset(state, start), lanes, old, TILE, variables, count)
        _copy(offset(fixed, start), lanes, given, TILE, fixed_rows, count)
        for n in range(steps):
            if first >= 0:  # negative for a map that does not depend on time
                for i in range(count):
                    times[i] = given[i] + (first + n) * given[TILE + i]
            call_model(model, times, old, constants, new, count)
            old, new = new, old
            if record:
                row = offset(out, n * variables * lanes + start)
                _copy(old, TILE, row, lanes, variables, count)
        _copy(old, TILE, offset(state, start), lanes, variables, count)
