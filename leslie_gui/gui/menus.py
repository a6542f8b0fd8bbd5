"""The menu bar, with every shortcut."""

import re
from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction, QActionGroup, QKeySequence, QUndoStack
from PySide6.QtWidgets import QMenu, QMenuBar

from leslie_gui.files.examples import example_paths, load_example
from leslie_gui.gui.session_files import SessionFiles, recent_files
from leslie_gui.gui.sidebar import Sidebar
from leslie_gui.gui.theme import THEMES, choose_theme, chosen_theme
from leslie_gui.gui.tools import Tools
from leslie_gui.gui.widgets.labels import plain_caption
from leslie_gui.gui.workspace import QUESTIONS, Workspace

Command = Callable[[], object]

_NUMBERED = "phase series deviation bifurcation cobweb regime chaos verdict eigenvalues"
_PAGE_KEYS = {page: f"Ctrl+{number}" for number, page in enumerate(_NUMBERED.split(), 1)}
_PAGE_KEYS["scoreboard"] = "Ctrl+B"


def build_menus(
    bar: QMenuBar,
    *,
    files: SessionFiles,
    tools: Tools,
    sidebar: Sidebar,
    workspace: Workspace,
    history: QUndoStack,
    remove_counts: Command,
    cancel_work: Command,
    recompute: Command,
    reset_layout: Command,
    close: Command,
) -> None:
    _file(bar.addMenu("&File"), files, tools, close)
    _edit(bar.addMenu("&Edit"), history, tools, remove_counts, sidebar.parameters.reset_values)
    _model(bar.addMenu("&Model"), sidebar, tools)
    _view(bar.addMenu("&View"), workspace, sidebar, cancel_work, recompute, reset_layout)
    _examples(bar.addMenu("E&xamples"), files)
    _help(bar.addMenu("&Help"), tools)


def _add(menu: QMenu, text: str, run: Command, keys: str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(keys))
    action.triggered.connect(lambda: run())
    return action


def _file(menu: QMenu, files: SessionFiles, tools: Tools, close: Command) -> None:
    _add(menu, "&Open…", files.ask_and_open, "Ctrl+O")
    recent = menu.addMenu("Open &recent")
    recent.aboutToShow.connect(partial(_recent, recent, files))
    _add(menu, "&Save session", files.save, "Ctrl+S")
    _add(menu, "Save session &as…", files.save_as, "Ctrl+Shift+S")
    menu.addSeparator()
    _add(menu, "&Import counts…", tools.import_data, "Ctrl+I")
    menu.addSeparator()
    _add(menu, "&Export figure…", tools.export_figure, "Ctrl+P")
    _add(menu, "Export view as &CSV…", tools.export_csv, "Ctrl+Shift+P")
    _add(menu, "Export a&ll…", tools.export_all)
    menu.addSeparator()
    _add(menu, "&Quit", close, "Ctrl+Q")


def _recent(menu: QMenu, files: SessionFiles) -> None:
    menu.clear()
    for path in recent_files():
        _add(menu, plain_caption(path), partial(files.open, path))
    if menu.isEmpty():
        menu.addAction("Nothing yet").setEnabled(False)


def _edit(
    menu: QMenu, history: QUndoStack, tools: Tools, remove_counts: Command, reset_values: Command
) -> None:
    undo, redo = history.createUndoAction(menu, "&Undo:"), history.createRedoAction(menu, "&Redo:")
    undo.setShortcut(QKeySequence("Ctrl+Z"))
    redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
    menu.addActions([undo, redo])
    menu.addSeparator()
    _add(menu, "&Copy figure", tools.copy_figure, "Ctrl+Shift+C")
    _add(menu, "Copy table as &LaTeX", tools.copy_latex, "Ctrl+Shift+L")
    _add(menu, "&Paste counts…", tools.paste_data, "Ctrl+V")
    _add(menu, "Remove the c&ounts", remove_counts)
    menu.addSeparator()
    _add(menu, "Reset to de&faults", reset_values, "Ctrl+R")


def _model(menu: QMenu, sidebar: Sidebar, tools: Tools) -> None:
    _add(menu, "&Find a model", sidebar.find_model, "Ctrl+F")
    _add(menu, "&New model", tools.new_model, "Ctrl+N")
    _add(menu, "&Edit a copy, or see the derivation", tools.edit_model, "Ctrl+E")


def _view(
    menu: QMenu,
    workspace: Workspace,
    sidebar: Sidebar,
    cancel_work: Command,
    recompute: Command,
    reset_layout: Command,
) -> None:
    for question in QUESTIONS:
        menu.addSection(question.text)
        for key in question.pages:
            show = partial(workspace.bring_forward, key)
            _add(menu, workspace.pages[key][0], show, _PAGE_KEYS.get(key, ""))
    menu.addSeparator()
    _add(menu, "&Enlarge or restore the view", workspace.toggle_enlarged, "Ctrl+M")
    _add(menu, "Axis l&imits…", lambda: workspace.active.ask_limits(), "Ctrl+L")
    _add(menu, "Reset &zoom", lambda: workspace.active.reset_zoom(), "Ctrl+0")
    _add(menu, "&Cancel the computation", cancel_work, "Esc")
    _add(menu, "Compute &again", recompute, "F5")
    menu.addSeparator()
    themes, group = menu.addMenu("&Theme"), QActionGroup(menu)
    for theme in THEMES:
        action = group.addAction(_add(themes, f"&{theme.title()}", partial(choose_theme, theme)))
        action.setCheckable(True)
        action.setChecked(theme == chosen_theme())
    menu.addActions([dock.toggleViewAction() for dock in sidebar.docks])
    _add(menu, "Reset &layout", reset_layout)


def _examples(menu: QMenu, files: SessionFiles) -> None:
    def fill() -> None:
        if not menu.isEmpty():
            return
        groups: dict[str, QMenu] = {}
        for key in sorted(example_paths(), key=lambda key: load_example(key).title):
            group, *rest = re.split(r"[:,] ", load_example(key).title, maxsplit=1)
            if rest and group not in groups:
                groups[group] = menu.addMenu(group)
            text = rest[0][0].upper() + rest[0][1:] if rest else group
            _add(groups[group] if rest else menu, text, partial(files.open, key))

    # Reading every example would delay the first picture.
    menu.aboutToShow.connect(fill)


def _help(menu: QMenu, tools: Tools) -> None:
    _add(menu, "&Manual", tools.show_manual, "F1")
    _add(menu, "&About Leslie", tools.show_about)
