"""The `leslie-gui` command."""

import argparse
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from leslie_gui._version import __version__
from leslie_gui.core.errors import InputError
from leslie_gui.core.resources import RESOURCES
from leslie_gui.files.sources import open_source

OPENING_MODEL = "lotka-volterra"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="leslie-gui", description="Open Leslie's window.")
    source_help = "a model's or example's id, or a model, session or figure"
    parser.add_argument("source", metavar="SOURCE", nargs="?", help=source_help)
    parser.add_argument("--version", action="version", version=f"leslie-gui {__version__}")
    return _run(parser.parse_args(argv).source or OPENING_MODEL)


def _run(source: str) -> int:
    from PySide6.QtCore import QTimer
    from PySide6.QtGui import QIcon

    from leslie_gui.core.dynamics import kernels
    from leslie_gui.gui.application import Application
    from leslie_gui.gui.error_report import ErrorReport
    from leslie_gui.gui.theme import follow_theme
    from leslie_gui.gui.widgets.dialogs import show_problem
    from leslie_gui.gui.window import MainWindow

    # Ctrl+C ends the process at once; the autosave keeps the work.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # By default a busy background thread keeps the interpreter for 5 ms at each handover.
    sys.setswitchinterval(0.0005)
    application = Application()
    application.setApplicationName("Leslie")
    application.setDesktopFileName("leslie")
    application.setWindowIcon(QIcon(str(RESOURCES / "icons" / "leslie.png")))
    follow_theme()
    kernels.compile_in_background()
    problem = ""
    try:
        opened = open_source(source)
    except InputError as error:
        # Launched from a file manager, there is no terminal to read, so the window says it too.
        print(f"leslie-gui: error: {error}", file=sys.stderr)
        opened, source, problem = open_source(OPENING_MODEL), OPENING_MODEL, str(error)
    window = MainWindow(opened.session)
    sys.excepthook = ErrorReport(window).hook
    window.files.load(opened, Path(source))
    window.show()
    if problem:
        show_problem(window, "Not opened", problem)
    QTimer.singleShot(0, window.files.offer_recovery)
    application.open_files_with(window.tools.open_any)
    status = application.exec()
    kernels.shut_down()
    return status
