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
from leslie_gui.core.errors import NotApplicable, SchemeError
from leslie_gui.core.models.traits import Domain, Trait
from leslie_gui.core.schemes import Scheme
from leslie_gui.core.session.run import Run
from leslie_gui.core.task import Task

RANKING_DOMAIN = Domain(
    "A ranking of schemes",
    {Trait.ODE, Trait.FORCED},
    {Trait.MAP: "{model} is a map already, so it has no schemes to compare."},
)


@dataclass(frozen=True)
class Standing:
    """A scheme with its verdict, or with the reason why it does not apply, or as yet neither."""

    scheme: Scheme
    assessment: Assessment | None = None
    refusal: str = ""


def contenders(run: Run) -> list[Scheme]:
    """In the order of judging: the model's own first, and the slow implicit ones last."""
    own = run.model.schemes
    return sorted(run.formulas, key=lambda scheme: (scheme.id not in own, scheme.is_implicit))


def obstacle(run: Run, task: Task) -> NotApplicable | None:
    """Why there can be no ranking; None if there can be one."""
    if refusal := RANKING_DOMAIN.refusal(run.model):
        return refusal
    if not any(ode_lasts(run, 1e-12 * horizon(run), task)):
        return NotApplicable(
            "The ODE is undefined at the start, so there is no orbit to compare with."
        )
    return None


def rankings(run: Run, task: Task) -> Iterator[list[Standing]]:
    """The ranking as each scheme joins it. Those still to be judged follow those that have been."""
    if reason := obstacle(run, task):
        raise reason
    standings = [Standing(scheme) for scheme in contenders(run)]
    for index, scheme in enumerate(contenders(run)):
        try:
            found = assess(run, scheme, task.part(index, len(standings)))
        except SchemeError as error:
            standings[index] = Standing(scheme, refusal=str(error))
        else:
            standings[index] = Standing(scheme, found)
        yield sorted(standings, key=_place)


def rank(run: Run, task: Task) -> list[Standing]:
    return deque(rankings(run, task), maxlen=1)[0]


def _place(standing: Standing) -> tuple[float, ...]:
    if (found := standing.assessment) is None:
        return (2 if standing.refusal else 1,)
    # Two schemes may share a critical step, and its rounding error must not break the tie.
    steps = (math.inf if h is None else float(f"{h:.7g}") for h in (found.h_safe, found.h_accurate))
    return 0, bool(found.order.slip), *(-step for step in steps)
