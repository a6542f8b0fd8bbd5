import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QLineEdit,
    QSlider,
    QTabBar,
    QTableView,
)

from leslie_gui.core.symbolic.expression import STEP
from tests.gui.driver import LEFT, pixels, type_into


@pytest.mark.parametrize(
    ("typed", "value"), [("1,3", 1.3), ("2.5e-7", 2.5e-7), ("0.123456789012", 0.123456789012)]
)
def test_a_field_keeps_exactly_what_was_typed(open_window, typed, value):
    user = open_window("logistic")
    type_into(user.window.parameters.rows["beta"].field, typed)
    assert user.session.parameters["beta"] == value


def test_a_mistake_shows_beside_its_field_and_changes_nothing(open_window):
    user = open_window("logistic")
    before, panel = user.session, user.window.parameters
    for row, typed, said in (
        (panel.rows["r"], "fast", "not a number"),
        (panel.rows[STEP], "-1", "positive"),
        (panel.steps, "2e7", "10,000,000"),
    ):
        type_into(row.field, typed)
        assert row.message.isVisible()
        assert said in row.message.text()
    assert user.session == before
    panel.rows["r"].field.setFocus()
    user.press("Esc")
    assert panel.rows["r"].field.text() == "1"


def test_a_slider_drag_is_one_undo_step_and_reset_restores_the_defaults(open_window):
    user = open_window()
    before = user.session
    user.slide("r", 2.0)
    first = user.session
    user.slide("r", 0.5)
    assert (first.parameters["r"], user.session.parameters["r"]) == pytest.approx(
        (2, 0.5), abs=0.03
    )
    user.press("Ctrl+Z")
    assert user.session == first
    user.click(user.window.parameters.reset)
    assert user.session == before


def test_search_finds_a_model_and_its_map_is_typeset(open_window):
    user = open_window()
    user.pick("watt")
    user.settle()
    picker = user.window.picker
    assert user.session.model.name == picker.combo.currentText() == "Watt"
    assert "Kapur" in picker.source.text()
    assert "exp(-a1*h)" in picker.map.accessibleName()
    assert (pixels(picker.map).max(axis=2) < 120).sum() > 200
    assert list(user.window.parameters.rows) == [STEP, "a1", "a2", "c1", "c2", "c"]
    user.pick("hassell")
    assert not user.window.parameters.schemes.isVisible()
    user.press("Ctrl+Z")
    user.press("Ctrl+Z")
    assert user.session.model.name == "Lotka–Volterra"


def test_the_last_scheme_stays(open_window):
    user = open_window()
    schemes = user.window.parameters.schemes
    user.click(schemes.boxes["seno"])
    assert schemes.boxes["seno"].isChecked()
    assert schemes.message.isVisible()
    user.click(schemes.boxes["rk4"])
    user.click(schemes.boxes["leslie"])
    assert user.session.scheme_ids == ("seno", "rk4", "leslie")


def test_starts_are_typed_added_and_deleted(open_window):
    user = open_window()
    starts = user.window.parameters.starts
    cell = starts.table.visualRect(starts.table.model().index(1, 1)).center()
    QTest.mouseClick(starts.table.viewport(), LEFT, pos=cell)
    QTest.keyClick(starts.table, Qt.Key.Key_F2)
    type_into(QApplication.focusWidget(), "1e-4")
    user.settle()
    assert user.session.starts[1] == (10, 1e-4)
    starts.table.setFocus()
    user.press("Del")
    assert user.session.starts == ((10, 0.5), (10, 0.8))
    user.click(starts.add)
    assert len(user.session.starts) == 3


def test_every_control_has_a_name_and_tab_runs_down_the_dock(open_window):
    user = open_window()
    kinds = QAbstractButton, QComboBox, QLineEdit, QSlider
    for widget in (w for kind in kinds for w in user.window.findChildren(kind) if w.isVisible()):
        built_in = isinstance(widget.parent(), QTabBar | QTableView | QLineEdit)
        assert built_in or widget.accessibleName(), widget
    rows = user.window.parameters.rows
    rows["r"].slider.setFocus()
    for expected in rows["r"].field, rows["b"].slider, rows["b"].field:
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
        assert expected.hasFocus()


def test_the_window_fits_a_small_screen(open_window):
    window = open_window().window
    assert (window.width(), window.height()) == (1280, 720)


def test_a_long_number_is_rounded_to_fit_until_its_field_has_the_focus(open_window):
    user = open_window("logistic")
    field = user.window.parameters.rows["r"].field
    type_into(field, "1.234567890123e-5")
    QTest.keyClick(field, Qt.Key.Key_Tab)
    assert float(field.text()) == pytest.approx(1.2346e-5, rel=0.03)
    assert field.fontMetrics().horizontalAdvance(field.text()) < field.width()
    user.click(field)
    assert float(field.text()) == user.session.parameters["r"] == 1.234567890123e-5
