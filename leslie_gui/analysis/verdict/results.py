"""The whole verdict on one scheme, as plain data."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.stability.local_verdict import LocalVerdict
from leslie_gui.core.arrays import Range
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.denominator import safe_denominator

Grade: TypeAlias = Literal["accurate", "qualitative", "wrong"]
Property: TypeAlias = Literal["stability", "positivity", "fate"]
Positivity: TypeAlias = Literal["proved", "observed", "fails"]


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
    same_fate: bool | None  # None if either is undecided
    excursion: Excursion | None
    negative_at: float | None = None  # the time
    ode_negative: tuple[str, ...] | None = None  # those that turn negative in the ODE itself


@dataclass(frozen=True)
class Conserved:
    quantity: str
    kept: bool
    drift: float  # the largest relative change up to time T; NaN if the orbit leaves its domain
    linear: bool  # a total of variables, and not the model's declared invariant
    keeper: Scheme | None = None  # a scheme that keeps a total which this one loses


@dataclass(frozen=True)
class Failure:
    """The least step at which a property fails, 0 if at the least that was tried; and a witness."""

    step: float
    outcome: Outcome


@dataclass(frozen=True)
class Scan:
    """What a scan of steps found. A failure is None if there was none."""

    searched: Range
    positivity: Failure | None = None
    fate: Failure | None = None
    accuracy: float | None = None
    undecided: tuple[Range, ...] = ()  # steps at which some fate could not be decided


@dataclass(frozen=True)
class Order:
    """`value` is 0 for a scheme that is not consistent, and None if exact or not known."""

    value: int | None
    slip: str = ""  # how it differs from the ODE
    exact: bool = False  # to rounding


@dataclass(frozen=True)
class Assessment:
    """`scan` is None while it is still running, and for a model that is a map."""

    scheme: Scheme
    local: LocalVerdict  # of this scheme alone
    until: float
    tolerance: float
    outcomes: tuple[Outcome, ...]  # at the present step
    unjudged_starts: int
    conserved: tuple[Conserved, ...]
    proved_positive: bool
    scan: Scan | None
    order: Order

    @property
    def model(self) -> Model:
        return self.local.model

    @property
    def h(self) -> float:
        return self.local.h

    @property
    def steps(self) -> dict[Property, float]:
        """The first step at which each property fails, for those that do."""
        scan, lost = self.scan, (j.steps.stability for j in self.local.judgements[self.scheme])
        found: dict[Property, float | None] = {
            "stability": min((step for step in lost if step is not None), default=None),
            "positivity": scan.positivity.step if scan and scan.positivity else None,
            "fate": scan.fate.step if scan and scan.fate else None,
        }
        # A scan that ends within its own 1 % of the exact step of stability has found that step.
        exact = found["stability"] or 0.0
        return {
            name: exact if step <= exact <= 1.01 * step else step
            for name, step in found.items()
            if step is not None
        }

    @property
    def limit(self) -> Property | None:
        """What fails first. Scans are good to 1 %, so a near tie goes to the more basic."""
        steps = self.steps
        least = min(steps.values(), default=0.0)
        return next((name for name, step in steps.items() if step <= 1.01 * least), None)

    @property
    def h_safe(self) -> float | None:
        return 0.0 if self.order.slip else min(self.steps.values(), default=None)

    @property
    def remedy(self) -> str:
        """A denominator that keeps every step below the safe one; "" if there is none to offer."""
        scheme, safe = self.scheme, self.h_safe if self.scan else None
        # With time in the equations, a shorter step is not the same as a slower clock.
        barred = self.model.depends_on_time or scheme.denominator
        return safe_denominator(safe, self.model.step_name) if safe and not barred else ""

    @property
    def h_accurate(self) -> float | None:
        return self.scan.accuracy if self.scan else None

    @property
    def error(self) -> float:
        """At the present step, over all starts."""
        return max((o.excursion.error for o in self.outcomes if o.excursion), default=0.0)

    @property
    def positivity(self) -> Positivity | None:
        if self.model.signed:
            return None
        if self.proved_positive:
            return "proved"
        fails = "positivity" in self.steps or any(o.negative is not None for o in self.outcomes)
        return "fails" if fails else "observed"

    @property
    def grade(self) -> Grade | None:
        return self.grade_at(self.h) if self.scan else None

    def grade_at(self, h: float) -> Grade:
        if self.h_safe is not None and h >= self.h_safe:
            return "wrong"
        return "accurate" if self.h_accurate is None or h < self.h_accurate else "qualitative"
