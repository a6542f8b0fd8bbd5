"""What a study has to say beside its branches and points: what it left out, and why."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from leslie_gui.analysis.bifurcations.family import NamedValues
from leslie_gui.analysis.equilibria.search import Shortfall
from leslie_gui.core.errors import NotApplicable


class Circumstance(Enum):
    """A caveat that needs no numbers."""

    CENTRE = auto()  # an equilibrium is a centre over a whole range
    NO_JACOBIAN = auto()  # an equilibrium lies at a kink or a pole
    LINE_OF_EQUILIBRIA = auto()
    TOTAL_LOST = auto()  # the scheme leaves the plane of a conserved total
    BROKE_OFF = auto()  # the linear algebra failed, and the rest of the search was not made
    BRANCH_NOT_STARTED = auto()  # an equilibrium was found, and no branch through it
    DEGENERATE_EQUILIBRIUM = auto()  # it has an eigenvalue 0 at an arbitrary value
    DEGENERATE_BIFURCATION = auto()  # its curve could not be started
    KINK_WITHOUT_CURVE = auto()  # a search for curves met Kinks
    UNCLEAR_WITHOUT_CURVE = auto()  # a search for curves met UnclearChanges


class Limit(Enum):
    """Something of which a study takes on only so many."""

    BRANCHES = auto()  # of equilibria
    CYCLE_BRANCHES = auto()  # of a map's cycles
    CURVES = auto()
    HOPF_POINTS = auto()  # from which limit cycles are followed
    VARIABLES = auto()  # in a model whose limit cycles are followed


@dataclass(frozen=True)
class TooMany:
    limit: Limit
    most: int


@dataclass(frozen=True)
class Refused:
    """The model has no equilibria to follow."""

    error: NotApplicable


@dataclass(frozen=True)
class PartialSearch:
    """A search for equilibria to start from may have missed some."""

    shortfall: Shortfall


@dataclass(frozen=True)
class Kinks:
    """Branches of a piecewise model change at these values with no smooth bifurcation."""

    places: tuple[NamedValues, ...]


@dataclass(frozen=True)
class UnclearChanges:
    """Branches change near these values in a way that could not be named."""

    places: tuple[NamedValues, ...]


@dataclass(frozen=True)
class UnfinishedBranch:
    """A branch of equilibria or of a map's cycles stalled, or ran out of steps."""

    period: int
    at: NamedValues
    is_piecewise: bool  # the model has kinks, which may be the cause


@dataclass(frozen=True)
class UnfinishedCurve:
    """A curve of bifurcations stalled, or ran out of steps."""

    at: NamedValues
    is_piecewise: bool


@dataclass(frozen=True)
class FlipWithoutCycles:
    """The cycles of twice the period could not be started from a flip."""

    at: NamedValues


@dataclass(frozen=True)
class HopfWithoutCycles:
    """The limit cycles from a Hopf point were not tried, if it is degenerate, or did not start."""

    hopf: NamedValues
    is_degenerate: bool


@dataclass(frozen=True)
class UnfinishedLimitCycles:
    """The limit cycles from the Hopf point at `hopf` were followed only as far as `at`."""

    hopf: NamedValues
    at: NamedValues
    long_period: float | None  # the last period, if it was growing as near a homoclinic orbit


Caveat: TypeAlias = (
    Circumstance
    | TooMany
    | Refused
    | PartialSearch
    | Kinks
    | UnclearChanges
    | UnfinishedBranch
    | UnfinishedCurve
    | FlipWithoutCycles
    | HopfWithoutCycles
    | UnfinishedLimitCycles
)

# At these there is no smooth bifurcation to find, so none is missing.
_HARMLESS = (Circumstance.CENTRE, Circumstance.NO_JACOBIAN, Circumstance.KINK_WITHOUT_CURVE)


def makes_partial(caveat: Caveat) -> bool:
    """Whether the caveat means that something is missing from the result."""
    return not (caveat in _HARMLESS or isinstance(caveat, Kinks))
