"""A user's hands on the main window: mouse and key events, and a look at the pixels."""

import math
import time

import numpy as np
import pyqtgraph as pg
import PySide6
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import (
    QDragEnterEvent,
    QDropEvent,
    QImage,
    QKeySequence,
    QMouseEvent,
    QWheelEvent,
)
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QListView, QMenu, QMessageBox

from leslie_gui.scenes.palette import rgb
from tests.patience import PATIENCE, PATIENCE_MS

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
PLAIN, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier

# pyqtgraph otherwise drops mouse moves that come faster than a hand could make them.
pg.setConfigOption("mouseRateLimit", 0)


def drag(widget, start, end, button=LEFT, midway=None):
    QTest.mousePress(widget, button, PLAIN, start)
    for share in 0.25, 0.5, 0.75, 1:
        at = QPointF(start + (end - start) * share)
        move = QMouseEvent(
            QEvent.Type.MouseMove,
            at,
            widget.mapToGlobal(at),
            Qt.MouseButton.NoButton,
            button,
            PLAIN,
        )
        QApplication.sendEvent(widget, move)
        if midway:
            midway()
    QTest.mouseRelease(widget, button, PLAIN, end)


def type_into(field, text):
    field.setFocus()
    QTest.keySequence(field, QKeySequence.StandardKey.SelectAll)
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    return rows[..., :3].astype(int)


def _nap():
    # Sleeping, unlike qtbot's wait, leaves the interpreter to the worker.
    time.sleep(0.002)


class Driver:
    def __init__(self, window, let_work_go_on=_nap):
        self.window, self.let_work_go_on = window, let_work_go_on
        for pane in window.workspace.panes.values():
            # pyqtgraph otherwise tells a short drag from a click by how long it took.
            pane.canvas.scene().minDragTime = math.inf
        window.resize(1280, 720)
        window.show()
        self.activate()
        self.settle()

    @property
    def session(self):
        return self.window.document.session

    def activate(self):
        # A dialog that has just closed may still be about to take the focus.
        QApplication.processEvents()
        self.window.activateWindow()
        QApplication.processEvents()
        assert QTest.qWaitForWindowActive(self.window, PATIENCE_MS)

    def settle(self):
        deadline = time.monotonic() + PATIENCE
        calm = 0
        while calm < 3:
            assert time.monotonic() < deadline, "the window never came to rest"
            QApplication.processEvents()
            calm = calm + 1 if self.window.idle and not self.window.sidebar.editor.busy else 0
            self.let_work_go_on()

    def pane(self, view="phase"):
        return self.window.workspace.panes[view]

    def layer(self, view, label, kind, plot=0):
        layers = self.pane(view).scene.plots[plot].layers
        return next(k for k in layers if isinstance(k, kind) and k.label == label)

    def painted(self, view, role, dark=False):
        """Where the canvas has this colour."""
        return np.abs(pixels(self.pane(view).canvas) - rgb(role, dark)).max(axis=2) < 40

    def press(self, keys):
        QTest.keySequence(self.window.focusWidget() or self.window, QKeySequence(keys))

    def click(self, widget):
        QTest.mouseClick(widget, LEFT, PLAIN, QPoint(8, widget.height() // 2))

    def click_at(self, x, y, view="phase", modifier=PLAIN):
        canvas = self.pane(view).canvas
        QTest.mouseClick(canvas.viewport(), LEFT, modifier, canvas.position_of(x, y))

    def drag(self, start, end, view="phase", button=LEFT, midway=None):
        canvas = self.pane(view).canvas
        ends = canvas.position_of(*start), canvas.position_of(*end)
        drag(canvas.viewport(), *ends, button, midway)

    def scroll(self, x, y, notches, view="phase"):
        canvas = self.pane(view).canvas
        at = QPointF(canvas.position_of(x, y))
        turn = QWheelEvent(
            at,
            canvas.viewport().mapToGlobal(at),
            QPoint(),
            QPoint(0, 120 * notches),
            Qt.MouseButton.NoButton,
            PLAIN,
            Qt.ScrollPhase.NoScrollPhase,
            False,
        )
        QApplication.sendEvent(canvas.viewport(), turn)

    def slide(self, name, value):
        slider = self.window.parameters.rows[name].slider
        start, end = (round(slider.pixel_of(x)) for x in (self.session.values[name], value))
        drag(slider, QPoint(start, slider.height() // 2), QPoint(end, slider.height() // 2))

    def pick(self, name):
        self.window.picker.search.setFocus()
        QTest.keyClicks(self.window.picker.search, name)
        QTest.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_Return)

    def will_answer(self, *answers):
        """Reply to the next modal dialogs in turn: with a path, or with a standard button."""
        waiting, timer = list(answers), QTimer(self.window, interval=10)

        def reply():
            dialog = QApplication.activeModalWidget()
            if isinstance(dialog, QFileDialog):
                # A proposed file that is in the folder gets selected, and would outrank the text.
                dialog.findChild(QListView, "listView").clearSelection()
                field = dialog.findChild(QLineEdit, "fileNameEdit")
                field.setText(str(waiting.pop(0)))
                QTest.keyClick(field, Qt.Key.Key_Return)
            elif isinstance(dialog, QMessageBox):
                QTest.mouseClick(dialog.button(waiting.pop(0)), LEFT)
            if not waiting:
                timer.stop()

        timer.timeout.connect(reply)
        timer.start()
        return waiting

    def problem(self):
        """Read and dismiss the message that is showing."""
        box = QApplication.activeModalWidget()
        assert isinstance(box, QMessageBox)
        text = box.text()
        QTest.keyClick(box, Qt.Key.Key_Escape)
        self.activate()
        return text

    def dispose(self):
        self.window.document.mark_saved(self.session, None)
        # A test that fails may leave unfinished text, and the question would wait for ever.
        self.will_answer(QMessageBox.StandardButton.Discard)
        self.window.close()
        self.window.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def drop(widget, place, actions, mime, modifiers=PLAIN):
    """Drag something in and let go. Returns the drop's event."""
    # Qt takes whole pixels here before 6.12, and deprecates them from then on.
    entry = QPointF(place) if PySide6.__version_info__ >= (6, 12) else place
    QApplication.sendEvent(widget, QDragEnterEvent(entry, actions, mime, LEFT, modifiers))
    QApplication.sendEvent(
        widget, event := QDropEvent(QPointF(place), actions, mime, LEFT, modifiers)
    )
    return event


def submenu(menu, action):
    """The menu that an action opens, if any. `action.menu()` deletes it in PySide before 6.12."""
    return next((m for m in menu.findChildren(QMenu) if m.menuAction() is action), None)
