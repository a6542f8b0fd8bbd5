"""What is on screen while the hand moves. Threads and timers go in lockstep with the test."""

import pytest
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.gui.driver import LEFT, PLAIN, drag, pixels, type_into
from tests.gui.lockstep import Lockstep
from tests.sessions import built_in


@pytest.fixture
def user(open_window, monkeypatch):
    return open_window(let_work_go_on=Lockstep(monkeypatch, 1).tick)


def drag_r(user, moves, moves_to_a_turn):
    """Yields after each move of the slider, which is let go at the end."""
    slider = user.window.parameters.rows["r"].slider
    at = QPoint(round(slider.pixel_of(user.session.values["r"])), slider.height() // 2)
    QTest.mousePress(slider, LEFT, PLAIN, at)
    for move in range(1, moves + 1):
        at += QPoint(1, 0)
        where = QPointF(at), QPointF(slider.mapToGlobal(at))
        QApplication.sendEvent(
            slider, QMouseEvent(QEvent.Type.MouseMove, *where, Qt.MouseButton.NoButton, LEFT, PLAIN)
        )
        QApplication.processEvents()
        if move % moves_to_a_turn == 0:
            user.let_work_go_on()
        yield
    QTest.mouseRelease(slider, LEFT, PLAIN, at)


def pictured(user):
    return [user.pane(v).picture.request.session.values["r"] for v in ("phase", "series", "cobweb")]


def test_pictures_keep_arriving_under_edits_faster_than_they_can_be_drawn(user):
    seen = [pictured(user) for _ in drag_r(user, 96, moves_to_a_turn=3)]
    assert all(len(set(values)) == 1 for values in seen), "the views show one value at a time"
    values = [values[0] for values in seen]
    assert values == sorted(values)
    assert len(set(values)) < 96 / 3
    assert all(later > earlier for earlier, later in zip(values, values[24:], strict=False))
    user.settle()
    assert pictured(user) == [user.session.values["r"]] * 3
    user.press("Ctrl+Z")
    assert user.session.values["r"] == values[0]


def yellowness(canvas):
    """Of the nullclines, which are olive and brown. The blue dots cannot add to it."""
    red, _, blue = pixels(canvas).T
    return (red - blue)[red - blue > 10].sum()


def test_axes_hold_still_and_what_lags_is_dimmed_until_the_hand_lets_go(user):
    canvas = user.pane().canvas
    before, nullcline = canvas.ranges(), yellowness(canvas)
    for move, _ in enumerate(drag_r(user, 40, moves_to_a_turn=1)):
        assert canvas.ranges() == before
        if move == 39:
            assert yellowness(canvas) < nullcline / 2
    user.settle()
    assert canvas.ranges() != before
    assert yellowness(canvas) > nullcline / 2


def test_a_key_does_not_end_a_drag_and_another_model_frees_the_axes(user):
    slider, before = user.window.parameters.rows["r"].slider, user.session
    for _ in drag_r(user, 6, moves_to_a_turn=1):
        QTest.keyClick(slider, Qt.Key.Key_Escape)
    user.press("Ctrl+Z")
    assert user.session == before
    next(drag_r(user, 2, moves_to_a_turn=1))
    user.pick("Logistic growth")
    user.settle()
    assert user.pane().canvas.ranges()[0].x[1] < 4


def test_axes_hold_still_after_a_click_until_the_zoom_is_reset(open_window):
    user = open_window()
    canvas = user.pane().canvas
    before = canvas.ranges()
    user.click_at(before[0].x[1] * 0.9, before[0].y[1] * 0.9)
    user.settle()
    assert user.session.starts[0][0] == pytest.approx(before[0].x[1] * 0.9, rel=0.02)
    assert canvas.ranges() == before
    QTest.mouseClick(user.pane().reset, LEFT)
    user.settle()
    assert canvas.ranges()[0].x[1] > before[0].x[1]


def limits(user, view):
    """Click a tick label of the axis across."""
    canvas = user.pane(view).canvas
    shown = canvas.ranges()[0]
    at = canvas.position_of(sum(shown.x) / 2, shown.y[0]) + QPoint(0, 12)
    QTest.mouseClick(canvas.viewport(), LEFT, PLAIN, at)
    return QApplication.activePopupWidget()


def test_a_click_on_a_tick_label_asks_for_limits_and_leaves_the_start(open_window):
    user = open_window()
    before, form = user.session, limits(user, "phase")
    assert user.session == before
    for text, reason in ("1e9", "smaller number to a larger"), ("many", "number"):
        type_into(form.rows[0].fields[0], text)
        assert reason in form.message.text()
    assert user.session == before
    type_into(form.rows[0].fields[0], "-2")
    user.settle()
    assert QApplication.activePopupWidget() is None
    assert user.pane().canvas.ranges()[0].x[0] == -2
    assert user.session.view("phase").zooms[0].y is None


def test_the_typed_limits_of_a_diagram_are_the_range_swept(open_window):
    user = open_window("logistic-map", showing=("bifurcation",))
    form = limits(user, "bifurcation")
    QTest.keyClicks(form.focusWidget(), "3.8285")
    type_into(form.rows[0].fields[1], "3.8286")
    user.settle()
    # Period 3 begins at 1 + √8 = 3.82843.
    [[_, mu, x]] = user.pane("bifurcation").scene.table.blocks
    assert mu.min() > 3.8285
    assert mu.max() < 3.8286
    assert {*x.round(1)} == {0.2, 0.5, 1.0}


def test_a_drag_turns_the_box_as_one_undo_step_and_its_limits_can_be_typed(open_window):
    user = open_window(built_in("food-chain").replace(steps=400), showing=("space", "cobweb"))
    pane, before = user.pane("space"), user.session
    picture, first = user.painted("space", user.session.scheme), pane.request().options
    drag(pane.canvas.viewport(), QPoint(150, 80), QPoint(230, 120))
    user.settle()
    turned = pane.request().options
    assert turned["azimuth"] == first["azimuth"] - 40
    assert turned["elevation"] == first["elevation"] + 20
    assert (user.painted("space", user.session.scheme) & ~picture).sum() > 50
    user.press("Ctrl+Z")
    assert user.session == before
    user.press("Ctrl+L")
    type_into(QApplication.activePopupWidget().rows[2].fields[0], "0")
    user.settle()
    assert pane.scene.plots[0].box[2].range[0] == 0
