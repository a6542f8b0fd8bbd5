"""The whole verdict in words: what is kept, up to which step, and how far off it is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from leslie_gui.analysis.attractors.description import Fate
from leslie_gui.analysis.consistency.assessment import Assessment, Conserved, Outcome, Property
from leslie_gui.analysis.verdict import words as local_words
from leslie_gui.analysis.verdict.words import place_text, short, state_text
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model

_MOST_STARTS = 3


@dataclass(frozen=True)
class Check:
    name: str
    holds: bool | None  # at the present step; None if that is not known
    text: str


def percent(fraction: float) -> str:
    """As in "11 %", with a space that does not break."""
    return f"{short(100 * fraction, 2)}\N{NO-BREAK SPACE}%"


def _place(model: Model, state: Sequence[float]) -> str:
    if len(state) == 1:
        return f"{model.variables[0]} = {short(state[0], 4)}"
    if len(state) <= 4:
        return state_text(state, 3)
    return f"an equilibrium with {sum(map(bool, state))} of {len(state)} variables present"


def _widest(fate: Fate) -> int:
    """The variable that swings most beside its size."""
    ends = zip(fate.low or (), fate.high or (), strict=True)
    swings = [round((high - low) / (max(high, -low) or 1.0), 1) for low, high in ends]
    return swings.index(max(swings))


def fate_text(model: Model, fate: Fate) -> str:
    """What an orbit does, after a subject such as "it"."""
    if fate.state is not None:
        return f"settles at {_place(model, fate.state)}"
    if fate.kind == "escape":
        return "grows without bound"
    if fate.kind == "undecided":
        return "is lost to rounding" if fate.rounded else "has not settled"
    absent = [
        name for name, there in zip(model.variables, fate.survivors, strict=True) if not there
    ]
    without = f" without {in_words(absent)}" if 0 < len(absent) <= 3 else ""
    if fate.kind == "chaos":
        return f"is chaotic{without}"
    period = f" of period {short(fate.period, 4)}" if fate.period else ""
    return f"{'is a closed orbit' if fate.closed else 'ends on a cycle'}{period}{without}"


def _parting(model: Model, outcome: Outcome) -> str:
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
        index = _widest(ode)
        low, high = short(ode.low[index], 3), short(ode.high[index], 3)
        swing = f"{model.variables[index]} swings from {low} to {high}"
        return f"the orbit rests at {_place(model, mapped.state)} while in the ODE {swing}"
    return f"the orbit {fate_text(model, mapped)} while the ODE's {fate_text(model, ode)}"


def _negativity(outcome: Outcome) -> str:
    if not outcome.negative:
        return "the orbit overflows"
    return f"{outcome.negative} turn{'s' * (' and ' not in outcome.negative)} negative"


def _from(assessment: Assessment, outcome: Outcome) -> str:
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
        _negativity(failure.outcome)
        if failing == "positivity"
        else _parting(model, failure.outcome)
    )


def failure_label(assessment: Assessment) -> str:
    """A few words on what fails at the safe step."""
    scan, limit = assessment.scan, assessment.limit
    if limit == "stability":
        text = failure_text(assessment, limit)
        known = ("spirals out", "period doubling")
        return next(
            (words for words in known if words in text),
            "false stability" if "attracts" in text else "unstable",
        )
    if limit == "positivity" and scan and scan.positivity:
        name = scan.positivity.outcome.negative
        return f"{name.replace(' and ', ', ')} < 0" if name else "overflows"
    if limit == "fate" and scan and scan.fate:
        ode, mapped = scan.fate.outcome.ode, scan.fate.outcome.map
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


def _kept(assessment: Assessment) -> str:
    """What the map shares with the ODE, after the scheme's name."""
    fates = [outcome.ode for outcome in assessment.outcomes if outcome.ode]
    kinds = {(fate.kind, fate.closed) for fate in fates if fate.kind != "undecided"}
    if not kinds:
        kept = ["the stability of the equilibria"] * bool(assessment.local.equilibria)
        kept += ["populations positive"] * (not assessment.model.signed)
        return f"keeps {' and keeps '.join(kept)}" if kept else "shows no fault"
    if len(kinds) > 1:
        return "takes each start where the ODE does"
    [(kind, closed)] = kinds
    cycle = "closed orbits" if closed else "limit cycle"
    return {
        "equilibrium": "settles where the ODE does",
        "cycle": f"keeps the ODE's {'forced cycle' if assessment.model.depends_on_time else cycle}",
        "chaos": "keeps the ODE's chaos",
        "escape": "grows without bound, like the ODE,",
    }[kind].replace(
        "where the ODE does",
        "on the ODE's line of equilibria" if _on_line(assessment) else "where the ODE does",
    )


