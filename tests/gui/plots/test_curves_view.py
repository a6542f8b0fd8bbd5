import pytest
from PySide6.QtGui import QGuiApplication

from leslie_gui.core.schemes.runge_kutta import EULER
from leslie_gui.files.examples import load_example
from tests.gui.driver import type_into
from tests.gui.editor.test_editor import choose
from tests.sessions import built_in


def test_the_curves_are_painted_and_a_click_goes_there(open_window):
    session = load_example("bifurcations-bent-hopf").replace(scheme_ids=("euler",))
    user = open_window(session, showing=("curves",))
    assert user.painted("curves", EULER).sum() > 200
    drawn = user.pane("curves").scene.plots[0].layers[0]
    user.click_at(3.5, 1.2, "curves")
    user.settle()
    assert (user.session.parameters["K"], user.session.h) == pytest.approx((3.5, 1.2), abs=0.03)
    assert user.pane("curves").scene.plots[0].layers[0] is drawn


def test_the_conditions_follow_the_step_and_are_copied(open_window):
    user = open_window(built_in("logistic", "euler"), showing=("conditions",))
    panel = user.window.conditions
    assert "Euler's map is stable" in panel.sections[1].title
    type_into(next(iter(user.window.parameters.rows.values())).field, "2.5")
    assert not panel.copy.isEnabled()
    user.settle()
    choose(panel.copy.menu(), "As text")
    assert "1 + J = 2 - r·h > 0: false (it is −0.5)" in QGuiApplication.clipboard().text()
