"""The view of bifurcation curves over two of the step and the parameters."""

from collections.abc import Iterator

from leslie_gui.analysis.equilibria.search import EQUILIBRIA_DOMAIN
from leslie_gui.core.notes import Note, NoteKind, Place, explanatory
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.report.bifurcations.documents import study_latex
from leslie_gui.scenes.overlays.curves import curve_layers, curve_studies
from leslie_gui.scenes.overlays.studies import notes_of, period_option
from leslie_gui.scenes.planes.parameter_plane import ParameterAxes
from leslie_gui.scenes.progressive import throttled
from leslie_gui.scenes.scene import Plot, Scene, no_picture
from leslie_gui.scenes.view import Option, Request, View

_AXES = ParameterAxes("curves", ("x", "y"))


def _options(session: Session) -> list[Option]:
    return [*_AXES.options(session), period_option(1)]


def _build(request: Request, task: Task) -> Iterator[Scene]:
    session, names = request.session, _AXES.names(request)
    if not names:
        yield no_picture(_AXES.shortage(session))
        return
    if refusal := EQUILIBRIA_DOMAIN.refusal(session.model):
        yield no_picture(str(refusal))
        return
    x, y = _AXES.axes(request)
    studies = curve_studies(request, _AXES, x, y)
    taken = {study.family.scheme for study in studies}
    refused = [
        Note(NoteKind.NOT_APPLICABLE, f"{s.title} does not apply.", Place(scheme=s.id))
        for s in session.schemes
        if not (s.is_flow or s in taken)
    ]

    def scene(*more: Note, latex: str = "") -> Scene:
        plot = Plot(x, y, tuple(curve_layers(studies)))
        return Scene((plot,), (*more, *refused, *notes_of(studies)), latex=latex)

    work = (step for i, own in enumerate(studies) for step in own.work(task.part(i, len(studies))))
    yield from throttled(work, scene)
    empty = not any(study.findings.curves for study in studies)
    nothing = (
        [explanatory("No bifurcation was found here. Choose other values, or zoom out.")]
        if empty
        else []
    )
    yield scene(*nothing, latex="\n".join(map(study_latex, studies)))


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
