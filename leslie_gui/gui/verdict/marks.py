"""The marks that the verdict puts on the slider of h."""

import math

from leslie_gui.analysis.stability.departures import Departure
from leslie_gui.analysis.stability.local_verdict import LocalVerdict
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.gui.controls.slider import SliderMark
from leslie_gui.report.numbers import short
from leslie_gui.report.stability.sentences import changes, place_text
from leslie_gui.report.stability.windows import window_text
from leslie_gui.report.verdict.phrases import failure_text


def local_marks(verdict: LocalVerdict) -> list[SliderMark]:
    """A mark at each step where stability changes, and at lesser changes where they show.

    Overshoot and rotation show only at an equilibrium that is not unstable.
    """
    marks = []
    for scheme, judgements in verdict.judgements.items():
        for judgement in judgements:
            point = judgement.equilibrium
            where = f"{scheme.title}, equilibrium {place_text(verdict.model, point)}"
            for window, what in changes(judgement):
                if point.linearisation.stability != "unstable" or isinstance(window, Departure):
                    tip = f"{where}: {what} {window_text(verdict, window)}"
                    ends = window.start, window.end
                    marks += [SliderMark(step, scheme, tip) for step in ends if 0 < step < math.inf]
    return sorted(marks, key=lambda mark: (mark.value, mark.tip))


def safe_marks(assessment: Assessment) -> list[SliderMark]:
    """A mark at the safe step, if the scheme has one."""
    step, limit = assessment.h_safe, assessment.limit
    if not step or limit is None:
        return []
    scheme, name = assessment.scheme, assessment.model.step_name
    tip = (
        f"{scheme.title} is safe for {name} < {short(step, 3)}. "
        f"There {limit} fails: {failure_text(assessment, limit)}."
    )
    return [SliderMark(step, scheme, tip, limit=True)]
