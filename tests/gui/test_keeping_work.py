"""Saving never replaces other work, and unfinished text is never lost in silence."""

import signal
import subprocess
import sys
import time

import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QTimer, QUrl
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox

from leslie_gui.files.figures.embedded import embedding
from leslie_gui.files.session_file import encode_session, save_session
from leslie_gui.files.sources import open_file
from leslie_gui.files.user_models import user_models
from tests.gui.driver import drop, type_into
from tests.patience import PATIENCE, PATIENCE_MS
from tests.sessions import built_in, typed

Button = QMessageBox.StandardButton
# Every model here is called "Untitled model", so that no name tells them apart.
MINE = typed({"N": "r*N*(1 - N/K)"}, parameters={"r": 0.7, "K": 9.0}).replace(
    steps=20, showing=("cobweb",)
)
GOMPERTZ = "dN/dt = r*N*ln(K/N)"


class Author:
    """A user who has opened a saved session of their own."""

    def __init__(self, user, folder, qtbot):
        self.user, self.folder, self.qtbot = user, folder, qtbot
        self.document, self.editor = user.window.document, user.window.tools.editor
        self.path = folder / "first.leslie"

    def open(self, session):
        save_session(self.path, session)
        self.user.window.files.open(str(self.path))
        self.wait()

    def wait(self):
        self.qtbot.waitUntil(lambda: not self.editor.busy, timeout=PATIENCE_MS)
        self.user.settle()

    def keys(self, *shortcuts):
        for shortcut in shortcuts:
            self.user.press(shortcut)

    def type(self, text):
        QTest.keyClicks(self.editor.text, text)
        self.wait()

    def paste(self, text):
        QApplication.clipboard().setText(text)
        self.keys("Ctrl+A", "Ctrl+V")
        self.wait()

    def drop(self, name, content):
        (self.folder / name).write_bytes(content)
        mime = QMimeData()
        mime.setUrls([QUrl.fromLocalFile(self.folder / name)])
        drop(self.user.window, QPoint(600, 300), Qt.DropAction.CopyAction, mime)
        self.wait()

    def history(self, *shortcuts):
        self.user.window.workspace.setFocus()
        self.keys(*shortcuts)

    def answering(self, action, *answers):
        """Do something that must ask exactly these questions."""
        waiting, surprises = self.user.will_answer(*answers) if answers else [], []

        def refuse():
            dialog = QApplication.activeModalWidget()
            if not waiting and isinstance(dialog, QDialog):
                surprises.append(dialog.windowTitle())
                dialog.reject()

        guard = QTimer(interval=10)
        guard.timeout.connect(refuse)
        guard.start()
        action()
        self.wait()
        guard.stop()
        assert (waiting, surprises) == ([], [])
        if self.user.window.isVisible():
            self.user.activate()

    def press(self, shortcut, *answers):
        self.answering(lambda: self.keys(shortcut), *answers)


@pytest.fixture
def author(open_window, tmp_path, qtbot):
    author = Author(open_window(MINE), tmp_path, qtbot)
    author.open(MINE)
    return author


def equations(path):
    return open_file(path).session.definition.equations


def new_model(a):
    a.keys("Ctrl+N")
    a.type(GOMPERTZ)


def new_model_saved_at_once(a):
    a.keys("Ctrl+N")
    QTest.keyClicks(a.editor.text, GOMPERTZ)


def pasted_over(a):
    a.keys("Ctrl+E")
    a.paste(GOMPERTZ)


def retyped(a):
    a.keys("Ctrl+E", "End", *["Backspace"] * len("*N*(1 - N/K)"))
    a.wait()
    a.keys("Backspace")
    a.type("r*N*ln(K/N)")


def renamed_and_changed(a):
    a.open(typed({"N": "N*(1 - N)"}, name="Unharvested").replace(steps=20))
    a.keys("Ctrl+E")
    type_into(a.editor.name, "Harvested")
    a.editor.text.setFocus()
    a.keys("End")
    a.type(" - 0.1")


def copy_of_a_built_in(a):
    a.open(built_in("logistic"))
    a.keys("Ctrl+E", "End")
    a.type(" - 0.1")


def picked_away_and_back(a):
    a.open(built_in("logistic", r=2.5))
    for name in "Exponential", "Logistic":
        a.user.pick(name + " growth")
        a.user.activate()
        assert a.user.session.model.name.startswith(name)


def undone_and_redone(a):
    new_model(a)
    a.history("Ctrl+Z", "Ctrl+Shift+Z")


def example(a):
    a.user.window.files.open("textbook-6-1")
    a.wait()


def dropped_model(a):
    a.drop("first.toml", b'name = "Untitled model"\n[equations]\nN = "-N"')


def dropped_ode(a):
    a.drop("first.ode", b"N'=-N")


def dropped_figure(a):
    a.drop("first.svg", f"<svg>{embedding(encode_session(MINE))}</svg>".encode())


def recovered(a):
    save_session(a.user.window.files.autosave.path.with_stem("left"), MINE.replace(h=3.0))
    a.answering(a.user.window.files.offer_recovery, Button.Open)


@pytest.mark.parametrize(
    "route",
    [
        *(new_model, new_model_saved_at_once, pasted_over, retyped, renamed_and_changed),
        *(copy_of_a_built_in, picked_away_and_back, undone_and_redone, example),
        *(dropped_model, dropped_ode, dropped_figure, recovered),
    ],
)
def test_another_model_asks_for_a_name(author, route):
    route(author)
    before = author.path.read_bytes()
    author.press("Ctrl+S", author.folder / "second")
    assert author.path.read_bytes() == before
    second = open_file(author.folder / "second.leslie")
    assert (second.session, second.draft) == (author.user.session, None)


