import pytest

from leslie_gui.gui.editor.panel import EditorPanel


@pytest.fixture
def editor(qtbot, document, worker, settle):
    panel = EditorPanel(document, worker)
    qtbot.addWidget(panel)
    panel.show()
    settle()
    return panel
