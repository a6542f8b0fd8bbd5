"""What continuation finds, as plain data."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.bifurcations.caveats import Caveat, makes_partial
from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.analysis.equilibria.normal_forms import Direction
from leslie_gui.core.arrays import Array, Indices, Mask

# These are the spellings of JSON and CSV.
BifurcationType: TypeAlias = Literal[
    # On a branch of equilibria, or of a map's cycles.
    "fold",
    "branch",
    "flip",
    "neimark-sacker",
    "hopf",
    # On a branch of limit cycles.
    "cycle-fold",
    "period-doubling",
    "torus",
    # On a curve of bifurcations.
    "cusp",
    "generalised-flip",
    "chenciner",
    "resonance-1:1",
    "resonance-1:2",
    "resonance-1:3",
    "resonance-1:4",
    "fold-flip",
    "bogdanov-takens",
    "bautin",
]

# A branch is closed if its two ends agree to this relative tolerance in the varied value,
_CLOSED_VALUE = 1e-6
# and to this one in the states.
_CLOSED_STATE = 1e-5


@dataclass(frozen=True)
class Point:
    """A bifurcation point."""

    type: BifurcationType
    at: tuple[float, ...]  # the varied values
    state: tuple[float, ...]
    period: int | float | None  # steps for a map, a time for a limit cycle, None for an ODE at rest
    direction: Direction = field(default_factory=Direction)
    orbit: tuple[tuple[float, ...], ...] = ()  # a cycle's states, or its least and greatest
    seen: bool = True  # it changes what is seen: nothing else makes the state unstable


@dataclass(frozen=True)
class Branch:
    """Equilibria or cycles along one value. Each array has a row for each point of the branch."""

    at: Array
    states: Array  # points × states of the cycle × variables; for an ODE's, its least and greatest
    spectra: Spectra  # an ODE's cycle has Floquet's multipliers, without the 1 along the orbit
    sides: Array  # −1 stable, 0 neutral, 1 unstable
    period: int | Array | None  # steps for a map, times for limit cycles, None for an ODE at rest

    @property
    def is_cycle(self) -> bool:
        return len(self.states[0]) > 1

    @property
    def is_closed(self) -> bool:
        """Whether it ends where it began, though perhaps at another state of the same cycle."""
        first, last = np.sort(self.states[[0, -1]], axis=1)
        return bool(
            np.isclose(self.at[0], self.at[-1], rtol=_CLOSED_VALUE, atol=0)
            and np.allclose(first, last, rtol=_CLOSED_STATE, atol=0)
        )

    def stretches(self, side: int) -> Indices:
        """The indices of the first and last point of each stretch on this side, as stretches × 2.

        An arc with one neutral end, such as a bifurcation, has the side of its other end. Any other
        has the less stable side of the two.
        """
        starts, ends = self.sides[:-1], self.sides[1:]
        arc_sides = np.where(starts * ends == 0, starts + ends, np.maximum(starts, ends))
        return np.flatnonzero(np.diff(np.r_[0, arc_sides == side, 0])).reshape(-1, 2)


@dataclass(frozen=True)
class Locus:
    """A curve of bifurcations over two values."""

    type: BifurcationType
    period: int | None  # steps for a map, None for an ODE
    at: Array  # points × 2
    states: Array  # points × variables
    signs: Array  # 1 where it is supercritical, −1 subcritical, and otherwise 0
    shared: bool  # it is a scheme's curve, and the ODE has the same one
    seen: Mask  # for each point, as for a Point

    @property
    def seen_arcs(self) -> Mask:
        """For each arc between two of its points, whether both change what is seen."""
        return self.seen[:-1] & self.seen[1:]


@dataclass
class Findings:
    """All that one study has found so far."""

    branches: list[Branch] = field(default_factory=list)
    curves: list[Locus] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)

    @property
    def partial(self) -> bool:
        """Whether something is known to be missing. A caveat then says what."""
        return any(map(makes_partial, self.caveats))

    def add_caveat(self, caveat: Caveat) -> None:
        if caveat not in self.caveats:
            self.caveats.append(caveat)