def test_ordinary_edits_save_without_a_question(author):
    type_into(author.user.window.parameters.rows["r"].field, "2")
    author.press("Ctrl+S")
    author.keys("Ctrl+E", "End")
    QTest.keyClicks(author.editor.text, " - m*N")
    author.press("Ctrl+S")
    assert equations(author.path) == {"N": "r*N*(1 - N/K) - m*N"}
    author.paste(author.editor.text.toPlainText().replace("m*N", "m*N + 1"))
    author.press("Ctrl+S")
    author.keys("Ctrl+End")
    author.type("P' = P*(N - 1)")
    type_into(author.editor.name, "Fish")
    author.press("Ctrl+S")
    saved = open_file(author.path).session
    assert (saved.model.name, saved.model.variables) == ("Fish", ("N", "P"))
    assert saved.parameters["r"] == 2
    assert not author.document.modified


def test_undo_and_redo_go_to_each_models_own_file(author):
    new_model(author)
    author.press("Ctrl+S", second := author.folder / "second.leslie")
    for shortcut, path in ("Ctrl+Z", author.path), ("Ctrl+Shift+Z", second):
        author.history(shortcut)
        assert (author.document.path, author.document.modified) == (path, False)
        author.press("Ctrl+S")
    assert [equations(author.path), equations(second)] == [
        {"N": "r*N*(1 - N/K)"},
        {"N": "r*N*ln(K/N)"},
    ]


def test_a_name_typed_without_its_ending_does_not_replace_a_file_unasked(author):
    new_model(author)
    author.press("Ctrl+S", author.folder / "first", Button.No)
    assert open_file(author.path).session == MINE


def test_a_file_that_another_window_changed_is_replaced_only_when_told(author):
    save_session(author.path, MINE.replace(h=3.0))
    author.press("Ctrl+S", Button.Cancel)
    assert open_file(author.path).session.h == 3
    author.press("Ctrl+S", Button.Yes)
    assert open_file(author.path).session.h == MINE.h
    save_session(author.path, MINE.replace(h=4.0))
    author.press("Ctrl+S", Button.Save, author.folder / "mine")
    assert open_file(author.path).session.h == 4
    assert author.document.path == author.folder / "mine.leslie"


def test_a_saved_model_is_replaced_only_by_its_own_edits(author):
    def save(*answers):
        author.answering(lambda: author.user.click(author.editor.save), *answers)
        author.editor.text.setFocus()

    author.keys("Ctrl+E")
    save()
    author.keys("End")
    author.type(" - 1")
    save()
    [path] = user_models()
    path.write_text(changed := path.read_text() + "# by hand\n")
    save(Button.Cancel)
    assert path.read_text() == changed
    save(Button.Yes)
    author.paste(GOMPERTZ)
    save(Button.Cancel)
    assert equations(path) == {"N": "r*N*(1 - N/K) - 1"}


def unfinished(author):
    author.keys("Ctrl+E", "End")
    author.type(" - m*(")
    return author.editor.text.toPlainText()


def test_unfinished_text_is_asked_about_on_every_way_out(author):
    text = unfinished(author)
    author.press("Ctrl+Q", Button.Cancel)
    author.press("Ctrl+N", Button.Cancel)
    author.answering(lambda: author.user.window.files.open("watt"), Button.Cancel)
    author.keys("Ctrl+F")
    author.answering(lambda: author.user.pick("watt"), Button.Cancel)
    author.keys("Ctrl+E")
    assert author.editor.text.toPlainText() == text
    assert author.user.session.definition == MINE.definition
    author.keys("Ctrl+F")
    author.answering(lambda: author.user.pick("watt"), Button.Discard)
    author.keys("Ctrl+E")
    assert author.editor.text.toPlainText().startswith("dH/dt")


def test_unfinished_text_outlasts_undo_and_then_spares_the_earlier_file(author):
    new_model(author)
    author.type(" - (")
    author.history("Ctrl+Z")
    assert author.editor.text.toPlainText() == GOMPERTZ + " - ("
    author.type("1)")
    assert author.user.session.definition.equations == {"N": "r*N*ln(K/N) - (1)"}
    assert author.document.path is None


def test_unfinished_text_is_saved_and_opens_again(author, open_window):
    text = unfinished(author)
    author.press("Ctrl+Q", Button.Save)
    other = open_window(MINE)
    other.window.files.open(str(author.path))
    other.settle()
    editor = other.window.tools.editor
    assert editor.isVisible() and editor.message.isVisible()
    assert editor.text.toPlainText() == text
    assert (other.window.document.path, other.window.document.modified) == (author.path, False)


CHILD = """
import sys
from PySide6.QtTest import QTest
from leslie_gui.gui import app, session_files

def act(files):
    tools = files.parent().tools
    tools.new_model()
    QTest.keyClicks(tools.editor.text, "dx/dt = r*x*(1 -")

session_files.SessionFiles.offer_recovery = act
sys.exit(app.main(["logistic"]))
"""


def test_an_unfinished_line_is_recovered_after_kill_9(author, tmp_path):
    with subprocess.Popen([sys.executable, "-c", CHILD]) as child:
        try:
            deadline = time.monotonic() + PATIENCE
            while not any('(1 -"' in x.read_text() for x in tmp_path.glob("state/**/*.leslie")):
                assert time.monotonic() < deadline
                time.sleep(0.05)
        finally:
            child.send_signal(signal.SIGKILL)
    author.answering(author.user.window.files.offer_recovery, Button.Open)
    assert author.editor.isVisible() and author.user.window.isWindowModified()
    assert author.editor.text.toPlainText() == "dx/dt = r*x*(1 -"
    author.keys("Ctrl+E", "End")
    author.type(" x)")
    assert author.user.session.definition.equations == {"x": "r*x*(1 - x)"}
