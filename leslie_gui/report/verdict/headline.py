"""The headline: what is kept, up to which step, and how far off it is at this one."""

import math
from dataclasses import dataclass

from leslie_gui.analysis.verdict.outcomes import Outcome
from leslie_gui.analysis.verdict.results import Assessment, Total
from leslie_gui.core.errors import in_words
from leslie_gui.core.models.model import Model
from leslie_gui.report.inline import plain
from leslie_gui.report.numbers import rounded, short, state_text
from leslie_gui.report.stability.sentences import headline as local_headline
from leslie_gui.report.verdict.bounds import bound_text
from leslie_gui.report.verdict.endings import MOST_WRITTEN_OUT, Ending, ending_of, ending_text
from leslie_gui.report.verdict.phrases import (
    failure_opens_with_variable,
    failure_text,
    ode_is_decided,
    slip_text,
)
from leslie_gui.report.verdict.present_step import present_text

_MOST_DESTINIES = 3  # that get a sentence each
# Undecided fates within this factor of a failure, which is two steps of the scan, are part of it.
_NARROW_DOUBT = 1.8


@dataclass(frozen=True)
class _Destiny:
    """All that is said of where one start leads. Starts with the same destiny share a sentence."""

    ending: Ending
    exponent: float | None  # the Lyapunov exponent of chaos, as shown
    turns_negative: bool  # on its way to an attractor


def headline(assessment: Assessment) -> str:
    """The whole verdict in a few sentences. Until the scan has ended, only the present step."""
    title = assessment.scheme.title
    if assessment.model.is_map:
        sentences = _destinies(assessment)
        if assessment.local.equilibria:
            sentences.append(local_headline(assessment.local, assessment.scheme))
        return " ".join(sentences)
    if assessment.scheme.is_flow:
        return " ".join([f"{title} is the ODE's own solution.", *_destinies(assessment)])
    if slip := assessment.order.slip:
        return f"{title} is not consistent with the ODE: {slip_text(assessment.model, slip)}."
    if assessment.scan is None:
        return f"{title}: {present_text(assessment, 'at')}"
    return " ".join(filter(None, [_extent(assessment), present_text(assessment)]))


def plain_headline(assessment: Assessment) -> str:
    """The headline with ordinary spaces only, as for JSON or CSV."""
    return plain(headline(assessment))


def _extent(assessment: Assessment) -> str:
    """Up to which step the map behaves like the ODE, and what fails there."""
    title, name, limit = assessment.scheme.title, assessment.model.step_name, assessment.limit
    doubt = _doubt(assessment)
    claim = f"{title} {'shows no fault' if doubt else _kept(assessment)}"
    if limit is None:
        return f"{claim} at {'any' if doubt else 'every'} step tried{doubt}."
    failure = failure_text(assessment, limit)
    if not assessment.steps[limit]:
        # Linearisation holds down to h = 0, but a scan has a least step.
        smallest = "the smallest step" if limit == "stability" else "the smallest step tried"
        return f"{title} departs from the ODE even at {smallest}: {failure}."
    step = bound_text(assessment, limit)
    flickers = limit in assessment.failures and assessment.failures[limit].flickers
    is_chaotic = any(o.ode and o.ode.kind == "chaos" for o in assessment.outcomes)
    if flickers or (is_chaotic and not doubt):
        # Narrow windows of another fate may lie between any two steps.
        reach = f"at the steps tried below {name} = {step}"
    else:
        reach = f"for {name} < {step}"
    if doubt:
        comma = "," if failure_opens_with_variable(assessment, limit) else ""
        return f"{claim} {reach}{doubt}. At {name} = {step}{comma} {failure}."
    return f"{claim} {reach}; {'then, at some steps,' if flickers else 'at that step'} {failure}."


