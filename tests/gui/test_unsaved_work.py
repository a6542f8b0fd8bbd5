"""What was typed or imported is kept or asked about, whichever model is on show."""

import errno
import os
import threading

import pytest
from PySide6.QtCore import QObject, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMessageBox

from leslie_gui.core.session.observations import Observations
from leslie_gui.files import atomic
from leslie_gui.files.session_file import encode_session, save_session
from leslie_gui.files.sources import open_file
from leslie_gui.files.user_models import user_models
from leslie_gui.gui import autosave, questions
from leslie_gui.gui.document import Document
from leslie_gui.gui.widgets import formulas
from leslie_gui.gui.worker import Channel
from tests.gui.driver import type_into
from tests.gui.test_keeping_work import GOMPERTZ, MINE, Author, equations
from tests.patience import PATIENCE, PATIENCE_MS
from tests.sessions import HARD_CASES, built_in, typed

Button = QMessageBox.StandardButton
COUNTS = Observations("jar.csv", (0.0, 1.0, 2.0), {"N": (1.0, 3.0, 8.0)})
DECAY = "dx/dt = -k*x"


class Wanderer(Author):
    """A user who goes from one model to another."""

    def new(self, text):
        self.keys("Ctrl+N")
        self.type(text)

    def pick(self, name):
        self.keys("Ctrl+F")
        self.user.pick(name)
        self.user.activate()

    def copies(self):
        return sorted(self.user.window.files.autosave.path.parent.glob("*.leslie"))

    def until(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def leave(self, name, content, age):
        """A recovery file such as a dead window leaves."""
        path = self.user.window.files.autosave.path.with_name(f"{name}.leslie")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        os.utime(path, (1e9 - age, 1e9 - age))
        return path

    def recover(self, *answers):
        self.answering(self.user.window.files.offer_recovery, *answers)


@pytest.fixture
def wander(open_window, tmp_path, qtbot, monkeypatch):
    monkeypatch.setattr(autosave, "_INTERVAL_MS", 10)
    monkeypatch.setattr(autosave, "_RETRY_MS", 10)
    return lambda: Wanderer(open_window(built_in("logistic").replace(steps=20)), tmp_path, qtbot)


@pytest.fixture
def a(wander):
    return wander()


@pytest.fixture
def asked(monkeypatch):
    """The text of each question."""
    texts, box = [], questions.message_box
    monkeypatch.setattr(questions, "message_box", lambda *x: texts.append(x[2]) or box(*x))
    return texts


def test_a_typed_model_is_asked_about_and_the_untouched_one_on_show_is_not(a, asked):
    a.new(GOMPERTZ)
    a.pick("SIR")
    assert not a.user.window.isWindowModified()
    a.answering(lambda: a.user.window.files.open("textbook-6-1"), Button.Cancel)
    a.press("Ctrl+Q", Button.Save, a.path)
    assert all(GOMPERTZ in text and "SIR" not in text for text in asked) and len(asked) == 2
    assert equations(a.path) == {"N": "r*N*ln(K/N)"}
    assert not a.user.window.isVisible() and not a.copies()


def test_listed_models_that_were_only_tried_are_not_asked_about(a):
    type_into(a.user.window.parameters.rows["r"].field, "2")
    a.pick("watt")
    a.pick("SIR")
    a.press("Ctrl+Q")
    assert not a.user.window.isVisible()


def test_several_typed_models_are_saved_or_let_go_one_by_one(a, asked):
    a.new(GOMPERTZ)
    a.new(DECAY)
    a.new("dy/dt = 1 - y")
    a.history("Ctrl+Z")
    a.press("Ctrl+Q", Button.Save, Button.Save, a.path, Button.Cancel)
    assert "3 models" in asked[0] and equations(a.path) == {"x": "-k*x"}
    a.press("Ctrl+Q", Button.Save, Button.Discard, Button.Save, other := a.folder / "b.leslie")
    assert equations(other) == {"N": "r*N*ln(K/N)"} and not a.user.window.isVisible()


def test_a_corrected_slip_is_no_model_of_its_own_but_text_pasted_over_is(a):
    a.new("dN/dt = q")
    a.keys("Backspace")
    a.type("r*N*ln(K/N)")
    assert a.document.unsaved() == [a.document.piece]
    a.paste(DECAY)
    kept = [piece.session.definition.equations for piece in a.document.unsaved()]
    assert kept == [{"x": "-k*x"}, {"N": "r*N*ln(K/N)"}]


@pytest.mark.thorough
def test_a_model_saved_from_the_editor_is_not_asked_about_once_left(a):
    a.new(GOMPERTZ)
    a.answering(lambda: a.user.click(a.editor.save))
    a.pick("SIR")
    a.press("Ctrl+Q")
    assert not a.user.window.isVisible()


def test_work_that_was_left_goes_to_its_own_file_or_comes_back_if_it_cannot(a):
    a.open(MINE)
    type_into(a.user.window.parameters.rows["r"].field, "2")
    a.pick("SIR")
    a.user.will_answer(Button.Save)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(atomic, "_flush", full_disk)
        a.keys("Ctrl+Q")
    assert "Cannot write" in a.user.problem()
    assert a.user.window.isVisible() and a.document.path == a.path
    a.pick("SIR")
    a.press("Ctrl+Q", Button.Save)
    assert open_file(a.path).session.parameters["r"] == 2


def left_after(change):
    """The unsaved sessions, once a change to the logistic model is followed by another model."""
    document = Document(built_in("logistic"))
    document.edit(changed := change(document.session), "Edit")
    document.pick(built_in("lotka-volterra").definition)
    return document, changed


@pytest.mark.parametrize(
    "change",
    [
        lambda session: session.replace(data=COUNTS),
        lambda session: session.with_denominator("euler", "1 - exp(-h)"),
    ],
)
def test_counts_and_denominators_outlast_their_model(qapp, change):
    document, changed = left_after(change)
    assert [piece.session for piece in document.unsaved()] == [changed]
    document.history.undo()
    assert [piece.session for piece in document.unsaved()] == [changed]


def test_counts_that_follow_to_another_model_are_asked_about_once(qapp):
    document = Document(built_in("logistic"))
    document.edit(counted := document.session.replace(data=COUNTS), "Import")
    document.pick(MINE.definition)
    assert document.session.data == COUNTS
    assert [piece.session for piece in document.unsaved()] == [counted]
    document.edit(document.session.replace(h=0.3), "Edit")
    assert document.unsaved() == [document.piece]


def test_counts_that_an_edited_model_has_no_place_for_are_kept(qapp, tmp_path):
    document = Document(MINE)
    document.edit(counted := MINE.replace(data=COUNTS), "Import")
    document.edit(counted.with_definition(typed({"x": "-x", "y": "x"}).definition), "Edit")
    document.mark_saved(document.session, tmp_path / "work.leslie")
    assert document.session.data is None
    assert [piece.session for piece in document.unsaved()] == [counted]


def test_a_typed_scheme_is_listed_as_not_saved_and_comes_back(a):
    a.keys("Ctrl+E", "Ctrl+End")
    a.editor.text.insertPlainText("\nscheme mine:\n    N' = N + h*r*N*(1 - N'/K)")
    a.wait()
    mine = a.user.session
    assert list(mine.definition.schemes) == ["mine"]
    a.pick("SIR")
    combo = a.user.window.picker.combo
    assert combo.itemText(0) == "Not saved" and "the scheme mine" in combo.itemText(1)
    QTest.keyClick(combo, Qt.Key.Key_Home)
    assert a.user.session.key() == mine.key() and a.user.window.isWindowModified()


def test_every_piece_of_a_dead_window_is_recovered_and_none_of_a_live_one(wander):
    a = wander()
    a.new(GOMPERTZ)
    a.new(DECAY)
    a.pick("SIR")
    a.keys("Ctrl+N")
    a.type("dz/dt = (")
    a.until(lambda: len(a.copies()) == 3 and a.user.window.idle)
    a.until(lambda: "dz/dt = (" in a.copies()[-1].read_text())
    b = wander()
    b.recover()
    left = [b.leave(f"dead.{i}", copy.read_bytes(), 9 - i) for i, copy in enumerate(a.copies())]
    b.recover(Button.Open)
    shown, *others = b.document.unsaved()
    assert shown.draft.text == b.editor.text.toPlainText() == "dz/dt = ("
    assert [x.session.definition.equations for x in others] == [{"x": "-k*x"}, {"N": "r*N*ln(K/N)"}]
    b.until(lambda: not any(path.exists() for path in left))
    assert len(b.copies()) == 6


def test_a_damaged_recovery_file_hides_no_good_one(a):
    whole = encode_session(MINE)
    a.leave("good", whole, age=40)
    a.leave("good.1", b"", age=30)
    unwanted = a.leave("unwanted", encode_session(MINE.replace(h=3.0)), age=20)
    cut = a.leave("cut", whole[:100], age=10)
    a.recover(Button.Discard, Button.Open)
    assert a.user.session == MINE and not unwanted.exists()
    assert cut.with_suffix(".unreadable").read_bytes() == whole[:100]
    assert "cut.unreadable" in a.user.window.notes.label.text()


def full_disk(stream):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_on_a_full_disk_the_old_copy_stays_until_there_is_room(a):
    old = a.leave("dead", encode_session(MINE), age=1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(atomic, "_flush", full_disk)
        a.recover(Button.Open)
        a.until(lambda: "Autosave failed" in a.user.window.status.currentMessage())
        assert a.copies() == [old]
    a.until(lambda: not old.exists())
    assert [open_file(copy).session for copy in a.copies()] == [MINE]


def test_saving_waits_for_no_other_work_and_typesetting_can_be_cancelled(a, monkeypatch):
    window, free = a.user.window, threading.Event()
    monkeypatch.setattr(formulas, "typeset", lambda *_: free.wait(PATIENCE) and None)
    owner = QObject()
    try:
        for pace in ["quick"] * 2 + ["slow"] * 4:
            Channel(window.worker, owner, pace).call(lambda task: free.wait(PATIENCE))
        window.picker.equations.set_lines([("x", "x"), ("y", "y")])
        a.document.load(open_file(HARD_CASES / "twenty-species.toml").session.replace(steps=2))
        type_into(window.parameters.rows["r"].field, "0.77")
        a.until(a.copies)
        assert open_file(a.copies()[0]).session.parameters["r"] == 0.77
        a.keys("Ctrl+E")
        a.user.click(a.editor.save)
        a.until(user_models)
        a.user.will_answer(a.path)
        a.keys("Ctrl+S")
        assert open_file(a.path).session.parameters["r"] == 0.77
        a.until(lambda: "Typesetting" in window.status.activity.text())
        a.user.click(window.status.cancel)
        assert "Typesetting" not in [x.label for x, _ in window.worker.activities(0)]
        assert not free.is_set()
    finally:
        free.set()


def test_saving_over_the_file_of_other_work_makes_that_unsaved_again(qapp, tmp_path):
    document, path = Document(built_in("logistic")), tmp_path / "work.leslie"
    for session in MINE, typed({"x": "-x"}):
        document.edit(session, "Type", new_work=True)
        document.mark_saved(session, path, save_session(path, session))
    assert [piece.session for piece in document.unsaved()] == [MINE]
