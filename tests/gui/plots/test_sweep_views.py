"""The bifurcation diagram, the chaos map and basins under the mouse."""

import threading

import numpy as np
import pytest
from PySide6.QtTest import QTest

from leslie_gui.analysis.sweeps.sweep import Sweep
from leslie_gui.core.schemes import MAP
from leslie_gui.gui import status
from leslie_gui.scenes.scene import Image
from tests.gui.driver import LEFT, RIGHT, pixels
from tests.patience import PATIENCE, PATIENCE_MS
from tests.sessions import built_in

DIAGRAM = "bifurcation"


def picture(user, view=DIAGRAM):
    return next(k for k in user.pane(view).scene.plots[0].layers if isinstance(k, Image))


def branches_on_screen(user, x):
    column = user.pane(DIAGRAM).canvas.position_of(x, 0.5).x()
    inked = user.painted(DIAGRAM, MAP)[:, column]
    return np.count_nonzero(inked[1:] & ~inked[:-1])


def test_zooming_in_computes_the_detail_and_there_is_a_way_back(open_window):
    user = open_window("logistic-map", (DIAGRAM,))
    whole = picture(user)
    assert [branches_on_screen(user, mu) for mu in (3.25, 3.5)] == [2, 4]
    user.drag((3.5, 0.6), (3.6, 0.45), DIAGRAM, RIGHT)
    user.settle()
    detail = picture(user)
    assert (*detail.x, *detail.y) == pytest.approx((3.5, 3.6, 0.45, 0.6), abs=0.01)
    assert detail.cells.shape == whole.cells.shape
    assert [branches_on_screen(user, mu) for mu in (3.52, 3.555)] == [1, 2]
    QTest.mouseClick(user.pane(DIAGRAM).reset, LEFT)
    user.settle()
    np.testing.assert_array_equal(picture(user).cells, whole.cells)


def test_dragging_the_line_moves_the_other_views_and_sweeps_nothing(open_window):
    user = open_window("logistic-map", (DIAGRAM,))
    before = picture(user)
    user.drag((3.2, 0.2), (2.8, 0.2), DIAGRAM)
    user.settle()
    mu = user.session.parameters["mu"]
    assert mu == pytest.approx(2.8, abs=0.01)
    [*_, dots] = user.pane("series").scene.plots[0].layers
    assert dots.y[-1] == pytest.approx(1 - 1 / mu, abs=1e-4)
    assert picture(user) is before
    user.press("Ctrl+Z")
    assert user.session.parameters["mu"] == 3.2


def test_the_diagram_follows_a_step_beyond_its_edge(open_window):
    user = open_window("logistic", (DIAGRAM,))
    user.slide("#h", 20)
    user.settle()
    assert picture(user).x[1] > user.session.h > 15


def test_a_click_on_the_chaos_map_goes_there(open_window):
    session = built_in("logistic", "euler").with_options("chaos", {"transient": 200, "keep": 20})
    user = open_window(session, ("chaos",))
    for role, (h, r) in {"sky": (1, 1), "green": (1.1, 2), "grey": (2.5, 3)}.items():
        at = user.pane("chaos").canvas.position_of(h, r)
        assert user.painted("chaos", role)[at.y(), at.x()]
    before = picture(user, "chaos")
    user.click_at(1.1, 2, "chaos")
    user.settle()
    assert user.session.h == pytest.approx(1.1, abs=0.02)
    assert user.session.parameters["r"] == pytest.approx(2, abs=0.04)
    assert picture(user, "chaos") is before
    user.scroll(1.1, 2, 3, "chaos")
    user.settle()
    assert np.ptp(picture(user, "chaos").x) < 0.7 * np.ptp(before.x)


def test_a_long_sweep_delays_no_orbit_and_can_be_cancelled(open_window, qtbot, monkeypatch):
    user = open_window("lotka-volterra", (DIAGRAM,))
    cancel, advance, running = user.window.status.cancel, Sweep.advance, {}

    def endless(sweep, system, state, first, steps, task):
        running[task] = stopped = threading.Event()
        try:
            while True:
                task.check()
                advance(sweep, system, state, first, steps, task)
        finally:
            stopped.set()

    def sweeping():
        return any(not task.cancelled for task in list(running))

    monkeypatch.setattr(Sweep, "advance", endless)
    # Cancel then applies to the sweep however recently it began.
    monkeypatch.setattr(status, "_NOTICEABLE_SECONDS", -1)
    user.window.document.edit(user.session.with_options(DIAGRAM, {"transient": 10**5}), "")
    qtbot.waitUntil(sweeping, timeout=PATIENCE_MS)
    user.click_at(20, 1.2)
    series = user.pane("series")
    qtbot.waitUntil(lambda: series.scene.plots[0].layers[-1].y[0] > 15, timeout=PATIENCE_MS)
    qtbot.waitUntil(lambda: sweeping() and cancel.isVisible(), timeout=PATIENCE_MS)
    QTest.mouseClick(cancel, LEFT)
    assert not sweeping()
    assert all(stopped.wait(PATIENCE) for stopped in running.values())
    user.settle()
    assert "Cancelled" in user.pane(DIAGRAM).problem.text()


def test_basins_lie_under_the_phase_plane(open_window):
    session = built_in("competition", b12=2, b21=1.5).with_options("phase", {"basins": "scheme"})
    user = open_window(session)
    canvas = user.pane().canvas
    left, right = (canvas.position_of(*at) for at in ((0.4, 1.0), (1.1, 0.4)))
    screen = pixels(canvas)
    blue, orange = (
        np.median(screen[at.y() - 5 : at.y() + 5, at.x() - 5 : at.x() + 5], axis=(0, 1))
        for at in (left, right)
    )
    assert blue[2] > blue[0] + 30 and orange[0] > orange[2] + 30
