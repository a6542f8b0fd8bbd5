"""The docks on the left and their layout: the model picker or the editor, above the parameters."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QMainWindow

from leslie_gui.files.user_models import user_models
from leslie_gui.gui.controls.parameters import ParameterPanel
from leslie_gui.gui.controls.picker import ModelPicker
from leslie_gui.gui.document import Document
from leslie_gui.gui.editor.panel import EditorPanel
from leslie_gui.gui.widgets.docks import Dock, scrolling
from leslie_gui.gui.worker import Channel, Worker


class Sidebar(QObject):
    """The three docks of `window`. `docks` has the two that are shown by default."""

    def __init__(self, document: Document, worker: Worker, window: QMainWindow) -> None:
        super().__init__(window)
        self._window = window
        self.picker, self.parameters = ModelPicker(document, worker), ParameterPanel(document)
        self.editor = EditorPanel(document, worker)
        self._picker_dock = Dock(window, "Model", scrolling(self.picker))
        self._parameter_dock = Dock(window, "Parameters", scrolling(self.parameters))
        self.docks = [self._picker_dock, self._parameter_dock]
        self.editor_dock = Dock(window, "Model editor", self.editor)
        self.editor_dock.hide()
        self.editor_dock.toggleViewAction().toggled.connect(self._make_room)
        self._own_models = Channel(worker, self, "slow")
        self._own_models.result.connect(self.picker.list_models)
        self.parameters.schemes.typing_requested.connect(self._type_scheme)
        self.editor.saved.connect(self._list_own_models)
        # Queued, since at launch the window is not yet shown.
        self.editor.draft_opened.connect(self.editor_dock.show, Qt.ConnectionType.QueuedConnection)
        self._list_own_models()

    def find_model(self) -> None:
        self.editor_dock.hide()
        self._picker_dock.show()
        self._picker_dock.raise_()
        self.picker.search.setFocus()

    def reset_layout(self) -> None:
        for dock in self.editor_dock, *self.docks:
            dock.setFloating(False)
            self._window.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)
            dock.setVisible(dock in self.docks)
        self._size_docks(editing=False)

    def _type_scheme(self) -> None:
        self.editor_dock.show()
        self.editor.start_scheme()

    def _list_own_models(self) -> None:
        self._own_models.call(lambda task: list(user_models().values()))

    def _make_room(self, editing: bool) -> None:
        """Swap the picker for the editor or back, so that the plots stay in sight as one types."""
        if self._window.isVisible():
            self._picker_dock.setVisible(not editing)
            self._size_docks(editing)

    def _size_docks(self, editing: bool) -> None:
        shown = [self.editor_dock if editing else self._picker_dock, self._parameter_dock]
        width = self.parameters.schemes.sizeHint().width() + (100 if editing else 34)
        upper = 0.68 if editing else 0.5
        heights = [round(fraction * self._window.height()) for fraction in (upper, 1 - upper)]
        self._window.resizeDocks(shown, [width, width], Qt.Orientation.Horizontal)
        self._window.resizeDocks(shown, heights, Qt.Orientation.Vertical)
