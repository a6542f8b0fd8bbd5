import csv
import io

import pytest
from PySide6.QtCore import QPoint, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.files.examples import example_paths
from tests.gui.driver import LEFT, PLAIN, submenu, type_into
from tests.patience import PATIENCE_MS
from tests.sessions import built_in, typed


def text(driver):
    return driver.window.verdict.page.toPlainText()


def choose(menu, title):
    [action] = [action for action in menu.actions() if title in action.text()]
    place = menu.actionGeometry(action).center()
    QTest.mouseMove(menu, place)
    QTest.mouseClick(menu, LEFT, PLAIN, place)
    return submenu(menu, action)


def test_the_verdict_and_the_sliders_marks_follow_an_edit(open_window):
    driver = open_window(built_in("logistic", "euler", r=1))
    rows = driver.window.parameters.rows
    [slider] = [row.slider for row in rows.values() if row.slider.marks]
    assert "System\nClass\nEigenvalues\nModulus\n" in text(driver)
    assert "Euler\nstable node\n0.5\n0.5\n\nunstable (flip) from h = 2;" in text(driver)
    assert [mark[:2] for mark in slider.marks] == [(1, EULER), (2, EULER)]
    type_into(rows["r"].field, "4")
    driver.settle()
    assert "(flip) from h = 0.5;" in text(driver)
    assert [mark[0] for mark in slider.marks] == [0.25, 0.5]


def test_a_click_on_a_critical_step_goes_there(open_window):
    driver = open_window("watt")
    page = driver.window.verdict.page
    cursor = page.document().find("0.372", page.document().find("Neimark"))
    cursor.setPosition(cursor.selectionStart() + 2)
    QTest.mouseClick(page.viewport(), LEFT, PLAIN, page.cursorRect(cursor).center() + QPoint(1, 0))
    assert driver.session.h == pytest.approx(0.3720314935)
    driver.press("Ctrl+Z")
    assert driver.session.h == 0.25


def test_the_verdict_copies_as_text_csv_and_latex(open_window, whole_verdict):
    driver = open_window(built_in("logistic", "euler leslie", h=1.5))
    button = driver.window.verdict.copy

    def copied(title):
        # The press on the button may return only when its menu has closed.
        QTimer.singleShot(0, lambda: choose(button.menu(), title))
        QTest.mousePress(button, LEFT)
        driver.settle()
        return QApplication.clipboard().text()

    words = copied("text")
    assert words.startswith("Euler settles where the ODE does for h < 2;")
    assert "unstable (flip) from h = 2; overshoots from h = 1" in words
    rows = list(csv.DictReader(io.StringIO(copied("CSV"))))
    assert [row["system"] for row in rows] == ["ODE", "Euler", "Leslie"] * 2
    assert rows[1]["eigenvalue_real"] == "-0.5"
    assert [row["grade"] for row in rows[:3]] == ["", "qualitative", "accurate"]
    assert float(rows[1]["h_safe"]) == pytest.approx(2, rel=0.01)
    latex = copied("LaTeX")
    assert "Leslie & none found & never (proved) & none found & none found &" in latex
    assert "% Positivity (holds at h = 1.5): kept for h < 3; then N turns negative." in latex
    assert latex.endswith("\\end{tabular}\n")


def test_the_page_fits_its_width_even_with_many_species(open_window):
    many = typed({f"N{i}": f"N{i}*(1.{i}7 - N{i})" for i in range(6)}, "seno euler")
    for session in built_in("lotka-volterra"), many:
        driver = open_window(session)
        assert driver.window.verdict.page.horizontalScrollBar().maximum() == 0
    assert "−1.27, −1.17, −1.07, …" in text(driver)
    assert "Of 64 equilibria the first 16 are judged here" in text(driver)


def test_a_click_on_the_regime_map_moves_the_whole_window(open_window):
    driver = open_window("seno-2003-1", showing=("regime",))
    driver.click_at(4, 2, "regime")
    driver.settle()
    alpha = driver.session.parameters["alpha"]
    assert (alpha, driver.session.h) == pytest.approx((4, 2), abs=0.05)
    assert f"(flip) from h = {2 / alpha:.3g}" in text(driver)


def test_the_menu_has_every_example_and_opens_one_with_its_views_in_front(open_window, qtbot):
    driver = open_window()
    examples = choose(driver.window.menuBar(), "xamples")
    groups = [submenu(examples, action) for action in examples.actions()]
    assert sum(len(group.actions()) for group in groups) == len(example_paths())
    group = choose(examples, "Seno 2007")
    qtbot.waitUntil(group.isVisible, timeout=PATIENCE_MS)
    choose(group, "Figure 4b")
    driver.settle()
    assert "V wobbles" in driver.window.explanation.label.text()
    assert driver.pane("deviation").isVisible()
    assert driver.painted("deviation", SENO).sum() > 200


def test_both_ends_of_a_window_are_marked_and_can_be_clicked(open_window):
    driver = open_window(typed({"x": "x*(1 - x^3)", "y": "y*(2*x - 0.1)"}, "leslie", h=1.05))
    [slider] = [row.slider for row in driver.window.parameters.rows.values() if row.slider.marks]
    assert [mark[0] for mark in slider.marks] == pytest.approx([1.000834586, 1.098612289])
    page = driver.window.verdict.page
    cursor = page.document().find("1.0986", page.document().find("(flip)"))
    cursor.setPosition(cursor.selectionStart() + 2)
    page.setTextCursor(cursor)
    QTest.mouseClick(page.viewport(), LEFT, PLAIN, page.cursorRect(cursor).center() + QPoint(1, 0))
    assert driver.session.h == pytest.approx(1.098612289)
