"""The headline's second half: what the map does at the present step, from its worst start."""

import math
from dataclasses import dataclass

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.analysis.verdict.results import Assessment, Total
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model
from leslie_gui.report.numbers import percent, rounded, short, state_text
from leslie_gui.report.verdict.bounds import bound_digits, shown_bound
from leslie_gui.report.verdict.endings import MOST_WRITTEN_OUT, widest
from leslie_gui.report.verdict.partings import contrast_of, contrast_text, opens_with_variable
from leslie_gui.report.verdict.phrases import (
    AS_A_MULTIPLE,
    drift_text,
    negativity_text,
    ode_is_decided,
    ode_negativity_text,
    witness,
)

LEAST_ERROR = 1e-7  # of a variable's range: a smaller error may be the ODE solver's own

_STEP_DIGITS = 6  # of the present step
_TOLD_IN_DIGITS = 1e-4  # a smaller error is given as the number of digits that match
_HIGH_PEAK = 1.25  # a peak more than so many times the ODE's is told in place of the error
# The least relative changes that are worth a clause.
_NOTABLE_DRIFT = 1e-3  # in a conserved total
_NOTABLE_PERIOD = 0.005  # in the time of one loop of a cycle
_NOTABLE_SWING = 0.1  # in its amplitude


@dataclass(frozen=True)
class _Clause:
    """What follows "At h = 0.5", with what the sentence has to know about it."""

    text: str
    # Its first word is the name of a variable, which a comma must part from the step's number.
    opens_with_variable: bool = False
    gives_peak: bool = False


def present_text(assessment: Assessment, at: str = "At") -> str:
    """Sentences on the present step; "" if the safe step has said it all.

    `at` is the first word, which is "at" for text that goes on after a colon.
    """
    outcome = max(assessment.outcomes, key=_badness)
    step = f"{assessment.model.step_name} = {short(assessment.h, _STEP_DIGITS)}"
    if not _fails_as_at_the_limit(assessment, outcome):
        first = f"{at} {step}{_account(assessment, outcome)}."
    elif start := _start_text(assessment, outcome):
        first = f"So too at {step}, {start}."
    else:
        first = "" if _reads_as_the_limit(assessment) else f"So too at {step}."
    return " ".join(filter(None, [first, *_reservations(assessment, outcome)]))


def _badness(outcome: Outcome) -> tuple[bool, bool, float]:
    """A negative population is worst, then a wrong fate, and then a large error."""
    error = outcome.excursion.error if outcome.excursion else 0.0
    return outcome.negative is not None, outcome.same_fate is False, error


def _has_failed(outcome: Outcome) -> bool:
    return outcome.negative is not None or outcome.same_fate is False


def _fails_as_at_the_limit(assessment: Assessment, outcome: Outcome) -> bool:
    """Whether the fate is wrong in just the way that has been told of the safe step."""
    if assessment.limit != "fate" or outcome.negative is not None or outcome.same_fate is not False:
        return False
    model = assessment.model
    return contrast_of(model, outcome) == contrast_of(model, witness(assessment, "fate"))


def _reads_as_the_limit(assessment: Assessment) -> bool:
    """Whether the present step and the one at which the fate fails are shown as one number."""
    limit = shown_bound(assessment, "fate", bound_digits(assessment, "fate"))
    return rounded(assessment.h, _STEP_DIGITS) == limit


def _start_text(assessment: Assessment, outcome: Outcome) -> str:
    """From which start; "" if there is only one, or if it is too long to give."""
    if len(assessment.outcomes) > 1 and len(outcome.start) <= MOST_WRITTEN_OUT:
        return f"from {state_text(outcome.start, 3)}"
    return ""


