import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QTabBar

from leslie_gui.analysis.verdict import ranking
from leslie_gui.core.schemes import find_scheme
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.gui.quarter import Quarter
from leslie_gui.scenes.scene import Curve
from tests.gui.driver import LEFT, SHIFT


def tabs(user):
    """The quarter and the index of each tab in sight, by its title."""
    quarters = user.window.findChildren(Quarter)
    return {q.tabText(i): (q, i) for q in quarters for i in range(q.count()) if q.isTabVisible(i)}


def test_a_click_takes_a_scheme_and_step_without_ranking_again(open_window, monkeypatch):
    few = [find_scheme(key) for key in ("euler", "kahan", "ricker")]
    monkeypatch.setattr(ranking, "contenders", lambda session: few)
    user = open_window("logistic")
    user.press("Ctrl+B")
    user.settle()
    assert all(user.painted("scoreboard", g).sum() > 500 for g in ("accurate", "wrong"))
    assessed, assess = [], ranking.assess
    monkeypatch.setattr(ranking, "assess", lambda *a: assessed.append(a) or assess(*a))
    names = user.pane("scoreboard").scene.plots[0].y.names
    user.click_at(3, names.index("Kahan"), "scoreboard")
    assert (user.session.scheme_ids, user.session.h) == (("kahan",), pytest.approx(3, rel=0.04))
    user.click_at(0.1, names.index("Euler"), "scoreboard", SHIFT)
    assert user.session.scheme_ids == ("kahan", "euler")
    user.slide(STEP, 1.5)
    user.settle()
    assert user.layer("scoreboard", f"h = {user.session.h:.4g}", Curve).x[0] == user.session.h
    assert assessed == []
    user.window.document.edit(user.session.with_criteria(None, 0.2), "Tolerate")
    user.settle()
    assert "20\N{NO-BREAK SPACE}%" in user.pane("scoreboard").notes.text()


def test_a_tab_offers_the_other_views_of_its_question(open_window):
    user = open_window("logistic")
    assert len(tabs(user)) == 8
    for quarter, index in tabs(user).values():
        assert quarter.tabBar().rect().contains(quarter.tabBar().tabRect(index))
    quarter, index = tabs(user)["Scoreboard"]
    QTest.mouseClick(quarter.tabBar().tabButton(index, QTabBar.ButtonPosition.RightSide), LEFT)
    menu = QApplication.activePopupWidget()
    for key in Qt.Key.Key_Up, Qt.Key.Key_Return:
        QTest.keyClick(menu, key)
    user.activate()
    user.settle()
    assert "convergence" in user.session.showing
    assert tabs(user).keys() & {"Scoreboard", "Convergence"} == {"Convergence"}
    user.press("Ctrl+Shift+L")
    assert "$h$ & Error & Order" in QApplication.clipboard().text()


def test_stored_views_and_numbered_keys_reach_views_that_have_no_tab_in_sight(open_window):
    user = open_window("logistic", ("residuals", "cobweb", "eigenvalues"))
    assert all(user.pane(view).isVisible() for view in user.session.showing)
    pages = "phase series deviation bifurcation cobweb regime chaos verdict eigenvalues"
    for number, page in enumerate(pages.split(), 1):
        user.press(f"Ctrl+{number}")
        title, widget = user.window.workspace.pages[page]
        assert widget.isVisible()
        assert (title in tabs(user), len(tabs(user))) == (True, 8)
