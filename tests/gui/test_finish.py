"""The parts of the window agree with one another, and fit on a small screen."""

import pytest
from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QKeySequence, QScreen
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from tests.gui.driver import type_into
from tests.patience import PATIENCE_MS


def test_the_editor_opens_from_any_field(open_window):
    user = open_window()
    dock = user.window.sidebar.editor_dock
    for field in user.window.parameters.rows["r"].field, user.window.picker.search:
        dock.hide()
        field.setFocus()
        user.press("Ctrl+E")
        assert dock.isVisible()


def test_the_editors_numbers_are_those_of_the_sliders(open_window, qtbot):
    user = open_window("ricker-map")
    editor, rows = user.window.sidebar.editor, user.window.parameters.rows
    type_into(rows["r"].field, "3.2")
    user.press("Ctrl+E")
    assert "r = 3.2 in [0, 4]  # intrinsic" in editor.text.toPlainText()
    user.slide("K", 100)
    user.settle()
    user.click_at(20, 0)
    user.settle()
    size, [[start]] = user.session.values["K"], user.session.starts
    assert f"K = {size:g} in" in editor.text.toPlainText()
    assert f"N(0) = {start:g}\n" in editor.text.toPlainText()
    assert user.session.definition.name == "Ricker map"

    # The model's own value counts as typed, too.
    editor.text.find("3.2")
    QTest.keyClicks(editor.text, "2.2")
    qtbot.waitUntil(lambda: not editor.busy, timeout=PATIENCE_MS)
    assert user.session.parameters == {"r": 2.2, "K": size}
    assert user.session.starts == ((start,),)


@pytest.mark.parametrize("value", ["375.07", "0.0007", "-3", "1e300"])
def test_a_value_from_elsewhere_has_room_on_both_sides_of_its_slider(open_window, value):
    user = open_window("ricker-map")
    row = user.window.parameters.rows["r"]
    type_into(row.field, value)
    assert 0.2 < row.slider.value() / row.slider.maximum() < 0.8
    user.press("Ctrl+R")
    assert row.slider.value() / row.slider.maximum() == 2.2 / 4


def test_a_map_of_one_species_opens_on_its_cobweb_with_no_word_of_h(open_window):
    user = open_window(showing=())
    assert "drag h" in user.window.hint.label.text()
    for _ in range(2):
        user.pick("Ricker map")
        assert user.pane("cobweb").isVisible()
        assert "drag a parameter" in user.window.hint.label.text()
        user.pick("watt")
        assert user.pane("bifurcation").isVisible()
        user.press("Ctrl+3")


def test_the_export_dialog_starts_afresh_for_a_model_and_fits_the_screen(open_window, monkeypatch):
    user = open_window("food-chain")
    style = user.session.figure.replace(views=("phase", "space"), labels={"x": "Grass"}, dpi=300)
    user.window.document.edit(user.session.replace(figure=style), "Choose panels")
    user.pick("Ricker map")
    monkeypatch.setattr(QScreen, "availableGeometry", lambda _: QRect(0, 0, 960, 540))
    dialog = user.window.tools.export_figure()
    user.settle()
    assert dialog.session.figure == style.replace(views=("phase",), labels={})
    assert not dialog.message.text()
    for button in dialog.findChildren(QPushButton):
        assert QRect(0, 0, 960, 510).contains(button.mapTo(dialog, button.rect().bottomRight()))
    QTest.keyClick(dialog, Qt.Key.Key_Escape)


def test_an_option_with_no_room_in_the_bar_goes_to_the_menu(open_window):
    user = open_window(showing=("bifurcation",))
    pane = user.pane("bifurcation")
    for width, in_bar in (250, False), (480, True):
        pane.setFixedWidth(width)
        user.settle()
        assert pane.options.controls["lyapunov"].isVisible() == in_bar
        for control in pane.options.controls.values():
            assert not control.isVisible() or control.width() >= control.sizeHint().width()


def test_undo_in_the_editor_brings_back_a_whole_start_and_all_that_a_blank_hid(open_window, qtbot):
    user = open_window()
    editor = user.window.sidebar.editor

    def undo(times):
        for _ in range(times):
            QTest.keySequence(editor.text, QKeySequence("Ctrl+Z"))
        qtbot.waitUntil(lambda: not editor.busy, timeout=PATIENCE_MS)

    type_into(user.window.parameters.rows["r"].field, "1.5")
    before = user.session
    user.press("Ctrl+N")
    QTest.keyClicks(editor.text, "x")
    undo(2)
    assert user.session == before
    user.settle()
    user.click_at(20, 1.2)
    assert user.session.starts != before.starts
    undo(1)
    assert user.session.starts == before.starts
