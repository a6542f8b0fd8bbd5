"""Phrases that the headline, the checklist and the ranking share: what fails, and at which step."""

import math
from dataclasses import replace

from leslie_gui.analysis.verdict.outcomes import Difference, Outcome
from leslie_gui.analysis.verdict.results import (
    Assessment,
    Conserved,
    Invariant,
    Jump,
    Property,
    Slip,
    Total,
    WrongRate,
    WrongTerms,
)
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model
from leslie_gui.core.symbolic.printing import to_text
from leslie_gui.core.symbolic.solving.recurrence import later
from leslie_gui.core.symbolic.terms import Term, sum_of
from leslie_gui.report.numbers import percent, rounded, short
from leslie_gui.report.stability.sentences import (
    Loss,
    Manner,
    departure_text,
    losses,
    manner_of,
    place_text,
)
from leslie_gui.report.verdict.endings import MOST_WRITTEN_OUT
from leslie_gui.report.verdict.partings import contrast_of, contrast_text, opens_with_variable

AS_A_MULTIPLE = 2  # from this ratio on, an amount is given as "so many times" and not in per cent

_WEIGHT_DIGITS = 6  # of the coefficients of a conserved total
# Undecided steps cast doubt on a failure that lies between these multiples of their two ends.
_PAST_THE_FIRST = 1.2
_NEAR_THE_LAST = 3

_STABILITY_LABELS = {
    Manner.ATTRACTS: "false stability",
    Manner.NEUTRAL: "neutral",
    Manner.DOUBLES_PERIOD: "period doubling",
    Manner.OSCILLATES: "oscillation",
    Manner.SPIRALS_OUT: "spirals out",
    Manner.REPELS: "unstable",
}


def negativity_text(names: tuple[str, ...] | None) -> str:
    """That these populations turn negative, or with none, that the orbit overflows."""
    if not names:
        return "the orbit overflows"
    return f"{in_words(names)} {'turns' if len(names) == 1 else 'turn'} negative"


def ode_negativity_text(assessment: Assessment) -> str:
    """That the ODE itself turns negative from some start; "" if it does from none."""
    negative = [outcome.ode_negative for outcome in assessment.outcomes if outcome.ode_negative]
    if not negative:
        return ""
    some = " from some starts" if len(negative) < len(assessment.outcomes) else ""
    return f"{negativity_text(negative[0])} in the ODE itself{some}"


def ode_is_decided(assessment: Assessment) -> bool:
    """Whether the ODE's own fate is known from any start."""
    return any(o.ode and o.ode.kind != "undecided" for o in assessment.outcomes)


def undecided_from(assessment: Assessment, failure: float) -> float | None:
    """The step from which fates are undecided up to a failure, which may have begun there."""
    spans = assessment.scan.undecided if assessment.scan and ode_is_decided(assessment) else ()
    return next(
        (low for low, high in spans if _PAST_THE_FIRST * low < failure < _NEAR_THE_LAST * high),
        None,
    )


def witness(assessment: Assessment, failing: Property) -> Outcome:
    """The orbit that showed the scan where positivity or the fate first fails."""
    assert assessment.scan
    failure = assessment.scan.positivity if failing == "positivity" else assessment.scan.fate
    assert failure
    return failure.outcome


def _first_loss(assessment: Assessment) -> Loss:
    judgements = assessment.local.judgements[assessment.scheme]
    return min(losses(judgements), key=lambda loss: loss.departure.start)


def failure_text(assessment: Assessment, failing: Property) -> str:
    """A clause on what goes wrong at the first step at which the property fails."""
    model = assessment.model
    if failing == "stability":
        departure, point = _first_loss(assessment)
        return f"the equilibrium {place_text(model, point)} {departure_text(departure)}"
    outcome = witness(assessment, failing)
    if failing == "positivity":
        return negativity_text(outcome.negative)
    return contrast_text(model, contrast_of(model, outcome))


