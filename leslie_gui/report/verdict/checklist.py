"""The lines under the headline: one for each property, and how far they were judged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from leslie_gui.analysis.verdict.conservation import KEPT
from leslie_gui.analysis.verdict.results import Assessment, Conserved, Property, Scan
from leslie_gui.core.errors import in_words
from leslie_gui.report.document import Check
from leslie_gui.report.numbers import percent, short, state_text
from leslie_gui.report.stability.sentences import place_text
from leslie_gui.report.verdict.bounds import bound_text, rounded_down
from leslie_gui.report.verdict.phrases import (
    drift_text,
    failure_text,
    ode_is_decided,
    ode_negativity_text,
    quantity_name,
    slip_text,
    undecided_from,
)
from leslie_gui.report.verdict.present_step import LEAST_ERROR

_MOST_LISTED = 3  # points, or spans of steps, in one line
_HUGE_ERROR = 10  # from so many times a variable's range on, an error is not given in per cent


class Topic(StrEnum):
    """What a line of the checklist is about. The values are the names that it shows."""

    CONSISTENCY = "Consistency"
    EQUILIBRIA = "Equilibria"
    STABILITY = "Stability"
    POSITIVITY = "Positivity"
    FATE = "Fate"
    ACCURACY = "Accuracy"
    CONSERVATION = "Conservation"


@dataclass(frozen=True)
class TopicCheck(Check):
    """A line of the verdict's checklist. It `holds` or not at the present step."""

    name: Topic


def checklist(assessment: Assessment) -> list[TopicCheck]:
    """A line for each property that applies; none for a model that is run as it stands."""
    if assessment.model.is_map or assessment.scheme.is_flow:
        return []
    checks: list[TopicCheck | None] = []
    # These two are known of a built-in scheme, and have to be found out for any other.
    if assessment.scheme.order is None:
        checks += [_consistency(assessment), _equilibria(assessment)]
    checks += [_stability(assessment), _positivity(assessment), _fate(assessment)]
    checks.append(_accuracy(assessment))
    checks += [_conservation(conserved, assessment.until) for conserved in assessment.conserved]
    return [check for check in checks if check]


def _extent(assessment: Assessment, failing: Property, if_kept: str) -> str:
    """Up to which step a property is kept and what happens then; `if_kept` if it never fails."""
    name = assessment.model.step_name
    if failing not in assessment.steps:
        return if_kept if assessment.scan or failing == "stability" else "scanning the steps…"
    failure = failure_text(assessment, failing)
    if not assessment.steps[failing]:
        return f"even at the smallest step {failure}"
    step = bound_text(assessment, failing)
    if failing == "fate" and (unsure := undecided_from(assessment, assessment.steps[failing])):
        return f"undecided from {name} = {short(unsure, 2)}; at {step} {failure}"
    if failing in assessment.failures and assessment.failures[failing].flickers:
        return f"kept at the steps tried below {name} = {step}; then, at some steps, {failure}"
    return f"kept for {name} < {step}; then {failure}"


def _consistency(assessment: Assessment) -> TopicCheck:
    order = assessment.order
    if order.slip:
        return TopicCheck(Topic.CONSISTENCY, False, slip_text(assessment.model, order.slip))
    if order.exact:
        return TopicCheck(Topic.CONSISTENCY, True, "exact, to rounding")
    if order.value:
        return TopicCheck(Topic.CONSISTENCY, True, f"of order {order.value}")
    return TopicCheck(Topic.CONSISTENCY, None, "its order could not be measured")


def _equilibria(assessment: Assessment) -> TopicCheck | None:
    """Whether the map's fixed points are the ODE's equilibria, no fewer and no more."""
    scheme, local = assessment.scheme, assessment.local
    moved = [j.equilibrium for j in local.judgements[scheme] if not j.kept]
    faults = [f"{place_text(local.model, point)} is not kept" for point in moved[:_MOST_LISTED]]
    if spurious := [state_text(point.state, 3) for point in local.spurious[scheme]]:
        faults.append(f"at this step it rests at {_first_few(spurious, 'others')}, unlike the ODE")
    if faults:
        return TopicCheck(Topic.EQUILIBRIA, False, "; ".join(faults))
    if scheme.keeps_fixed_points and not local.model.depends_on_time:
        return TopicCheck(Topic.EQUILIBRIA, True, "just the ODE's")
    if local.equilibria:
        text = "kept, and no other fixed point found at this step"
        return TopicCheck(Topic.EQUILIBRIA, True, text)
    return None


def _first_few(items: list[str], rest: str) -> str:
    """The first few items in words, and then `rest` if there are more."""
    return in_words(items if len(items) <= _MOST_LISTED else [*items[:_MOST_LISTED], rest])


def _stability(assessment: Assessment) -> TopicCheck | None:
    judgements = assessment.local.judgements[assessment.scheme]
    if not judgements:
        return None
    kept = [judgement for judgement in judgements if judgement.kept]
    if not kept:
        return TopicCheck(Topic.STABILITY, None, "not judged, since no equilibrium is kept")
    where = " at the equilibria that are kept" if len(kept) < len(judgements) else ""
    text = _extent(assessment, "stability", f"kept at every step tried{where}")
    return TopicCheck(Topic.STABILITY, all(judgement.consistent for judgement in kept), text)


