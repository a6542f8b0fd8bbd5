"""Every scheme's whole verdict, best first: by the larger safe step, then the larger accurate one.

A scheme whose fate is undecided over a wide stretch up to its safe step counts only as far as that
stretch begins. The exact flow is the reference, and is not ranked.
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

_INSTANT = 1e-12  # of T: an ODE that does not last even so long is undefined at the start
# Steps are compared to so many digits. Two schemes may share a critical step, and its rounding
# error must not break the tie.
_TIE_DIGITS = 7
# Undecided steps lead up to a step within this factor of their end, like a scan's neighbours.
_NEXT_STEP = 1.5
# Over less than this factor, they are only the slow approach beside a bifurcation.
_WIDE = 10


@dataclass(frozen=True)
class Standing:
    """A scheme with its verdict, or with the reason why it does not apply, or as yet neither."""

    scheme: Scheme
    assessment: Assessment | None = None
    refusal: SchemeError | None = None


def contenders(run: Run) -> list[Scheme]:
    """The schemes in the order of judging: the model's own first, the slow implicit ones last."""
    typed = run.model.schemes
    return sorted(run.formulas, key=lambda scheme: (scheme.id not in typed, scheme.is_implicit))


def obstacle(run: Run, task: Task) -> NotApplicable | None:
    """Why there can be no ranking; None if there can be one."""
    if refusal := RANKING_DOMAIN.refusal(run.model):
        return refusal
    if not any(ode_lasts(run, _INSTANT * horizon(run), task)):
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
            assessment = assess(run, scheme, task.part(index, len(standings)))
        except SchemeError as error:
            standings[index] = Standing(scheme, refusal=error)
        else:
            standings[index] = Standing(scheme, assessment)
        yield sorted(standings, key=_place)


def rank(run: Run, task: Task) -> list[Standing]:
    """The finished ranking: the last of `rankings`."""
    return deque(rankings(run, task), maxlen=1)[0]


def _place(standing: Standing) -> tuple[float, ...]:
    """The key for sorting: judged schemes by merit, then those waiting, then the refused."""
    assessment = standing.assessment
    if assessment is None:
        return (2,) if standing.refusal else (1,)
    safe, accurate = (
        math.inf if h is None else float(f"{h:.{_TIE_DIGITS}g}")
        for h in (assessment.h_safe, assessment.h_accurate)
    )
    is_inconsistent = assessment.order.slip is not None
    return 0, is_inconsistent, -_backed_step(assessment, safe), -safe, -accurate


def _backed_step(assessment: Assessment, safe: float) -> float:
    """The safe step, or the start of a wide stretch of undecided fates that leads up to it."""
    if (scan := assessment.scan) is None:
        return safe
    top = min(safe, scan.searched[1])
    leading = (low for low, high in scan.undecided if _NEXT_STEP * high >= top > _WIDE * low)
    return min(leading, default=safe)
