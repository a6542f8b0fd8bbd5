"""The steps at which a scheme does not behave like its ODE at an equilibrium, as plain data."""

import math
from dataclasses import dataclass, field

from leslie_gui.analysis.equilibria.linearisation import Linearisation
from leslie_gui.analysis.equilibria.normal_forms import Direction


@dataclass(frozen=True)
class Window:
    """The steps from `start` to `end`. One that starts at 0 holds however small the step is."""

    start: float
    end: float = math.inf

    def holds(self, h: float) -> bool:
        return self.start <= h < self.end


@dataclass(frozen=True, kw_only=True)
class Departure(Window):
    """A window in which the map has one stability, which is not the ODE's."""

    map: Linearisation  # at a step within it
    bifurcation: str = ""  # by which it starts; "" if there is none to name
    direction: Direction = field(default_factory=Direction)  # set on the first departure only
    is_onset: bool = False  # the equilibrium is stable up to its start


@dataclass(frozen=True)
class CriticalSteps:
    """The windows, in order, for each way that a map departs from its ODE."""

    departures: tuple[Departure, ...] = ()
    alternations: tuple[Window, ...] = ()  # a real multiplier is negative
    rotations: tuple[Window, ...] = ()  # only one of the map and the ODE spirals

    @property
    def stability(self) -> float | None:
        """The least step at which the stability differs; None if it never does."""
        return _first(self.departures)

    @property
    def bifurcation(self) -> str:
        """That by which the stability first differs."""
        return self.departures[0].bifurcation if self.departures else ""

    @property
    def direction(self) -> Direction:
        """Whether that bifurcation is supercritical."""
        return self.departures[0].direction if self.departures else Direction()

    @property
    def alternation(self) -> float | None:
        """The least step at which a real multiplier is negative; None if none ever is."""
        return _first(self.alternations)

    @property
    def rotation(self) -> float | None:
        """The least step at which only one of the map and the ODE spirals; None if never."""
        return _first(self.rotations)


def _first(windows: tuple[Window, ...]) -> float | None:
    return windows[0].start if windows else None
