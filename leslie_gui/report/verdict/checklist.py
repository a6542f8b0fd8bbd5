"""The lines under the headline: one for each property, and how far they were judged."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from leslie_gui.analysis.verdict.results import Assessment, Property
from leslie_gui.core.errors import in_words
from leslie_gui.report.numbers import percent, short, state_text
from leslie_gui.report.stability.sentences import place_text
from leslie_gui.report.verdict.phrases import (
    doubt,
    drift_text,
    failure_text,
    ode_is_decided,
    ode_negativity_text,
    step_text,
)


@dataclass(frozen=True)
class Check:
    name: str
    holds: bool | None  # at the present step; None if that is not known
    text: str


def _limit(assessment: Assessment, failing: Property, kept: str) -> str:
    name = assessment.model.step_name
    if failing not in assessment.steps:
        return kept if assessment.scan or failing == "stability" else "scanning the steps…"
    failure = failure_text(assessment, failing)
    if not assessment.steps[failing]:
        return f"even at the smallest step {failure}"
    step = step_text(assessment, failing)
    if failing == "fate" and (unsure := doubt(assessment, assessment.steps[failing])):
        return f"undecided from {name} = {short(unsure, 2)}; at {step} {failure}"
    return f"kept for {name} < {step}; then {failure}"


def checklist(assessment: Assessment) -> list[Check]:
    """A line for each property that applies."""
    model, outcomes, scan = assessment.model, assessment.outcomes, assessment.scan
    if model.is_map or assessment.scheme.is_flow:
        return []
    checks = [*_own_checks(assessment), *_stability(assessment)]
    if not model.signed:
        text = _limit(assessment, "positivity", "observed at every step tried, not proved")
        holds: bool | None = all(o.negative is None for o in outcomes)
        if assessment.proved_positive:
            text = "proved for every step"
        elif all(o.ode_negative for o in outcomes):
            holds, text = None, f"not judged: {ode_negativity_text(assessment)}"
        checks.append(Check("Positivity", holds, text))
    same = [o.same_fate for o in outcomes]
    tried = "that could be judged" if scan and scan.undecided else "tried"
    text = _limit(assessment, "fate", f"the ODE's at every step {tried}")
    holds_now = False if False in same else None if None in same else True
    checks.append(
        Check(
            "Fate", holds_now, text if ode_is_decided(assessment) else "the ODE's own is undecided"
        )
    )
    within = None if _ode_ends(assessment) else assessment.error <= assessment.tolerance
    checks.append(Check("Accuracy", within, _accuracy(assessment)))
    for own in assessment.conserved:
        subject = own.quantity if own.linear else "the invariant"
        text = (
            f"{subject} is kept"
            if own.kept
            else drift_text(own, assessment.until)
            if own.drift > 1e-9 or math.isnan(own.drift)
            else f"{subject} is not kept from other starts"
        )
        text += f"; {own.keeper.title} keeps it" if own.keeper else ""
        checks.append(Check("Conservation", own.kept, text))
    return checks


def _own_checks(assessment: Assessment) -> Iterator[Check]:
    """What is known of a built-in scheme, and has to be found out for any other."""
    scheme, order, local = assessment.scheme, assessment.order, assessment.local
    if scheme.order is not None:
        return
    if order.slip:
        yield Check("Consistency", False, order.slip)
    elif order.exact:
        yield Check("Consistency", True, "exact, to rounding")
    elif order.value:
        yield Check("Consistency", True, f"of order {order.value}")
    else:
        yield Check("Consistency", None, "its order could not be measured")
    moved = [j.equilibrium for j in local.judgements[scheme] if not j.kept]
    extra = [state_text(point.state, 3) for point in local.spurious[scheme]]
    if moved or extra:
        more = ["others"] * (len(extra) > 3)
        parts = [f"{place_text(local.model, point)} is not kept" for point in moved[:3]]
        parts += [
            f"at this step it rests at {in_words(extra[:3] + more)}, unlike the ODE"
            for _ in extra[:1]
        ]
        yield Check("Equilibria", False, "; ".join(parts))
    elif scheme.keeps_fixed_points and not local.model.depends_on_time:
        yield Check("Equilibria", True, "just the ODE's")
    elif local.equilibria:
        yield Check("Equilibria", True, "kept, and no other fixed point found at this step")


def _stability(assessment: Assessment) -> Iterator[Check]:
    judgements = assessment.local.judgements[assessment.scheme]
    kept = [j for j in judgements if j.kept]
    if kept:
        where = " at the equilibria that are kept" * (len(kept) < len(judgements))
        text = _limit(assessment, "stability", f"kept at every step tried{where}")
        yield Check("Stability", all(j.consistent for j in kept), text)
    elif judgements:
        yield Check("Stability", None, "not judged, since no equilibrium is kept")


def remedy_text(assessment: Assessment) -> str:
    """The offer of a denominator, if there is one."""
    name = assessment.model.step_name
    return (
        f"With φ = {assessment.remedy} in the place of {name}, every step stays below the safe one."
    ) * bool(assessment.remedy)


def _ode_ends(assessment: Assessment) -> bool:
    return any(o.excursion and o.excursion.ode_ends for o in assessment.outcomes)


def _accuracy(assessment: Assessment) -> str:
    if _ode_ends(assessment):
        return f"not judged: the ODE cannot be followed to t = {short(assessment.until, 4)}"
    error, step = assessment.error, assessment.h_accurate
    now = f"error {percent(error)}" if error < 10 else f"error {short(error, 2)} times the range"
    if not 1e-7 < error < math.inf:
        now = "no error" if error < 1 else "no finite error"
    if assessment.scan is None:
        return now
    within = f"within {percent(assessment.tolerance)}"
    if step is None:
        return f"{now}; {within} at every step tried"
    return f"{now}; {within} " + (
        f"for {assessment.model.step_name} < {short(step, 2)}" if step else "at no step tried"
    )


def scope(assessment: Assessment) -> str:
    """From which starts, over which steps and for how long it was judged."""
    scan, name, count = assessment.scan, assessment.model.step_name, len(assessment.outcomes)
    first = "the first " * bool(assessment.unjudged_starts)
    starts = "the start" if count == 1 else f"{first}{count} starts"
    if scan is None or assessment.scheme.is_flow:
        return f"Orbits are judged from {starts}." * bool(first)
    low, high = map(short, scan.searched)
    text = (
        f"Orbits are judged from {starts}, for {name} from {low} to {high}, and the error up to "
        f"t = {short(assessment.until, 4)}."
    )
    if 0 < (assessment.h_accurate or 0) < scan.searched[0]:
        text += " The error is followed to smaller steps."
    if searched := assessment.local.searched:
        text += f" Stability is judged from {short(searched[0])} to {short(searched[1])}."
    gaps = [(a, b) for a, b in scan.undecided if a < assessment.steps.get("fate", math.inf)]
    if gaps and ode_is_decided(assessment):
        spans = (
            f"at {short(a, 2)}" if a == b else f"from {short(a, 2)} to {short(b, 2)}"
            for a, b in gaps[:3]
        )
        where = in_words([*spans, *["elsewhere"] * (len(gaps) > 3)])
        text += f" The fate is undecided for {name} {where}."
    return text
