"""The scoreboard: a band for each scheme along log h, graded, with what fails at its edge."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from leslie_gui.analysis.verdict.ranking import Standing, contenders, obstacle, rankings
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.arrays import Range
from leslie_gui.core.notes import Note, NoteKind
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.numbers import rounded, short
from leslie_gui.report.verdict.phrases import failure_label
from leslie_gui.report.verdict.ranking import (
    REFUSED,
    criteria_notes,
    ranking_document,
    refusal_notes,
    undecided_spans,
)
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.scenes.ranging import usable_zoom
from leslie_gui.scenes.scene import (
    Axis,
    Category,
    Curve,
    Decoration,
    Image,
    Layer,
    Plot,
    Scene,
    Shading,
    Text,
    no_picture,
)
from leslie_gui.scenes.view import Overlay, Request, View, ignoring

_GRADES = Shading(
    "grade",
    (
        Category(0, "accurate", "accurate", grey=0.3),
        Category(1, "qualitative", "qualitatively right", grey=0.65),
        Category(2, "wrong", "wrong", grey=0.92),
    ),
)
_HALF = 0.42  # half a band's height, in rows
_REACH = 1.15  # a scanned step stands for those within this factor
_MARGIN = 3  # the factor by which the axis reaches below the least accurate step


def _build(request: Request, task: Task) -> Iterator[Scene]:
    """A new board as each scheme is judged."""
    session = request.session
    if reason := obstacle(session, task):
        yield no_picture(reason.as_note())
        return
    for standings in rankings(session, task):
        if judged := [standing.assessment for standing in standings if standing.assessment]:
            yield _scene(request, standings, _span(judged))
        elif all(standing.refusal for standing in standings):
            yield no_picture(*refusal_notes(standings))


def _span(judged: Sequence[Assessment]) -> Range:
    """The scanned steps, and smaller ones if a scheme that is safe is accurate only there."""
    lows, highs = zip(*(each.scan.searched for each in judged if each.scan), strict=True)
    accurate = (
        each.h_accurate / _MARGIN for each in judged if each.h_accurate and each.h_safe != 0
    )
    return min([*lows, *accurate]), max(highs)


def _scene(request: Request, standings: Sequence[Standing], searched: Range) -> Scene:
    zoom, rows = request.zoom(), standings[::-1]
    x = Axis(request.session.model.step_name, usable_zoom(zoom.x, True) or searched, log=True)
    y = Axis("", zoom.y or (-0.5, len(rows) - 0.5), names=tuple(s.scheme.title for s in rows))
    layers: list[Layer] = []
    for row, standing in enumerate(rows):
        if standing.assessment:
            layers += _band(standing.assessment, row, searched, x.range)
        else:
            words = REFUSED if standing.refusal else "computing…"
            layers.append(Text(x.range[0], row, words, "ode"))
    notes = (*criteria_notes(standings), *refusal_notes(standings))
    settled = [standing for standing in standings if standing.assessment or standing.refusal]
    # The board holds at every step, so its tables have no grade.
    document = ranking_document(settled, graded=False)
    plot = Plot(x, y, tuple(layers))
    return Scene((plot,), notes, table=document.columns, latex=write_latex(document))


def _band(assessment: Assessment, row: int, searched: Range, shown: Range) -> Iterator[Layer]:
    """One scheme's row: a block for each grade, its undecided steps, and what fails at the edge."""
    safe, accurate = (
        math.inf if h is None else h for h in (assessment.h_safe, assessment.h_accurate)
    )
    # Another scheme's scan may reach further than this one's, which backs no grade out there.
    end = assessment.scan.searched[1] if assessment.scan and safe == math.inf else math.inf
    edges = np.clip(
        [0, min(accurate, safe), safe, end], searched[0], min(end, searched[1])
    ).tolist()
    heights = row - _HALF, row + _HALF
    for grade, (low, high) in enumerate(pairwise(edges)):
        if low < high:
            yield Image(np.full((1, 1), float(grade)), (low, high), heights, _GRADES)
    for low, high in undecided_spans(assessment):
        # What is undecided at the least step scanned is no better known below it.
        start = 0.0 if assessment.scan and low <= assessment.scan.searched[0] else low / _REACH
        line = np.clip([start, min(high * _REACH, safe)], *searched), np.full(2, float(row))
        # On a strip of its own, the line shows against any grade.
        yield Curve(*line, "background", width=5, guide=True)
        yield Curve(*line, "ink", "fate undecided", "dotted", 2, guide=True)
    if safe <= min(shown[1], searched[1]):
        label = failure_label(assessment)
        if safe == 0 and not assessment.order.slip:
            label += " at every step"
        yield Text(max(safe, shown[0], searched[0]), row, label)


def _present(request: Request, x: Axis, y: Axis, task: Task) -> Iterator[Decoration]:
    """A line at the present step. As an overlay, it moves without the board being judged again."""
    h = request.session.h
    label = f"{x.label} = {short(h)}"
    if x.range[0] <= h <= x.range[1]:
        line = np.full(2, h), np.array(y.range)
        halo = Curve(*line, "background", width=3, guide=True)
        yield Decoration((halo, Curve(*line, "ink", label, width=1.3, guide=True)), under=True)
    else:
        yield Decoration(notes=(Note(NoteKind.LEFT_OUT, f"The present {label} is off the axis."),))


def _pick(request: Request, name: str, x: float, adding: bool) -> Session:
    """The session after a click at step `x` in the row with this `name`."""
    session = request.session
    chosen = [scheme for scheme in contenders(session) if scheme.title == name]
    schemes = [*session.schemes, *chosen] if adding else chosen
    return session.with_schemes(schemes).replace(h=rounded(x, 3))


SCOREBOARD = View(
    "scoreboard",
    "Scoreboard",
    _build,
    pace="slow",
    ignores=ignoring(Part.STEP | Part.LENGTH | Part.CHOSEN_SCHEMES | Part.COUNTS),
    overlays=(Overlay(_present, lambda session: (), "instant"),),
    pick=_pick,
    hint="Click to take that scheme and step, Shift-click to add the scheme.",
)