def _positivity(assessment: Assessment) -> TopicCheck | None:
    if assessment.model.signed:
        return None
    holds = all(outcome.negative is None for outcome in assessment.outcomes)
    if assessment.proved_positive:
        return TopicCheck(Topic.POSITIVITY, holds, "proved for every step")
    if all(outcome.ode_negative for outcome in assessment.outcomes):
        return TopicCheck(Topic.POSITIVITY, None, f"not judged: {ode_negativity_text(assessment)}")
    text = _extent(assessment, "positivity", "observed at every step tried, not proved")
    return TopicCheck(Topic.POSITIVITY, holds, text)


def _fate(assessment: Assessment) -> TopicCheck:
    same = {outcome.same_fate for outcome in assessment.outcomes}
    holds: bool | None = True
    if False in same:
        holds = False
    elif None in same:
        holds = None
    if not ode_is_decided(assessment):
        return TopicCheck(Topic.FATE, holds, "the ODE's own is undecided")
    tried = "that could be judged" if assessment.scan and assessment.scan.undecided else "tried"
    text = _extent(assessment, "fate", f"the ODE's at every step {tried}")
    return TopicCheck(Topic.FATE, holds, text)


def _accuracy(assessment: Assessment) -> TopicCheck:
    if any(o.excursion and o.excursion.ode_ends for o in assessment.outcomes):
        text = f"not judged: the ODE cannot be followed to t = {short(assessment.until, 4)}"
        return TopicCheck(Topic.ACCURACY, None, text)
    text = _error_text(assessment.error)
    if assessment.scan:
        text += f"; within {percent(assessment.tolerance)} {_accurate_steps(assessment)}"
    return TopicCheck(Topic.ACCURACY, assessment.error <= assessment.tolerance, text)


def _error_text(error: float) -> str:
    if not math.isfinite(error):
        return "no finite error"
    if error <= LEAST_ERROR:
        return "no error"
    if error < _HUGE_ERROR:
        return f"error {percent(error)}"
    return f"error {short(error, 2)} times the range"


def _accurate_steps(assessment: Assessment) -> str:
    step = assessment.h_accurate
    if step is None:
        return "at every step tried"
    if not step:
        return "at no step tried"
    return f"for {assessment.model.step_name} < {short(rounded_down(step, 2), 2)}"


def _conservation(conserved: Conserved, until: float) -> TopicCheck:
    if conserved.kept:
        text = f"{quantity_name(conserved.quantity)} is kept"
    elif conserved.drift <= KEPT:
        text = f"{quantity_name(conserved.quantity)} is not kept from other starts"
    else:
        text = drift_text(conserved, until)
    if conserved.keeper:
        text += f"; {conserved.keeper.title} keeps it"
    return TopicCheck(Topic.CONSERVATION, conserved.kept, text)


def remedy_text(assessment: Assessment) -> str:
    """The offer of a denominator; "" if there is none to offer."""
    if not (formula := assessment.remedy):
        return ""
    name = assessment.model.step_name
    return f"With φ = {formula} in the place of {name}, every step stays below the safe one."


def scope(assessment: Assessment) -> str:
    """From which starts, over which steps and for how long it was judged.

    Without a scan there is nothing to say, unless some starts were left out.
    """
    scan, name, count = assessment.scan, assessment.model.step_name, len(assessment.outcomes)
    starts = "the start" if count == 1 else f"{count} starts"
    if assessment.unjudged_starts:
        starts = f"the first {count} starts"
    if scan is None or assessment.scheme.is_flow:
        return f"Orbits are judged from {starts}." if assessment.unjudged_starts else ""
    low, high = map(short, scan.searched)
    text = (
        f"Orbits are judged from {starts}, for {name} from {low} to {high}, and the error up to "
        f"t = {short(assessment.until, 4)}."
    )
    if scan.accuracy and scan.accuracy < scan.searched[0]:
        text += " The error is followed to smaller steps."
    if searched := assessment.local.searched:
        text += f" Stability is judged from {short(searched[0])} to {short(searched[1])}."
    if ode_is_decided(assessment) and (spans := _undecided_steps(assessment, scan)):
        text += f" The fate is undecided for {name} {_first_few(spans, 'elsewhere')}."
    return text


def _undecided_steps(assessment: Assessment, scan: Scan) -> list[str]:
    """Each span of undecided fates that begins before the fate is known to fail."""
    return [
        f"at {short(low, 2)}" if low == high else f"from {short(low, 2)} to {short(high, 2)}"
        for low, high in scan.undecided
        if low < assessment.steps.get("fate", math.inf)
    ]


def scopes(assessments: Sequence[Assessment]) -> list[str]:
    """What was searched: once if it is the same for all the schemes, otherwise for each."""
    titles: dict[str, list[str]] = {}
    for assessment in assessments:
        if text := scope(assessment):
            titles.setdefault(text, []).append(assessment.scheme.title)
    if len(titles) == 1:
        return list(titles)
    return [f"{', '.join(names)}: {text}" for text, names in titles.items()]
