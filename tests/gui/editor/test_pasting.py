import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication

from tests.notation.foreign.samples import DESOLVE
from tests.patience import PATIENCE_MS

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def editor(editor):
    editor.start_blank()
    return editor


@pytest.fixture
def wait(qtbot, editor, settle):
    def until_read():
        qtbot.waitUntil(lambda: not editor.busy, timeout=PATIENCE_MS)
        settle()

    return until_read


@pytest.fixture
def paste(qtbot, editor, wait):
    def at_end(text):
        QGuiApplication.clipboard().setText(text)
        qtbot.keyClick(editor.text, Qt.Key.Key_End, CONTROL)
        qtbot.keyClick(editor.text, Qt.Key.Key_V, CONTROL)
        wait()

    return at_end


@pytest.fixture
def take(qtbot, editor, wait):
    def offer(caption):
        [button] = [x for x in editor.offers.buttons if x.isVisible() and x.text() == caption]
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
        wait()

    return offer


def test_a_paste_is_rewritten_as_one_undo_step(qtbot, editor, document, paste, wait):
    paste("y' = -y\n")
    paste(r"\dot{N} = rN(1 - \frac{N}{K})")
    assert editor.text.toPlainText() == "y' = -y\ndN/dt = r*N*(1 - N/K)"
    assert editor.note.text() == (
        "Rewritten from LaTeX. No start was found, so the default is y(0) = 0.1, N(0) = 0.1. "
        "New sliders: r, K"
    )
    qtbot.keyClick(editor.text, Qt.Key.Key_Z, CONTROL)
    wait()
    assert (editor.text.toPlainText(), document.session.model.variables) == ("y' = -y\n", ("y",))


def test_a_script_brings_its_values_and_leaves_the_other_lines(editor, document, paste):
    paste("z' = I - z\n")
    paste(DESOLVE)
    assert editor.text.toPlainText().startswith("z' = I - z\ndS/dt = -beta*S*I\n")
    assert document.session.parameters == {"beta": 0.1, "rec_rate": 0.25}
    assert document.session.starts[0][1:] == (99, 1)


def test_typed_text_is_read_and_rewritten_only_on_request(qtbot, editor, document, wait, take):
    qtbot.keyClicks(editor.text, "x' = 2x")
    wait()
    assert editor.text.toPlainText() == "x' = 2x"
    assert document.session.definition.equations == {"x": "2*x"}
    take("Rewrite")
    assert (editor.text.toPlainText(), editor.offers.isVisible()) == ("x' = 2*x", False)


def test_one_click_splits_all_names(editor, document, paste, take):
    paste("dS/dt = -βSI\ndI/dt = βSI - γI")
    assert list(document.session.parameters) == ["βSI", "γI"]
    take("Split the names")
    assert document.session.definition.equations == {"S": "-β*S*I", "I": "β*S*I - γ*I"}


def test_a_question_is_answered_by_a_click(editor, document, paste, take):
    before = document.session
    paste(r"\dot x = a/bx - \mu x")
    assert ("under the bar" in editor.message.text(), document.session) == (True, before)
    take("/(b x)")
    assert editor.text.toPlainText() == "dx/dt = a/(b*x) - mu*x"


def test_a_start_follows_its_formula_and_the_text_keeps_it(editor, document, paste, wait):
    paste("S' = -S/N\nN = 10\nS(0) = N - 1\n")
    document.edit(document.session.with_values({"N": 20}), "Slide")
    wait()
    paste("# a remark")
    assert "N = 20\nS(0) = N - 1" in editor.text.toPlainText()
    assert document.session.starts == ((19,),)