def failure_opens_with_variable(assessment: Assessment, failing: Property) -> bool:
    """Whether the first word of `failure_text` is the name of a variable."""
    if failing == "stability":
        return False
    outcome = witness(assessment, failing)
    if failing == "positivity":
        return bool(outcome.negative)
    return opens_with_variable(contrast_of(assessment.model, outcome))


def failure_label(assessment: Assessment) -> str:
    """A few words on what fails at the safe step; "" if nothing does."""
    if assessment.order.slip:
        return "not consistent"
    match assessment.limit:
        case "stability":
            return _STABILITY_LABELS[manner_of(_first_loss(assessment).departure)]
        case "positivity":
            names = witness(assessment, "positivity").negative
            return f"{', '.join(names)} < 0" if names else "overflows"
        case "fate":
            return _fate_label(witness(assessment, "fate"))
        case None:
            return ""


def _fate_label(outcome: Outcome) -> str:
    ode, mapped = outcome.ode, outcome.map
    assert ode is not None
    if mapped.unsolved:
        return "no solution"
    if outcome.difference is Difference.SURVIVORS:
        return "other survivors"
    if outcome.difference is Difference.PERIODS:
        return "other period"
    if outcome.difference is Difference.ATTRACTOR:
        return f"other {ode.kind}"
    if mapped.kind == "escape":
        return "escapes"
    if ode.kind in ("cycle", "chaos") and mapped.kind != "chaos":
        return f"{ode.kind} lost"
    return f"false {mapped.kind}"


def quantity_formula(quantity: Total | Invariant) -> str:
    """A conserved quantity as a user would type it, on one line."""
    if isinstance(quantity, Invariant):
        return " ".join(quantity.formula.split())
    weights = tuple(rounded(weight, _WEIGHT_DIGITS) for weight in quantity.weights)
    return to_text(replace(quantity, weights=weights).expr())


def quantity_name(quantity: Total | Invariant) -> str:
    """A conserved quantity as the subject of a sentence."""
    return "the invariant" if isinstance(quantity, Invariant) else quantity_formula(quantity)


def drift_text(conserved: Conserved, until: float) -> str:
    """A clause on how far a conserved quantity changes under the map."""
    subject, drift = quantity_name(conserved.quantity), conserved.drift
    if not math.isfinite(drift):
        return f"{subject} becomes undefined"
    amount = f"{short(drift, 2)} times itself" if drift >= AS_A_MULTIPLE else percent(drift)
    return f"{subject} drifts by {amount} up to t = {short(until, 4)}"


def slip_text(model: Model, slip: Slip) -> str:
    """A clause on how a scheme that is not consistent differs from the ODE."""
    limit = f"as {model.step_name} → 0"
    match slip:
        case Jump(variable):
            return f"{later(variable)} does not tend to {variable} {limit}"
        case WrongTerms():
            difference = _terms_difference(slip)
        case WrongRate():
            shown = list(zip(model.variables, slip.state, strict=True))[:MOST_WRITTEN_OUT]
            place = ", ".join(f"{name} = {short(size, 3)}" for name, size in shown)
            difference = (
                f"gives {short(slip.scheme)} at {place}, where the ODE gives {short(slip.ode)}"
            )
    return f"in d{slip.variable}/dt, {limit}, it {difference}"


def _terms_difference(slip: WrongTerms) -> str:
    in_ode = [each.term * Term(each.ode) for each in slip.terms if each.ode]
    in_scheme = [each.term * Term(each.scheme) for each in slip.terms if each.scheme]
    if not in_ode:
        return f"has an extra {_sum_text(in_scheme)}"
    if not in_scheme:
        return f"lacks the ODE's {_sum_text(in_ode)}"
    return f"has {_sum_text(in_scheme)} where the ODE has {_sum_text(in_ode)}"


def _sum_text(terms: list[Term]) -> str:
    return to_text(sum_of(terms)).replace("-", "−") if terms else ""
