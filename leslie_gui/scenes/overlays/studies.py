"""What the pictures of bifurcations share."""

import contextlib
from collections.abc import Callable, Mapping, Sequence

from leslie_gui.analysis.bifurcations.findings import Type
from leslie_gui.analysis.bifurcations.map_cycles import MAX_PERIOD
from leslie_gui.analysis.bifurcations.study import Study
from leslie_gui.core.arrays import Range
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, explanatory
from leslie_gui.core.schemes import Scheme, own_dynamics
from leslie_gui.core.schemes.scheme import Marker
from leslie_gui.core.session.session import Session
from leslie_gui.scenes.view import Option

MARKERS: dict[Type, Marker] = {
    "fold": "square",
    "branch": "triangle",
    "flip": "diamond",
    "neimark-sacker": "circle",
    "hopf": "circle",
    "cycle-fold": "square",
    "period-doubling": "diamond",
    "torus": "star",
}
_MOST_NOTES = 2


def period_option(default: int) -> Option:
    tip = "The most steps in a map's cycle that is followed"
    return Option("period", "Longest cycle", default, tip, limits=(min(default, 2), MAX_PERIOD))


def studies_of(
    session: Session, spans: Mapping[str, Range], period: Callable[[Scheme], int]
) -> list[Study]:
    """For the model itself, and then each scheme that applies. None has begun its work."""
    studies = []
    for scheme in dict.fromkeys([own_dynamics(session.model), *session.schemes]):
        with contextlib.suppress(SchemeError):
            studies.append(Study(session, scheme, spans, period(scheme)))
    return studies


def notes_of(studies: Sequence[Study]) -> tuple[Note, ...]:
    notes = list(dict.fromkeys(note for study in studies for note in study.findings.notes))
    more = ["The command leslie bifurcations lists more."] * (len(notes) > _MOST_NOTES)
    return tuple(map(explanatory, (*notes[:_MOST_NOTES], *more)))
