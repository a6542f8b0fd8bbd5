"""The view of bifurcation curves over two of the step and the parameters."""

from collections.abc import Iterator
from dataclasses import replace

from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.notes import Note, NoteKind, Place, explanatory
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.bifurcations.documents import study_section
from leslie_gui.report.document import Document
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.scenes.overlays.curves import curve_layers, curve_studies
from leslie_gui.scenes.overlays.studies import notes_of, period_option, unseen_option
from leslie_gui.scenes.planes.parameter_plane import ParameterAxes
from leslie_gui.scenes.progressive import throttled
from leslie_gui.scenes.scene import Plot, Scene, no_picture
from leslie_gui.scenes.view import Option, Request, View

_AXES = ParameterAxes("curves", ("x", "y"))


def _options(session: Session) -> list[Option]:
    return [*_AXES.options(session), period_option(1), unseen_option()]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session, names = request.session, _AXES.names(request)
    if not names:
        yield no_picture(_AXES.shortage(session))
        return
    if refusal := EQUILIBRIA_DOMAIN.refusal(session.model):
        yield no_picture(refusal.as_note())
        return
    x, y = _AXES.axes(request)
    studies = curve_studies(request, _AXES, x, y)
    studied = {study.family.scheme for study in studies}
    refusals = [
        Note(NoteKind.NOT_APPLICABLE, f"{scheme.title} does not apply.", Place(scheme=scheme.id))
        for scheme in session.schemes
        if not (scheme.is_flow or scheme in studied)
    ]

    def scene_so_far() -> Scene:
        plot = Plot(x, y, tuple(curve_layers(studies, request.flag("unseen"))))
        return Scene((plot,), (*refusals, *notes_of(studies)))

    def work() -> Iterator[None]:
        for index, study in enumerate(studies):
            yield from study.work(task.part(index, len(studies)))

    yield from throttled(work(), scene_so_far)
    scene = scene_so_far()
    if not scene.plots[0].layers:
        nothing = explanatory("No bifurcation was found here. Choose other values, or zoom out.")
        if any(study.findings.curves for study in studies):
            nothing = explanatory(
                "No bifurcation here changes what is seen. Options can draw them."
            )
        scene = replace(scene, notes=(nothing, *scene.notes))
    yield replace(scene, latex=write_latex(Document([study_section(study) for study in studies])))


CURVES = View(
    "curves",
    "Curves",
    _build,
    _options,
    "slow",
    _AXES.ignores,
    handles=_AXES.handles,
    move=_AXES.move,
    hint="Click to move the whole window to that point.",
)
