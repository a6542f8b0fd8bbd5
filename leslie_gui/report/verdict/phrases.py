"""Phrases of the whole verdict: where an orbit ends, and what fails."""

import math
from collections.abc import Sequence

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.verdict.results import Assessment, Conserved, Outcome, Property
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model
from leslie_gui.report.numbers import percent, short, state_text
from leslie_gui.report.stability import sentences as local_words
from leslie_gui.report.stability.sentences import place_text


def _place(model: Model, state: Sequence[float]) -> str:
    if len(state) == 1:
        return f"{model.variables[0]} = {short(state[0], 4)}"
    if len(state) <= 4:
        return state_text(state, 3)
    return f"an equilibrium with {sum(map(bool, state))} of {len(state)} variables present"


def widest(fate: Fate) -> int:
    """The variable that swings most beside its size."""
    ends = zip(fate.low or (), fate.high or (), strict=True)
    swings = [round((high - low) / (max(high, -low) or 1.0), 1) for low, high in ends]
    return swings.index(max(swings))


def fate_text(model: Model, fate: Fate) -> str:
    """What an orbit does, after a subject such as "it"."""
    if fate.state is not None:
        return f"settles at {_place(model, fate.state)}"
    if fate.unsolved:
        return "ends at a step that has no solution"
    if fate.kind == "escape":
        falls = fate.negative and not model.signed
        return "turns negative and runs away" if falls else "grows without bound"
    if fate.kind == "undecided":
        return "is lost to rounding" if fate.rounded else "has not settled"
    absent = [
        name for name, there in zip(model.variables, fate.survivors, strict=True) if not there
    ]
    without = f" without {in_words(absent)}" if 0 < len(absent) <= 3 else ""
    if fate.kind == "chaos":
        return f"is chaotic{without}"
    period = f" of period {short(fate.period, 4)}" if fate.period else ""
    period += f" ({fate.steps} steps)" if fate.steps else ""
    return f"{'is a closed orbit' if fate.closed else 'ends on a cycle'}{period}{without}"


def parting_text(model: Model, outcome: Outcome) -> str:
    """How a map's fate differs from the ODE's."""
    ode, mapped = outcome.ode, outcome.map
    assert ode is not None
    names = list(zip(model.variables, ode.survivors, mapped.survivors, strict=True))
    gained = [name for name, before, after in names if after and not before]
    lost = [name for name, before, after in names if before and not after]
    if not model.signed and "escape" not in (ode.kind, mapped.kind) and 0 < len(gained + lost) <= 4:
        if gained and lost:
            return (
                f"{in_words(gained)} survive{'s' * (len(gained) == 1)} in place of {in_words(lost)}"
            )
        if lost:
            return f"{in_words(lost)} die{'s' * (len(lost) == 1)} out, though not in the ODE"
    if ode.kind == "chaos" and mapped.kind != "escape":
        return f"the chaos is lost: the orbit {fate_text(model, mapped)}"
    if ode.kind == "cycle" and ode.low and ode.high and mapped.state:
        index = widest(ode)
        low, high = short(ode.low[index], 3), short(ode.high[index], 3)
        swing = f"{model.variables[index]} swings from {low} to {high}"
        return f"the orbit rests at {_place(model, mapped.state)} while in the ODE {swing}"
    return f"the orbit {fate_text(model, mapped)} while the ODE's {fate_text(model, ode)}"


def negativity_text(names: tuple[str, ...] | None) -> str:
    if not names:
        return "the orbit overflows"
    return f"{in_words(names)} {'turns' if len(names) == 1 else 'turn'} negative"


def ode_negativity_text(assessment: Assessment) -> str:
    """That the ODE itself turns negative from some start; "" if it does from none."""
    names = next((o.ode_negative for o in assessment.outcomes if o.ode_negative), None)
    some = not all(o.ode_negative for o in assessment.outcomes)
    return f"{negativity_text(names)} in the ODE itself{' from some starts' * some}" * bool(names)


def doubt(assessment: Assessment, step: float) -> float | None:
    """The step from which fates are undecided up to a failure, which may have begun there."""
    spans = assessment.scan.undecided if assessment.scan and ode_is_decided(assessment) else ()
    return next((low for low, high in spans if 1.2 * low < step < 3 * high), None)


def start_clause(assessment: Assessment, outcome: Outcome) -> str:
    """Which start, if there are several."""
    several = len(assessment.outcomes) > 1 and len(outcome.start) <= 4
    return f", from {state_text(outcome.start, 3)}," * several


def failure_text(assessment: Assessment, failing: Property) -> str:
    """What goes wrong at the first step at which the property fails."""
    model, scan = assessment.model, assessment.scan
    if failing == "stability":
        judgements = assessment.local.judgements[assessment.scheme]
        lost = [(d, j.equilibrium) for j in judgements for d in j.steps.departures]
        departure, point = min(lost, key=lambda pair: pair[0].start)
        return f"the equilibrium {place_text(model, point)} {local_words.departure_text(departure)}"
    failure = scan and (scan.positivity if failing == "positivity" else scan.fate)
    assert failure
    return (
        negativity_text(failure.outcome.negative)
        if failing == "positivity"
        else parting_text(model, failure.outcome)
    )


def failure_label(assessment: Assessment) -> str:
    """A few words on what fails at the safe step."""
    scan, limit = assessment.scan, assessment.limit
    if assessment.order.value == 0:
        return "not consistent"
    if limit == "stability":
        text = failure_text(assessment, limit)
        known = ("spirals out", "period doubling", "oscillation")
        return next(
            (words for words in known if words in text),
            "false stability" if "attracts" in text else "unstable",
        )
    if limit == "positivity" and scan and scan.positivity:
        name = scan.positivity.outcome.negative
        return f"{', '.join(name)} < 0" if name else "overflows"
    if limit == "fate" and scan and scan.fate:
        ode, mapped = scan.fate.outcome.ode, scan.fate.outcome.map
        if mapped.unsolved:
            return "no solution"
        if (
            ode
            and ode.kind in ("cycle", "chaos")
            and mapped.kind not in (ode.kind, "escape", "chaos")
        ):
            return f"{ode.kind} lost"
        if ode and ode.kind == mapped.kind:
            return "other survivors" if ode.survivors != mapped.survivors else "other equilibrium"
        return "escapes" if mapped.kind == "escape" else f"false {mapped.kind}"
    return ""


def step_text(assessment: Assessment, failing: Property) -> str:
    """With enough digits to show on which side of it h lies."""
    step, h = assessment.steps[failing], assessment.h
    digits = next((n for n in range(3, 12) if (h - float(f"{step:.{n}g}")) * (h - step) > 0), 3)
    return short(step, digits)


def ode_is_decided(assessment: Assessment) -> bool:
    return any(o.ode and o.ode.kind != "undecided" for o in assessment.outcomes)


def drift_text(conserved: Conserved, until: float) -> str:
    if not math.isfinite(conserved.drift):
        return f"{conserved.quantity if conserved.linear else 'the invariant'} becomes undefined"
    amount = (
        f"{short(conserved.drift, 2)} times itself"
        if conserved.drift >= 2
        else percent(conserved.drift)
    )
    subject = conserved.quantity if conserved.linear else "the invariant"
    return f"{subject} drifts by {amount} up to t = {short(until, 4)}"
