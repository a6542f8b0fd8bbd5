"""Every scheme's whole verdict, best first: by the larger safe step, then the larger accurate one.

The exact flow is the reference, and is not ranked.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from leslie_gui.analysis.verdict.accuracy import horizon, ode_lasts
from leslie_gui.analysis.verdict.assess import assess
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.errors import InputError, SchemeError
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task


@dataclass(frozen=True)
class Standing:
    """A scheme with its verdict, or with the reason why it does not apply, or as yet neither."""

    scheme: Scheme
    assessment: Assessment | None = None
    refusal: str = ""


def contenders(session: Session) -> list[Scheme]:
    """In the order of judging: the model's own first, and the slow implicit ones last."""
    own = session.model.schemes
    return sorted(session.formulas, key=lambda scheme: (scheme.id not in own, scheme.is_implicit))


def obstacle(session: Session, task: Task) -> str:
    """Why there can be no ranking, if so."""
    if session.model.is_map:
        return f"{session.model.name} is a map already, so it has no schemes to compare."
    if not any(ode_lasts(session, 1e-12 * horizon(session), task)):
        return "The ODE is undefined at the start, so there is no orbit to compare with."
    return ""


def rankings(session: Session, task: Task) -> Iterator[list[Standing]]:
    """The ranking as each scheme joins it. Those still to be judged follow those that have been."""
    if reason := obstacle(session, task):
        raise InputError(reason)
    standings = [Standing(scheme) for scheme in contenders(session)]
    for index, scheme in enumerate(contenders(session)):
        try:
            found = assess(session, scheme, task.part(index, len(standings)))
        except SchemeError as error:
            standings[index] = Standing(scheme, refusal=str(error))
        else:
            standings[index] = Standing(scheme, found)
        yield sorted(standings, key=_place)


def rank(session: Session, task: Task) -> list[Standing]:
    return deque(rankings(session, task), maxlen=1)[0]


def _place(standing: Standing) -> tuple[float, ...]:
    if (found := standing.assessment) is None:
        return (2 if standing.refusal else 1,)
    # Two schemes may share a critical step, and its rounding error must not break the tie.
    steps = (math.inf if h is None else float(f"{h:.7g}") for h in (found.h_safe, found.h_accurate))
    return 0, bool(found.order.slip), *(-step for step in steps)
