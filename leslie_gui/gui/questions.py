"""What the window asks before anything is discarded or replaced."""

from collections.abc import Mapping

from PySide6.QtWidgets import QMessageBox, QWidget

from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets.dialogs import message_box

Button = QMessageBox.StandardButton


def ask(parent: QWidget, title: str, question: str, answers: Mapping[Button, str]) -> int:
    """The button chosen from `answers`, by their captions, and Cancel. The first is the default."""
    box = message_box(parent, title, question)
    for button, caption in {**answers, Button.Cancel: "Cancel"}.items():
        box.addButton(button).setText(caption)
    box.setDefaultButton(next(iter(answers)))
    answer = box.exec()
    box.deleteLater()
    return answer


def may_drop_draft(document: Document, parent: QWidget) -> bool:
    """True once the editor has no unfinished text, because it had none or the user let it go."""
    if document.draft is not None and document.modified:
        question = "The editor has unfinished text, which is not yet part of a model. Discard it?"
        answers = {Button.Cancel: "Cancel", Button.Discard: "&Discard"}
        if ask(parent, "Unfinished text", question, answers) != Button.Discard:
            return False
    document.set_draft(None)
    return True
