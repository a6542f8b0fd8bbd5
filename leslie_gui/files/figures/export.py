"""Writing a session's figure, its table, or all that a paper needs."""

from collections.abc import Sequence
from pathlib import Path

from leslie_gui.analysis.stability.local_verdict import judge
from leslie_gui.analysis.verdict.assess import assess
from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.errors import InputError
from leslie_gui.core.memo import Memo
from leslie_gui.core.notes import Note, NoteKind, Place
from leslie_gui.core.session.session import Session
from leslie_gui.core.task import Task
from leslie_gui.files.atomic import write_bytes
from leslie_gui.files.csv_file import save_csv
from leslie_gui.files.figures.contents import Drawn, NothingToDraw, figure_scenes
from leslie_gui.files.figures.embedded import ENDINGS
from leslie_gui.report.methods import figure_notes, methods
from leslie_gui.files.session_file import SUFFIX, save_session
from leslie_gui.report.verdict.documents import whole_latex, whole_table
from leslie_gui.scenes.scene import Scene
from leslie_gui.scenes.tabulate import tabulate
from leslie_gui.scenes.typeset import MATPLOTLIB_LOCK

CSV, TEX = ".csv", ".tex"


def render(scenes: Sequence[Scene], session: Session, ending: str, task: Task) -> Drawn:
    """The scenes as panels in the session's style, in the format that `ending` names."""
    with MATPLOTLIB_LOCK:
        from leslie_gui.files.figures.drawing import draw

        return draw(scenes, session, ending, task)


def with_views(session: Session, views: Sequence[str]) -> Session:
    """The session whose figure shows these views, and which opens on them."""
    return session.replace(figure=session.figure.replace(views=tuple(views)), showing=tuple(views))


def export(
    path: Path, session: Session, task: Task, memo: Memo[Scene] | None = None
) -> tuple[Note, ...]:
    """Write the session's figure in the format of the path's ending; return the views' notes."""
    ending = path.suffix.lower()
    if ending not in (*ENDINGS, CSV, TEX):
        raise InputError(f"'{path.name}' must end in .png, .svg, .pdf or .csv, or .tex for LaTeX.")
    if ending in (CSV, TEX) and len(session.figure.views) > 1:
        raise InputError(f"A {ending[1:].upper()} file holds one view. Choose one, or export all.")
    scenes = figure_scenes(session, task, memo)
    if ending == CSV:
        save_csv(path, tabulate(scenes[0]), task)
        return scenes[0].notes
    if ending == TEX:
        if not scenes[0].latex:
            raise InputError("Only the scoreboard and convergence views have a LaTeX table.")
        write_bytes(path, scenes[0].latex.encode())
        return scenes[0].notes
    drawn = render(scenes, session, ending, task)
    task.check()
    write_bytes(path, drawn.content)
    return drawn.all_notes(session.figure.dpi)


def export_all(
    folder: Path, session: Session, views: Sequence[str], ending: str, task: Task
) -> tuple[Note, ...]:
    """Write each view's figure and table, the verdict, session and methods; return the notes."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another place."
        ) from None
    save_session(folder / f"session{SUFFIX}", session)
    notes: list[Note] = []
    told: dict[str, tuple[Note, ...]] = {}
    drawn, memo = [], Memo[Scene](1)
    panels = len(session.figure.views) > 1
    parts = len(views) + 1 + panels
    # A height that suits several panels would not suit one.
    single = session.replace(figure=session.figure.replace(height_mm=None)) if panels else session
    for index, view in enumerate(views):
        part, alone = task.part(index, parts), with_views(single, [view])
        try:
            told[view] = export(folder / f"{view}{ending}", alone, part, memo)
        except NothingToDraw as reason:
            notes.append(reason.as_note())
            continue
        export(folder / f"{view}{CSV}", alone, part, memo)
        if figure_scenes(alone, part, memo)[0].latex:
            export(folder / f"{view}{TEX}", alone, part, memo)
        drawn.append(view)
        notes += told[view]
    assessments, problems = _export_verdict(folder, session, task.part(len(views), parts))
    notes += problems
    if panels:
        told["panels"] = export(folder / f"panels{ending}", session, task.part(parts - 1, parts))
        notes += told["panels"]
    text = "\n\n".join(filter(None, [methods(session, drawn, assessments), figure_notes(told)]))
    write_bytes(folder / "methods.txt", f"{text}\n".encode())
    return tuple(dict.fromkeys(notes))


def _export_verdict(
    folder: Path, session: Session, task: Task
) -> tuple[list[Assessment], list[Note]]:
    """Return the verdict on each scheme that has one, and why any other has none."""
    try:
        local = judge(session, Task(whole=task))
    except InputError as reason:
        return [], [Note(NoteKind.PARTIAL, f"There is no verdict to write. {reason}")]
    assessments, problems = [], []
    for index, scheme in enumerate(local.judgements):
        try:
            assessments.append(assess(session, scheme, task.part(index, len(local.judgements))))
        except InputError as reason:
            text = f"The verdict on {scheme.title} covers only the equilibria. {reason}"
            problems.append(Note(NoteKind.PARTIAL, text, Place(scheme=scheme.id)))
    save_csv(folder / f"verdict{CSV}", whole_table(local, assessments), task)
    write_bytes(folder / "verdict.tex", whole_latex(local, assessments).encode())
    return assessments, problems
