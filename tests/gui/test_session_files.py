import signal
import subprocess
import sys
import time

import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtWidgets import QApplication, QMessageBox

from leslie_gui.gui.error_report import ErrorReport
from leslie_gui.gui.session_files import recent_files
from tests.gui.driver import SHIFT, drop, type_into
from tests.patience import PATIENCE

Button = QMessageBox.StandardButton


def test_a_saved_session_reopens_the_same(open_window, tmp_path):
    user = open_window()
    user.click_at(14, 1.1, modifier=SHIFT)
    user.click(user.window.parameters.schemes.boxes["kahan"])
    user.scroll(20, 1, 2)
    user.window.workspace.bring_forward("eigenvalues")
    user.settle()
    user.will_answer(tmp_path / "work")
    user.press("Ctrl+S")
    assert not user.window.isWindowModified()
    assert recent_files() == [str(tmp_path / "work.leslie")]

    other = open_window("logistic")
    other.will_answer(tmp_path / "work.leslie")
    other.press("Ctrl+O")
    other.settle()
    assert other.session == user.session
    assert other.pane().canvas.ranges() == user.pane().canvas.ranges()
    assert other.pane("eigenvalues").isVisible()


def test_a_view_is_exported_as_csv_and_png(open_window, tmp_path):
    user = open_window()
    user.window.workspace.bring_forward("series")
    user.will_answer(tmp_path / "series.csv")
    user.press("Ctrl+Shift+P")
    user.settle()
    assert (tmp_path / "series.csv").read_text().startswith("layer,start,t,H,P\nODE,1,0.0,10.0,0.5")
    user.activate()
    user.press("Ctrl+P")
    user.will_answer(tmp_path / "series.png")
    QApplication.activeModalWidget().save()
    user.settle()
    assert (tmp_path / "series.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ('{"format": "leslie-session", "version": 1, "mod', "truncated"),
        ('{"cells": []}', "not a Leslie session"),
        ('{"format": "leslie-session", "version": 99}', "version 99"),
    ],
)
def test_a_bad_session_is_refused_by_name_and_the_work_stays(open_window, tmp_path, content, said):
    user = open_window("logistic")
    type_into(user.window.parameters.rows["r"].field, "2")
    before = user.session
    (tmp_path / "bad.leslie").write_text(content)
    user.will_answer(tmp_path / "bad.leslie")
    user.press("Ctrl+O")
    user.settle()
    problem = user.problem()
    assert "bad.leslie" in problem
    assert said in problem
    assert user.session == before


def test_a_dropped_model_opens_and_is_never_saved_over(open_window, tmp_path):
    user = open_window("logistic")
    (tmp_path / "mine.toml").write_text('[equations]\nx = "1 - x"\n')
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(tmp_path / "mine.toml")])
    drop(user.window, QPoint(600, 300), Qt.DropAction.CopyAction, mime)
    user.settle()
    assert user.session.model.name == "mine"
    assert user.window.document.path is None


def test_quitting_asks_about_unsaved_work(open_window, tmp_path):
    user = open_window("logistic")
    type_into(user.window.parameters.rows["r"].field, "2")
    user.will_answer(Button.Cancel)
    user.press("Ctrl+Q")
    assert user.window.isVisible()
    user.activate()
    user.will_answer(Button.Save, tmp_path / "kept.leslie")
    user.press("Ctrl+Q")
    assert not user.window.isVisible()
    assert '"r": 2.0' in (tmp_path / "kept.leslie").read_text()
    assert not list((tmp_path / "state").rglob("*.leslie"))


def test_a_failed_save_says_so_and_the_work_stays_unsaved(open_window, tmp_path):
    user = open_window("logistic")
    user.window.document.mark_saved(user.session, tmp_path / "gone" / "work.leslie")
    type_into(user.window.parameters.rows["r"].field, "2")
    user.press("Ctrl+S")
    assert "Cannot write" in user.problem()
    assert user.window.isWindowModified()


