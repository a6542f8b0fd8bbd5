"""The headline: what is kept, up to which step, and how far off it is at this one."""

import math

from leslie_gui.analysis.verdict.results import Assessment, Outcome
from leslie_gui.core.errors import in_words
from leslie_gui.report.numbers import percent, short, state_text
from leslie_gui.report.stability import sentences as local_words
from leslie_gui.report.verdict.phrases import (
    doubt,
    drift_text,
    failure_text,
    fate_text,
    negativity_text,
    ode_is_decided,
    ode_negativity_text,
    parting_text,
    start_clause,
    step_text,
    widest,
)

_MOST_STARTS = 3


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
        "escape": f"{'runs away' if fates[0].negative else 'grows without bound'}, like the ODE,",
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


def _extent(assessment: Assessment) -> str:
    title, name, limit = assessment.scheme.title, assessment.model.step_name, assessment.limit
    if limit is None:
        undecided = assessment.scan and assessment.scan.undecided and ode_is_decided(assessment)
        tried = "that could be judged" if undecided else "tried"
        return f"{title} {_kept(assessment)} at every step {tried}."
    failure = failure_text(assessment, limit)
    if not assessment.steps[limit]:
        tried = " tried" * (limit != "stability")
        return f"{title} departs from the ODE even at the smallest step{tried}: {failure}."
    step, unsure = step_text(assessment, limit), doubt(assessment, assessment.steps[limit])
    if unsure and 3 * unsure < assessment.steps[limit]:
        return (
            f"{title} shows no fault for {name} < {step}, but from {short(unsure, 2)} on its "
            f"fate could not be decided. At {name} = {step} {failure}."
        )
    if any(o.ode and o.ode.kind == "chaos" for o in assessment.outcomes):
        # Periodic windows lie between any two steps.
        kept = f"{_kept(assessment)} at the steps tried below {name} = {step}"
        return f"{title} {kept}; at that step {failure}."
    return f"{title} {_kept(assessment)} for {name} < {step}; at that step {failure}."


def _distance(assessment: Assessment, outcome: Outcome) -> str:
    excursion, until = outcome.excursion, short(assessment.until, 4)
    assert excursion is not None
    name, error = excursion.variable, excursion.error
    if excursion.ode_ends:
        return f"there is no error to measure, since the ODE cannot be followed to t = {until}"
    if not math.isfinite(error):
        return "a step has no solution" if outcome.map.unsolved else "the orbit overflows"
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
    found, index, change, subject = [], widest(ode), 0.0, "a turn takes"
    if ode.period and mapped.period:
        change = (mapped.period / mapped.loops) / (ode.period / ode.loops) - 1
    if mapped.loops != ode.loops and mapped.period and ode.period:
        loops = f"{mapped.loops} loop{'s' * (mapped.loops > 1)}"
        found.append(f"it repeats after {loops} against the ODE's {ode.loops}")
        subject = "a loop takes"
    elif ode.closed and assessment.grade != "wrong":
        subject = "they take" if assessment.scan else "closed orbits take"
    if abs(change) >= 0.005:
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
    return in_words(found) if found else ""


def _worst(assessment: Assessment) -> Outcome:
    def badness(o: Outcome) -> tuple[bool, bool, float]:
        return o.negative is not None, o.same_fate is False, o.excursion.error if o.excursion else 0

    return max(assessment.outcomes, key=badness)


def _at_present(assessment: Assessment) -> str:
    model, outcome = assessment.model, _worst(assessment)
    failed = outcome.negative is not None or outcome.same_fate is False
    if outcome.negative is not None:
        late = outcome.negative_at and outcome.negative_at > assessment.until
        time = short(outcome.negative_at or 0, 3)
        when = f" from t = {time} on" if len(outcome.negative) > 1 else f" at t = {time}"
        clauses = [negativity_text(outcome.negative) + when * bool(late)]
        runs = outcome.negative and outcome.map.kind == "escape" and not outcome.same_fate
        clauses += ["the orbit runs away"] * bool(runs)
    elif outcome.same_fate is False:
        clauses = [parting_text(model, outcome)]
    else:
        accurate = assessment.error <= assessment.tolerance
        clauses = [
            ("" if accurate else _distortion(assessment, outcome)) or _distance(assessment, outcome)
        ]
    clauses += [
        drift_text(own, assessment.until)
        for own in assessment.conserved
        if own.linear and own.drift > 1e-3 and not failed
    ][:1]
    unsure = ""
    if not ode_is_decided(assessment):
        unsure = " Where the ODE itself ends could not be decided."
    elif not failed and any(o.same_fate is None for o in assessment.outcomes):
        rounded = any(o.map.rounded for o in assessment.outcomes)
        unsure = f" Where it ends {'is lost to rounding' if rounded else 'could not be decided'}."
    # A peak is that of one start, which may not be the one that stands out in the picture.
    other = " peaks at " in clauses[0] and outcome is not assessment.outcomes[0]
    where = start_clause(assessment, outcome) * (failed or other)
    if negative := ode_negativity_text(assessment):
        unsure += f" {negative}."
    at, limit = f"{model.step_name} = {short(assessment.h, 6)}", assessment.limit
    if assessment.scan and limit == "fate" and clauses == [failure_text(assessment, limit)]:
        said = short(assessment.h, 6) == step_text(assessment, limit) and not where
        return (f"So too at {at}{where.removesuffix(',')}." * (not said) + unsure).lstrip()
    where = where or "," * (clauses[0].split()[0] in model.variables)
    return f"At {at}{where} {' and '.join(clauses)}.{unsure}"


def _ends(assessment: Assessment) -> str:
    """Where each start ends, for a model that is run as it stands."""
    model, sentences = assessment.model, []
    groups: dict[str, list[Outcome]] = {}
    for outcome in assessment.outcomes:
        text = fate_text(model, outcome.map)
        if outcome.map.kind == "chaos" and outcome.map.exponent:
            text += f", with a Lyapunov exponent of {short(outcome.map.exponent, 2)}"
        if outcome.negative and outcome.map.kind != "escape":
            text += ", after it turns negative"
        groups.setdefault(text, []).append(outcome)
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
    if slip := assessment.order.slip:
        return f"{assessment.scheme.title} is not consistent with the ODE: {slip}."
    if assessment.scan is None:
        return f"{assessment.scheme.title}: a{_at_present(assessment)[1:]}"
    return f"{_extent(assessment)} {_at_present(assessment)}".rstrip()
