import gc

import msgspec
import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from leslie_gui.core.schemes import MAP
from leslie_gui.core.schemes.leslie import SENO
from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.core.session.session import Zoom
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.files.sources import open_source
from leslie_gui.gui.plots.axes import tick_labels
from leslie_gui.gui.theme import apply_theme
from leslie_gui.scenes.scene import Points
from tests.gui.driver import RIGHT, SHIFT, pixels, type_into


def invariant(prey, predator):
    return 0.01 * prey - 0.1 * np.log(prey) + predator - np.log(predator)


def test_opens_on_senos_orbits_painted_where_they_belong(open_window):
    user = open_window()
    blue = user.painted("phase", SENO)
    dots = user.layer("phase", "Seno", Points)
    for x, y in zip(dots.x[5::40], dots.y[5::40], strict=True):
        at = user.pane().canvas.position_of(x, y)
        assert blue[at.y() - 2 : at.y() + 3, at.x() - 2 : at.x() + 3].any()
    assert user.painted("series", SENO).sum() > 300
    assert {"ODE", "Seno"} <= user.pane().legend.entries.keys()


def test_click_sets_shift_click_adds_and_a_drag_is_one_undo_step(open_window):
    user = open_window()
    user.click_at(20, 1.2)
    assert user.session.starts[0] == pytest.approx((20, 1.2), rel=0.02)
    user.settle()
    user.click_at(14, 1.1, modifier=SHIFT)
    assert len(user.session.starts) == 4
    assert user.session.starts[3] == pytest.approx((14, 1.1), rel=0.02)
    user.settle()
    before, seen = user.session, []

    def look():
        user.settle()
        seen.append((user.session.starts[3], user.pane().canvas.ranges()))

    user.drag(before.starts[3], (25, 1.4), midway=look)
    assert len({start for start, _ in seen}) == 4, "the start follows the hand"
    assert len({ranges for _, ranges in seen}) == 1, "and the plot holds still under it"
    assert user.session.starts[3] == pytest.approx((25, 1.4), rel=0.02)
    user.press("Ctrl+Z")
    assert user.session == before
    user.press("Ctrl+Shift+Z")
    assert user.session.starts[3] == seen[-1][0]


def test_clicks_land_after_zoom_resize_and_on_log_axes(open_window):
    """The target is found in the pixels, not through the mapping under test."""
    session = open_source("lotka-volterra").session
    user = open_window(session.replace(starts=((10, 0.5),), steps=5, scheme_ids=("euler",), h=1.0))

    def click_on_the_rightmost_dot():
        user.settle()
        dots = user.layer("phase", "Euler", Points)
        [zoom] = user.pane().canvas.ranges()
        inside = (dots.x < zoom.x[1]) & (dots.y < zoom.y[1]) & (dots.y > zoom.y[0])
        target = np.flatnonzero(inside)[dots.x[inside].argmax()]
        rows, columns = np.nonzero(user.painted("phase", EULER))
        near = columns > columns.max() - 7
        canvas, at = user.pane().canvas, user.pane().canvas.rect().topLeft()
        at.setX(round(columns[near].mean()))
        at.setY(round(rows[near].mean()))
        QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=at)
        assert user.session.starts[0] == pytest.approx((dots.x[target], dots.y[target]), rel=0.04)
        user.press("Ctrl+Z")
        user.settle()

    click_on_the_rightmost_dot()
    user.scroll(20, 1, -2)
    click_on_the_rightmost_dot()
    user.window.resize(1100, 900)
    click_on_the_rightmost_dot()
    user.click(user.pane().options.controls["log"].field)
    assert user.session.view("phase").zooms == ()
    click_on_the_rightmost_dot()


def test_a_large_step_keeps_senos_orbits_closed_while_euler_fails(open_window):
    user = open_window()
    user.slide(STEP, 20)
    user.click(user.window.parameters.schemes.boxes["euler"])
    user.settle()
    assert user.session.h == pytest.approx(20, rel=0.06)
    dots = user.layer("phase", "Seno", Points)
    levels = invariant(dots.x, dots.y)[:301]
    assert levels[200:].max() == pytest.approx(levels[:100].max(), rel=0.01)
    assert "Euler" in user.pane().notes.text()
    assert "turns negative at step" in user.pane().notes.text()
    assert user.pane().canvas.ranges()[0].x[1] < 1000
    assert user.painted("phase", SENO).sum() > 300


def test_a_chosen_zoom_outlasts_edits_until_it_is_reset(open_window):
    user = open_window()
    automatic = user.pane().canvas.ranges()
    user.drag((15, 1.0), (30, 1.5), button=RIGHT)
    type_into(user.window.parameters.rows["r"].field, "1,2")
    user.settle()
    [zoom] = user.pane().canvas.ranges()
    assert (*zoom.x, *zoom.y) == pytest.approx((15, 30, 1, 1.5), rel=0.02)
    user.press("Ctrl+Z")
    user.click(user.pane().reset)
    user.settle()
    assert user.pane().canvas.ranges() == automatic