def test_layout_and_the_dismissed_hint_are_remembered(open_window):
    user = open_window("logistic")
    assert "Click the phase plane" in user.window.hint.label.text()
    user.click(user.window.hint.button)
    user.window.docks[0].close()
    user.press("Ctrl+Q")
    window = open_window("logistic").window
    assert not window.hint.isVisible()
    assert not window.docks[0].isVisible()
    window.reset_layout()
    assert window.docks[0].isVisible()


def test_an_exception_gives_a_report_to_copy(open_window, capsys):
    user = open_window("logistic")
    report = ErrorReport(user.window)
    report.hook(KeyError, KeyError("lost"), None)
    user.settle()
    assert report.isVisible()
    user.click(report.copy)
    assert "KeyError: 'lost'" in QApplication.clipboard().text()
    assert "KeyError" in capsys.readouterr().err


def test_help_opens_the_manual_and_follows_links(open_window):
    user = open_window("logistic")
    user.press("F1")
    browser = user.window.tools.manual.browser
    browser.anchorClicked.emit(QUrl("tour.md"))
    assert "Shift-click" in browser.toPlainText()


CHILD = """
import sys
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from leslie_gui.gui import app, session_files

def act(files):
    window = files.parent()
    {action}

session_files.SessionFiles.offer_recovery = lambda files: act(files)
sys.exit(app.main(["logistic"]))
"""


def launch(action):
    code = CHILD.format(action=action)
    return subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True)


def test_work_is_recovered_after_kill_9(open_window, tmp_path):
    action = "window.document.edit(window.document.session.replace(h=0.777), 'Edit')"
    with launch(action) as child:
        try:
            deadline = time.monotonic() + PATIENCE
            while not list((tmp_path / "state").rglob("*.leslie")):
                assert time.monotonic() < deadline
                time.sleep(0.05)
            user = open_window()
            assert user.window.files.autosave.claim_orphan() is None, "its owner is alive"
        finally:
            child.send_signal(signal.SIGKILL)
    user.will_answer(Button.Open)
    user.window.files.offer_recovery()
    assert (user.session.model.name, user.session.h) == ("Logistic growth", 0.777)
    assert user.window.isWindowModified()


def test_closing_in_the_middle_of_a_sweep_exits_cleanly():
    action = """
    from leslie_gui.analysis.sweeps.sweep import Sweep
    advance, begun = Sweep.advance, []

    def endless(sweep, system, state, first, steps, task):
        begun.append(task)
        while True:
            task.check()
            advance(sweep, system, state, first, steps, task)

    Sweep.advance = endless
    session = window.document.session.with_options("bifurcation", {"transient": 1_000_000})
    window.document.load(session.replace(scheme_ids=("exact", "rk4")))
    timer = QTimer(window, interval=20)
    timer.timeout.connect(lambda: any(not task.cancelled for task in begun) and window.close())
    timer.start()
    """
    with launch(action) as child:
        try:
            assert child.wait(PATIENCE) == 0
        finally:
            child.kill()
        assert "Traceback" not in child.stderr.read()


def test_another_model_is_never_saved_over_the_file(open_window, tmp_path):
    user = open_window("logistic")
    user.will_answer(tmp_path / "work.leslie")
    user.press("Ctrl+S")
    user.activate()
    user.pick("watt")
    user.will_answer(tmp_path / "other.leslie")
    user.press("Ctrl+S")
    assert "Logistic" in (tmp_path / "work.leslie").read_text()
    assert "Watt" in (tmp_path / "other.leslie").read_text()


def test_tabs_follow_an_opened_session_but_not_undo(open_window):
    user = open_window("logistic", showing=())
    type_into(user.window.parameters.rows["r"].field, "2")
    user.window.workspace.bring_forward("cobweb")
    user.press("Ctrl+Z")
    assert user.pane("cobweb").isVisible()
    user.window.files.open("watt")
    user.settle()
    assert user.pane("bifurcation").isVisible()