def _on_line(assessment: Assessment) -> bool:
    lines = {point.face for point in assessment.local.equilibria if not point.isolated}
    return any(
        o.ode and o.ode.state and tuple(map(bool, o.ode.state)) in lines
        for o in assessment.outcomes
    )


def step_text(assessment: Assessment, failing: Property) -> str:
    """With enough digits to show on which side of it h lies."""
    step, h = assessment.steps[failing], assessment.h
    digits = next((n for n in range(3, 12) if (h - float(f"{step:.{n}g}")) * (h - step) > 0), 3)
    return short(step, digits)


def _extent(assessment: Assessment) -> str:
    title, name, limit = assessment.scheme.title, assessment.model.step_name, assessment.limit
    if limit is None:
        undecided = assessment.scan and assessment.scan.undecided and _decided(assessment)
        tried = "that could be judged" if undecided else "tried"
        return f"{title} {_kept(assessment)} at every step {tried}."
    failure = failure_text(assessment, limit)
    if not assessment.steps[limit]:
        tried = " tried" * (limit != "stability")
        return f"{title} departs from the ODE even at the smallest step{tried}: {failure}."
    step, scan = step_text(assessment, limit), assessment.scan
    safe = assessment.steps[limit]
    doubts = [a for a, b in scan.undecided if 3 * a < safe < 3 * b] if scan else []
    if doubts and _decided(assessment):
        # What fails at last may have been failing all along, too slowly to see.
        return (
            f"{title} shows no fault for {name} < {step}, but from {short(doubts[0], 2)} on its "
            f"fate could not be decided. At {name} = {step} {failure}."
        )
    if any(o.ode and o.ode.kind == "chaos" for o in assessment.outcomes):
        # Periodic windows lie between any two steps.
        kept = f"{_kept(assessment)} at the steps tried below {name} = {step}"
        return f"{title} {kept}; there {failure}."
    return f"{title} {_kept(assessment)} for {name} < {step}; at that step {failure}."


def _decided(assessment: Assessment) -> bool:
    return any(o.ode and o.ode.kind != "undecided" for o in assessment.outcomes)


def _distance(assessment: Assessment, outcome: Outcome) -> str:
    excursion, until = outcome.excursion, short(assessment.until, 4)
    assert excursion is not None
    name, error = excursion.variable, excursion.error
    if not math.isfinite(error):
        return "the orbit overflows"
    if error < min(1e-4, assessment.tolerance):
        return (
            f"it matches the ODE to {int(-math.log10(max(error, 1e-7)))} digits up to t = {until}"
        )
    if error <= assessment.tolerance:
        return f"it stays within {percent(error)} of the ODE up to t = {until}"
    if excursion.ode_peak > 0 and excursion.peak > 1.25 * excursion.ode_peak:
        mapped, ode = short(excursion.peak, 3), short(excursion.ode_peak, 3)
        return f"{name} peaks at {mapped} against the ODE's {ode}"
    amount = f"{short(error, 2)} times" if error >= 2 else f"{percent(error)} of"
    return f"{name} is off by up to {amount} its range"


