"""What the pictures of bifurcations share."""

import contextlib
from collections.abc import Callable, Collection, Mapping, Sequence

from leslie_gui.analysis.bifurcations.map_cycles import MAX_SOLVED_PERIOD
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, Severity, explanatory
from leslie_gui.core.schemes import Scheme, own_dynamics
from leslie_gui.core.session.run import default_run
from leslie_gui.core.session.session import Session
from leslie_gui.report.bifurcations.notes import study_notes
from leslie_gui.scenes.scene import Role
from leslie_gui.scenes.view import Option

# A picture has room for so many of the studies' notes.
_MOST_NOTES = 2


def period_option(default: int) -> Option:
    tip = "The most steps in a map's cycle that is followed"
    return Option(
        "period", "Longest cycle", default, tip, limits=(min(default, 2), MAX_SOLVED_PERIOD)
    )


def unseen_option() -> Option:
    tip = "Also the bifurcations of states that are unstable on both sides, which no orbit shows"
    return Option("unseen", "Unseen bifurcations", False, tip)


def held_still(session: Session, swept: Collection[str]) -> Session:
    """The session with the values along a picture's axes as the model has them.

    Searches start from there, so that dragging the handle changes nothing in the picture.
    """
    own = default_run(session.definition).values
    return session.with_values({name: own[name] for name in swept})


def studies_of(
    session: Session, spans: Mapping[str, Range], period: Callable[[Scheme], int]
) -> list[Study]:
    """A study of the model itself, and then of each scheme that applies. None has begun its work.

    `period` gives the longest cycle to follow under each.
    """
    studies = []
    for scheme in dict.fromkeys([own_dynamics(session.model), *session.schemes]):
        with contextlib.suppress(SchemeError):
            studies.append(Study(session, scheme, spans, period(scheme)))
    return studies


def mark_colour(study: Study) -> Role:
    """A scheme's special points are in its colour, and the model's own in ink."""
    return study.family.scheme if study.family.is_derived else "ink"


def notes_of(studies: Sequence[Study]) -> tuple[Note, ...]:
    """The studies' first few notes, each once and warnings first, and where to find any others."""
    distinct = dict.fromkeys(note for study in studies for note in study_notes(study))
    notes = tuple(sorted(distinct, key=lambda note: note.severity is Severity.NOTE))
    if len(notes) <= _MOST_NOTES:
        return notes
    return (*notes[:_MOST_NOTES], explanatory("The command leslie bifurcations lists more."))
