"""Convergence: each scheme's error against the step on log axes, with its measured order."""

from collections.abc import Iterator, Sequence

import numpy as np

from leslie_gui.analysis.verdict.accuracy import MAX_ERROR_STEPS, horizon, ode_lasts
from leslie_gui.analysis.verdict.convergence import (
    CONVERGENCE_DOMAIN,
    Convergence,
    converge,
    convergence_latex,
    convergence_table,
    halved,
    usual_halvings,
    usual_largest,
)
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note, NoteKind, explanatory, texts
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.numbers import short
from leslie_gui.scenes.ranging import ranged_axis
from leslie_gui.scenes.scene import Curve, Layer, Plot, Points, Scene, no_picture
from leslie_gui.scenes.view import Handle, Option, Request, View, ignoring

_RUNAWAY = 100.0  # an error that gets no room on the axis


def _options(session: Session) -> list[Option]:
    if not CONVERGENCE_DOMAIN.accepts(session.model):
        return []
    largest, halvings = usual_largest(session), usual_halvings(session)
    return [
        Option("largest", "From", largest, "The largest step", (), (1e-200, 1e200), True, True),
        Option("halvings", "Halvings", halvings, "How often it is halved", (), (2, 20), True, True),
    ]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session = request.session
    schemes = [scheme for scheme in session.schemes if not scheme.is_flow]
    if refusal := CONVERGENCE_DOMAIN.refusal(session.model):
        yield no_picture(str(refusal))
        return
    if not schemes:
        yield no_picture("Exact is the ODE's own solution. Tick another scheme to compare.")
        return
    if not all(ode_lasts(session, span := horizon(session), task)):
        lost = f"The ODE is undefined or does not stay finite for a time of {short(span)}"
        yield no_picture(f"{lost}, so there is no error. Take other starts or a shorter time.")
        return
    steps = halved(session, request.number("largest"), request.count("halvings"))
    too_fine = Note(
        NoteKind.LEFT_OUT,
        f"Steps that would take over {MAX_ERROR_STEPS:,} iterations are left out.",
    )
    if not steps.size:
        yield no_picture(too_fine, "Begin from a larger step.")
        return
    notes = [too_fine] if len(steps) <= request.count("halvings") else []
    studies = []
    for index, scheme in enumerate(schemes):
        try:
            studies.append(converge(session, scheme, steps, task.part(index, len(schemes))))
        except SchemeError as error:
            notes.append(error.as_note())
        yield _scene(request, studies, notes) if studies else no_picture(*notes)


def _scene(request: Request, studies: Sequence[Convergence], notes: Sequence[Note]) -> Scene:
    session, zoom = request.session, request.zoom()
    values = [np.where(np.isfinite(study.errors), study.errors, np.nan) for study in studies]
    near = [shown[shown < _RUNAWAY] for shown in values]
    x = ranged_axis(session.model.step_name, zoom.x, [studies[0].steps], log=True)
    y = ranged_axis("Error", zoom.y, near if any(map(len, near)) else values, True, near)
    level = np.full(2, session.criteria.tolerance)
    layers: list[Layer] = []
    for study, shown in zip(studies, values, strict=True):
        scheme, known = study.scheme, ~np.isnan(shown)
        label = f"{scheme.title}, {study.finding}"
        layers.append(Curve(study.steps, shown, scheme, label, endless=True))
        layers.append(Points(study.steps[known], shown[known], scheme, label, scheme.marker, 6))
    if y.range[0] < level[0] < y.range[1]:
        layers.append(Curve(np.array(x.range), level, "muted", "tolerance", "dashed", guide=True))
    span = short(horizon(session))
    meaning = f"The largest error over a time of {span}, as a share of the ODE's range."
    told = (explanatory(meaning), *_findings(studies), *notes)
    latex = convergence_latex(studies, (session.model.name, *texts(told)))
    return Scene((Plot(x, y, tuple(layers)),), told, table=convergence_table(studies), latex=latex)


def _findings(studies: Sequence[Convergence]) -> Iterator[Note]:
    """A note for each reason why some schemes have no order, or lack some points."""
    exact = [study for study in studies if study.exact]
    unsteady = [study for study in studies if study.order is None and not study.exact]
    infinite = [study for study in studies if np.isinf(study.errors).any()]
    cases = (
        (exact, NoteKind.EXPLANATION, "exact from these starts, to within the solver's noise"),
        (
            unsteady,
            NoteKind.EXPLANATION,
            "the error does not fall at a steady rate above the solver's noise; try other steps "
            "or a shorter time",
        ),
        (infinite, NoteKind.ORBIT_ENDS, "no point where the map does not stay finite"),
    )
    for affected, kind, words in cases:
        if affected:
            yield Note(kind, f"{', '.join(study.scheme.title for study in affected)}: {words}.")


CONVERGENCE = View(
    "convergence",
    "Convergence",
    _build,
    _options,
    "slow",
    ignoring(Part.STEP | Part.LENGTH | Part.COUNTS),
    handles=lambda request: [Handle(request.session.h)],
    move=lambda request, index, x, y: request.session.replace(h=float(f"{x:.3g}")),
    hint="Click to take that step.",
)
