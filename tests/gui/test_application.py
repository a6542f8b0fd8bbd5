"""macOS's file-open event. A process has one application, so each test starts its own."""

import subprocess
import sys

import pytest

from leslie_gui.files.session_file import save_session
from tests.patience import PATIENCE
from tests.sessions import built_in

# `steps` is a generator, which goes on when the condition that it yielded holds.
CHILD = """
import os, sys, traceback
from PySide6.QtCore import QTimer, QUrl
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication, QMessageBox
from leslie_gui.gui import app, session_files, theme

Button, dialog = QMessageBox.StandardButton, QApplication.activeModalWidget

def send(name=sys.argv[1]):
    QApplication.sendEvent(QApplication.instance(), QFileOpenEvent(QUrl.fromLocalFile(name)))

def before_the_window():
    {early}

def steps(window, document):
    {steps}

def drive(files):
    window = files.parent()
    script, ready = steps(window, window.document), lambda: True
    def go_on():
        nonlocal ready
        try:
            if ready():
                ready = next(script)
        except StopIteration:
            os._exit(0)
        except Exception:
            traceback.print_exc()
            os._exit(1)
    timer = QTimer(window, interval=10)
    timer.timeout.connect(go_on)
    timer.start()

theme.follow_theme = before_the_window
session_files.SessionFiles.offer_recovery = drive
app.main(["logistic"])
sys.exit("the window closed")
"""


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "Räuber und Beute.leslie"
    save_session(path, built_in("watt").replace(h=0.123))

    def run(*steps, early="pass"):
        code = CHILD.format(early=early, steps="\n    ".join(steps))
        command = [sys.executable, "-c", code, path]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr

    return run


def test_a_file_that_comes_before_the_window_is_opened_in_it(run):
    run(
        "yield lambda: document.path",
        "assert (str(document.path), document.session.h) == (sys.argv[1], 0.123)",
        early="send(); QApplication.processEvents()",
    )


def test_unsaved_work_is_asked_about(run):
    run(
        "document.edit(document.session.replace(h=0.777), 'Edit')",
        "send(); yield dialog",
        "dialog().button(Button.Cancel).click(); yield lambda: window.idle and not dialog()",
        "assert document.session.h == 0.777",
        "send(); yield dialog",
        "dialog().button(Button.Discard).click(); yield lambda: document.path",
        "assert document.session.h == 0.123",
    )


def test_a_file_waits_for_an_open_dialog(run):
    run(
        "send(sys.argv[1] + '.gone'); yield dialog",
        "assert '.gone' in dialog().text()",
        "send(); waited = []",
        "QApplication.instance()._retry.timeout.connect(lambda: waited.append(1))",
        "yield lambda: (waited or document.path) and window.idle",
        "assert document.path is None",
        "dialog().accept(); yield lambda: document.path",
        "assert document.session.h == 0.123",
    )
