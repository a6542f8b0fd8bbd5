"""A view in the window: its options, its plots, its legend and its notes."""

from dataclasses import replace
from functools import partial

import msgspec
from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QHideEvent, QPalette, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from leslie_gui.core.errors import InputError
from leslie_gui.core.notes import texts
from leslie_gui.core.session.session import OptionValue, Session, Zoom
from leslie_gui.gui.document import Document
from leslie_gui.gui.plots.canvas import Canvas
from leslie_gui.gui.plots.frames import Frames
from leslie_gui.gui.plots.legend import Legend, legend_entries
from leslie_gui.gui.plots.limits import LimitsForm, is_resolvable
from leslie_gui.gui.plots.option_bar import OptionBar
from leslie_gui.gui.plots.pipeline import Picture, Pipeline
from leslie_gui.gui.widgets.labels import Message, PlainLabel, plain_tip, tool_button
from leslie_gui.gui.worker import Worker
from leslie_gui.scenes.scene import Scene
from leslie_gui.scenes.view import Request, View

_MAX_NOTES = 3
_BAR_MARGINS = 12
_ANY_HEIGHT = 2**24 - 1
_NAVIGATION = (
    "Drag to pan, scroll to zoom, right-drag to frame a zoom. Click an axis to type its limits."
)


class ViewPane(QWidget):
    """The widget of one view, which computes only while it is visible."""

    hint = Signal(str)

    def __init__(self, view: View, document: Document, worker: Worker, frames: Frames) -> None:
        super().__init__()
        self.view = view
        self._document = document
        self._size = (0, 0)
        self._request: Request | None = None
        # The ranges that hold still under the hand, and the session for which they go on holding.
        self._held: tuple[Zoom, ...] = ()
        self._clicked = b""
        self._turning: Request | None = None  # as it was when the drag began
        self._mistake = ""
        self._said: object = None
        self._resized = QTimer(self, singleShot=True, interval=80)
        # Scrolling has no end of its own, so a pause ends the undo step.
        self._zoom_pause = QTimer(self, singleShot=True, interval=700)
        self._build_widgets()
        self._pipeline = Pipeline(view, self.canvas, worker, frames, document.hand)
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
        self._document.hand.rested.connect(self._rest)
        self._pipeline.main.updated.connect(self._show_picture)
        self._pipeline.updated.connect(self._show_words)
        self._resized.timeout.connect(self.refresh)
        self._zoom_pause.timeout.connect(self._document.end_gesture)
        self.options.chosen.connect(self._choose)
        self.options.refused.connect(self._refuse)
        self.reset.clicked.connect(self.reset_zoom)
        self.canvas.clicked.connect(self._click)
        self.canvas.dragged.connect(self._drag)
        self.canvas.turned.connect(self._turn)
        self.canvas.released.connect(self._let_go)
        self.canvas.zoomed.connect(self._zoom)
        self.canvas.hovered.connect(self._hover)
        self.canvas.axis_clicked.connect(self.ask_limits)

    @property
    def busy(self) -> bool:
        return self._resized.isActive() or self.canvas.changing or self._pipeline.busy

    @property
    def complete(self) -> bool:
        """Whether what is on screen is the finished picture of the present session."""
        return self.isVisible() and not (self.busy or self._pipeline.main.problem or self._held)

    @property
    def scene(self) -> Scene | None:
        """What is on screen, overlays included."""
        return self._pipeline.scene

    @property
    def picture(self) -> Picture | None:
        return self._pipeline.picture

    def request(self) -> Request:
        area = self.canvas.area()
        # A note that comes or goes changes the height a little, which is no reason to sweep again.
        if any(abs(new - old) > 0.2 * new for new, old in zip(area, self._size, strict=True)):
            self._size = area
        ratio = self.devicePixelRatioF() if self.view.pace == "slow" else 1
        width, height = (round(side * ratio) for side in self._size)
        request, session = self._request, self._document.session
        if not (
            request
            and request.session is session
            and (request.width, request.height) == (width, height)
        ):
            request = self._request = self.view.request(session, width, height)
        return replace(request, zooms=self._held) if self._held else request

    def refresh(self) -> None:
        if not self.isVisible():
            return
        self.canvas.resize(self._stack.size())
        self._hold_axes()
        request = self.request()
        if self._mistake:
            self._refuse("")
        if not self._document.hand.moving:
            zoomed = bool(request.session.view(self.view.id).zooms or self._clicked)
            room = self.width() - _BAR_MARGINS - zoomed * self.reset.sizeHint().width()
            self.options.show_options(self.view.all_options(request.session), request.options, room)
            self.reset.setVisible(zoomed)
        self._pipeline.want_picture(request)
        if self._shows(request):
            if request.zooms:
                self.canvas.show_ranges(request.zooms)
            if not (self.view.pace == "instant" and self._pipeline.main.busy):
                self.canvas.show_handles(self.view.handles(request))
            self._pipeline.want_overlays(request)
        self._pipeline.dim()

    def recompute(self) -> None:
        self._pipeline.pause()
        self.refresh()

    def reset_zoom(self) -> None:
        self._held, self._clicked = (), b""
        self._document.edit(self._document.session.with_zooms(self.view.id, ()), "Reset zoom")
        self.refresh()

    def ask_limits(self, plot: int = 0, upright: bool = False) -> None:
        if self.picture and self.picture.scene.plots and self._shows(self.request()):
            LimitsForm(self, self._document, self.view.id, self.picture.scene, plot, upright).show()

    def showEvent(self, event: QShowEvent, /) -> None:
        # The layout has not settled yet.
        self._resized.start(0)

    def hideEvent(self, event: QHideEvent, /) -> None:
        self._pipeline.pause()

    def resizeEvent(self, event: QResizeEvent, /) -> None:
        if self.picture is not None:
            self._size = (0, 0)
            self._resized.start(80)

    def changeEvent(self, event: QEvent, /) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._resized.start(0)

    def _shows(self, request: Request) -> bool:
        """Whether a point of the picture on screen means the same under `request`."""
        return self.picture is not None and _same_axes(self.view, self.picture.request, request)

    def _hold_axes(self) -> None:
        """Ranges that followed the orbits would move the plot under the hand."""
        session, steering = self._document.session, self._document.hand.holds_axes
        if self._clicked != _pictured(session):
            self._clicked = b""
        # A sweep is dimmed during a drag, and other ranges would start it again.
        if not (steering or self._clicked) or self.view.pace == "slow":
            self._held = ()
        elif not self._held and self._shows(self.request()):
            self._held = self.canvas.ranges()
        # Words that came or went would move the plot too.
        for words in self.legend, self.notes:
            if steering != (words.minimumHeight() == words.maximumHeight()):
                words.setMinimumHeight(words.height() * steering)
                words.setMaximumHeight(words.height() if steering else _ANY_HEIGHT)

    def _rest(self) -> None:
        if not self._mistake:
            self.refresh()
        self._hold_axes()
        self._show_words()

    def _show_picture(self) -> None:
        picture, old = self._pipeline.main.result, self.picture
        if picture is not old:
            self._pipeline.picture, request = picture, self.request()
            current = self._shows(request)
            if old is None or _meaning(old) != _meaning(picture):
                self.hint.emit("")
                self._pipeline.clear_overlays()
            self.canvas.show_scene(picture.scene, picture.sheets, request.zooms if current else ())
            # An instant view's handles keep step with its orbits.
            own = request if current and self.view.pace != "instant" else picture.request
            self.canvas.show_handles(self.view.handles(own))
            if current and not self._document.hand.moving:
                self._pipeline.want_overlays(request)
        self._pipeline.paint_overlays()

    def _show_words(self) -> None:
        scene, problem = self.scene or Scene(()), self._mistake or self._pipeline.problem
        notes = texts(dict.fromkeys(scene.notes))
        self.legend.show_entries(legend_entries([k for plot in scene.plots for k in plot.layers]))
        steering = self._document.hand.holds_axes
        if (said := (notes, problem, bool(scene.plots), steering)) == self._said:
            return
        self._said = said
        self._stack.setCurrentWidget(self.canvas if scene.plots else self.reason)
        self.reason.setText(problem or " ".join(notes) or "Computing…")
        more = f" (+{len(notes) - _MAX_NOTES} more)" if len(notes) > _MAX_NOTES else ""
        self.notes.setText(" ".join(notes[:_MAX_NOTES]) + more)
        self.notes.setToolTip(plain_tip("\n".join(notes)))
        if not steering:
            self.notes.setVisible(bool(notes and scene.plots))
        self.problem.say(problem if scene.plots else "")

    def _refuse(self, message: str) -> None:
        self._mistake = message
        self._show_words()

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
        request = self.request()
        if self.view.pick and self.picture and self._shows(request):
            name = self.picture.scene.plots[0].y.name_at(y)
            if name is not None:
                self._document.edit(self.view.pick(request, name, x, shift), f"Choose {name}")

    def _drag(self, index: int, x: float, y: float) -> None:
        self._document.hand.move(partial(self._move, index, x, y))

    def _turn(self, right: float, down: float) -> None:
        self._turning = self._turning or self.request()
        if self.view.turn:
            turned = self.view.turn(self._turning, right, down)
            self._document.hand.move(partial(self._document.edit, turned, "Turn the view", "turn"))

    def _let_go(self) -> None:
        self._turning = None
        self._document.let_go()

    def _move(self, index: int, x: float, y: float) -> None:
        request = self.request()
        if self.view.move and self._shows(request):
            what = "Set a start" if self.view.can_add else "Move to a point"
            try:
                moved = self.view.move(request, index, x, y).checked()
            except InputError as error:
                self._refuse(str(error))
                return
            if self.view.pace == "instant":
                self._clicked = _pictured(moved)
            self._document.edit(moved, what, merge="handle")

    def _zoom(self, zooms: tuple[Zoom, ...]) -> None:
        session = self._document.session
        if all(is_resolvable(span) for zoom in zooms for span in (zoom.x, zoom.y)):
            self._document.edit(session.with_zooms(self.view.id, zooms), "Zoom", self.view.id)
            self._zoom_pause.start()
        else:
            self.canvas.show_ranges(session.view(self.view.id).zooms)

    def _hover(self, readout: str) -> None:
        more = "" if self.view.turn else _NAVIGATION
        self.hint.emit(readout and f"{readout}      {self.view.hint} {more}".strip())


def _pictured(session: Session) -> bytes:
    """A key for all that the views show: the run, and each view's options and ranges."""
    return session.key() + msgspec.msgpack.encode(session.views)


def _same_axes(view: View, old: Request, new: Request) -> bool:
    """Whether a point of the picture made for `old` means the same under `new`."""
    if old.session.model is not new.session.model:
        return False
    if old.options == new.options:
        return True
    names = [option.name for option in view.options(new.session) if option.resets_zoom]
    return all(old.options.get(name) == new.options[name] for name in names)


def _meaning(picture: Picture) -> object:
    plots = picture.scene.plots
    axes = [(axis.label, axis.log) for plot in plots for axis in plot.box or (plot.x, plot.y)]
    return picture.request.session.definition.name, axes, [plot.weight for plot in plots]