def _distortion(assessment: Assessment, outcome: Outcome) -> str:
    """How a cycle or chaos that the map keeps differs from the ODE's; "" if it hardly does."""
    ode, mapped = outcome.ode, outcome.map
    if not (ode and ode.low and ode.high and mapped.low and mapped.high and outcome.same_fate):
        return ""
    if ode.kind == "chaos" and ode.exponent and mapped.exponent:
        own, other = short(mapped.exponent, 2), short(ode.exponent, 2)
        return f"its Lyapunov exponent is {own} against the ODE's {other}"
    if ode.kind != "cycle":
        return ""
    found, index = [], _widest(ode)
    if ode.period and mapped.period and abs(change := mapped.period / ode.period - 1) >= 0.005:
        subject = "they take" if ode.closed and assessment.grade != "wrong" else "a turn takes"
        amount = (
            f"{short(1 + change, 2)} times as long"
            if change >= 1
            else f"{percent(abs(change))} {'longer' if change > 0 else 'less time'}"
        )
        found.append(f"{subject} {amount}")
    swing = (mapped.high[index] - mapped.low[index]) / (ode.high[index] - ode.low[index])
    if abs(swing - 1) >= 0.1:
        amount = (
            f"{short(swing, 2)} times as far"
            if swing >= 2
            else f"{percent(abs(swing - 1))} {'more' if swing > 1 else 'less'}"
        )
        found.append(f"{assessment.model.variables[index]} swings {amount}")
    return " and ".join(found)


def _worst(assessment: Assessment) -> Outcome:
    def badness(o: Outcome) -> tuple[bool, bool, float]:
        return o.negative is not None, o.same_fate is False, o.excursion.error if o.excursion else 0

    return max(assessment.outcomes, key=badness)


def _at_present(assessment: Assessment) -> str:
    model, outcome = assessment.model, _worst(assessment)
    failed = outcome.negative is not None or outcome.same_fate is False
    if outcome.negative is not None:
        late = outcome.negative_at and outcome.negative_at > assessment.until
        clauses = [
            _negativity(outcome) + f" at t = {short(outcome.negative_at or 0, 3)}" * bool(late)
        ]
        clauses += ["the orbit runs away"] * bool(outcome.negative and outcome.map.kind == "escape")
    elif outcome.same_fate is False:
        clauses = [_parting(model, outcome)]
    else:
        accurate = assessment.error <= assessment.tolerance
        clauses = [
            ("" if accurate else _distortion(assessment, outcome)) or _distance(assessment, outcome)
        ]
    clauses += [
        _drift(own)
        for own in assessment.conserved
        if own.linear and own.drift > 1e-3 and not failed
    ][:1]
    unsure = ""
    if not _decided(assessment):
        unsure = " Where the ODE itself ends could not be decided."
    elif not failed and any(o.same_fate is None for o in assessment.outcomes):
        rounded = any(o.map.rounded for o in assessment.outcomes)
        unsure = f" Where it ends {'is lost to rounding' if rounded else 'could not be decided'}."
    where = _from(assessment, outcome) * failed
    return (
        f"At {model.step_name} = {short(assessment.h, 6)}{where} {' and '.join(clauses)}.{unsure}"
    )


def _drift(conserved: Conserved) -> str:
    if not math.isfinite(conserved.drift):
        return f"{conserved.quantity if conserved.linear else 'the invariant'} becomes undefined"
    amount = (
        f"{short(conserved.drift, 2)} times itself"
        if conserved.drift >= 2
        else percent(conserved.drift)
    )
    return f"{conserved.quantity if conserved.linear else 'the invariant'} drifts by {amount}"


