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
from leslie_gui.files.figures.methods import methods
from leslie_gui.files.session_file import SUFFIX, save_session
from leslie_gui.report.verdict.documents import verdict_in_tables
from leslie_gui.report.writers.latex import write_latex
from leslie_gui.scenes.scene import Scene
from leslie_gui.scenes.tabulate import tabulate
from leslie_gui.scenes.typeset import MATPLOTLIB_LOCK

CSV = ".csv"
TEX = ".tex"


def render(scenes: Sequence[Scene], session: Session, ending: str, task: Task) -> Drawn:
    """The scenes as panels in the session's style, in the format that `ending` names."""
    with MATPLOTLIB_LOCK:
        # Matplotlib is slow to import, and most commands never draw.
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
    has_panels = len(session.figure.views) > 1
    parts = len(views) + (2 if has_panels else 1)  # the views, the verdict and the panels
    # A height that suits several panels would not suit one.
    single = (
        session.replace(figure=session.figure.replace(height_mm=None)) if has_panels else session
    )
    notes: list[Note] = []
    figure_notes: dict[str, tuple[Note, ...]] = {}  # by the name of each figure that is written
    for index, view in enumerate(views):
        try:
            figure_notes[view] = _export_view(folder, single, view, ending, task.part(index, parts))
        except NothingToDraw as reason:
            notes.append(reason.as_note())
        else:
            notes += figure_notes[view]
    drawn = [view for view in views if view in figure_notes]
    assessments, problems = _export_verdict(folder, session, task.part(len(views), parts))
    notes += problems
    if has_panels:
        last_part = task.part(parts - 1, parts)
        figure_notes["panels"] = export(folder / f"panels{ending}", session, last_part)
        notes += figure_notes["panels"]
    write_bytes(folder / "methods.txt", methods(session, drawn, assessments, figure_notes).encode())
    return tuple(dict.fromkeys(notes))


def _export_view(
    folder: Path, session: Session, view: str, ending: str, task: Task
) -> tuple[Note, ...]:
    """Write one view's figure, its CSV and any LaTeX table; return the figure's notes."""
    alone, memo = with_views(session, [view]), Memo[Scene](1)
    notes = export(folder / f"{view}{ending}", alone, task, memo)
    export(folder / f"{view}{CSV}", alone, task, memo)
    if figure_scenes(alone, task, memo)[0].latex:
        export(folder / f"{view}{TEX}", alone, task, memo)
    return notes


def _export_verdict(
    folder: Path, session: Session, task: Task
) -> tuple[list[Assessment], list[Note]]:
    """Write the verdict's tables. Return each scheme's assessment, and why any has none."""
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
    tables = verdict_in_tables(local, assessments)
    assert tables.columns is not None
    save_csv(folder / f"verdict{CSV}", tables.columns, task)
    write_bytes(folder / f"verdict{TEX}", write_latex(tables).encode())
    return assessments, problems
