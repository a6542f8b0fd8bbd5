"""Draw the manual's pictures from the real window: python -m tests.tools.screenshots"""

import os
import tempfile
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from leslie_gui.core.resources import DOCS
from leslie_gui.core.symbolic.expression import STEP
from leslie_gui.files.sources import open_source
from leslie_gui.gui.theme import follow_theme
from leslie_gui.gui.window import MainWindow
from tests.gui.driver import Driver, type_into


def save(user, name, widget=None):
    user.settle()
    user.window.status.readout.clear()
    QTest.qWait(300)
    assert (widget or user.window).grab().save(str(DOCS / "images" / f"{name}.png"), "PNG", 0)


def take_the_tour(user):
    rows, schemes = user.window.parameters, user.window.parameters.schemes.boxes
    user.window.hint.hide()
    save(user, "window")

    user.pick("logistic")
    user.click(schemes["euler"])
    type_into(rows.rows[STEP].field, "2.5")
    user.window.workspace.setFocus()
    save(user, "logistic")
    user.press("Ctrl+B")
    save(user, "scoreboard")
    user.press("Ctrl+4")

    style = user.session.figure.replace(views=("series", "bifurcation"))
    user.window.document.edit(user.session.replace(figure=style), "Choose panels")
    user.window.workspace.bring_forward("series")
    export = user.window.tools.export_figure()
    QTest.qWait(500)
    save(user, "export", export)
    export.reject()
    user.activate()

    user.press("Ctrl+N")
    tour = (DOCS / "tour.md").read_text("utf-8")
    for line in (line for line in tour.splitlines() if line.startswith(("dH/dt", "dP/dt", "K ="))):
        QTest.keyClicks(user.window.focusWidget(), line)
        QTest.keyClick(user.window.focusWidget(), Qt.Key.Key_Return)
    QTest.qWait(500)
    user.settle()
    user.click(schemes["euler"])
    view = user.pane("bifurcation").view
    user.window.document.edit(view.with_option(user.session, "vary", "K"), "Vary K")
    user.window.workspace.setFocus()
    save(user, "editor")


def main():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as home:
        for kind in "CONFIG", "DATA", "STATE":
            os.environ[f"XDG_{kind}_HOME"] = str(Path(home, kind))
        _application = QApplication([])
        follow_theme()
        user = Driver(MainWindow(open_source("lotka-volterra").session))
        take_the_tour(user)
        user.dispose()


if __name__ == "__main__":
    main()
