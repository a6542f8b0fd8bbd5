"""The ways in which a lane of a sweep may not show what it seems to."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.arrays import Mask
from leslie_gui.core.dynamics.running import run_orbits
from leslie_gui.core.errors import MAX_ORBIT_VALUES
from leslie_gui.core.task import Task

# Where the user gave the steps, at most so many lanes are run on to see whether those were enough.
CHECKED_LANES = 256
# An orbit that is run again, only to say where it went wrong, holds at most so many numbers.
_MOST_REPLAYED_VALUES = MAX_ORBIT_VALUES // 10


class Caution(Enum):
    NEGATIVE = auto()  # a population is below 0 in the kept steps
    NOT_FINITE = auto()  # the orbit, or its measure, stops being finite
    UNSETTLED = auto()  # it has no fate within the longest run that is tried
    TOO_SHORT = auto()  # it needs more steps than the user gave
    ESCAPES = auto()  # it grows without bound, or an implicit step has no solution
    ROUNDED = auto()  # its end is an artefact of rounding
    AT_ZERO = auto()  # a population rounds to 0 and would not recover; the measure is without it
    SUPERSTABLE = auto()  # its exponent is below SUPERSTABLE_EXPONENT


# Per step. An exponent below this tells only how the derivative was rounded.
SUPERSTABLE_EXPONENT = -30

# The lanes to which each Caution applies, in the order in which they are to be told.
Cautions: TypeAlias = dict[Caution, Mask]


@dataclass(frozen=True)
class Onset:
    """Where an orbit turns negative or stops being finite."""

    step: int
    unsolved: bool  # it stops since an implicit step has no solution


def find_onset(sweep: Sweep, lane: int, caution: Caution) -> Onset | None:
    """Where a lane turns NEGATIVE or NOT_FINITE, by running its orbit again.

    It is None for any other caution, and if the sweep's own steps do not show it.
    """
    if caution not in (Caution.NEGATIVE, Caution.NOT_FINITE):
        return None
    alone, run = sweep.part(slice(lane, lane + 1)), sweep.run
    values = run.values | {name: float(value) for name, [value] in alone.varied.items()}
    steps = min(sweep.transient + sweep.keep, _MOST_REPLAYED_VALUES // len(alone.start))
    starts = alone.start.T.tolist()
    [orbit] = run_orbits(run.model, sweep.scheme, values, starts, steps, Task(), run.t0)
    if caution is Caution.NEGATIVE:
        return None if orbit.negative_at is None else Onset(orbit.negative_at, unsolved=False)
    return None if orbit.ended_at is None else Onset(orbit.ended_at, orbit.unsolved)
