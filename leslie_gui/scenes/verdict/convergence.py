"""Convergence: each scheme's error against the step on log axes, with its measured order."""

from collections.abc import Iterator, Sequence

import numpy as np

from leslie_gui.analysis.verdict.accuracy import horizon, ode_lasts
from leslie_gui.analysis.verdict.convergence import (
    CONVERGENCE_DOMAIN,
    Convergence,
    converge,
    halved,
    usual_halvings,
    usual_largest,
)
from leslie_gui.core.errors import SchemeError
from leslie_gui.core.notes import Note
from leslie_gui.core.session.run import Part
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.numbers import rounded, short
from leslie_gui.report.verdict.convergence import (
    TOO_FINE,
    convergence_document,
    convergence_notes,
    finding_text,
)
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.scenes.ranging import ranged_axis
from leslie_gui.scenes.scene import Curve, Layer, Plot, Points, Scene, no_picture
from leslie_gui.scenes.view import Handle, Option, Request, View, ignoring

_RUNAWAY = 100.0  # an error of so many times the range gets no room on the axis
_STEP_LIMITS = (1e-200, 1e200)  # of the largest step that may be asked for
_HALVING_LIMITS = (2, 20)  # an order needs three steps


def _options(session: Session) -> list[Option]:
    if not CONVERGENCE_DOMAIN.accepts(session.model):
        return []
    largest, halvings = usual_largest(session), usual_halvings(session)
    return [
        Option("largest", "From", largest, "The largest step", (), _STEP_LIMITS, True, True),
        Option(
            "halvings",
            "Halvings",
            halvings,
            "How often it is halved",
            (),
            _HALVING_LIMITS,
            True,
            True,
        ),
    ]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    """A new plot as each scheme is measured."""
    session = request.session
    schemes = [scheme for scheme in session.schemes if not scheme.is_flow]
    if refusal := CONVERGENCE_DOMAIN.refusal(session.model):
        yield no_picture(refusal.as_note())
        return
    if not schemes:
        yield no_picture("Exact is the ODE's own solution. Tick another scheme to compare.")
        return
    if not all(ode_lasts(session, span := horizon(session), task)):
        lost = f"The ODE is undefined or does not stay finite for a time of {short(span)}"
        yield no_picture(f"{lost}, so there is no error. Take other starts or a shorter time.")
        return
    steps = halved(session, request.number("largest"), request.count("halvings"))
    if not steps.size:
        yield no_picture(TOO_FINE, "Begin from a larger step.")
        return
    notes = [TOO_FINE] if len(steps) <= request.count("halvings") else []
    studies = []
    for index, scheme in enumerate(schemes):
        try:
            studies.append(converge(session, scheme, steps, task.part(index, len(schemes))))
        except SchemeError as error:
            notes.append(error.as_note())
        yield _scene(request, studies, notes) if studies else no_picture(*notes)


def _scene(request: Request, studies: Sequence[Convergence], notes: Sequence[Note]) -> Scene:
    session, zoom = request.session, request.zoom()
    errors = [np.where(np.isfinite(study.errors), study.errors, np.nan) for study in studies]
    near = [shown[shown < _RUNAWAY] for shown in errors]
    x = ranged_axis(session.model.step_name, zoom.x, [studies[0].steps], log=True)
    y = ranged_axis("Error", zoom.y, near if any(map(len, near)) else errors, True, near)
    level = np.full(2, session.criteria.tolerance)
    layers: list[Layer] = []
    for study, shown in zip(studies, errors, strict=True):
        scheme, known = study.scheme, ~np.isnan(shown)
        label = f"{scheme.title}, {finding_text(study)}"
        layers.append(Curve(study.steps, shown, scheme, label, endless=True))
        layers.append(Points(study.steps[known], shown[known], scheme, label, scheme.marker, 6))
    if y.range[0] < level[0] < y.range[1]:
        layers.append(Curve(np.array(x.range), level, "muted", "tolerance", "dashed", guide=True))
    all_notes = (*convergence_notes(studies, horizon(session)), *notes)
    document = convergence_document(session.model.name, studies, all_notes)
    plot = Plot(x, y, tuple(layers))
    return Scene((plot,), all_notes, table=document.columns, latex=write_latex(document))


CONVERGENCE = View(
    "convergence",
    "Convergence",
    _build,
    _options,
    "slow",
    ignoring(Part.STEP | Part.LENGTH | Part.COUNTS),
    handles=lambda request: [Handle(request.session.h)],
    move=lambda request, index, x, y: request.session.replace(h=rounded(x, 3)),
    hint="Click to take that step.",
)