def test_the_keyboard_zooms_and_zooming_stops_where_floating_point_does(open_window):
    user = open_window("logistic-map")
    canvas = user.pane("series").canvas
    canvas.setFocus()
    for _ in range(100):
        QTest.keyClick(canvas, Qt.Key.Key_Plus)
    user.settle()
    low, high = user.session.view("series").zooms[0].x
    assert 0 < high - low < 1e-9


@pytest.mark.parametrize("view", ["phase", "cobweb"])
def test_one_species_is_clickable(open_window, view):
    user = open_window("logistic")
    user.click_at(1.5, 0.2, view)
    assert user.session.starts == (pytest.approx((1.5,), abs=0.01),)


def test_three_species_choose_their_pair(open_window):
    user = open_window("cyclic-competition")
    QTest.keyClick(user.pane().options.controls["y"].field, Qt.Key.Key_Down)
    user.settle()
    user.click_at(0.3, 0.4)
    assert user.session.starts[0] == pytest.approx((0.3, 0.3, 0.4), rel=0.02)


def test_many_steps_are_painted_as_an_image_in_the_right_place(open_window):
    session = open_source("seno-map").session.replace(steps=20_000)
    user = open_window(session)
    dots = user.layer("phase", "Map", Points)
    rows, columns = np.nonzero(user.painted("phase", MAP))
    corner = user.pane().canvas.position_of(dots.x.max(), dots.y.max())
    assert (columns.max(), rows.min()) == pytest.approx((corner.x(), corner.y()), abs=3)


def test_the_line_on_the_bifurcation_diagram_sets_the_parameter(open_window):
    user = open_window("logistic-map", showing=("bifurcation",))
    cells = user.pane("bifurcation").scene.plots[0].layers[0].cells
    user.drag((3.2, 0.3), (3.5, 0.3), "bifurcation")
    user.settle()
    assert user.session.parameters["mu"] == pytest.approx(3.5, abs=0.01)
    assert len(set(user.layer("series", "Map", Points).y[-8:].round(2))) == 4
    assert user.pane("bifurcation").scene.plots[0].layers[0].cells is cells, "no new sweep"


def test_a_zoom_computes_the_diagram_again(open_window):
    user = open_window("logistic-map", showing=("bifurcation",))
    user.drag((3.55, 0.3), (3.7, 0.6), "bifurcation", RIGHT)
    user.settle()
    image = user.pane("bifurcation").scene.plots[0].layers[0]
    assert image.x == pytest.approx((3.55, 3.7), abs=0.01)
    assert image.cells.shape[1] > 0.8 * user.pane("bifurcation").canvas.area()[0]


def test_the_dark_theme_reaches_the_plots(open_window):
    user = open_window()
    apply_theme("dark")
    try:
        user.settle()
        assert np.median(pixels(user.pane().canvas)) < 60
        assert user.painted("phase", SENO, dark=True).sum() > 300
    finally:
        apply_theme("light")


def test_users_text_stays_text(open_window):
    session = open_source("logistic").session
    marked = msgspec.structs.replace(session.definition, description="<h1>big</h1>")
    user = open_window(session.replace(definition=marked, explanation="<img src=x>"))
    for label in user.window.picker.about, user.window.explanation.label:
        assert "<" in label.text()
        assert label.textFormat() == Qt.TextFormat.PlainText


def test_tick_labels_stay_distinct_in_a_deep_zoom():
    assert tick_labels([3.56994, 3.569945, 3.56995], 5e-6) == ["3.56994", "3.569945", "3.56995"]
    assert tick_labels([-1e-17, 0.1, 0.30000000000000004], 0.1) == ["0", "0.1", "0.3"]


def test_one_plot_fills_the_room_that_three_had(open_window):
    user = open_window("cyclic-competition")
    user.pick("logistic")
    user.settle()
    rows, columns = np.nonzero(user.painted("series", user.session.scheme))
    canvas = user.pane("series").canvas
    assert np.ptp(columns) > 0.7 * canvas.width()
    assert np.ptp(rows) > 0.6 * canvas.height()


def test_a_drag_outlives_the_plot_that_it_began_on(open_window):
    user = open_window()
    logistic = open_source("logistic").session

    def change_model():
        if user.session.definition != logistic.definition and user.session.view("series").zooms:
            user.window.document.edit(logistic, "Change the model")
            user.settle()
            gc.collect()

    user.drag((30, 20), (100, 30), view="series", midway=change_model)
    assert user.session == logistic
    user.drag((5, 1), (10, 1), view="series")
    assert user.session.view("series").zooms


def test_a_start_zoomed_out_of_sight_leaves_an_arrow_at_that_edge(open_window):
    session = open_source("lotka-volterra").session.replace(starts=((10, 3),), steps=0)
    user = open_window(session.with_zooms("phase", (Zoom((0, 20), (0, 4)),)))
    assert "off scale" not in user.pane().legend.entries
    user.scroll(10, 0.5, 6)
    user.settle()
    [zoom] = user.pane().canvas.ranges()
    assert zoom.y[1] < 3
    tip = user.pane().canvas.position_of(10, zoom.y[1])
    rows, columns = np.nonzero(user.painted("phase", SENO))
    assert (columns.mean(), rows.mean()) == pytest.approx((tip.x(), tip.y() + 6), abs=4)
    assert "off scale" in user.pane().legend.entries
