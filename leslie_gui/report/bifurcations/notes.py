"""A study's caveats as notes."""

from collections.abc import Sequence
from typing import assert_never

from leslie_gui.analysis.bifurcations.caveats import (
    Caveat,
    Circumstance,
    FlipWithoutCycles,
    HopfWithoutCycles,
    Kinks,
    Limit,
    PartialSearch,
    Refused,
    TooMany,
    UnclearChanges,
    UnfinishedBranch,
    UnfinishedCurve,
    UnfinishedLimitCycles,
    makes_partial,
)
from leslie_gui.analysis.bifurcations.family import NamedValues
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.core.models.model import Model
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.report.bifurcations.names import place_text
from leslie_gui.report.numbers import short
from leslie_gui.report.stability.sentences import partial_search_text

# One sentence lists at most so many places.
_MOST_PLACES = 4

_KINK = "A branch changes at a kink"
_UNCLEAR = "A change on a branch could not be told for certain"
_CIRCUMSTANCES = {
    Circumstance.CENTRE: "A centre is neutral over a whole range, which is no bifurcation.",
    Circumstance.NO_JACOBIAN: (
        "An equilibrium at a kink or a pole has no Jacobian, and is left out."
    ),
    Circumstance.LINE_OF_EQUILIBRIA: (
        "There is a line of equilibria, which is not a branch and is left out."
    ),
    Circumstance.TOTAL_LOST: (
        "This scheme does not keep the model's conserved total, so it has no branches to follow. "
        "Choose the ODE, or a scheme that keeps it, such as Euler."
    ),
    Circumstance.BROKE_OFF: "The search broke off at a matrix that could not be solved.",
    Circumstance.BRANCH_NOT_STARTED: "The branch through an equilibrium could not be started.",
    Circumstance.DEGENERATE_EQUILIBRIUM: (
        "An equilibrium that is degenerate throughout is left out."
    ),
    Circumstance.DEGENERATE_BIFURCATION: (
        "A bifurcation is too degenerate for its curve to be followed."
    ),
    Circumstance.KINK_WITHOUT_CURVE: f"{_KINK}, and has no curve here.",
    Circumstance.UNCLEAR_WITHOUT_CURVE: f"{_UNCLEAR}, and has no curve here.",
}
_TOO_MANY = {
    Limit.BRANCHES: "There are too many branches of equilibria to follow them all.",
    Limit.CYCLE_BRANCHES: "There are too many branches of cycles to follow them all.",
    Limit.CURVES: "There are more than {most} curves; the rest are left out.",
    Limit.HOPF_POINTS: "Cycles are followed from only {most} Hopf points.",
    Limit.VARIABLES: "Cycles are followed only for up to {most} variables.",
}


def study_notes(study: Study) -> list[Note]:
    """A note for each caveat so far. Caveats that read the same once rounded give one note."""
    model, place = study.family.model, Place(scheme=study.family.scheme.id)
    notes = (Note(_kind(each), _sentence(each, model), place) for each in study.findings.caveats)
    return list(dict.fromkeys(notes))


def _kind(caveat: Caveat) -> NoteKind:
    if makes_partial(caveat):
        return NoteKind.PARTIAL
    return NoteKind.LEFT_OUT if caveat is Circumstance.NO_JACOBIAN else NoteKind.EXPLANATION


def _sentence(caveat: Caveat, model: Model) -> str:
    match caveat:
        case Circumstance():
            return _CIRCUMSTANCES[caveat]
        case TooMany(limit, most):
            return _TOO_MANY[limit].format(most=most)
        case Refused(error):
            return str(error)
        case PartialSearch(shortfall):
            return partial_search_text(shortfall)
        case Kinks(places):
            return f"{_KINK}, which is no smooth bifurcation: at {_listed(places, model)}."
        case UnclearChanges(places):
            return f"{_UNCLEAR}: near {_listed(places, model)}."
        case UnfinishedBranch() | UnfinishedCurve():
            return _unfinished(caveat, model)
        case FlipWithoutCycles(at):
            return f"The cycles from the flip at {place_text(model, at)} were not found."
        case HopfWithoutCycles() | UnfinishedLimitCycles():
            subject = f"The cycles from the Hopf point at {place_text(model, caveat.hopf)}"
            return f"{subject} {_fate_of_limit_cycles(caveat, model)}."
        case _:
            assert_never(caveat)


def _listed(places: Sequence[NamedValues], model: Model) -> str:
    distinct = dict.fromkeys(place_text(model, at) for at in places)
    return "; ".join(list(distinct)[:_MOST_PLACES])


def _unfinished(caveat: UnfinishedBranch | UnfinishedCurve, model: Model) -> str:
    if isinstance(caveat, UnfinishedCurve):
        subject = "A curve"
    else:
        subject = f"A branch of {caveat.period}-cycles" if caveat.period > 1 else "A branch"
    why = ", perhaps for a kink" if caveat.is_piecewise else ""
    return f"{subject} could not be followed past {place_text(model, caveat.at)}{why}."


def _fate_of_limit_cycles(caveat: HopfWithoutCycles | UnfinishedLimitCycles, model: Model) -> str:
    if isinstance(caveat, HopfWithoutCycles):
        if caveat.is_degenerate:
            return "are not followed, since it is degenerate"
        return "could not be started"
    fate = f"could not be followed past {place_text(model, caveat.at)}"
    if caveat.long_period is None:
        return fate
    period = short(caveat.long_period)
    return f"{fate}, where the period has grown to {period}, as near a saddle's loop"
