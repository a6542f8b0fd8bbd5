"""The menu bar, with every shortcut."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from leslie_gui.files.examples import example_paths, load_example
from leslie_gui.gui.session_files import recent_files
from leslie_gui.gui.theme import THEMES, choose_theme, chosen_theme
from leslie_gui.gui.widgets.labels import plain_caption

if TYPE_CHECKING:
    from leslie_gui.gui.window import MainWindow


def build_menus(window: "MainWindow") -> None:
    for title, fill in (
        ("&File", _file),
        ("&Edit", _edit),
        ("&Model", _model),
        ("&View", _view),
        ("E&xamples", _examples),
        ("&Help", _help),
    ):
        fill(window.menuBar().addMenu(title), window)


def _add(menu: QMenu, text: str, run: Callable[[], object], keys: str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda: run())
    return action


def _file(menu: QMenu, window: "MainWindow") -> None:
    files = window.files
    _add(menu, "&Open…", files.ask_and_open, "Ctrl+O")
    recent = menu.addMenu("Open &recent")
    recent.aboutToShow.connect(partial(_recent, recent, window))
    _add(menu, "&Save session", files.save, "Ctrl+S")
    _add(menu, "Save session &as…", files.save_as, "Ctrl+Shift+S")
    menu.addSeparator()
    _add(menu, "&Import counts…", window.tools.import_data, "Ctrl+I")
    menu.addSeparator()
    _add(menu, "&Export figure…", window.tools.export_figure, "Ctrl+P")
    _add(menu, "Export view as &CSV…", window.tools.export_csv, "Ctrl+Shift+P")
    _add(menu, "Export a&ll…", window.tools.export_all)
    menu.addSeparator()
    _add(menu, "&Quit", window.close, "Ctrl+Q")


def _recent(menu: QMenu, window: "MainWindow") -> None:
    menu.clear()
    for path in recent_files():
        _add(menu, plain_caption(path), partial(window.files.open, path))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)


def _edit(menu: QMenu, window: "MainWindow") -> None:
    history = window.document.history
    undo, redo = history.createUndoAction(menu, "&Undo:"), history.createRedoAction(menu, "&Redo:")
    undo.setShortcut(QKeySequence("Ctrl+Z"))
    redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
    menu.addActions([undo, redo])
    menu.addSeparator()
    _add(menu, "&Copy figure", window.tools.copy_figure, "Ctrl+Shift+C")
    _add(menu, "&Paste counts…", window.tools.paste_data, "Ctrl+V")
    _add(menu, "Remove the c&ounts", window.fit.remove_counts)
    menu.addSeparator()
    _add(menu, "Reset to de&faults", window.parameters.reset_values, "Ctrl+R")


def _model(menu: QMenu, window: "MainWindow") -> None:
    _add(menu, "&Find a model", window.find_model, "Ctrl+F")
    _add(menu, "&New model", window.tools.new_model, "Ctrl+N")
    _add(menu, "&Edit a copy, or see the derivation", window.tools.edit_model, "Ctrl+E")


def _view(menu: QMenu, window: "MainWindow") -> None:
    workspace = window.workspace
    # There are nine keys, and these two pages are empty until there are counts.
    pages = sorted(workspace.order, key=lambda key: key in ("residuals", "fit"))
    for number, key in enumerate(pages, 1):
        keys = f"Ctrl+{number}" if number < 10 else ""
        _add(menu, workspace.pages[key][0], partial(workspace.bring_forward, key), keys)
    menu.addSeparator()
    _add(menu, "&Enlarge or restore the view", workspace.toggle_enlarged, "Ctrl+M")
    _add(menu, "Reset &zoom", lambda: workspace.active.reset_zoom(), "Ctrl+0")
    _add(menu, "&Cancel the computation", window.status.cancel_work, "Esc")
    _add(menu, "Compute &again", window.recompute, "F5")
    menu.addSeparator()
    themes, group = menu.addMenu("&Theme"), QActionGroup(menu)
    for theme in THEMES:
        action = group.addAction(_add(themes, f"&{theme.title()}", partial(choose_theme, theme)))
        action.setCheckable(True)
        action.setChecked(theme == chosen_theme())
    menu.addActions([dock.toggleViewAction() for dock in window.docks])
    _add(menu, "Reset &layout", window.reset_layout)


def _examples(menu: QMenu, window: "MainWindow") -> None:
    def fill() -> None:
        if not menu.isEmpty():
            return
        groups: dict[str, QMenu] = {}
        for key in sorted(example_paths(), key=lambda key: load_example(key).title):
            group, *rest = re.split(r"[:,] ", load_example(key).title, maxsplit=1)
            if rest and group not in groups:
                groups[group] = menu.addMenu(group)
            text = rest[0][0].upper() + rest[0][1:] if rest else group
            _add(groups[group] if rest else menu, text, partial(window.files.open, key))

    # Reading every example would delay the first picture.
    menu.aboutToShow.connect(fill)


def _help(menu: QMenu, window: "MainWindow") -> None:
    _add(menu, "&Manual", window.tools.show_manual, "F1")
    _add(menu, "&About Leslie", window.tools.show_about)
