"""The whole verdict on one scheme, as plain data."""

import math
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

_SCAN_ERROR = 1.01  # a scan's bound is within this factor of the step that fails
_SAME_STEP = 1 + 1e-7  # steps within this factor differ only by the error of the step of stability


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
    """Where a property first fails, with an orbit that shows it."""

    step: float  # the bound: every step tried below it passed; 0 if the least of all failed
    outcome: Outcome
    seen_at: float  # the step of that orbit, which is the least that failed
    flickers: bool = False  # it comes and goes with h, so there may be narrow windows further down


@dataclass(frozen=True)
class Scan:
    """What a scan of steps found. A failure is None if there was none."""

    searched: Range
    positivity: Failure | None = None
    fate: Failure | None = None
    accuracy: float | None = None  # the bound below which every step tried was accurate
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
    def h_stability(self) -> float | None:
        """The first step at which some equilibrium is not as stable as the ODE's."""
        losses = (judgement.steps.stability for judgement in self.local.judgements[self.scheme])
        return min((h for h in losses if h is not None), default=None)

    @property
    def failures(self) -> dict[Property, Failure]:
        """The properties that the scan saw to fail, the more basic first."""
        failures: dict[Property, Failure] = {}
        if self.scan and self.scan.positivity:
            failures["positivity"] = self.scan.positivity
        if self.scan and self.scan.fate:
            failures["fate"] = self.scan.fate
        return failures

    def next_failure(self, step: float) -> float:
        """The least step, from about this one on, at which the scan saw a property first fail."""
        seen = (failure.seen_at for failure in self.failures.values())
        return min((h for h in seen if step <= _SAME_STEP * h), default=math.inf)

    @property
    def steps(self) -> dict[Property, float]:
        """The bound below which each property holds, for those that fail, the most basic first."""
        exact = self.h_stability
        steps: dict[Property, float] = {} if exact is None else {"stability": exact}
        for name, failure in self.failures.items():
            # If stability is lost between the last step to pass and the first to fail, that is it.
            if exact is not None and 0 < failure.step <= exact <= _SAME_STEP * failure.seen_at:
                steps[name] = min(exact, failure.seen_at)
            else:
                steps[name] = failure.step
        return steps

    @property
    def limit(self) -> Property | None:
        """The property that fails first. A tie goes to the more basic one."""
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
        # The denominator leaves its own margin, so it is measured from the step that fails.
        fails = min(self.next_failure(safe), self.h_stability or math.inf, _SCAN_ERROR * safe)
        return safe_denominator(fails, self.model.step_name)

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
