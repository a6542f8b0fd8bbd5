"""What can be wrong with a fit, as data. `report.fitting.notes` has the words."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias

from leslie_gui.core.session.observations import RowPlace


class Flaw(Enum):
    """A finding about the whole fit that needs no numbers."""

    NOT_CONVERGED = auto()
    WORSE_THAN_CONSTANT = auto()  # each quantity's mean would fit better
    CHAOTIC = auto()
    PROFILES_UNSETTLED = auto()  # each attempt at the profiles came upon a better fit
    NOT_OVERDISPERSED = auto()  # the negative binomial's k is at its upper bound
    UNEVEN_GAPS = auto()  # a fit one step ahead weighs short and long steps alike


class Weakness(Enum):
    """Why the estimate of an unknown, or its standard error, is in doubt."""

    AT_ZERO = auto()  # it is on a bound of 0
    RUNAWAY = auto()  # any larger size fits as well
    INTERVAL_CUT = auto()  # its profile interval ends at a bound of the user's
    NEGATIVE = auto()  # it began positive, and the model declares no minimum for it
    NO_EFFECT = auto()  # the residuals do not depend on it
    UNIDENTIFIABLE = auto()  # they depend only on its combination with others
    CORRELATED = auto()  # nearly so
    IMPRECISE = auto()  # its standard error is larger than it is


@dataclass(frozen=True)
class WeakEstimates:
    weakness: Weakness
    names: tuple[str, ...]


@dataclass(frozen=True)
class OnBound:
    """An unknown, or a start that follows a formula, ended on a bound of the user's."""

    name: str
    value: float
    is_upper: bool


@dataclass(frozen=True)
class Remembered:
    """A warning as a session stored it, to be quoted."""

    text: str


@dataclass(frozen=True)
class BetweenSteps:
    """No step of the map lands on `missed` of the `total` times, so it is interpolated there."""

    missed: int
    total: int
    h: float


@dataclass(frozen=True)
class AbsentSpecies:
    """These variables start at 0 in the experiment with this label, and are not fitted there."""

    names: tuple[str, ...]
    label: str


@dataclass(frozen=True)
class AfterGaps:
    """A fit one step ahead left out so many times, since the count before each was missed."""

    times: int


@dataclass(frozen=True)
class LateFormula:
    """The formulas for these starts were applied at `t0`, well after t = 0."""

    names: tuple[str, ...]
    t0: float


@dataclass(frozen=True)
class FirstIncrease:
    """An increase at the data's first time was left out, since no time comes before it."""

    time: float


@dataclass(frozen=True)
class ImpossibleCount:
    """The first positive count for which the model's mean is 0."""

    place: RowPlace


@dataclass(frozen=True)
class Overdispersed:
    """The counts of a Poisson fit vary `ratio` times as much as that distribution allows."""

    ratio: float


@dataclass(frozen=True)
class TooFewForAicc:
    needed: int  # counts


Finding: TypeAlias = (
    Flaw
    | WeakEstimates
    | OnBound
    | Remembered
    | BetweenSteps
    | AbsentSpecies
    | AfterGaps
    | LateFormula
    | FirstIncrease
    | ImpossibleCount
    | Overdispersed
    | TooFewForAicc
)
