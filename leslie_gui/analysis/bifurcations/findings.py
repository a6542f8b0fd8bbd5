"""What continuation finds, as plain data."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from leslie_gui.analysis.equilibria.linearisation import Spectra
from leslie_gui.analysis.equilibria.normal_forms import Direction
from leslie_gui.core.arrays import Array, Indices

Type: TypeAlias = Literal[
    "fold",
    "branch",
    "flip",
    "neimark-sacker",
    "hopf",
    "cycle-fold",
    "period-doubling",
    "torus",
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


@dataclass(frozen=True)
class Point:
    """`period` is whole for a map, a time for an ODE's cycle, and None for an ODE's equilibrium."""

    type: Type
    at: tuple[float, ...]  # the varied values
    state: tuple[float, ...]
    period: int | float | None
    direction: Direction = field(default_factory=Direction)
    orbit: tuple[tuple[float, ...], ...] = ()  # a cycle's states, or its least and greatest


@dataclass(frozen=True)
class Branch:
    """Equilibria or cycles along one value. Each array has a row for each point of the branch."""

    at: Array
    states: Array  # points × states of the cycle × variables; for an ODE's, its least and greatest
    spectra: Spectra  # an ODE's cycle has Floquet's multipliers, without the 1 along the orbit
    sides: Array  # −1 stable, 0 neutral, 1 unstable
    period: int | Array | None

    @property
    def is_cycle(self) -> bool:
        return len(self.states[0]) > 1

    @property
    def is_closed(self) -> bool:
        first, last = np.sort(self.states[[0, -1]], axis=1)
        return bool(
            np.isclose(self.at[0], self.at[-1], 1e-6, 0) and np.allclose(first, last, 1e-5, 0)
        )

    def stretches(self, side: int) -> Indices:
        """The first and last point of each on this side. A bifurcation at an end does not count."""
        a, b = self.sides[:-1], self.sides[1:]
        between = np.where(a * b == 0, a + b, np.maximum(a, b))
        return np.flatnonzero(np.diff(np.r_[0, between == side, 0])).reshape(-1, 2)


@dataclass(frozen=True)
class Locus:
    """A curve of bifurcations over two values."""

    type: Type
    period: int | None
    at: Array  # points × 2
    states: Array
    signs: Array  # 1 where it is supercritical, −1 subcritical, and otherwise 0
    shared: bool  # a scheme's, which is the ODE's too


@dataclass
class Findings:
    branches: list[Branch] = field(default_factory=list)
    curves: list[Locus] = field(default_factory=list)
    points: list[Point] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    partial: bool = False  # something is known to be missing, and a note says what

    def say(self, note: str, partial: bool = True) -> None:
        self.partial |= partial
        self.notes += [note] * (note not in self.notes)