def _ends(assessment: Assessment) -> str:
    """Where each start ends, for a model that is run as it stands."""
    model, sentences = assessment.model, []
    groups: dict[str, list[Outcome]] = {}
    for outcome in assessment.outcomes:
        text = fate_text(model, outcome.map)
        if outcome.map.kind == "chaos" and outcome.map.exponent:
            text += f", with a Lyapunov exponent of {short(outcome.map.exponent, 2)}"
        groups.setdefault(text + ", after it turns negative" * bool(outcome.negative), []).append(
            outcome
        )
    for text, outcomes in list(groups.items())[:_MOST_STARTS]:
        starts = in_words(state_text(outcome.start, 3) for outcome in outcomes)
        if len(groups) == 1 and (outcomes[1:] or len(model.variables) > 4):
            starts = "each start" if outcomes[1:] else "its start"
        sentences.append(f"From {starts} the orbit {text}.")
    return " ".join(sentences + ["Other starts end elsewhere."] * (len(groups) > _MOST_STARTS))


def headline(assessment: Assessment) -> str:
    """Until the scan has ended, only the part on the present step."""
    if assessment.model.is_map:
        count = local_words.headline(assessment.local, assessment.scheme)
        return _ends(assessment) + f" {count}" * bool(assessment.local.equilibria)
    if assessment.scheme.is_flow:
        return f"{assessment.scheme.title} is the ODE's own solution. {_ends(assessment)}"
    if assessment.scan is None:
        return f"{assessment.scheme.title}: a{_at_present(assessment)[1:]}"
    return f"{_extent(assessment)} {_at_present(assessment)}"


def _limit(assessment: Assessment, failing: Property, kept: str) -> str:
    name = assessment.model.step_name
    if failing not in assessment.steps:
        return kept if assessment.scan or failing == "stability" else "scanning the steps…"
    failure = failure_text(assessment, failing)
    if not assessment.steps[failing]:
        return f"even at the smallest step {failure}"
    return f"kept for {name} < {step_text(assessment, failing)}; then {failure}"


def checklist(assessment: Assessment) -> list[Check]:
    """A line for each property that applies."""
    model, outcomes, scan = assessment.model, assessment.outcomes, assessment.scan
    if model.is_map or assessment.scheme.is_flow:
        return []
    checks = []
    if judgements := assessment.local.judgements[assessment.scheme]:
        text = _limit(assessment, "stability", "kept at every step tried")
        checks.append(Check("Stability", all(j.consistent for j in judgements), text))
    if not model.signed:
        text = _limit(assessment, "positivity", "observed at every step tried, not proved")
        holds = all(o.negative is None for o in outcomes)
        checks.append(
            Check(
                "Positivity", holds, "proved for every step" if assessment.proved_positive else text
            )
        )
    same = [o.same_fate for o in outcomes]
    tried = "that could be judged" if scan and scan.undecided else "tried"
    text = _limit(assessment, "fate", f"the ODE's at every step {tried}")
    holds_now = False if False in same else None if None in same else True
    checks.append(
        Check("Fate", holds_now, text if _decided(assessment) else "the ODE's own is undecided")
    )
    checks.append(
        Check("Accuracy", assessment.error <= assessment.tolerance, _accuracy(assessment))
    )
    for own in assessment.conserved:
        subject = own.quantity if own.linear else "the invariant"
        text = (
            f"{subject} is kept"
            if own.kept
            else _drift(own)
            if own.drift > 1e-9 or math.isnan(own.drift)
            else f"{subject} is not kept from other starts"
        )
        checks.append(Check("Conservation", own.kept, text))
    return checks


def _accuracy(assessment: Assessment) -> str:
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
    if searched := assessment.local.searched:
        text += f" Stability is judged from {short(searched[0])} to {short(searched[1])}."
    safe = assessment.h_safe
    gaps = [(a, b) for a, b in scan.undecided if safe is None or a < safe]
    if gaps and _decided(assessment):
        spans = (
            f"at {short(a, 2)}" if a == b else f"from {short(a, 2)} to {short(b, 2)}"
            for a, b in gaps[:3]
        )
        where = in_words([*spans, *["elsewhere"] * (len(gaps) > 3)])
        text += f" The fate is undecided for {name} {where}."
    return text