def _doubt(assessment: Assessment) -> str:
    """A clause on the steps below the safe one at which fates were undecided; "" if there are none.

    Just below a failure every orbit settles slowly, and a step or two there casts no doubt.
    """
    assert assessment.scan
    name, safe = assessment.model.step_name, assessment.h_safe or math.inf
    spans = [span for span in assessment.scan.undecided if _NARROW_DOUBT * span[0] < safe]
    if not (spans and ode_is_decided(assessment)):
        return ""
    low, high = spans[0][0], spans[-1][1]
    first, last = short(low, 2), short(high, 2)
    if len(spans) > 1:
        steps = f"at some steps from {name} = {first} " + ("on" if high >= safe else f"to {last}")
    elif _NARROW_DOUBT * high >= min(safe, assessment.scan.searched[1]) and low < high:
        steps = f"from {name} = {first} on"
    else:
        steps = f"at {name} = {first}" if first == last else f"from {name} = {first} to {last}"
    return f", but {steps} its fate could not be decided"


def _kept(assessment: Assessment) -> str:
    """What the map shares with the ODE, after the scheme's name."""
    fates = [outcome.ode for outcome in assessment.outcomes if outcome.ode]
    kinds = {(fate.kind, fate.closed) for fate in fates if fate.kind != "undecided"}
    if not kinds:
        return _kept_without_fates(assessment)
    if len(kinds) > 1:
        return "takes each start where the ODE does"
    [(kind, closed)] = kinds
    if kind == "equilibrium":
        if _ends_on_a_line(assessment):
            return "settles on the ODE's line of equilibria"
        return "settles where the ODE does"
    if kind == "chaos":
        return "keeps the ODE's chaos"
    if kind == "escape":
        return f"{'runs away' if fates[0].negative else 'grows without bound'}, like the ODE,"
    if any(outcome.forced for outcome in assessment.outcomes):
        return "keeps the ODE's forced cycle"
    return "keeps the ODE's closed orbits" if closed else "keeps the ODE's limit cycle"


def _kept_without_fates(assessment: Assessment) -> str:
    """What can still be said to be kept when the ODE's own fate is undecided from every start."""
    kept = []
    if assessment.local.equilibria:
        kept.append("keeps the stability of the equilibria")
    if not assessment.model.signed:
        kept.append("keeps populations positive")
    return " and ".join(kept) or "shows no fault"


def _ends_on_a_line(assessment: Assessment) -> bool:
    """Whether the map may rest beside the ODE: on a line of equilibria, or with another total."""
    lost = (each.quantity for each in assessment.conserved if not each.kept)
    leaves_plane = any(isinstance(quantity, Total) for quantity in lost)
    return leaves_plane or any(outcome.on_line for outcome in assessment.outcomes)


def _destinies(assessment: Assessment) -> list[str]:
    """Sentences on where the starts lead, for a model that is run as it stands."""
    model = assessment.model
    groups: dict[_Destiny, list[Outcome]] = {}
    for outcome in assessment.outcomes:
        groups.setdefault(_destiny(model, outcome), []).append(outcome)
    sentences = []
    for destiny, outcomes in list(groups.items())[:_MOST_DESTINIES]:
        if len(groups) == 1 and len(outcomes) > 1:
            starts = "each start"
        elif len(groups) == 1 and len(model.variables) > MOST_WRITTEN_OUT:
            starts = "its start"
        else:
            starts = in_words(state_text(outcome.start, 3) for outcome in outcomes)
        sentences.append(f"From {starts} the orbit {_destiny_text(model, destiny)}.")
    if len(groups) > _MOST_DESTINIES:
        sentences.append("Other starts end elsewhere.")
    return sentences


def _destiny(model: Model, outcome: Outcome) -> _Destiny:
    fate = outcome.map
    exponent = rounded(fate.exponent, 2) if fate.kind == "chaos" and fate.exponent else None
    turns_negative = bool(outcome.negative) and fate.kind != "escape"
    return _Destiny(ending_of(model, fate), exponent, turns_negative)


def _destiny_text(model: Model, destiny: _Destiny) -> str:
    text = ending_text(model, destiny.ending)
    if destiny.exponent:
        text += f", with a Lyapunov exponent of {short(destiny.exponent, 2)}"
    if destiny.turns_negative:
        text += ", after it turns negative"
    return text
