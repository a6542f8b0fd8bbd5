import math
import threading

import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QTimer, QUrl
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox
from scipy.optimize import brentq

from leslie_gui.core.schemes import SCHEMES
from leslie_gui.core.session.session import new_session
from leslie_gui.core.task import Task
from leslie_gui.files.sources import open_file, open_source
from leslie_gui.files.user_models import user_folder, user_models
from leslie_gui.gui.worker import Channel
from leslie_gui.notation.reading import read_notation
from leslie_gui.scenes.registry import VIEWS
from leslie_gui.scenes.scene import Points
from tests.gui.driver import SHIFT, drop, submenu
from tests.patience import PATIENCE_MS
from tests.sampling import sampled
from tests.test_awkward_models import TEN


@pytest.fixture
def enter(qtbot, editor, settle):
    """Type lines at the cursor, and wait for them to be read."""

    def type_lines(text):
        for number, line in enumerate(text.split("\n")):
            if number:
                qtbot.keyClick(editor.text, Qt.Key.Key_Return)
            qtbot.keyClicks(editor.text, line)
        qtbot.waitUntil(lambda: not editor.busy, timeout=PATIENCE_MS)
        settle()

    return type_lines


@pytest.fixture
def click(qtbot, settle):
    def click_and_wait(button):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        settle()

    return click_and_wait


def underlined(editor):
    return [mark.cursor.selectedText() for mark in editor.text.extraSelections()]


def derivation(editor):
    tabs = editor.derivation.tabs
    QTest.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(2).center())
    return editor.derivation.formulas.accessibleName()


def choose(menu, *captions):
    menu.aboutToShow.emit()
    for caption in captions:
        [action] = [a for a in menu.actions() if a.text().replace("&", "") == caption]
        menu = submenu(menu, action)
    action.trigger()


def test_a_typed_model_becomes_the_documents(editor, document, enter):
    before = document.session
    editor.start_blank()
    assert document.session is before
    enter("dH/dt = r*H*(1 - H/K) - H*P\nP' = H*P - m*P\nK = 5")
    assert document.session.parameters == {"K": 5, "r": 1, "m": 1}
    assert editor.note.text() == "New sliders: r, m"
    assert "P' = exp(-m*h)*P + k(m)*H'*P" in derivation(editor)


def test_a_mistake_is_underlined_and_the_last_good_model_stays(editor, document, enter):
    editor.start_blank()
    editor.text.insertPlainText("𝑁′ = 𝑟·𝑁")
    enter("")
    good = document.session
    enter(" - 2?")
    assert document.session is good
    assert underlined(editor) == ["?"]
    assert "has no meaning" in editor.message.text()
    editor.text.textCursor().deletePreviousChar()
    enter("*b")
    assert (underlined(editor), editor.message.isVisible()) == ([], False)
    assert list(document.session.parameters) == ["r", "b"]


def test_editing_a_copy_keeps_the_sliders_and_is_one_undo_step(editor, document, enter):
    document.edit(document.session.with_values({"b": 2.5}), "Slide")
    before = document.session
    editor.start_from_current()
    original = editor.text.toPlainText()
    enter("# mine\nq = 3\n")
    enter("w = 4\n")
    assert document.session.parameters == {"q": 3, "w": 4, **before.parameters}
    assert document.session.model.name == "Lotka–Volterra (copy)"
    document.history.undo()
    assert (document.session, editor.text.toPlainText()) == (before, original)
    document.history.redo()
    assert editor.text.toPlainText().startswith("# mine\nq = 3\nw = 4")


def test_adding_a_species_keeps_the_schemes_and_the_step(editor, document, enter):
    document.edit(document.session.replace(scheme_ids=("euler", "rk4"), h=2.0, steps=77), "Choose")
    enter("Z' = Z*(P - 1)\n")
    session = document.session
    assert session.model.variables == ("Z", "H", "P")
    assert (session.scheme_ids, session.h, session.steps) == (("euler", "rk4"), 2, 77)


def test_a_file_dropped_on_the_editor_is_opened_and_not_moved(open_window, tmp_path):
    (tmp_path / "decay.ode").write_text("x'=-x")
    driver, mime = open_window("logistic"), QMimeData()
    driver.press("Ctrl+E")
    text = driver.window.tools.editor.text
    mime.setUrls([QUrl.fromLocalFile(tmp_path / "decay.ode")])
    actions = Qt.DropAction.CopyAction | Qt.DropAction.MoveAction
    event = drop(text.viewport(), QPoint(20, 20), actions, mime, SHIFT)
    driver.settle()
    assert event.dropAction() == Qt.DropAction.CopyAction
    assert text.toPlainText().startswith("dx/dt = -x\n")


def hopf_shifted_by(lag):
    """The K at which trace + lag × determinant is 0, for the Jacobian of the typed model."""

    def excess(k):
        prey = 4 / 3
        sated = 1 + prey / 2
        predators = (1 - prey / k) * sated
        trace = prey * (predators / 2 / sated**2 - 1 / k)
        return trace + lag * prey * predators / 2 / sated**3

    return brentq(excess, 2, 9)


