"""The text of methods.txt: the methods paragraph with the views' settings, then any notes."""

from collections.abc import Mapping, Sequence

from leslie_gui.analysis.verdict.results import Assessment
from leslie_gui.core.notes import Note
from leslie_gui.core.session.session import Session
from leslie_gui.report.methods import ViewSettings, methods_document
from leslie_gui.report.writers.text import write_text
from leslie_gui.scenes.registry import find_view


def methods(
    session: Session,
    views: Sequence[str],
    assessments: Sequence[Assessment] = (),
    notes: Mapping[str, Sequence[Note]] | None = None,
) -> str:
    """The text for figures of these `views`, with these verdicts and each figure's `notes`."""
    settings = [_settings(session, view) for view in views]
    document = methods_document(session, settings, assessments, notes or {})
    return write_text(document, keep_no_breaks=True)


def _settings(session: Session, view_id: str) -> ViewSettings:
    """The numbers of a view that its figure cannot show, such as the length of a transient.

    A slow view's own options shape its picture, so they are always stated. Any other group of
    options is stated only if the user has changed one of them.
    """
    view = find_view(view_id)
    chosen = view.request(session).options
    groups = [view.options(session), *(overlay.options(session) for overlay in view.overlays)]
    stated = []
    for index, group in enumerate(groups):
        is_changed = any(chosen[option.name] != option.default for option in group)
        if is_changed or (index == 0 and view.pace == "slow"):
            stated += [option for option in group if not isinstance(option.default, bool | str)]
    return ViewSettings(
        view.title, [(option.label, float(chosen[option.name])) for option in stated]
    )
