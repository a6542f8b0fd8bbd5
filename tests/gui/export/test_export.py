import threading

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QGuiApplication, QImage
from PySide6.QtWidgets import QWidget

from leslie_gui.core.errors import InputError
from leslie_gui.files.sources import open_file
from leslie_gui.gui.export import dialog as module
from tests.patience import PATIENCE
from tests.sessions import built_in

LEFT = Qt.MouseButton.LeftButton


class User:
    """Finds controls by the names that a screen reader would speak."""

    def __init__(self, qtbot, dialog, settle):
        self.qtbot, self.dialog, self.settle = qtbot, dialog, settle

    def find(self, name):
        [widget] = [w for w in self.dialog.findChildren(QWidget) if w.accessibleName() == name]
        return widget

    def click(self, name, wait=True):
        widget = self.find(name)
        self.qtbot.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        if wait:
            self.settle()

    def type(self, widget, text):
        widget.selectAll()
        self.qtbot.keyClicks(widget, text)
        self.qtbot.keyClick(widget, Qt.Key.Key_Return)
        self.qtbot.wait(1)
        self.settle()

    def next_choice(self, name):
        self.qtbot.keyClick(self.find(name), Qt.Key.Key_Down)
        self.settle()

    def tick_view(self, row):
        views = self.find("Views")
        views.setCurrentRow(row)
        self.qtbot.keyClick(views, Qt.Key.Key_Space)
        self.settle()


@pytest.fixture
def user(qtbot, document, worker, settle, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "ask_save_path", lambda *asked: tmp_path / asked[-1])
    monkeypatch.setattr(module, "ask_folder", lambda *asked: tmp_path)
    parent = QWidget()
    qtbot.addWidget(parent)
    dialog = module.ExportDialog(document, worker, parent, ["series"])
    dialog.show()
    settle()
    yield User(qtbot, dialog, settle)


def colourful_pixels(widget):
    image = widget.grab().toImage()
    grid = ((x, y) for x in range(0, image.width(), 3) for y in range(0, image.height(), 3))
    return sum(image.pixelColor(x, y).hsvSaturation() > 120 for x, y in grid)


def test_the_preview_follows_the_style(user):
    assert colourful_pixels(user.dialog.preview) > 100
    user.click("Greyscale")
    assert colourful_pixels(user.dialog.preview) == 0


def test_the_file_has_the_size_typed_and_the_panels_ticked(user, tmp_path):
    user.tick_view(0)
    user.next_choice("Unit of length")
    user.type(user.find("Width"), "6,5")
    user.type(user.find("Resolution"), "100")
    user.click("Export")
    path = tmp_path / "lotka-volterra-series-phase.png"
    image = QImage(str(path))
    assert image.width() == 650
    assert user.find("Height").text()[:3] == str(image.height() / 100)[:3]
    assert open_file(path).session.figure.views == ("series", "phase")
    assert str(path) in user.dialog.status.text()


def test_the_session_can_be_left_out(user, tmp_path):
    user.click("Carry the session")
    user.next_choice("Format")
    user.click("Export")
    with pytest.raises(InputError, match="carries no session"):
        open_file(tmp_path / "lotka-volterra-series.svg")


def test_a_reworded_label_is_drawn_and_kept_as_one_undo_step(user, document):
    before, table = user.dialog.preview.picture, user.find("Labels")
    user.dialog.form.setCurrentWidget(table)
    user.qtbot.mouseClick(
        table.viewport(), LEFT, pos=table.visualItemRect(table.item(0, 1)).center()
    )
    user.type(table.indexWidget(table.currentIndex()), "Years")
    assert user.dialog.preview.picture != before
    user.click("Close")
    assert document.session.figure.labels == {"t": "Years"}
    document.history.undo()
    assert not document.modified


def test_a_mistake_shows_in_place_and_keeps_the_picture(user):
    before = user.dialog.preview.picture
    user.type(user.find("Resolution"), "99999")
    assert "100 megapixels" in user.dialog.message.text()
    assert user.find("Resolution").text() == "600"
    user.tick_view(2)
    assert "needs a view" in user.dialog.message.text()
    assert user.dialog.preview.picture == before


def test_copy_puts_the_figure_on_the_clipboard_without_the_session(user):
    user.click("Copy")
    image = QGuiApplication.clipboard().image()
    assert (image.width(), image.textKeys()) == (2008, ["Software"])
    QGuiApplication.clipboard().clear()


def test_export_all_overwrites_nothing_and_skips_empty_views(user, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "VIEWS", ["series", "residuals"])
    (tmp_path / "lotka-volterra").mkdir()
    user.click("Export all")
    written = {path.stem for path in (tmp_path / "lotka-volterra-2").iterdir()}
    assert written == {"series", "session", "methods", "verdict"}


def test_cancel_stops_the_writing_and_leaves_the_dialog_open(user, tmp_path, monkeypatch):
    begun, go_on, ended = (threading.Event() for _ in range(3))
    export = module.export

    def held(*arguments):
        begun.set()
        go_on.wait()
        try:
            return export(*arguments)
        finally:
            ended.set()

    monkeypatch.setattr(module, "export", held)
    try:
        user.click("Export", wait=False)
        assert begun.wait(PATIENCE)
        user.click("Close", wait=False)
    finally:
        go_on.set()
    assert ended.wait(PATIENCE)
    user.settle()
    assert user.dialog.isVisible()
    assert not list(tmp_path.glob("*.png"))


def test_warnings_and_the_true_resolution_are_shown_and_outlast_the_export(
    qtbot, document, worker, settle, tmp_path, monkeypatch
):
    monkeypatch.setattr(module, "ask_save_path", lambda *asked: tmp_path / asked[-1])
    document.load(built_in("logistic", "euler", h=8))
    parent = QWidget()
    qtbot.addWidget(parent)
    dialog = module.ExportDialog(document, worker, parent, ["series", "regime"], ".pdf")
    dialog.show()
    settle()
    before = dialog.notes.toPlainText()
    assert dialog.notes.isVisible()
    assert "N turns negative at step 3" in before
    assert "coarser than the 600 dpi asked for" in before
    User(qtbot, dialog, settle).click("Export")
    assert "Wrote" in dialog.status.text()
    assert dialog.notes.toPlainText() == before