@pytest.mark.parametrize("schemes", sampled(["leslie seno", "euler ricker mickens kahan"], 2))
def test_a_typed_model_shows_its_hopf_point_and_each_schemes_shift(open_window, qtbot, schemes):
    driver = open_window("logistic")
    driver.press("Ctrl+N")
    editor = driver.window.tools.editor
    for line in (
        "dH/dt = r*H*(1 - H/K) - f(H)*P",
        "dP/dt = e*f(H)*P - m*P",
        "f(x) = a*x/(1 + a*T*x)",
        "K = 5, T = 0.5, e = 0.5, m = 0.4",
    ):
        qtbot.keyClicks(editor.text, line)
        qtbot.keyClick(editor.text, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: not editor.busy, timeout=PATIENCE_MS)
    h, m = 0.1, 0.4
    # The factor by which each scheme multiplies the predator's equation, if it goes in step.
    lags = {"euler": h, "ricker": h, "leslie": math.expm1(m * h) / m, "mickens": h / (1 + h * m)}
    lags |= {"seno": 0, "kahan": 0}
    lags = {key: lags[key] for key in schemes.split()}
    view = VIEWS["bifurcation"]
    session = view.with_option(driver.session.replace(scheme_ids=tuple(lags)), "vary", "K")
    session = session.with_options("bifurcation", {"transient": 20, "keep": 20})
    layers = view.finished(view.request(session, 24, 24), Task()).plots[0].layers
    marks = {k.colour: k.x[0] for k in layers if isinstance(k, Points) and k.x[0] > 2}
    expected = {"ink": 14 / 3, **{SCHEMES[k]: hopf_shifted_by(lag) for k, lag in lags.items()}}
    assert marks == pytest.approx(expected, rel=1e-5)
    assert any("Hopf" in layer.label for layer in layers if isinstance(layer, Points))


def test_ten_species_follow_a_slider_while_slow_work_goes_on(open_window, qtbot):
    driver = open_window(new_session(read_notation(TEN + "\na = 0.5").definition))
    held, before = threading.Event(), driver.pane("series").scene
    Channel(driver.window.worker, driver.window, "slow").call(lambda task: held.wait())
    try:
        driver.slide("a", 0.2)
        qtbot.waitUntil(lambda: driver.pane("series").scene is not before, timeout=PATIENCE_MS)
        assert not driver.window.idle
    finally:
        held.set()
    driver.settle()
    rest = 1 / (1 + 9 * driver.session.parameters["a"])
    assert driver.layer("phase", "Seno", Points).x[-1] == pytest.approx(rest, rel=1e-6)
    assert rest > 0.3


def test_the_rate_can_be_overridden(editor, document, enter, settle):
    document.load(open_source("competition").session)
    choose(editor.insert.menu(), "Leslie's rate of", "N2")
    settle()
    assert editor.text.textCursor().selectedText() == "r2"
    enter("r1")
    assert document.session.definition.rates == {"N2": "r1"}
    assert "N2' = N2/(exp(-r1*h) + k(r1)*(r1 - r2 + b21*N1 + b22*N2))" in derivation(editor)


def test_a_scheme_that_does_not_apply_offers_another(editor, document, settle, click):
    document.load(open_source("logistic-harvest").session.replace(scheme_ids=("leslie", "euler")))
    settle()
    assert "constant harvest" in editor.derivation.message.text()
    click(editor.derivation.alternative)
    assert document.session.scheme_ids == ("seno", "euler")
    assert not editor.derivation.message.isVisible()


def test_the_derivation_is_copied(editor, settle, leslie):
    forms = {"As LaTeX": "latex", "As text": "text", "As a Python function": "python"}
    for caption, form in forms.items():
        choose(editor.derivation.copy.menu(), caption)
        settle()
        expected = leslie(f"derive lotka-volterra --format {form}").out
        assert QGuiApplication.clipboard().text() == expected


def test_a_saved_model_reopens_as_it_was_seen(qtbot, editor, document, enter, click):
    editor.start_blank()
    qtbot.keyClicks(editor.name, "../My fish")
    enter("N' = r*N*(1 - N)")
    document.edit(document.session.with_values({"r": 0.3}).replace(h=2.0), "Slide")
    with qtbot.waitSignal(editor.saved, timeout=PATIENCE_MS) as saved:
        click(editor.save)
    assert saved.args == [user_folder() / "my-fish.toml"]
    reopened = open_file(saved.args[0]).session
    assert (reopened.parameters, reopened.h, reopened.model.name) == ({"r": 0.3}, 2, "../My fish")
    enter(" - m*N")
    click(editor.save)
    assert [list(model.parameters) for model in user_models().values()] == [["r", "m"]]


def test_another_model_of_the_same_name_is_not_replaced_unasked(editor, enter, click):
    def refuse():
        QApplication.activeModalWidget().button(QMessageBox.StandardButton.Cancel).click()

    editor.start_blank()
    enter("x' = x")
    click(editor.save)
    editor.start_blank()
    enter("y' = y")
    watch = QTimer(interval=10)
    watch.timeout.connect(lambda: QApplication.activeModalWidget() and refuse())
    watch.start()
    click(editor.save)
    watch.stop()
    assert [list(model.equations) for model in user_models().values()] == [["x"]]


def test_text_with_a_mistake_is_not_saved(editor, enter, click):
    enter("(")
    click(editor.save)
    assert editor.message.isVisible()
    assert user_models() == {}


def test_bad_files_in_the_users_folder_are_skipped():
    (user_folder() / "folder.toml").mkdir(parents=True)
    (user_folder() / "bad.toml").write_text("[equations]\nx = 'r*x'")
    (user_folder() / "good.ode").write_text("x'=-x")
    assert [path.name for path in user_models()] == ["good.ode"]
