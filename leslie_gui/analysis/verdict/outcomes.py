"""What becomes of one start at one step, under the map and under the ODE, as plain data."""

from dataclasses import dataclass

from leslie_gui.analysis.attractors.description import Fate


@dataclass(frozen=True)
class Excursion:
    """The variable that strays furthest from the ODE up to time T, with its peak under each."""

    variable: str
    error: float  # as a fraction of its range along the ODE; infinite if the map is not finite
    peak: float
    ode_peak: float
    ode_ends: bool = False  # before T, so there is no error, and it counts as infinite


@dataclass(frozen=True)
class Outcome:
    """One start at one step. For a model that is a map, `ode` and `excursion` are None."""

    start: tuple[float, ...]
    ode: Fate | None
    map: Fate
    # The first two populations to turn negative; () if the orbit only overflows; else None.
    negative: tuple[str, ...] | None
    same_fate: bool | None  # None if either fate is undecided
    excursion: Excursion | None
    negative_at: float | None = None  # the time at which the first of them does
    ode_negative: tuple[str, ...] | None = None  # those that turn negative in the ODE itself
