"""What becomes of one start at one step, under the map and under the ODE, as plain data."""

from dataclasses import dataclass
from enum import Enum, auto

from leslie_gui.analysis.attractors.description import Fate


@dataclass(frozen=True)
class Excursion:
    """The variable that strays furthest from the ODE up to time T, with its peak under each."""

    variable: str
    error: float  # as a fraction of its range along the ODE; infinite if the map is not finite
    peak: float
    ode_peak: float
    ode_ends: bool = False  # before T, so there is no error, and it counts as infinite


class Difference(Enum):
    """The first respect in which a map's fate is not the ODE's."""

    KIND = auto()
    SURVIVORS = auto()
    PERIODS = auto()  # of a periodic forcing, after which the orbit repeats
    ATTRACTOR = auto()


@dataclass(frozen=True)
class Outcome:
    """One start at one step. For a model that is a map, `ode` and `excursion` are None."""

    start: tuple[float, ...]
    ode: Fate | None
    map: Fate
    # The first two populations to turn negative; () if the orbit only overflows; else None.
    negative: tuple[str, ...] | None
    same_fate: bool | None  # None if it could not be decided
    excursion: Excursion | None
    negative_at: float | None = None  # the time at which the first of them does
    ode_negative: tuple[str, ...] | None = None  # those that turn negative in the ODE itself
    difference: Difference | None = None  # if the fate is not the same
    on_line: bool = False  # the ODE rests on a line of equilibria, all with the start's totals
    forced: bool = False  # the ODE depends on time, and that does not die away
    # After how many periods of a periodic forcing each cycle repeats; 0 if it does not.
    ode_periods: int | None = None
    map_periods: int | None = None
