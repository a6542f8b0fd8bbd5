"""Typing a scheme in the window, choosing among many, and denominators."""

import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from leslie_gui.files.sources import open_file
from leslie_gui.scenes.scene import Points
from tests.gui.driver import LEFT, PLAIN, type_into
from tests.gui.editor.test_editor import choose, underlined
from tests.sessions import built_in


def from_more(user, caption):
    def pick():
        menu = QApplication.activePopupWidget()
        [action] = [a for a in menu.actions() if a.text().replace("&", "") == caption]
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())

    QTimer.singleShot(0, pick)
    user.click(user.window.parameters.schemes.more)
    user.activate()
    user.settle()


def test_a_typed_scheme_gets_a_box_a_colour_and_a_place_in_the_file(open_window, tmp_path):
    user = open_window(built_in("logistic", "euler"))
    editor = user.window.sidebar.editor
    from_more(user, "Type a scheme…")
    QTest.keyClicks(editor.text, "r*N - beta*N*N'")
    user.settle()
    assert user.window.parameters.schemes.boxes["mine"].isChecked()
    dots = user.layer("series", "mine", Points).y
    assert dots[1] == pytest.approx(0.1 * 1.5 / 1.025)
    assert user.painted("series", user.session.find_scheme("mine")).sum() > 50
    assert "N' = " in editor.derivation.formulas.accessibleName()

    good = user.session
    QTest.keyClicks(editor.text, " + M'")
    user.settle()
    assert (underlined(editor), user.session) == (["M'"], good)
    np.testing.assert_array_equal(user.layer("series", "mine", Points).y, dots)
    for _ in " + M'":
        QTest.keyClick(editor.text, Qt.Key.Key_Backspace)
    user.settle()
    user.will_answer(tmp_path / "own.leslie")
    user.press("Ctrl+S")
    user.settle()
    assert open_file(tmp_path / "own.leslie").session.scheme_ids == ("euler", "mine")


def test_a_built_in_scheme_is_written_out_to_start_from(open_window):
    user = open_window(built_in("sirs"))
    user.press("Ctrl+E")
    user.settle()
    choose(user.window.sidebar.editor.insert.menu(), "Scheme of your own", "Mickens")
    user.settle()
    assert "scheme my-mickens:\n  (S' - S)/h = " in user.window.sidebar.editor.text.toPlainText()
    assert user.session.scheme_ids == ("patankar", "my-mickens")


def test_a_further_scheme_takes_a_box_only_while_it_is_ticked(open_window):
    user = open_window(built_in("logistic"))
    panel = user.window.parameters.schemes
    width = panel.minimumSizeHint().width()
    from_more(user, "Backward Euler")
    assert user.session.scheme_ids == ("leslie", "backward-euler")
    assert panel.minimumSizeHint().width() <= max(width, panel.width())
    user.click(panel.boxes["backward-euler"])
    user.settle()
    assert len(panel.boxes) == 8


def test_a_denominator_is_typed_refused_and_removed(open_window):
    user = open_window(built_in("logistic", "euler"))
    panel = user.window.parameters.schemes
    from_more(user, "A denominator for Euler")
    type_into(panel.denominators["euler"], "tanh(h)")
    type_into(panel.denominators["euler"], "3*h")
    assert user.session.denominators == {"euler": "tanh(h)"}
    assert "about 3*h" in panel.message.text()
    type_into(panel.denominators["euler"], " ")
    user.settle()
    assert not user.session.denominators and not panel.denominators


def test_one_click_applies_the_denominator_on_offer(open_window, whole_verdict):
    user = open_window(built_in("logistic", "euler", h=2.6))
    page = user.window.verdict.page
    link = page.document().find("Apply it")
    link.movePosition(QTextCursor.MoveOperation.Left, n=3)
    link.movePosition(QTextCursor.MoveOperation.Right, n=5)
    page.setTextCursor(link)
    QTest.mouseClick(page.viewport(), LEFT, PLAIN, page.cursorRect(link).center())
    user.settle()
    assert user.session.denominators == {"euler": "1.8*(1 - exp(-h/1.8))"}
    assert "at every step tried" in page.toPlainText().partition("\n")[0]
    assert user.layer("series", "Euler with φ", Points).y[-1] == pytest.approx(2)
