"""A view in the window: its options, its plots, its legend and its notes."""

from dataclasses import replace

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QPalette, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from leslie_gui.core.errors import InputError
from leslie_gui.core.session.session import OptionValue, Zoom
from leslie_gui.gui.document import Document
from leslie_gui.gui.plots.canvas import Canvas
from leslie_gui.gui.plots.frame import Screen
from leslie_gui.gui.plots.legend import Legend, legend_entries
from leslie_gui.gui.plots.option_bar import OptionBar
from leslie_gui.gui.plots.pipeline import Frame, Stage, want_overlay, want_scene
from leslie_gui.gui.theme import is_dark
from leslie_gui.gui.widgets.labels import Message, PlainLabel, plain_tip, tool_button
from leslie_gui.gui.worker import Worker
from leslie_gui.scenes.scene import Scene
from leslie_gui.scenes.view import Request, View, decorated

_MAX_NOTES = 3
_NAVIGATION = "Drag to pan, scroll to zoom, right-drag to frame a zoom."


class ViewPane(QWidget):
    """The widget of one view, which computes only while it is visible."""

    hint = Signal(str)

    def __init__(self, view: View, document: Document, worker: Worker) -> None:
        super().__init__()
        self.view = view
        self._document = document
        self._main = Stage(worker, self, view.pace, view.title)
        self._overlays = [Stage(worker, self, o.pace, view.title) for o in view.overlays]
        self._painted: list[object] = [None] * len(self._overlays)
        self._frame: Frame | None = None
        self._size = (0, 0)
        self._mistake = ""
        self._resized = QTimer(self, singleShot=True, interval=80)
        # Scrolling has no end of its own, so a pause ends the undo step.
        self._zoom_pause = QTimer(self, singleShot=True, interval=700)
        self._build_widgets()
        self._connect()

    def _build_widgets(self) -> None:
        self.options, self.canvas, self.legend = OptionBar(), Canvas(), Legend()
        self.canvas.clickable = bool(self.view.move or self.view.pick)
        self.canvas.setAccessibleName(self.view.title)
        self.canvas.setAccessibleDescription(f"{self.view.hint} Arrow keys pan; + and − zoom.")
        self.reset = tool_button(
            "Reset zoom", "Reset zoom", "Let the view choose its own range again (Ctrl+0)"
        )
        self.notes, self.problem = PlainLabel(quiet=True), Message()
        self.reason = PlainLabel("Computing…", quiet=True)
        self.reason.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.reason.setMargin(24)
        self._stack = QStackedWidget()
        self._stack.addWidget(self.reason)
        self._stack.addWidget(self.canvas)
        bar = QHBoxLayout()
        bar.setContentsMargins(8, 2, 4, 0)
        bar.addWidget(self.options)
        bar.addStretch()
        bar.addWidget(self.reset)
        bar.addStrut(self.reset.sizeHint().height())
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 3)
        column.setSpacing(0)
        column.addLayout(bar)
        column.addWidget(self._stack, stretch=1)
        column.addWidget(self.legend)
        for label in self.notes, self.problem:
            label.setContentsMargins(8, 0, 8, 0)
            column.addWidget(label)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.setAutoFillBackground(True)
        self.setFocusProxy(self.canvas)

    def _connect(self) -> None:
        self._document.changed.connect(self.refresh)
        self._main.updated.connect(self._show_frame)
        for stage in self._overlays:
            stage.updated.connect(self._show_overlays)
        self._resized.timeout.connect(self.refresh)
        self._zoom_pause.timeout.connect(self._document.end_gesture)
        self.options.chosen.connect(self._choose)
        self.options.refused.connect(self._refuse)
        self.reset.clicked.connect(self.reset_zoom)
        self.canvas.clicked.connect(self._click)
        self.canvas.dragged.connect(self._move)
        self.canvas.released.connect(self._release)
        self.canvas.zoomed.connect(self._zoom)
        self.canvas.hovered.connect(self._hover)

    @property
    def busy(self) -> bool:
        return self._resized.isActive() or any(s.busy for s in (self._main, *self._overlays))

    @property
    def complete(self) -> bool:
        """Whether what is on screen is the finished picture of the present session."""
        return self.isVisible() and not (self.busy or self._main.problem)

    @property
    def scene(self) -> Scene | None:
        """What is on screen, overlays included."""
        if self._frame is None:
            return None
        return decorated(self._frame.scene, [s.result[0] for s in self._overlays if s.result])

    def request(self) -> Request:
        area = self.canvas.area()
        # A note that comes or goes changes the height a little, which is no reason to sweep again.
        if any(abs(new - old) > 0.2 * new for new, old in zip(area, self._size, strict=True)):
            self._size = area
        ratio = self.devicePixelRatioF() if self.view.pace == "slow" else 1
        width, height = (round(side * ratio) for side in self._size)
        request = self.view.request(self._document.session, width, height)
        # Ranges that followed the orbit would move the plot under the hand that drags it.
        frozen = self.canvas.dragging and self.view.can_add
        return replace(request, zooms=self.canvas.ranges()) if frozen else request

    def refresh(self) -> None:
        if not self.isVisible():
            return
        self.canvas.resize(self._stack.size())
        request = self.request()
        self._mistake = ""
        self.options.show_options(self.view.all_options(request.session), request.options)
        self.reset.setVisible(bool(request.session.view(self.view.id).zooms))
        size = self._size if self.view.pace == "slow" else self.canvas.area()
        want_scene(
            self._main, self.view, request, Screen(*size, self.devicePixelRatioF(), is_dark())
        )
        if self._frame is not None and _same_axes(self.view, self._frame.request, request):
            if request.zooms:
                self.canvas.show_ranges(request.zooms)
            self.canvas.show_handles(self.view.handles(request))
            self._want_overlays(request, self._frame)

    def recompute(self) -> None:
        for stage in self._main, *self._overlays:
            stage.pause()
        self.refresh()

    def reset_zoom(self) -> None:
        self._document.edit(self._document.session.with_zooms(self.view.id, ()), "Reset zoom")

    def showEvent(self, event: QShowEvent, /) -> None:
        # The layout has not settled yet.
        self._resized.start(0)

    def hideEvent(self, event: QHideEvent, /) -> None:
        for stage in self._main, *self._overlays:
            stage.pause()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if self._frame is not None:
            self._size = (0, 0)
            self._resized.start(80)

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._resized.start(0)

    def _show_frame(self) -> None:
        frame, old = self._main.result, self._frame
        if frame is not old:
            self._frame, request = frame, self.request()
            current = _same_axes(self.view, frame.request, request)
            if old is None or _meaning(old) != _meaning(frame):
                self.hint.emit("")
                for stage in self._overlays:
                    stage.clear()
            self.canvas.show_scene(frame.scene, frame.marks, request.zooms if current else ())
            self.canvas.show_handles(self.view.handles(request if current else frame.request))
            if current:
                self._want_overlays(request, frame)
        self._show_overlays()

    def _want_overlays(self, request: Request, frame: Frame) -> None:
        for stage, overlay in zip(self._overlays, self.view.overlays, strict=True):
            if frame.scene.plots:
                want_overlay(stage, overlay, request, frame)

    def _show_overlays(self) -> None:
        for index, stage in enumerate(self._overlays):
            if stage.result is not self._painted[index]:
                self._painted[index] = stage.result
                decoration, marks = stage.result or (None, [])
                depth = 0.0 if decoration and decoration.under else 1.0
                self.canvas.paint_group(index + 1, marks, depth)
        scene = self.scene or Scene(())
        problems = [self._mistake, *(stage.problem for stage in (self._main, *self._overlays))]
        problem = next(filter(None, problems), "")
        notes = list(dict.fromkeys(scene.notes))
        self._stack.setCurrentWidget(self.canvas if scene.plots else self.reason)
        self.reason.setText(problem or " ".join(notes) or "Computing…")
        self.legend.show_entries(legend_entries([k for plot in scene.plots for k in plot.layers]))
        more = f" (+{len(notes) - _MAX_NOTES} more)" if len(notes) > _MAX_NOTES else ""
        self.notes.setText(" ".join(notes[:_MAX_NOTES]) + more)
        self.notes.setToolTip(plain_tip("\n".join(notes)))
        self.notes.setVisible(bool(notes and scene.plots))
        self.problem.say(problem if scene.plots else "")

    def _refuse(self, message: str) -> None:
        self._mistake = message
        self._show_overlays()

    def _choose(self, name: str, value: OptionValue) -> None:
        try:
            changed = self.view.with_option(self._document.session, name, value)
        except InputError as error:
            self._refuse(str(error))
        else:
            self._document.edit(changed, f"Change the {self.view.title.lower()}")

    def _click(self, x: float, y: float, shift: bool) -> None:
        if self.view.pick:
            self._pick(x, y, shift)
            return
        adding = shift and self.view.can_add
        self._move(len(self.view.handles(self.request())) if adding else 0, x, y)

    def _pick(self, x: float, y: float, shift: bool) -> None:
        request, frame = self.request(), self._frame
        if self.view.pick and frame and _same_axes(self.view, frame.request, request):
            name = frame.scene.plots[0].y.name_at(y)
            if name is not None:
                self._document.edit(self.view.pick(request, name, x, shift), f"Choose {name}")

    def _move(self, index: int, x: float, y: float) -> None:
        request = self.request()
        if self.view.move and self._frame and _same_axes(self.view, self._frame.request, request):
            what = "Set a start" if self.view.can_add else "Move to a point"
            try:
                self._document.edit(self.view.move(request, index, x, y), what, merge="handle")
            except InputError as error:
                self._refuse(str(error))

    def _release(self) -> None:
        self._document.end_gesture()
        if not self._mistake:
            self.refresh()

    def _zoom(self, zooms: tuple[Zoom, ...]) -> None:
        session = self._document.session
        if all(_is_resolvable(span) for zoom in zooms for span in (zoom.x, zoom.y)):
            self._document.edit(session.with_zooms(self.view.id, zooms), "Zoom", self.view.id)
            self._zoom_pause.start()
        else:
            self.canvas.show_ranges(session.view(self.view.id).zooms)

    def _hover(self, readout: str) -> None:
        self.hint.emit(readout and f"{readout}      {self.view.hint} {_NAVIGATION}")


def _is_resolvable(span: tuple[float, float] | None) -> bool:
    """Whether floating point, and so pyqtgraph, can show a range this narrow or this wide."""
    low, high = span or (0, 1)
    return max(1e-280, 1e-12 * max(abs(low), abs(high))) < high - low < 1e290


def _same_axes(view: View, old: Request, new: Request) -> bool:
    """Whether a point of the picture made for `old` means the same under `new`."""
    if old.session.model is not new.session.model:
        return False
    names = [option.name for option in view.options(new.session) if option.resets_zoom]
    return all(old.options.get(name) == new.options[name] for name in names)


def _meaning(frame: Frame) -> object:
    plots = frame.scene.plots
    axes = [(axis.label, axis.log) for plot in plots for axis in (plot.x, plot.y)]
    return frame.request.session.definition.name, axes, [plot.weight for plot in plots]