def _account(assessment: Assessment, outcome: Outcome) -> str:
    """The rest of the sentence after "At h = 0.5", with the comma or space that joins it."""
    clause = _main_clause(assessment, outcome)
    text = clause.text
    if not _has_failed(outcome) and (drift := _notable_drift(assessment)):
        text += f" and {drift}"
    # A peak is that of one start, which may not be the one that stands out in the picture.
    is_other_peak = clause.gives_peak and outcome is not assessment.outcomes[0]
    if (_has_failed(outcome) or is_other_peak) and (start := _start_text(assessment, outcome)):
        return f", {start}, {text}"
    return f", {text}" if clause.opens_with_variable else f" {text}"


def _main_clause(assessment: Assessment, outcome: Outcome) -> _Clause:
    if outcome.negative is not None:
        return _negativity(assessment, outcome, outcome.negative)
    if outcome.same_fate is False:
        return _wrong_fate(assessment.model, outcome)
    if assessment.error <= assessment.tolerance:
        return _distance(assessment, outcome)
    return _distortion(assessment, outcome) or _distance(assessment, outcome)


def _negativity(assessment: Assessment, outcome: Outcome, names: tuple[str, ...]) -> _Clause:
    """Which populations turn negative, and when, if that is after the time T."""
    text = negativity_text(names)
    if outcome.negative_at and outcome.negative_at > assessment.until:
        time = short(outcome.negative_at, 3)
        text += f" from t = {time} on" if len(names) > 1 else f" at t = {time}"
    if names and outcome.map.kind == "escape" and not outcome.same_fate:
        text += " and the orbit runs away"
    return _Clause(text, opens_with_variable=bool(names))


def _wrong_fate(model: Model, outcome: Outcome) -> _Clause:
    contrast = contrast_of(model, outcome)
    return _Clause(contrast_text(model, contrast), opens_with_variable(contrast))


def _after_article(model: Model, text: str) -> _Clause:
    """The clause "a …", whose article would be read as a variable if one is called a."""
    return _Clause(f"a {text}", opens_with_variable="a" in model.variables)


def _distance(assessment: Assessment, outcome: Outcome) -> _Clause:
    """How far the map strays from the ODE up to the time T."""
    excursion, until = outcome.excursion, f"t = {short(assessment.until, 4)}"
    assert excursion is not None
    name, error = excursion.variable, excursion.error
    if excursion.ode_ends:
        return _Clause(f"there is no error to measure, since the ODE cannot be followed to {until}")
    if not math.isfinite(error):
        if outcome.map.unsolved:
            return _after_article(assessment.model, "step has no solution")
        return _Clause("the orbit overflows")
    if error < min(_TOLD_IN_DIGITS, assessment.tolerance):
        digits = int(-math.log10(max(error, LEAST_ERROR)))
        return _Clause(f"it matches the ODE to {digits} digits up to {until}")
    if error <= assessment.tolerance:
        return _Clause(f"it stays within {percent(error)} of the ODE up to {until}")
    if excursion.ode_peak > 0 and excursion.peak > _HIGH_PEAK * excursion.ode_peak:
        peaks = f"{short(excursion.peak, 3)} against the ODE's {short(excursion.ode_peak, 3)}"
        return _Clause(f"{name} peaks at {peaks}", opens_with_variable=True, gives_peak=True)
    amount = f"{short(error, 2)} times" if error >= AS_A_MULTIPLE else f"{percent(error)} of"
    return _Clause(f"{name} is off by up to {amount} its range", opens_with_variable=True)


def _distortion(assessment: Assessment, outcome: Outcome) -> _Clause | None:
    """How a cycle or chaos that the map keeps differs from the ODE's; None if it hardly does."""
    ode, mapped = outcome.ode, outcome.map
    if not (outcome.same_fate and ode and _has_extent(ode) and _has_extent(mapped)):
        return None
    if ode.kind == "chaos" and ode.exponent and mapped.exponent:
        exponents = f"{short(mapped.exponent, 2)} against the ODE's {short(ode.exponent, 2)}"
        return _Clause(f"its Lyapunov exponent is {exponents}")
    if ode.kind != "cycle":
        return None
    clauses = [*_timing(assessment, ode, mapped), *_swing(assessment.model, ode, mapped)]
    if not clauses:
        return None
    return _Clause(in_words(clause.text for clause in clauses), clauses[0].opens_with_variable)


