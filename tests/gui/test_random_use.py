"""Random actions, most without waiting for the last to finish.

The seed decides the actions, and how far each computation has come when the next one strikes.
"""

import random

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QCheckBox, QComboBox, QMessageBox

from leslie_gui.core.models.catalogue import catalogue
from leslie_gui.core.task import Task
from leslie_gui.files.examples import example_paths, load_example
from leslie_gui.scenes.scene import Curve, Image, Points
from tests.gui.driver import LEFT, PLAIN, RIGHT, SHIFT, drag, pixels, type_into
from tests.gui.lockstep import Lockstep

SEED = 1958


class Monkey:
    def __init__(self, user, folder, seed):
        self.user, self.window, self.folder = user, user.window, folder
        self.seeds, self.random = random.Random(seed), random.Random()

    def act(self):
        # What one action draws depends on the window's size and fonts; the next must not.
        self.random.seed(self.seeds.random())
        weighted = {
            self.switch_model: 3,
            self.open_example: 1,
            self.drag_slider: 6,
            self.type_value: 3,
            self.tick_scheme: 3,
            self.click_plot: 4,
            self.drag_plot: 5,
            self.change_option: 5,
            self.change_tab: 5,
            self.press_key: 6,
            self.resize: 1,
            self.export: 0.3,
            self.nearly_quit: 0.5,
        }
        [action] = self.random.choices(list(weighted), list(weighted.values()))
        pause = self.random.choice([1, 1, 4, 12])
        action()
        for _ in range(pause):
            self.wait_a_moment()

    def wait_a_moment(self):
        """It ends with a result on its way to the window, for the next edit to overtake."""
        QApplication.processEvents()
        self.user.let_work_go_on()

    def panes(self):
        return [pane for pane in self.window.workspace.panes.values() if pane.isVisible()]

    def pane(self):
        return self.random.choice(self.panes() or [self.user.pane()])

    def point_in(self, widget):
        return QPoint(self.random.randrange(widget.width()), self.random.randrange(widget.height()))

    def switch_model(self):
        self.user.pick(self.random.choice(list(catalogue())))

    def open_example(self):
        session = load_example(self.random.choice(list(example_paths())))
        self.window.document.edit(session.replace(steps=min(session.steps, 500)), "Example")

    def drag_slider(self):
        slider = self.random.choice(list(self.window.parameters.rows.values())).slider
        drag(slider, self.point_in(slider), self.point_in(slider), midway=self.wait_a_moment)

    def type_value(self):
        row = self.random.choice(list(self.window.parameters.rows.values()))
        type_into(row.field, self.random.choice(["0", "-1", "1e-300", "1e300", "2,5", "x", "0.3"]))

    def tick_scheme(self):
        box = self.random.choice(list(self.window.parameters.schemes.boxes.values()))
        if box.isVisible():
            self.user.click(box)

    def click_plot(self):
        area = self.pane().canvas.viewport()
        QTest.mouseClick(area, LEFT, self.random.choice([PLAIN, SHIFT]), self.point_in(area))
        if limits := QApplication.activePopupWidget():
            type_into(limits.focusWidget(), self.random.choice(["0", "-1", "1e-300", "x", ""]))
            if QApplication.activePopupWidget():
                QTest.keyClick(limits, Qt.Key.Key_Escape)

    def drag_plot(self):
        area, button = self.pane().canvas.viewport(), self.random.choice([LEFT, RIGHT])
        drag(area, self.point_in(area), self.point_in(area), button, self.wait_a_moment)
        # A very short drag on an axis is a click.
        if limits := QApplication.activePopupWidget():
            QTest.keyClick(limits, Qt.Key.Key_Escape)

    def change_option(self):
        fields = [control.field for control in self.pane().options.controls.values()]
        field = self.random.choice(fields or [None])
        if isinstance(field, QCheckBox):
            QTest.keyClick(field, Qt.Key.Key_Space)
        elif isinstance(field, QComboBox):
            QTest.keyClick(field, self.random.choice([Qt.Key.Key_Up, Qt.Key.Key_Down]))
        elif field is not None:
            type_into(field, self.random.choice(["0", "3", "40"]))

    def change_tab(self):
        self.user.press(f"Ctrl+{self.random.randint(1, 9)}")

    def press_key(self):
        self.window.workspace.setFocus()
        keys = ["Ctrl+Z", "Ctrl+Z", "Ctrl+Shift+Z", "Ctrl+0", "Ctrl+R", "Ctrl+M", "Esc", "F5"]
        self.user.press(self.random.choice(keys))

    def resize(self):
        self.window.resize(self.random.randint(1000, 1400), self.random.randint(640, 860))

    def export(self):
        self.user.will_answer(self.folder / f"{self.random.random()}.csv")
        self.user.press("Ctrl+Shift+P")
        while dialog := QApplication.activeModalWidget():
            QTest.keyClick(dialog, Qt.Key.Key_Escape)
        self.user.activate()

    def nearly_quit(self):
        if self.window.document.modified:
            self.user.will_answer(QMessageBox.StandardButton.Cancel)
            self.window.close()
            self.user.activate()


def arrays(scene):
    for layer in (layer for plot in scene.plots for layer in plot.layers):
        if isinstance(layer, Curve | Points):
            yield from (layer.x, layer.y)
        elif isinstance(layer, Image):
            yield layer.cells


@pytest.mark.parametrize("actions", [50, pytest.param(400, marks=pytest.mark.thorough)])
def test_the_screen_ends_equal_to_a_fresh_computation(open_window, tmp_path, monkeypatch, actions):
    tick = Lockstep(monkeypatch, SEED).tick
    user = open_window(showing=("bifurcation",), let_work_go_on=tick)
    monkey = Monkey(user, tmp_path, SEED)
    for _ in range(actions):
        monkey.act()
    user.pick("watt")
    user.slide("c", 0.2)
    user.window.reset_layout()
    user.settle()
    assert len(monkey.panes()) >= 3
    for pane in monkey.panes():
        fresh = pane.view.finished(pane.request(), Task())
        assert [(p.x, p.y) for p in pane.scene.plots] == [(p.x, p.y) for p in fresh.plots]
        for shown, expected in zip(arrays(pane.scene), arrays(fresh), strict=True):
            np.testing.assert_array_equal(shown, expected)

    # Nothing stale is left painted: a window that never saw the other sessions looks the same.
    other = open_window(user.session, showing=user.session.showing, let_work_go_on=tick)
    canvas, twin = user.pane().canvas, other.pane().canvas
    other.window.resize(user.window.size())
    other.settle()
    twin.setFixedSize(canvas.size())
    other.pane().refresh()
    other.settle()
    assert (np.abs(pixels(canvas) - pixels(twin)).max(axis=2) > 60).mean() < 0.01
