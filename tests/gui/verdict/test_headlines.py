import pytest
from PySide6.QtCore import QEvent, QPoint
from PySide6.QtGui import QHelpEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QToolTip

from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.core.session.run import Criteria
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.scenes.palette import rgb
from tests.gui.driver import LEFT, PLAIN, drag, pixels, type_into
from tests.gui.lockstep import Lockstep
from tests.sessions import built_in

pytestmark = pytest.mark.usefixtures("whole_verdict")


def text(driver):
    return driver.window.verdict.page.toPlainText()


def safe_steps(driver):
    return [mark.value for mark in driver.window.parameters.rows[STEP].slider.marks if mark.limit]


def go_on_until(driver, condition):
    for _ in range(500):
        driver.let_work_go_on()
        QApplication.processEvents()
        if condition():
            return
    pytest.fail("it never happened")


@pytest.fixture
def stepped(open_window, monkeypatch):
    """Euler on logistic growth, in a window whose work moves only when the test says so."""
    tick = Lockstep(monkeypatch, 1).tick
    return open_window(built_in("logistic", "euler"), let_work_go_on=tick)


def test_the_headline_is_followed_by_the_checklist_and_then_the_table(open_window):
    driver = open_window(built_in("logistic", "kahan"))
    order = "● Kahan", "for h < 2.2", "N turns negative", "✓ Positivity", "✓ Accuracy", "Modulus"
    places = [text(driver).index(words) for words in order]
    assert places == sorted(places)
    assert "agrees" not in text(driver)
    assert driver.window.verdict.page.horizontalScrollBar().maximum() == 0
    # Kahan's denominator 1 − h (r/2 − βN) vanishes at the start when h = 1 / 0.45.
    assert safe_steps(driver) == pytest.approx([1 / 0.45], rel=0.01)


def test_the_safe_step_is_a_bracket_whose_tooltip_says_what_fails(open_window):
    driver = open_window(built_in("logistic", "euler"))
    slider = driver.window.parameters.rows[STEP].slider
    lesser, safe = (round(slider.pixel_of(h)) for h in (1, 2))
    image = pixels(slider)
    assert tuple(image[1, lesser]) == tuple(image[-2, safe]) == rgb(EULER)
    assert tuple(image[-2, lesser]) != rgb(EULER)
    at = QPoint(safe, 10)
    QApplication.sendEvent(slider, QHelpEvent(QEvent.Type.ToolTip, at, slider.mapToGlobal(at)))
    assert "Euler is safe for h &lt; 2. There stability fails" in QToolTip.text()
    QToolTip.hideText()


def test_a_drag_shows_no_old_headline_and_starts_no_scan_but_keeps_the_safe_step(stepped):
    panel, slider = stepped.window.verdict, stepped.window.parameters.rows[STEP].slider
    assert "At h = 0.5" in text(stepped)

    def look():
        for _ in range(5):
            stepped.let_work_go_on()
            QApplication.processEvents()
            assert text(stepped).startswith("● Euler: judging the orbits…\n")
            assert not any(job.pace == "slow" for job in stepped.window.worker.unfinished.values())
            assert safe_steps(stepped) == pytest.approx([2], rel=0.01)
            assert not panel.copy.isEnabled()

    start, end = (QPoint(round(slider.pixel_of(h)), slider.height() // 2) for h in (0.5, 2.5))
    drag(slider, start, end, midway=look)
    stepped.settle()
    assert f"At h = {stepped.session.h:g}" in text(stepped)
    assert "✗ Stability" in text(stepped)
    assert panel.copy.isEnabled()


def test_another_parameter_takes_the_safe_step_away_until_it_is_known(stepped):
    type_into(stepped.window.parameters.rows["r"].field, "2")
    assert safe_steps(stepped) == []
    assert "h < 2" not in text(stepped)
    stepped.settle()
    assert safe_steps(stepped) == pytest.approx([1], rel=0.01)


def test_a_cancelled_scan_says_so_and_f5_finishes_it(stepped):
    panel = stepped.window.verdict
    type_into(stepped.window.parameters.rows["r"].field, "2")
    go_on_until(stepped, lambda: "Trying other steps…" in text(stepped))
    [channel] = [own for own in stepped.window.worker.unfinished if "orbits" in own.label]
    channel.cancel()
    stepped.settle()
    assert "Other steps were not tried." in text(stepped)
    assert "Cancelled" in panel.message.text()
    assert not panel.copy.isEnabled()
    stepped.press("F5")
    stepped.settle()
    assert "for h < 1;" in text(stepped)
    assert not panel.message.isVisible()


def test_the_tolerance_and_the_time_are_set_undone_and_emptied(open_window):
    driver = open_window(built_in("logistic", "euler"))
    panel, bar = driver.window.verdict, driver.window.verdict.criteria
    assert (bar.tolerance.text(), bar.until.text()) == ("5", "20")
    assert "✗ Accuracy" in text(driver)  # the error is 10.45 %
    type_into(bar.tolerance, "14")
    driver.settle()
    assert "✓ Accuracy" in text(driver)
    type_into(bar.until, "7")
    assert driver.session.criteria == Criteria(7, 0.14)
    assert bar.tolerance.text() == "14"
    for field in bar.until, bar.tolerance:
        type_into(field, "-1")
        assert "not -1" in panel.mistake.text()
    driver.press("Ctrl+Z")
    assert driver.session.criteria == Criteria(None, 0.14)
    assert not panel.mistake.isVisible()
    type_into(bar.tolerance, " ")
    assert (driver.session.criteria, bar.tolerance.text()) == (Criteria(), "5")


def test_with_several_schemes_a_checklist_unfolds_at_a_click(open_window):
    driver = open_window(built_in("logistic", "leslie euler"))
    page = driver.window.verdict.page
    assert text(driver).count("✓ Positivity") == 2
    assert "proved for every step" not in text(driver)
    cursor = page.document().find("more")
    cursor.setPosition(cursor.selectionStart() + 2)
    QTest.mouseClick(page.viewport(), LEFT, PLAIN, page.cursorRect(cursor).center())
    assert "proved for every step" in text(driver)


def test_a_map_and_a_seasonal_model_have_headlines(open_window):
    driver = open_window("logistic-map")
    assert "the orbit ends on a cycle of period 2" in text(driver)
    assert not driver.window.verdict.criteria.isVisible()
    driver = open_window(built_in("seasonal-logistic", h=2.5))
    assert "rests at N = 2" in text(driver)
    assert "✗ Fate" in text(driver)
