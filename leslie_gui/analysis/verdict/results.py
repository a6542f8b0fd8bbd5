"""The whole verdict on one scheme, as plain data."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from leslie_gui.analysis.stability.local_verdict import LocalVerdict
from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.core.arrays import Range
from leslie_gui.core.models.model import Model
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.schemes.denominator import safe_denominator
from leslie_gui.core.symbolic.expression import Expr, number, symbol, total
from leslie_gui.core.symbolic.terms import Term

Grade: TypeAlias = Literal["accurate", "qualitative", "wrong"]
Property: TypeAlias = Literal["stability", "positivity", "fate"]
Positivity: TypeAlias = Literal["proved", "observed", "fails"]

_SAME_STEP = 1.01  # steps within this factor count as one, since a scan is good only to 1 %


@dataclass(frozen=True)
class Total:
    """A weighted sum of variables, such as S + I + R."""

    variables: tuple[str, ...]
    weights: tuple[float, ...]

    def expr(self) -> Expr:
        pairs = zip(self.weights, self.variables, strict=True)
        return total(number(weight) * symbol(name) for weight, name in pairs)


@dataclass(frozen=True)
class Invariant:
    """The quantity that a model declares to be conserved."""

    formula: str  # as the model's author typed it


@dataclass(frozen=True)
class Conserved:
    """A quantity that the ODE conserves, and whether the map does at the present step."""

    quantity: Total | Invariant
    kept: bool
    drift: float  # the largest relative change up to time T; NaN if the orbit leaves its domain
    keeper: Scheme | None = None  # a scheme that keeps a total which this one loses


@dataclass(frozen=True)
class Failure:
    """The least step at which a property fails, with an orbit that shows it."""

    step: float  # 0 if it fails at the least step that was tried
    outcome: Outcome


@dataclass(frozen=True)
class Scan:
    """What a scan of steps found. A failure is None if there was none."""

    searched: Range
    positivity: Failure | None = None
    fate: Failure | None = None
    accuracy: float | None = None  # the least step at which the error exceeds the tolerance
    undecided: tuple[Range, ...] = ()  # steps at which some fate could not be decided


@dataclass(frozen=True)
class Jump:
    """A variable's next value does not tend to its present one as h → 0."""

    variable: str


@dataclass(frozen=True)
class TermFactors:
    """A term with coefficient 1, and its factor in the ODE and in the scheme; 0 if it is absent."""

    term: Term
    ode: float
    scheme: float


@dataclass(frozen=True)
class WrongTerms:
    """As h → 0 the scheme tends to an equation for this variable in which these terms differ."""

    variable: str
    terms: tuple[TermFactors, ...]


@dataclass(frozen=True)
class WrongRate:
    """As h → 0 a variable's rate is not the ODE's. No few terms explain it; this is an example."""

    variable: str
    state: tuple[float, ...]
    ode: float
    scheme: float


# How a scheme fails to be consistent with the ODE.
Slip: TypeAlias = Jump | WrongTerms | WrongRate


@dataclass(frozen=True)
class Order:
    """A scheme's order of accuracy."""

    value: int | None  # 0 if it is not consistent; None if it is exact, or the order is not known
    slip: Slip | None = None  # why it is not consistent
    exact: bool = False  # to rounding


@dataclass(frozen=True)
class Assessment:
    """The whole verdict on one scheme: at the equilibria, at the present step and at others."""

    scheme: Scheme
    local: LocalVerdict  # of this scheme alone
    until: float  # T, the time over which the error is measured
    tolerance: float  # the largest error that counts as accurate
    outcomes: tuple[Outcome, ...]  # one for each judged start, at the present step
    unjudged_starts: int
    conserved: tuple[Conserved, ...]
    proved_positive: bool  # from the form of the map, for every step
    scan: Scan | None  # None while it is still running, and for a model that is a map
    order: Order

    @property
    def model(self) -> Model:
        return self.local.model

    @property
    def h(self) -> float:
        return self.local.h

    @property
    def is_finished(self) -> bool:
        """Whether no scan is still to come."""
        return self.scan is not None or self.model.is_map

    @property
    def steps(self) -> dict[Property, float]:
        """The first step at which each property fails, for those that do, the most basic first."""
        steps: dict[Property, float] = {}
        losses = (judgement.steps.stability for judgement in self.local.judgements[self.scheme])
        if (stability := min((h for h in losses if h is not None), default=None)) is not None:
            steps["stability"] = stability
        if self.scan and self.scan.positivity:
            steps["positivity"] = self.scan.positivity.step
        if self.scan and self.scan.fate:
            steps["fate"] = self.scan.fate.step
        # A scan that ends just short of the exact step of stability has found that step.
        exact = stability or 0.0
        return {name: exact if h <= exact <= _SAME_STEP * h else h for name, h in steps.items()}

    @property
    def limit(self) -> Property | None:
        """The property that fails first. A near tie goes to the more basic one."""
        steps = self.steps
        least = min(steps.values(), default=0.0)
        return next((name for name, step in steps.items() if step <= _SAME_STEP * least), None)

    @property
    def h_safe(self) -> float | None:
        """The step below which nothing fails: 0 if there is none, None if nothing ever fails."""
        return 0.0 if self.order.slip else min(self.steps.values(), default=None)

    @property
    def remedy(self) -> str:
        """The formula of a denominator that keeps every step below the safe one, or else ""."""
        safe = self.h_safe if self.scan else None
        # With time in the equations, a shorter step is not the same as a slower clock.
        if not safe or self.model.depends_on_time or self.scheme.denominator:
            return ""
        return safe_denominator(safe, self.model.step_name)

    @property
    def h_accurate(self) -> float | None:
        """The step below which the error is within the tolerance; None if no step exceeded it."""
        return self.scan.accuracy if self.scan else None

    @property
    def error(self) -> float:
        """The largest error over the starts at the present step, as a share of a range."""
        return max((o.excursion.error for o in self.outcomes if o.excursion), default=0.0)

    @property
    def positivity(self) -> Positivity | None:
        """How well it is known that populations stay positive; None if they need not."""
        if self.model.signed:
            return None
        if self.proved_positive:
            return "proved"
        fails = "positivity" in self.steps or any(o.negative is not None for o in self.outcomes)
        return "fails" if fails else "observed"

    @property
    def grade(self) -> Grade | None:
        """The grade at the present step, once the scan has ended."""
        return self.grade_at(self.h) if self.scan else None

    def grade_at(self, h: float) -> Grade:
        if self.h_safe is not None and h >= self.h_safe:
            return "wrong"
        return "accurate" if self.h_accurate is None or h < self.h_accurate else "qualitative"
