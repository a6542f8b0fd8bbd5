"""The standard questions and messages, with users' text kept as text."""

import os
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from leslie_gui.files.numbering import numbered
from leslie_gui.gui.settings import settings

_TITLE_BAR = 32


def open_at(window: QWidget, width: int, height: int) -> None:
    """Size a window as wished, or else as large as the screen has room for."""
    room = (window.parentWidget() or window).screen().availableGeometry()
    window.resize(min(width, room.width()), min(height, room.height() - _TITLE_BAR))


def message_box(parent: QWidget, title: str, text: str) -> QMessageBox:
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return box


def show_problem(parent: QWidget, title: str, text: str) -> None:
    """Show a message without blocking; the box stays until it is dismissed."""
    box = message_box(parent, title, text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def ask_open_path(parent: QWidget, title: str, filters: str) -> Path | None:
    dialog = QFileDialog(parent, title, _folder(), filters)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return _answer(dialog)


def ask_save_path(parent: QWidget, title: str, filters: str, proposal: Path) -> Path | None:
    """Ask where to save. A name typed without an ending gets that of `proposal`."""
    dialog = QFileDialog(parent, title, _folder(), filters)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.selectFile(str(proposal))
    path = _answer(dialog)
    if path is None or path.suffix:
        return path
    # Left to add the ending itself, a desktop's own dialog would replace that file unasked.
    path = path.with_name(path.name + proposal.suffix)
    if not os.path.lexists(path):
        return path
    box = message_box(parent, title, f"{path.name} exists already. Replace it?")
    buttons = QMessageBox.StandardButton
    box.setStandardButtons(buttons.Yes | buttons.No)
    box.setDefaultButton(buttons.No)
    answer = box.exec()
    box.deleteLater()
    return path if answer == buttons.Yes else None


def unused(name: Path) -> Path:
    """`name`, numbered if need be, so that it is free in the folder where dialogs open."""
    names = map(name.with_stem, numbered(name.stem))
    return next(x for x in names if not os.path.lexists(_folder() / x))


def ask_folder(parent: QWidget, title: str) -> Path | None:
    dialog = QFileDialog(parent, title, _folder())
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    return _answer(dialog)


def _folder() -> str:
    return str(settings().value("folder", ""))


def _answer(dialog: QFileDialog) -> Path | None:
    path = Path(dialog.selectedFiles()[0]) if dialog.exec() else None
    dialog.deleteLater()
    if path is not None:
        settings().setValue("folder", str(path.parent))
    return path