def _has_extent(fate: Fate) -> bool:
    """Whether each variable's least and greatest values on the attractor are known."""
    return bool(fate.low and fate.high)


def _timing(assessment: Assessment, ode: Fate, mapped: Fate) -> list[_Clause]:
    """Clauses on the number of loops in a period, and on the time of one, where these differ."""
    if not (ode.period and mapped.period):
        return []
    clauses = []
    if mapped.loops != ode.loops:
        loops = f"{mapped.loops} loops" if mapped.loops > 1 else f"{mapped.loops} loop"
        clauses.append(_Clause(f"it repeats after {loops} against the ODE's {ode.loops}"))
    change = (mapped.period / mapped.loops) / (ode.period / ode.loops) - 1
    if abs(change) < _NOTABLE_PERIOD:
        return clauses
    if 1 + change >= AS_A_MULTIPLE:
        amount = f"{short(1 + change, 2)} times as long"
    else:
        amount = f"{percent(abs(change))} {'longer' if change > 0 else 'less time'}"
    if mapped.loops != ode.loops:
        return [*clauses, _after_article(assessment.model, f"loop takes {amount}")]
    if ode.closed and assessment.grade != "wrong":
        # After a scan, the sentence before this one has named the closed orbits.
        return [_Clause(f"{'they' if assessment.scan else 'closed orbits'} take {amount}")]
    return [_after_article(assessment.model, f"turn takes {amount}")]


def _swing(model: Model, ode: Fate, mapped: Fate) -> list[_Clause]:
    """A clause on the amplitude of the variable that swings most, if it differs."""
    assert ode.low and ode.high and mapped.low and mapped.high
    index = widest(ode)
    ratio = (mapped.high[index] - mapped.low[index]) / (ode.high[index] - ode.low[index])
    if ratio >= AS_A_MULTIPLE:
        amount = f"{short(ratio, 2)} times as far"
    elif abs(ratio - 1) >= _NOTABLE_SWING:
        amount = f"{percent(abs(ratio - 1))} {'more' if ratio > 1 else 'less'}"
    else:
        return []
    return [_Clause(f"{model.variables[index]} swings {amount}", opens_with_variable=True)]


def _notable_drift(assessment: Assessment) -> str:
    """A clause on the first conserved total that drifts notably; "" if none does."""
    for conserved in assessment.conserved:
        if isinstance(conserved.quantity, Total) and conserved.drift > _NOTABLE_DRIFT:
            return drift_text(conserved, assessment.until)
    return ""


def _unknown_end(assessment: Assessment, worst: Outcome) -> str:
    """Whose fate is not known at the present step, and whether rounding is why; "" if both are."""
    outcomes = assessment.outcomes
    is_rounded = any(outcome.map.rounded for outcome in outcomes)
    if not ode_is_decided(assessment):
        if any(outcome.ode and outcome.ode.rounded for outcome in outcomes):
            subject = "the map and the ODE end" if is_rounded else "the ODE itself ends"
            return f"Where {subject} is lost to rounding."
        also = ", and the map's end is lost to rounding" if is_rounded else ""
        return f"Where the ODE itself ends could not be decided{also}."
    if _has_failed(worst) or all(outcome.same_fate is not None for outcome in outcomes):
        return ""
    unknown = "is lost to rounding" if is_rounded else "could not be decided"
    if any(outcome.map.fell_back for outcome in outcomes):
        return f"It rises and falls, and where it ends {unknown}."
    return f"Where it ends {unknown}."


def _reservations(assessment: Assessment, worst: Outcome) -> list[str]:
    """Sentences on fates that are not known, and on an ODE that itself turns negative."""
    sentences = [doubt] if (doubt := _unknown_end(assessment, worst)) else []
    if negative := ode_negativity_text(assessment):
        sentences.append(f"{negative}.")
    return sentences
