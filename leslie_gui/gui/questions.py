"""What the window asks before anything is discarded or replaced."""

from collections.abc import Mapping, Sequence

from PySide6.QtWidgets import QMessageBox, QWidget

from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.gui.document import Document
from leslie_gui.gui.unsaved import Piece
from leslie_gui.gui.widgets.dialogs import message_box

Button = QMessageBox.StandardButton

# So that a question fits on a small screen.
_MOST_LISTED = 8
_LONGEST_PHRASE = 60  # characters of a name or an equation
_UNFINISHED = "unfinished text in the editor"


def ask(parent: QWidget, title: str, question: str, answers: Mapping[Button, str]) -> int:
    """The button chosen from `answers`, by their captions, and Cancel. The first is the default."""
    box = message_box(parent, title, question)
    for button, text in {**answers, Button.Cancel: "Cancel"}.items():
        box.addButton(button).setText(text)
    box.setDefaultButton(next(iter(answers)))
    answer = box.exec()
    box.deleteLater()
    return answer


def ask_to_save(document: Document, piece: Piece, parent: QWidget) -> int:
    """Save, Discard or Cancel, for one piece of work."""
    filed = document.file_of(piece)
    subject, contents = f"the work on {_short(piece.name)}", _contents(piece)
    if filed and filed.path:
        subject = f"the changes to {filed.path.name}"
        contents = [_UNFINISHED] if piece.draft else []
    question = f"Save {subject}?"
    if piece.work != document.work:
        question += " It is no longer on show."
    if contents:
        question += "\n\n" + "\n".join(contents)
    return ask(parent, "Unsaved work", question, {Button.Save: "&Save", Button.Discard: "&Discard"})


def ask_to_review(pieces: Sequence[Piece], parent: QWidget) -> int:
    """Save, to be asked about each of several pieces of work; or Discard or Cancel for them all."""
    question = f"There is unsaved work on {len(pieces)} models.\n\n{_listed(pieces)}"
    answers = {Button.Save: "&Save one by one…", Button.Discard: "&Discard all"}
    return ask(parent, "Unsaved work", question, answers)


def ask_to_recover(pieces: Sequence[Piece], parent: QWidget) -> int:
    """Open, Discard or Cancel, for the work that one window left."""
    subject, details = f"{len(pieces)} models", _listed(pieces)
    if len(pieces) == 1:
        subject, details = _short(pieces[0].name), "\n".join(_contents(pieces[0]))
    question = f"Leslie stopped while there was unsaved work on {subject}. Open it?\n\n{details}"
    answers = {Button.Open: "&Open", Button.Discard: "&Discard"}
    return ask(parent, "Recover unsaved work", question.strip(), answers)


def caption(piece: Piece) -> str:
    """One line that tells a piece of work from others, which may all be untitled."""
    return ": ".join(filter(None, (_short(piece.name), "; ".join(_contents(piece)))))


def _listed(pieces: Sequence[Piece]) -> str:
    lines = [f"• {caption(piece)}" for piece in pieces[:_MOST_LISTED]]
    if len(pieces) > _MOST_LISTED:
        lines.append(f"and {len(pieces) - _MOST_LISTED} more")
    return "\n".join(lines)


def _contents(piece: Piece) -> list[str]:
    """A phrase for each thing in the piece that was typed or imported."""
    session, definition, draft = piece.session, piece.session.definition, piece.draft
    phrases = []
    if not (draft and draft.new_model):
        if definition not in catalogue().values():
            variable, side = next(iter(definition.equations.items()))
            left = f"{variable}(n+1)" if definition.kind == "map" else f"d{variable}/dt"
            phrases.append(f"{left} = {side}" + (", …" if len(definition.equations) > 1 else ""))
        phrases += [f"the scheme {name}" for name in list(definition.schemes)[:1]]
        phrases += [f"φ = {text}" for text in list(session.denominators.values())[:1]]
    if session.data:
        phrases.append(f"counts ({session.data.name})" if session.data.name else "counts")
    if draft:
        phrases.append(_UNFINISHED)
    return list(map(_short, phrases))


def _short(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= _LONGEST_PHRASE else line[:_LONGEST_PHRASE] + "…"


def may_drop_draft(document: Document, parent: QWidget) -> bool:
    """True once the editor has no unfinished text, because it had none or the user let it go."""
    if document.draft is not None and document.modified:
        question = "The editor has unfinished text, which is not yet part of a model. Discard it?"
        answers = {Button.Cancel: "Cancel", Button.Discard: "&Discard"}
        if ask(parent, "Unfinished text", question, answers) != Button.Discard:
            return False
    document.set_draft(None)
    return True
